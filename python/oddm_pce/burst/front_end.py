"""The front end's two stages, set up for a format. See docs/interference.md."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from .._kernels.burst import Excision, SymbolStream, condition, excise
from .format import BurstFormat

Samples = NDArray[np.complex64]

TINY = 1e-30  # keeps silence from dividing by zero

# Symbols in a short-time spectrum. A longer one tells a narrow signal better, but is later.
_WINDOWS = (64, 128, 256)
_WINDOWS_PER_FRAME = 8  # at least, so that a burst is sighted before its end
_MEMORY_WINDOWS, _MEMORY_BLOCKS = 8, 4  # the level must not follow a pulse, nor a block's profile


class Sifter:
    """The search's stage: raw samples in, clean symbols of a median power of 1 out.

    Symbol k belongs to sample k * samples_per_symbol. It is out once the samples of `latency` more
    symbols are in.
    """

    def __init__(self, format: BurstFormat, antennas: int) -> None:
        frame = format.frame
        fitting = (size for size in _WINDOWS if size * _WINDOWS_PER_FRAME <= frame.samples)
        self.latency = max(fitting, default=_WINDOWS[0])
        memory = max(_MEMORY_WINDOWS * self.latency, _MEMORY_BLOCKS * frame.delay_bins)
        settings = format.samples_per_symbol, format.roll_off, self.latency, memory
        self._streams = [SymbolStream(*settings) for _ in range(antennas)]

    def push(self, samples: Samples) -> Samples:
        """The symbols that these samples complete. Both have a row for each antenna."""
        return stacked([s.push(row) for s, row in zip(self._streams, samples, strict=True)])


def cleaned(format: BurstFormat, raw: Samples) -> tuple[Samples, list[Excision]]:
    """A capture without other signals and with a power of 1, and a record for each antenna."""
    busy = format.frame.data_rows / format.frame.delay_bins
    rows, records = zip(*(excise(row, format.samples_per_symbol, busy) for row in raw), strict=True)
    return stacked(rows), list(records)


def uncut(raw: Samples) -> Samples:
    """A capture with a power of 1, and with all its signals."""
    return stacked([condition(row)[0] for row in raw])


def stacked(rows: Sequence[Samples]) -> Samples:
    """A row for each antenna. A lone one is not copied."""
    return rows[0][None] if len(rows) == 1 else np.array(rows)
