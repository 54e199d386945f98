"""Interpolation in frequency: the taps, by least squares, at each symbol with a comb of pilots."""

import functools

import numpy as np
from numpy.typing import NDArray

from ...channel.advice import MAX_SEARCHED_DELAY
from ...channel.paths import REACH
from ...waveform import Frame
from ...waveform.ofdm import TAIL_TAPS, OfdmGrid
from ..estimation.measurement import Measurement
from ..sources import Samples
from .wiener import DYNAMIC_RANGE, TINY

ADVANCE_DEVIATIONS = 2  # lest noise alone give up the late delays


def grid_of(frame: Frame) -> OfdmGrid:
    assert frame.ofdm_grid is not None
    return frame.ofdm_grid


def from_combs(
    frame: Frame, received: Samples, early: int
) -> tuple[Measurement, NDArray[np.float64]]:
    """The taps' courses, and each one's noise over a pilot's. The DFTs start `early` samples."""
    grid = grid_of(frame)
    carriers, symbols = grid.combs, grid.pilot_symbols[:, None]
    cells = grid.demodulate(received, early).reshape(len(received), *frame.grid_shape)
    gains = cells[:, carriers, symbols] * grid.pilots[carriers, symbols].conj()
    delays, to_taps = _inverse(frame)
    advance = _advance(frame, gains, to_taps)
    delays, to_taps = delays - advance, to_taps * _ramp(frame, advance)
    shifts = carriers[:, 0] - carriers[0, 0]
    turns = np.exp(2j * np.pi * np.outer(delays, shifts) / frame.data_rows)
    courses = np.asarray(to_taps @ gains.swapaxes(1, 2) * turns, np.complex64)
    first, second = grid.pilot_symbols[:2] * frame.delay_bins
    middle = first + grid.prefix - early + (frame.data_rows - 1) / 2
    measurement = Measurement(courses, delays, np.full(delays.size, middle), int(second - first))
    return measurement, np.sum(np.abs(to_taps) ** 2, axis=1, dtype=np.float64)


@functools.lru_cache(maxsize=16)
def _inverse(frame: Frame) -> tuple[NDArray[np.int64], NDArray[np.complex64]]:
    """The delays that a comb resolves, and the matrix from the first comb's gains to their taps."""
    comb = grid_of(frame).combs[0]
    tail = int(np.clip((comb.size - 1 - frame.max_delay) // 2, 0, TAIL_TAPS))
    delays = np.arange(-tail, min(comb.size - tail, MAX_SEARCHED_DELAY + tail + 1))
    response = np.exp(-2j * np.pi * np.outer(comb, delays) / frame.data_rows)
    return delays, np.linalg.pinv(response).astype(np.complex64)


def _ramp(frame: Frame, samples: int) -> NDArray[np.complex64]:
    """What delays a comb's gains by so many samples."""
    turns = np.exp(-2j * np.pi * samples * grid_of(frame).combs[0] / frame.data_rows)
    return np.asarray(turns, np.complex64)


def _advance(frame: Frame, gains: Samples, to_taps: NDArray[np.complex64]) -> int:
    """By how much to move the comb's delays forward, from unused late ones to longer precursors.

    An echo outside them smears over them all. So the likeliest choice, for independent Gaussian
    taps, is that with the least sum of the logarithms of their powers. On noise, that sum has the
    variance taps / combs.
    """
    combs = gains.reshape(-1, gains.shape[-1]).T
    margin = ADVANCE_DEVIATIONS * np.sqrt(len(to_taps) / combs.shape[1])

    def cost(advance: int) -> float:
        powers = np.mean(np.abs(to_taps * _ramp(frame, advance) @ combs) ** 2, axis=1)
        logs = np.log(powers + DYNAMIC_RANGE * powers.sum() + TINY)
        return float(logs.sum() + margin * (advance > 0))

    return min(range(0, min(REACH - TAIL_TAPS, len(to_taps) // 3) + 1, 2), key=cost)
