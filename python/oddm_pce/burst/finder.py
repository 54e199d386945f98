"""Follows a stream of samples and cuts out each burst, synchronised.

All work is tied to sample numbers and done in their order, never to calls. So the result does not
depend on how the stream is cut.
"""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._kernels.burst import Excision, InputLevels, condition
from .format import BurstFormat
from .front_end import Sifter, cleaned, has_holes, uncut
from .search import Search, Sighting, column_energies
from .synchroniser import Lock, Synchroniser

Samples = NDArray[np.complex64]

_WATCHED_SAMPLES = 1024  # about this many of a piece, evenly spread, give the watcher its level


@dataclass(frozen=True)
class Capture:
    """One burst's samples, cleaned, in a row for each antenna."""

    first: int  # the stream's number of their first column
    samples: Samples
    levels: list[InputLevels]
    lock: Lock
    records: Sequence[Excision | None]  # of what was removed
    raw: Samples | None  # kept if anything was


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
        self._format, self._step = format, format.samples_per_symbol
        self._sifter = Sifter(format, antennas)
        # From a stretch's first symbol to the one whose samples complete it.
        self._wait = self._search.length + self._sifter.latency
        self._piece = self._synchroniser.before + format.samples + 2 * self._wait * self._step
        self._history = History(self._piece, antennas)
        self._symbols = History(self._piece // self._step + self._wait, antennas)
        self._next_stretch = 0  # a symbol's number
        self._sightings: list[Sighting] = []
        self._captured: deque[int] = deque(maxlen=4)  # the latest origins

    @property
    def samples_seen(self) -> int:
        return self._history.end

    def push(self, samples: Samples) -> Iterator[Capture]:
        """The bursts whose postambles end among these samples, which may have a row an antenna."""
        samples = np.atleast_2d(samples)
        for first in range(0, samples.shape[1], self._piece):
            piece = samples[:, first : first + self._piece]
            self._history.append(piece)
            self._symbols.append(self._sifter.push(piece))
            while (self._next_stretch + self._wait) * self._step <= self._history.end:
                yield from self._advance()
            yield from self._capture_until(self._history.end)

    def flush(self) -> Iterator[Capture]:
        """The bursts that the stream's end has cut short."""
        while self._next_stretch * self._step < self._history.end:
            yield from self._advance()
        yield from self._capture_until(self._history.end + self._piece)
        self._next_stretch = -(-self._history.end // self._step)

    def _advance(self) -> Iterator[Capture]:
        first, end = self._next_stretch, self._next_stretch + self._search.length
        yield from self._capture_until((first + self._wait) * self._step - 1)
        self._next_stretch += self._search.hop
        stretch = self._symbols.cut(first, end)
        if end > self._symbols.end:
            stretch = np.nan_to_num(stretch)
        if self._watch:
            last = min(self._next_stretch * self._step, self.samples_seen)
            new = self._history.cut(first * self._step, last)
            levels = [condition(row[:: len(row) // _WATCHED_SAMPLES | 1])[1] for row in new]
            loudest = int(np.argmax([level.power for level in levels]))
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
            raw = self._history.cut(origin - before, origin + after)
            if capture := self._locked(origin - before, raw):
                self._captured.append(origin)
                yield capture

    def _locked(self, first: int, raw: Samples) -> Capture | None:
        samples, found = cleaned(self._format, raw)
        records: Sequence[Excision | None] = found
        kept = raw.copy() if any(map(has_holes, found)) else None
        lock = self._synchroniser.lock(samples)
        if lock is None and kept is not None:
            samples, records, kept = uncut(raw), [None] * len(raw), None
            lock = self._synchroniser.lock(samples)
        if lock is None:
            return None
        for row in samples:
            row -= _remaining_dc(row, self._block)
        return Capture(first, samples, [record.levels for record in found], lock, records, kept)


def _remaining_dc(samples: Samples, block: int) -> np.complex64:
    """The DC offset as the quiet part of each block shows it.

    A plain mean takes in the data's own, and so puts an error of -22 dB on one symbol of each row.
    """
    blocks = samples[: len(samples) // block * block].reshape(-1, block)
    weights = 1 / (column_energies(blocks) + 1e-6)
    return np.complex64(weights @ blocks.sum(axis=0) / (weights.sum() * len(blocks)))
