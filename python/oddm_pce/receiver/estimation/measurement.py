"""Noisy samples of each tap's course over a frame, one sample a block."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ...channel import TapResponse
from ...channel.advice import MAX_SEARCHED_DELAY
from ...channel.paths import REACH
from ...waveform import Frame


@dataclass(frozen=True, eq=False)
class Measurement:
    """courses[a, l, n] is noise plus tap `delays[l]` of antenna a at `times[l] + n period`."""

    courses: NDArray[np.complex64]
    delays: NDArray[np.int64]
    times: NDArray[np.float64]
    period: int


def searched_delays(frame: Frame) -> NDArray[np.int64]:
    """Every delay that the guard covers, and the interpolation's reach on both sides.

    Short blocks get less reach, so that no two delays look at the same row.
    """
    longest = min(frame.max_delay, MAX_SEARCHED_DELAY)
    reach = min(REACH, (frame.delay_bins - 1 - longest) // 2)
    return np.arange(-reach, longest + reach + 1)


def from_pilot(frame: Frame, received: NDArray[np.complex64]) -> Measurement:
    """The pilot's echoes over the pilot. Echoes of data that meet them count as noise.

    With p[n] the pilot in row m of block n, course[l, n] = r[n M + m + l] / p[n].
    """
    ((row, pilot),) = frame.known_rows.items()
    delays = searched_delays(frame)
    echoes = _windows(frame, received, row + delays[0], delays.size)
    times = (frame.cyclic_prefix + row + delays).astype(np.float64)
    return Measurement(echoes.swapaxes(1, 2) * (1 / pilot), delays, times, frame.delay_bins)


def residual_of(
    frame: Frame, received: NDArray[np.complex64], taps: TapResponse, means: NDArray[np.complex64]
) -> NDArray[np.complex64]:
    """What the rows' means, sent through the taps, leave unexplained."""
    return received - heard(frame, taps, means)


def heard(frame: Frame, taps: TapResponse, means: NDArray[np.complex64]) -> NDArray[np.complex64]:
    """The rows' means, sent through the taps."""
    sent = means.T.ravel()
    return taps.apply(np.concatenate([sent[sent.size - frame.cyclic_prefix :], sent]))


def from_rows(
    frame: Frame,
    residual: NDArray[np.complex64],
    taps: TapResponse,
    means: NDArray[np.complex64],
    row_noise: NDArray[np.float64],
) -> Measurement:
    """`taps`, corrected by the correlation of their residual with the rows.

    The rows' time samples are nearly white, so this is close to each block's least-squares step,
    weighted by the noise in each received row. Only the correction is averaged over a block, so
    fast fading within one biases nothing. With x[m, n] the means, e the residual, and u[m] the
    trust in received row m, which is the least row noise over that row's:

        course[l, n] = h_l(t) + sum_m u[m + l] e[n M + m + l] conj(x[m, n]) / sum_m E[l, m]

    where E[l, m] = u[m + l] mean_n |x[m, n]|^2, and t is n M + l plus the centroid of E over m.
    """
    from scipy import fft

    delays, rows = searched_delays(frame), np.arange(frame.delay_bins)
    trust = (row_noise.min() / row_noise).astype(np.float32)
    size = fft.next_fast_len(frame.delay_bins + delays.size - 1)
    rows_heard = (delays[0] + np.arange(size)) % frame.delay_bins
    spectra = fft.fft(
        _windows(frame, residual, delays[0], size) * trust[rows_heard], overwrite_x=True
    )
    spectra *= fft.fft(means.T, size).conj()
    correlations = fft.ifft(spectra, overwrite_x=True)[..., : delays.size].swapaxes(1, 2)

    energies = trust[(delays[:, None] + rows) % rows.size] * np.mean(np.abs(means) ** 2, axis=1)
    totals = energies.sum(axis=1)
    courses = np.ascontiguousarray(correlations / totals[:, None])
    times = frame.cyclic_prefix + energies @ rows / totals + delays
    known = taps.delays - delays[0]
    turned = taps.weights * np.exp(2j * np.pi * np.outer(times[known], taps.dopplers))
    starts = frame.delay_bins * np.arange(frame.doppler_bins)
    courses[:, known] += TapResponse(taps.delays, taps.dopplers, turned).at(starts)
    return Measurement(courses, delays, times, frame.delay_bins)


def _windows(
    frame: Frame, samples: NDArray[np.complex64], first: int, length: int
) -> NDArray[np.complex64]:
    """`length` samples from row `first` of each block on, as (antennas, N, length)."""
    start = frame.cyclic_prefix + first
    before = max(0, -start)
    padded = np.zeros((len(samples), before + frame.samples + max(0, first) + length), np.complex64)
    padded[:, before : before + frame.samples] = samples
    windows = sliding_window_view(padded[:, before + start :], length, axis=1)
    return windows[:, :: frame.delay_bins][:, : frame.doppler_bins]
