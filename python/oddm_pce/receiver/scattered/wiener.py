"""Interpolation in time: a Wiener filter whose prior over delay and Doppler is learned.

A tap's T values, with t counted from their middle, are a sum of tones at f_k = k / 2T:

    projection   z_k = mean_t y[t] exp(-j 2 pi f_k t)
    weights      (G + diag(1 / prior)) w = z,   G_ik = mean_t exp(j 2 pi (f_k - f_i) t)

ODDM's smoother has this model too, but finds each tap's noise in its own empty Doppler cells, of
which pilots only as dense as the Doppler needs leave too few. Here all taps share one noise, which
the whole delay-Doppler plane gives.

Powers are in units of a cell's noise, and a cell's excess is its power less 1.
"""

import numpy as np
from numpy.typing import NDArray

from ...channel import TapResponse
from ..estimation.measurement import Measurement
from ..estimation.smoothing import MAX_DOPPLERS, Estimate

Floats = NDArray[np.float64]

# The noise is read at this quantile of the cells, so the channel may fill most of the plane.
QUIET_SHARE = 0.2
# By which the power of a Doppler or a tap must exceed the noise's, in its standard deviations.
DEVIATIONS = 4.0
TOGETHER = 4  # neighbouring cells that move as one under the taper
DETECTION = 13.0  # noise gives a cell this excess once in a million
SHRINKAGE = 3.0  # taken off a cell's power, which leaves nothing of 95% of the empty ones
SHARED = 0.3  # the part of a tap's prior that follows the spectrum of all taps, to steady it
LEAST_PRIOR = 0.02  # a cell below this is not worth solving for
CELLS_PER_BIN = 2  # so that the tones need not be periodic in the frame
DYNAMIC_RANGE = 1e-7  # without noise, what lies this far below the channel counts as empty
TINY = 1e-30  # keeps silence from dividing by zero


def interpolate(measurement: Measurement, noise_gains: Floats) -> tuple[Estimate, float]:
    """The taps, and the noise at a pilot. A course's noise is that times its `noise_gains`."""
    length = measurement.courses.shape[-1]
    cells, scales = CELLS_PER_BIN * length, np.sqrt(noise_gains)[:, None]
    courses = measurement.courses / scales
    taper = np.hanning(length + 2)[1:-1]
    power = np.abs(np.fft.fft(courses * taper, cells)) ** 2 / (taper @ taper)
    noise = float(np.quantile(power, QUIET_SHARE) / -np.log(1 - QUIET_SHARE))
    noise += DYNAMIC_RANGE * float(power.mean(axis=(0, 2)).sum()) + TINY
    kept, columns, prior = _learn(power.mean(axis=0) / noise - 1, len(courses))

    cycles = np.fft.fftfreq(cells, 1.0)[columns]  # from one comb to the next
    middle = (length - 1) / 2
    projections = np.fft.fft(courses[:, kept], cells)[..., columns] * scales[kept] / length
    projections *= np.exp(2j * np.pi * middle * cycles)
    gram = np.sinc(length * (cycles[:, None] - cycles)) / np.sinc(cycles[:, None] - cycles)
    weights = np.zeros_like(projections)
    for tap, variances in enumerate(prior):
        used = np.flatnonzero(variances)
        system = gram[np.ix_(used, used)] + np.diag(1 / variances[used])
        weights[:, tap, used] = np.linalg.solve(system, projections[:, tap, used].T).T
    energies = (weights * projections.conj()).real.sum(axis=2).mean(axis=0)
    unknowns = (prior / (1 + CELLS_PER_BIN * prior)).sum(axis=1)

    dopplers = cycles / measurement.period
    origins = measurement.times[kept] + middle * measurement.period
    weights *= np.exp(-2j * np.pi * np.outer(origins, dopplers))
    taps = TapResponse(measurement.delays[kept], dopplers, weights)
    error = noise / length * float(noise_gains[kept] @ unknowns)
    return Estimate(taps, energies, error, noise * noise_gains), noise


def _learn(excess: Floats, antennas: int) -> tuple[NDArray[np.intp], NDArray[np.intp], Floats]:
    """The taps and the Doppler cells that hold power, and the prior variance of their weights.

    A Doppler is real if one cell is strong, or if the taps, each counting as much as it is strong,
    together show it. A tap is tested likewise, at those Dopplers.
    """
    strong = excess > DETECTION
    strengths = np.sqrt(np.maximum(excess.mean(axis=1), 0)) + TINY
    test = strengths / np.linalg.norm(strengths) @ excess * np.sqrt(antennas)
    found = (test > DEVIATIONS) | strong.any(axis=0)
    columns = np.flatnonzero((found | np.roll(found, 1) | np.roll(found, -1)) & (test > 0))
    columns = np.sort(columns[np.argsort(-test[columns])[:MAX_DOPPLERS]])
    spectrum, excess = test[columns] / test[columns].sum(), excess[:, columns]

    deviation = np.sqrt(TOGETHER * spectrum @ spectrum / antennas)
    kept = np.flatnonzero(strong.any(axis=1) | (excess @ spectrum > DEVIATIONS * deviation))
    own = np.maximum(excess[kept] + 1 - SHRINKAGE, 0)
    shared = np.outer(excess[kept] @ spectrum / (spectrum @ spectrum or 1), spectrum)
    prior = ((1 - SHARED) * own + SHARED * shared) / CELLS_PER_BIN
    return kept, columns, np.where(prior > LEAST_PRIOR, prior, 0)
