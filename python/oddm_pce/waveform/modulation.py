"""From rows of symbols to samples and back.

Each function takes any number of whole frames, end to end along the last axis. A grid is laid out
row by row, and has the shape `frame.grid_shape`.
"""

import functools
import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _checks
from .._kernels import waveform as kernels
from ._shapes import join, split
from .frame import Frame


@functools.lru_cache(maxsize=16)
def _modulator(delay_bins: int, doppler_bins: int, cyclic_prefix: int) -> kernels.Modulator:
    return kernels.Modulator(delay_bins, doppler_bins, cyclic_prefix)


def modulator(frame: Frame) -> kernels.Modulator:
    """The kernel for this frame's grid. Its DFTs are planned once."""
    return _modulator(frame.delay_bins, frame.doppler_bins, frame.cyclic_prefix)


def _sizes(frame: Frame) -> tuple[int, int]:
    """The symbols in a frame's data rows, and in its grid."""
    _checks.instance("frame", frame, Frame)
    return frame.data_rows * frame.doppler_bins, math.prod(frame.grid_shape)


def add_guard_rows(frame: Frame, symbols: ArrayLike) -> NDArray[np.complex64]:
    """Follow each frame's data rows with its zero rows, and its pilot if it has one.

    For OFDM, spread the symbols over the time-frequency grid, among any pilots.
    """
    data, _ = _sizes(frame)
    symbols = _checks.complex_array("symbols", symbols)
    if ofdm := frame.ofdm_grid:
        return join(ofdm.fill(split("symbols", symbols, data)), symbols, data)
    rows = split("symbols", symbols, data).reshape(-1, frame.data_rows, frame.doppler_bins)
    grids = np.empty((len(rows), frame.delay_bins, frame.doppler_bins), np.complex64)
    grids[:, : frame.data_rows] = rows
    grids[:, frame.data_rows :] = 0
    for row, samples in frame.known_rows.items():
        grids[:, row] = np.fft.fft(samples, norm="ortho")
    return join(grids, symbols, data)


def remove_guard_rows(frame: Frame, grid: ArrayLike) -> NDArray[np.complex64]:
    """Keep each frame's data symbols: the inverse of `add_guard_rows`."""
    data, size = _sizes(frame)
    grid = _checks.complex_array("grid", grid)
    cells = ofdm.data_cells if (ofdm := frame.ofdm_grid) else slice(data)
    return join(split("grid", grid, size)[:, cells].copy(), grid, size)


def modulate(frame: Frame, grid: ArrayLike) -> NDArray[np.complex64]:
    """Sample n M + m, after the prefix, is element n of the unitary inverse DFT of row m.

    For OFDM, each column's unitary inverse DFT follows its own prefix.
    """
    _, size = _sizes(frame)
    grid = _checks.complex_array("grid", grid)
    return join(
        (frame.ofdm_grid or modulator(frame)).modulate(split("grid", grid, size)), grid, size
    )


def demodulate(frame: Frame, samples: ArrayLike) -> NDArray[np.complex64]:
    """The inverse of `modulate`: drop the prefixes and take the unitary DFTs."""
    size = _checks.instance("frame", frame, Frame).samples
    samples = _checks.complex_array("samples", samples)
    grids = (frame.ofdm_grid or modulator(frame)).demodulate(split("samples", samples, size))
    return join(grids, samples, size)
