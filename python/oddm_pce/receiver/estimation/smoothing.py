"""From noisy tap courses to a tap response that keeps only what is there.

Each course is modelled as a sum of tones on a Doppler grid twice as fine as the frame's, which can
follow any Doppler and, unlike a DFT, need not be periodic. The courses' own spectra tell which
cells of that delay-Doppler grid hold power, and how much; with those powers as the prior, the
weights are the linear MMSE estimate. So nothing is assumed of the delay or Doppler spread.

Powers are in units of a cell's noise, in which an empty cell's power is exponential with mean 1.

With y[n] a tap's course over the N blocks, t = n - (N - 1) / 2, and f_k = k / 2N cycles a block:

    model        y[n] = sum_k w_k exp(j 2 pi f_k t) + noise of variance N s, so a cell's noise is s
    projection   z_k = (1 / N) sum_n y[n] exp(-j 2 pi f_k t)
    Gram matrix  G_ik = sinc(N (f_i - f_k)) / sinc(f_i - f_k)
    weights      (G + diag(1 / p)) w = z, where p_k is the prior variance of w_k over s
    error        s sum_k p_k / (1 + 2 p_k), as if the two cells of each Doppler bin were one

The thresholds that have no closed form are set by the gaps that docs/estimation.md measures.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ...channel import TapResponse
from ...channel.advice import MAX_DOPPLER_SPREAD_BINS
from .measurement import Measurement

CELLS_PER_BIN = 2  # of the frame's Doppler grid
MAX_DOPPLERS = CELLS_PER_BIN * MAX_DOPPLER_SPREAD_BINS

# The noise in a cell.
HANN_NOISE_GAIN = 1.5  # the taper 1 - cos has this mean square
MEDIAN_POWER = np.log(2)  # of an exponential with mean 1
LEAST_EMPTY_SHARE = 0.25  # of the columns; with fewer, the median is surer than their mean
POOLED_TAPS = 5  # a running median this long ignores two neighbours that paths have raised
OWN_NOISE_SHARE = 0.75  # a tap's noise is never pooled to less than this much of its own
DYNAMIC_RANGE = 1e-7  # without noise, cells this far below the channel's energy count as empty
TINY = 1e-30  # keeps silence from dividing by zero

# Which cells and taps are real.
DETECTION = 13.0  # a cell this strong is real: noise gets there in about one frame of 30
MEDIAN_DOUBT = 16  # a median of few cells is unsure, so DETECTION grows by this over their number
CELL_CAUTION = 2  # r times the noise makes a false cell r times as costly, and r^2 times as rare
EMPTY_POWER = 0.8  # the mean, on noise, of the lesser of the plain and the tapered spectrum
TAP_DEVIATIONS = 3.0  # keeps a tap without such a cell, on its power at the others' Dopplers
TAP_CAUTION = 1.5  # does for that test, in deviations, what CELL_CAUTION does for a cell
CERTAIN = 2 * DETECTION  # noise never gives a tap this much energy
MAX_STRAY = 8  # samples by which a weak tap may lie outside the certain ones: the main sidelobes

# The prior.
SHRINKAGE = 3.0  # taken off a cell's power, which leaves nothing of 95% of the empty ones
SHARED = 0.3  # the part of a tap's prior that follows the spectrum of all taps, to steady it
LEAST_PRIOR = 0.02  # a cell below this would get 2% of its projection, which is not worth solving

Floats = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Estimate:
    taps: TapResponse
    energies: Floats  # of each tap, averaged over the frame and the antennas
    error: float  # the expected energy of the taps' error
    variances: Floats  # of the noise on each measured course


def smooth(measurement: Measurement) -> Estimate:
    from scipy import fft

    antennas, count, blocks = measurement.courses.shape
    cells = CELLS_PER_BIN * blocks
    courses = measurement.courses.reshape(-1, blocks)
    spectra = fft.fft(courses, cells, norm="forward") * CELLS_PER_BIN
    # A Hann taper takes from each cell the mean of those one bin to either side.
    beside = np.roll(spectra, CELLS_PER_BIN, 1) + np.roll(spectra, -CELLS_PER_BIN, 1)
    tapered = np.abs(spectra - beside / 2) ** 2
    # The plain spectrum has the narrow peaks, the tapered one the low skirts.
    power = np.minimum(np.abs(spectra) ** 2, tapered)
    floor = DYNAMIC_RANGE * float(power.sum()) / (CELLS_PER_BIN * antennas) + TINY
    columns, noise, caution = _find_dopplers(power, tapered / HANN_NOISE_GAIN, antennas, floor)
    prior = _prior(power[:, columns] / noise[:, None], noise, caution)

    cycles = np.where(columns < cells / 2, columns, columns - cells) / cells  # per block
    middle = (blocks - 1) / 2
    projections = spectra[:, columns] * np.exp(2j * np.pi * middle * cycles)
    weights = _solve(prior, projections, cycles, blocks)
    energies = (weights * projections.conj()).real.sum(axis=1).reshape(antennas, count)
    strengths = np.max(energies / noise.reshape(antennas, count), axis=0)
    weights = weights.reshape(antennas, count, -1)

    kept = _without_strays(strengths)
    dopplers = cycles / measurement.period
    origins = measurement.times[kept] + middle * measurement.period
    weights = weights[:, kept] * np.exp(-2j * np.pi * np.outer(origins, dopplers))
    return Estimate(
        TapResponse(measurement.delays[kept], dopplers, weights),
        energies[:, kept].mean(axis=0),
        float(noise @ (prior / (1 + CELLS_PER_BIN * prior)).sum(axis=1)) / antennas,
        blocks * (noise - floor).reshape(antennas, count).mean(axis=0),
    )


def _find_dopplers(
    power: Floats, tapered: Floats, antennas: int, floor: float
) -> tuple[NDArray[np.intp], Floats, Floats]:
    """The columns that hold power; and each tap's noise in a cell, and the caution it needs."""
    cells = power.shape[1]
    # Neighbouring columns are nearly the same, so one in each bin serves as well for the median.
    half = cells // CELLS_PER_BIN // 2
    typical = np.partition(tapered[:, ::CELLS_PER_BIN], half, axis=1)[:, half] / MEDIAN_POWER
    noise, caution = _pooled(typical, antennas, floor)
    strength = np.max(power / (noise * (DETECTION + CELL_CAUTION * caution))[:, None], axis=0)
    strength /= 1 + MEDIAN_DOUBT / cells
    strength = np.maximum(strength, np.maximum(np.roll(strength, 1), np.roll(strength, -1)))
    empty = strength <= 1
    if empty.sum() >= LEAST_EMPTY_SHARE * cells:
        noise, caution = _pooled(tapered[:, empty].mean(axis=1), antennas, floor)
    columns = np.flatnonzero(~empty)
    return np.sort(columns[np.argsort(-strength[columns])[:MAX_DOPPLERS]]), noise, caution


