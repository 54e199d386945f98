"""Follows a stream of samples and cuts out each burst, synchronised.

All work is tied to sample numbers and done in their order, never to calls. So the result does not
depend on how the stream is cut.
"""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._kernels.burst import InputLevels, condition
from .format import BurstFormat
from .search import Search, Sighting, column_energies
from .synchroniser import Lock, Synchroniser

Samples = NDArray[np.complex64]


@dataclass(frozen=True)
class Capture:
    """One burst's samples, conditioned, in a row for each antenna."""

    first: int  # the stream's number of their first column
    samples: Samples
    levels: list[InputLevels]
    lock: Lock


class History:
    """The stream's latest samples: at least `length`, and all of the last `append`."""

    def __init__(self, length: int, antennas: int) -> None:
        self._length = length
        self._store = np.empty((antennas, 3 * length), np.complex64)
        self._first = 0
        self.end = 0

    def append(self, samples: Samples) -> None:
        """Takes up to `length` samples, in a row for each antenna."""
        held, count = self.end - self._first, samples.shape[1]
        if held + count > self._store.shape[1]:
            self._store[:, : self._length] = self._store[:, held - self._length : held]
            self._first, held = self.end - self._length, self._length
        self._store[:, held : held + count] = samples
        self.end += count

    def cut(self, first: int, end: int) -> Samples:
        """Samples `first` to `end`, valid until the next `append`. Those not held are NaN."""
        low, high = max(first, self._first), min(end, self.end)
        held = self._store[:, low - self._first : max(high, low) - self._first]
        if held.shape[1] == end - first:
            return held
        padded = np.full((len(held), end - first), np.nan, np.complex64)
        padded[:, low - first : low - first + held.shape[1]] = held
        return padded


class Finder:
    """`watch`, if given, is shown the whole stream once, in pieces of its loudest antenna."""

    def __init__(
        self,
        format: BurstFormat,
        watch: Callable[[Samples, InputLevels], None] | None = None,
        antennas: int = 1,
    ) -> None:
        self._search = Search(format)
        self._synchroniser = Synchroniser(format)
        self._watch = watch
        self._block = format.frame.delay_bins * format.samples_per_symbol
        self._same = self._synchroniser.reach * format.samples_per_symbol
        self._piece = self._synchroniser.before + format.samples + 2 * self._search.length
        self._history = History(self._piece, antennas)
        self._next_stretch = 0
        self._sightings: list[Sighting] = []
        self._captured: deque[int] = deque(maxlen=4)  # the latest origins

    @property
    def samples_seen(self) -> int:
        return self._history.end

    def push(self, samples: Samples) -> Iterator[Capture]:
        """The bursts whose postambles end among these samples, which may have a row an antenna."""
        samples = np.atleast_2d(samples)
        for first in range(0, samples.shape[1], self._piece):
            self._history.append(samples[:, first : first + self._piece])
            while self._next_stretch + self._search.length <= self._history.end:
                yield from self._advance()
            yield from self._capture_until(self._history.end)

    def flush(self) -> Iterator[Capture]:
        """The bursts that the stream's end has cut short."""
        while self._next_stretch < self._history.end:
            yield from self._advance()
        yield from self._capture_until(self._history.end + self._piece)
        self._next_stretch = self._history.end

    def _advance(self) -> Iterator[Capture]:
        first, end = self._next_stretch, self._next_stretch + self._search.length
        yield from self._capture_until(end - 1)
        self._next_stretch += self._search.hop
        stretch, levels = _conditioned(self._history.cut(first, end))
        if self._watch:
            loudest = int(np.argmax([level.power for level in levels]))
            new = self._history.cut(first, min(self._next_stretch, self.samples_seen))
            self._watch(new[loudest], levels[loudest])
        # Together the antennas hear more, but one that hears something else can drown the rest.
        for rows in [stretch, *stretch] if len(stretch) > 1 else [stretch]:
            if sighting := self._search.examine(rows, first):
                self._consider(sighting)

    def _consider(self, sighting: Sighting) -> None:
        if any(self._near(sighting, origin) for origin in self._captured):
            return
        rivals = [other for other in self._sightings if self._near(sighting, other.origin)]
        if all(sighting.evidence > rival.evidence for rival in rivals):
            self._sightings = sorted({*self._sightings, sighting}.difference(rivals))

    def _near(self, sighting: Sighting, origin: int) -> bool:
        return abs(sighting.origin - origin) <= self._same

    def _capture_until(self, end: int) -> Iterator[Capture]:
        before, after = self._synchroniser.before, self._synchroniser.after
        while self._sightings and self._sightings[0].origin + after <= end:
            origin = self._sightings.pop(0).origin
            samples, levels = _conditioned(self._history.cut(origin - before, origin + after))
            lock = self._synchroniser.lock(samples)
            if lock is not None:
                for row in samples:
                    row -= _remaining_dc(row, self._block)
                self._captured.append(origin)
                yield Capture(origin - before, samples, levels, lock)


def _conditioned(rows: Samples) -> tuple[Samples, list[InputLevels]]:
    cleaned, levels = zip(*map(condition, rows), strict=True)
    return np.array(cleaned), list(levels)


def _remaining_dc(samples: Samples, block: int) -> np.complex64:
    """The DC offset as the quiet part of each block shows it.

    A plain mean takes in the data's own, and so puts an error of -22 dB on one symbol of each row.
    """
    blocks = samples[: len(samples) // block * block].reshape(-1, block)
    weights = 1 / (column_energies(blocks) + 1e-6)
    return np.complex64(weights @ blocks.sum(axis=0) / (weights.sum() * len(blocks)))
