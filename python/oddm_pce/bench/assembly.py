"""Putting files together from pieces that come in any order, twice, or not at all.

Pieces go to the end of one scratch file as they arrive, so what a header claims costs nothing.
"""

import bisect
from collections.abc import Iterator
from typing import IO

from ..recordings import write_all
from .pieces import FileIdentity, Piece

MAX_FILES = 64


class Assembly:
    """The bytes of one file that have arrived."""

    def __init__(self, identity: FileIdentity, scratch: IO[bytes]) -> None:
        self.identity = identity
        self.received = 0
        self._scratch = scratch
        self._spans: list[tuple[int, int, int]] = []  # start, stop, place in scratch; disjoint

    def add(self, piece: Piece) -> int:
        """Keep the bytes of `piece` that are new, and return how many there were."""
        before = self.received
        for start, stop in self._gaps(piece.offset, piece.offset + len(piece.data)):
            place = self._scratch.seek(0, 2)
            write_all(self._scratch, piece.data[start - piece.offset : stop - piece.offset])
            bisect.insort(self._spans, (start, stop, place))
            self.received += stop - start
        return self.received - before

    def _gaps(self, start: int, stop: int) -> list[tuple[int, int]]:
        gaps = []
        first = max(bisect.bisect_left(self._spans, (start,)) - 1, 0)
        for low, high, _ in self._spans[first : bisect.bisect_left(self._spans, (stop,))]:
            if low > start:
                gaps.append((start, low))
            start = max(start, high)
        return [*gaps, (start, stop)] if start < stop else gaps

    @property
    def has_every_byte(self) -> bool:
        return self.received == self.identity.length

    def missing(self) -> list[tuple[int, int]]:
        """The ranges [start, stop) of the bytes that have not arrived."""
        return self._gaps(0, self.identity.length)

    def chunks(self) -> Iterator[tuple[int, bytes]]:
        """What has arrived, as (offset, bytes) in order."""
        for start, stop, place in self._spans:
            self._scratch.seek(place)
            yield start, self._scratch.read(stop - start)

    def is_whole(self) -> bool:
        """Whether every byte has arrived, and together they have the sender's digest."""
        chunks = (data for _, data in self.chunks())
        return self.has_every_byte and FileIdentity.of(chunks) == self.identity


class Assembler:
    """Sorts pieces by their file. `files` is in the order in which they were first heard."""

    def __init__(self, scratch: IO[bytes]) -> None:
        self.files: list[Assembly] = []
        self._scratch = scratch

    def number_of(self, identity: FileIdentity) -> int | None:
        """The file's index in `files`, where it is added if new; None once MAX_FILES are there."""
        for index, file in enumerate(self.files):
            if file.identity == identity:
                return index
        if len(self.files) == MAX_FILES:
            return None
        self.files.append(Assembly(identity, self._scratch))
        return len(self.files) - 1
