"""OFDM's time-frequency grid: where data and pilots lie, and the grid's samples.

The grid has a row for each subcarrier, in the DFT's order, and a column for each OFDM symbol. A
cell's index is its place in the grid read row by row.
"""

import functools
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._kernels import waveform as kernels
from .pilot import pilot_phases

# Delays between samples spread to both sides, so the pilots resolve this many taps beyond each end
# of the prefix.
TAIL_TAPS = 4
DEFAULT_PILOT_SPACING = 4
# With the default grid, pilots this far apart have the energy of ODDM's pilot. Any sparser, and
# the first estimate loses more than the pilots save.
WIDEST_FITTED_SPACING = 8
# Cycles of the largest Doppler from one pilot symbol to the next. Aliasing begins at 0.5.
MAX_CYCLES_BETWEEN_PILOTS = 0.4
MIN_PILOT_SYMBOLS = 8  # to tell the channel from the noise


@dataclass(frozen=True, eq=False)
class OfdmGrid:
    """Its arrays are read-only.

    data_cells: the cell of each data symbol, row after row of the encoder's output.
    pilots: the grid with its pilots alone. They also fill the cells that the data leaves over.
    pilot_symbols: the OFDM symbols that hold a comb of pilots.
    combs: the subcarriers of each of those combs.
    """

    prefix: int
    data_cells: NDArray[np.int32]
    pilots: NDArray[np.complex64]
    pilot_symbols: NDArray[np.int64]
    combs: NDArray[np.int64]

    def fill(self, symbols: NDArray[np.complex64]) -> NDArray[np.complex64]:
        """(frames, data symbols) to (frames, cells)."""
        grids = np.tile(self.pilots.ravel(), (len(symbols), 1))
        for grid, data in zip(grids, symbols, strict=True):
            grid[self.data_cells] = data
        return grids

    def modulate(self, grids: NDArray[np.complex64]) -> NDArray[np.complex64]:
        """(frames, cells) to (frames, samples): each column's unitary inverse DFT, prefixed."""
        subcarriers, symbols = self.pilots.shape
        columns = grids.reshape(-1, subcarriers, symbols).transpose(0, 2, 1)
        samples = np.empty((len(grids), symbols, self.prefix + subcarriers), np.complex64)
        samples[..., self.prefix :] = np.fft.ifft(columns, norm="ortho")
        samples[..., : self.prefix] = samples[..., subcarriers:]
        return samples.reshape(len(grids), symbols * (self.prefix + subcarriers))

    def demodulate(self, samples: NDArray[np.complex64], early: int = 0) -> NDArray[np.complex64]:
        """The inverse of `modulate`, with each DFT taken `early` samples into the prefix."""
        subcarriers, symbols = self.pilots.shape
        blocks = samples.reshape(-1, symbols, self.prefix + subcarriers)
        windows = np.roll(blocks[..., self.prefix - early :][..., :subcarriers], -early, axis=-1)
        columns = np.fft.fft(windows, norm="ortho").astype(np.complex64)
        return columns.transpose(0, 2, 1).reshape(len(samples), self.pilots.size)


def comb_size(subcarriers: int, prefix: int) -> int:
    """Pilots in a symbol that has them: one for each tap that they must resolve."""
    return min(subcarriers, prefix + 1 + 2 * TAIL_TAPS)


def symbol_count(subcarriers: int, prefix: int, data_symbols: int, spacing: int | None) -> int:
    """The fewest OFDM symbols that hold the data and, every `spacing` symbols, a comb."""
    if spacing is None:
        return data_symbols
    comb, data = comb_size(subcarriers, prefix), subcarriers * data_symbols
    count = max(data * spacing // (subcarriers * spacing - comb) - spacing, data_symbols)
    while subcarriers * count - comb * len(range(spacing // 2, count, spacing)) < data:
        count += 1
    return count


@functools.lru_cache(maxsize=16)
def ofdm_grid(subcarriers: int, prefix: int, data_symbols: int, spacing: int | None) -> OfdmGrid:
    """The grid for `data_symbols` full symbols of data. A `spacing` of None means no pilots."""
    count = symbol_count(subcarriers, prefix, data_symbols, spacing)
    pilot_symbols = np.arange(spacing // 2, count, spacing) if spacing else np.arange(0)
    size = comb_size(subcarriers, prefix)
    # Every other comb lies halfway between the teeth of the last, which makes a diamond pattern.
    shifts = np.arange(pilot_symbols.size)[:, None] % 2 * (subcarriers // size // 2)
    combs = np.arange(size) * subcarriers // size + shifts
    known = np.zeros((subcarriers, count), bool)
    known[combs, pilot_symbols[:, None]] = True
    free = np.flatnonzero(~known).astype(np.int32)
    shuffled = free[kernels.interleaver(free.size)]
    data_cells, spare = np.split(shuffled, [subcarriers * data_symbols])
    known.flat[spare] = True
    pilots = np.zeros(known.shape, np.complex64)
    pilots[known] = pilot_phases(int(known.sum()))
    for array in (data_cells, pilots, pilot_symbols, combs):
        array.flags.writeable = False
    return OfdmGrid(prefix, data_cells, pilots, pilot_symbols, combs)