def _pooled(noise: Floats, antennas: int, floor: float) -> tuple[Floats, Floats]:
    """Noise rises steadily towards the data on both sides, so a running median steadies it.

    A tap that is much noisier than its neighbours, as under a lone data row, stays so.
    Mistaking noise for a path costs as much as the noise is strong, hence the caution: the
    logarithm of a tap's noise over the quietest tap's.
    """
    own = noise.reshape(antennas, -1).astype(np.float64)
    half = POOLED_TAPS // 2
    padded = np.pad(own, ((0, 0), (half, half)), mode="edge")
    median = np.sort(sliding_window_view(padded, POOLED_TAPS, axis=1))[..., half]
    pooled = np.maximum(median, OWN_NOISE_SHARE * own) + floor
    return pooled.ravel(), np.log(pooled / pooled.min(axis=1, keepdims=True)).ravel()


def _prior(power: Floats, noise: Floats, caution: Floats) -> Floats:
    """Each weight's variance over its cell's noise; 0 for what is left out.

    With P the power of a cell and S the spectrum of all taps' strong cells, a tap's excess is
    e = mean(P) - EMPTY_POWER, the mean being weighted by sqrt(S). Its prior mixes P - SHRINKAGE
    with e S / mean(S).
    """
    strong = power > (DETECTION + CELL_CAUTION * caution)[:, None]
    if not strong.any():
        return np.zeros_like(power)
    # A path between samples spreads over many taps, too weakly to be seen in each, but with the
    # same Doppler in all. So test each tap at the Dopplers of the strong cells.
    spectrum = noise @ (power * strong)
    test = np.sqrt(spectrum) / np.sqrt(spectrum).sum()
    excess = np.maximum(power @ test - EMPTY_POWER, 0)
    deviation = np.sqrt(CELLS_PER_BIN * test @ test)  # the cells of a bin move together
    kept = strong.any(axis=1) | (excess > (TAP_DEVIATIONS + TAP_CAUTION * caution) * deviation)

    own = np.maximum(power - (SHRINKAGE + CELL_CAUTION * caution)[:, None], 0)
    shared = np.outer(excess / (spectrum @ test), spectrum)
    prior = ((1 - SHARED) * own + SHARED * shared) / CELLS_PER_BIN
    return np.where(kept[:, None] & (prior > LEAST_PRIOR), prior, 0)


def _without_strays(strengths: Floats) -> NDArray[np.intp]:
    """The taps to keep. One false tap far from the rest would multiply the detector's work."""
    certain = np.flatnonzero(strengths >= min(CERTAIN, strengths.max()))
    taps = np.arange(strengths.size)
    near = (taps >= certain[0] - MAX_STRAY) & (taps <= certain[-1] + MAX_STRAY)
    return np.flatnonzero(near & (strengths > 0))


def _solve(
    prior: Floats, projections: NDArray[np.complex128], cycles: Floats, blocks: int
) -> NDArray[np.complex128]:
    """(G + 1 / prior) w = projections for each tap. G is real about the middle block."""
    apart = cycles[:, None] - cycles
    gram = np.sinc(blocks * apart) / np.sinc(apart)
    weights = np.zeros_like(projections)
    for tap in np.flatnonzero(prior.any(axis=1)):
        cells = np.flatnonzero(prior[tap])
        system = gram[cells][:, cells] + np.diag(1 / prior[tap, cells])
        parts = np.linalg.solve(system, projections[tap, cells].view(np.float64).reshape(-1, 2))
        weights[tap, cells] = parts[:, 0] + 1j * parts[:, 1]
    return weights
