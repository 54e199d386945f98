"""Weighs antennas that each have their own gain and noise.

The detector takes the noise to be the same on all of them. Scaling each to make it so is the best
combination: an antenna then counts by its own SNR.
"""

import numpy as np
from numpy.typing import NDArray

from ..waveform import Frame
from .front_end import TINY

_QUIET_SHARE = 4  # a quarter of the zero rows, which even a long channel's echoes mostly miss


def with_equal_noise(frame: Frame, symbols: NDArray[np.complex64]) -> NDArray[np.complex64]:
    """One frame in a row for each antenna, scaled so that their quietest rows are as loud."""
    if len(symbols) == 1:
        return symbols
    grids = symbols[:, frame.cyclic_prefix :].reshape(len(symbols), -1, frame.delay_bins)
    powers = np.mean(np.abs(grids) ** 2, axis=1)
    count = max((frame.delay_bins - frame.data_rows) // _QUIET_SHARE, 1)
    noise = np.sort(powers, axis=1)[:, :count].mean(axis=1, keepdims=True) + TINY
    return np.asarray(symbols * np.sqrt(noise.min() / noise), np.complex64)
