"""The bytes that a container is read from: a file or a pipe, either of which can be looked into."""

import contextlib
import os
import stat
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import IO, Protocol

from .datatypes import Datatype

STANDARD_STREAM = "-"
BLOCK_BYTES = 1 << 19
MAX_HEADER_BYTES = 1 << 22  # also how far a pipe is looked into

# Less than either of these is a file's ordinary overhead, and is skipped without a note.
_MUCH_BYTES = 1024
_MUCH_SHARE = 0.05


class Readable(Protocol):
    def read(self, count: int, /) -> bytes:
        """`count` bytes, or fewer only at the end."""


class Pieces:
    """Pieces of any length, read as one file."""

    def __init__(self, pieces: Iterable[bytes]) -> None:
        self._pieces = iter(pieces)
        self._held = bytearray()

    def read(self, count: int) -> bytes:
        while len(self._held) < count and (piece := next(self._pieces, None)) is not None:
            self._held += piece
        data = bytes(self._held[:count])
        del self._held[:count]
        return data


class Source:
    """A recording's file, what the caller said about it, and the notes made while reading it."""

    def __init__(
        self,
        path: Path | None,
        stack: contextlib.ExitStack,
        datatype: Datatype | None = None,
        variable: str | None = None,
    ) -> None:
        self.path = path  # None for stdin
        self.name = "standard input" if path is None else str(path)
        self.files = [] if path is None else [path]  # all that the recording is made of
        self.stack = stack  # closes them
        self.datatype = datatype
        self.variable = variable
        self.notes: list[str] = []
        self.position = 0
        self._file = standard_input() if path is None else stack.enter_context(path.open("rb"))
        self.size = _size(self._file)  # None for a pipe
        self._ahead = b""  # what has been taken from a pipe, from `position` on

    def beside(self, path: Path) -> "Source":
        """Another file of the same recording."""
        other = Source(path, self.stack, self.datatype)
        other.notes = self.notes
        self.files.append(path)
        return other

    def note(self, sentence: str) -> None:
        if sentence not in self.notes:
            self.notes.append(sentence)

    def note_unread(self, count: int, what: str) -> None:
        """Say so if `count` bytes are much of the file to leave unread."""
        if count > max(_MUCH_BYTES, _MUCH_SHARE * (self.size or self.position)):
            self.note(f"{count:,} bytes of {self.name} were not read: {what}.")

    def peek(self, offset: int, count: int) -> bytes:
        """The bytes that lie `offset` after `position`."""
        if self.size is not None:
            return self.read_at(self.position + offset, count)
        if (lacking := offset + count - len(self._ahead)) > 0:
            self._ahead += self._file.read(lacking)
        return self._ahead[offset : offset + count]

    def read(self, count: int) -> bytes:
        data = self.peek(0, count)
        self._ahead = self._ahead[count:]
        self.position += len(data)
        return data

    def blocks(self, count: int | None = None) -> Iterator[bytes]:
        """The next `count` bytes, or all that are left."""
        end = sys.maxsize if count is None else self.position + count
        while self.position < end and (data := self.read(min(end - self.position, BLOCK_BYTES))):
            yield data

    def skip(self, count: int | None) -> int:
        """Pass over `count` bytes, or all that are left, and return how many there were."""
        if self.size is None:
            return sum(map(len, self.blocks(count)))
        left = self.size - self.position
        count = left if count is None else min(count, left)
        self.position += count
        return count

    def joined(self, walk: Callable[[], Iterator[int | None]]) -> tuple[Readable, int | None]:
        """Samples that lie between headers, as one file, and its size unless this is a pipe.

        `walk` passes each header and then yields how many bytes follow it; None means the rest.
        """
        size = None
        if self.size is not None:
            start = self.position
            size = sum(map(self.skip, walk()))
            self.position = start
        return Pieces(block for count in walk() for block in self.blocks(count)), size

    def seekable(self) -> IO[bytes]:
        """The file at its start. An unread pipe is first copied to a temporary file."""
        if self.size is None:
            copy = self.stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
            copy.writelines(self.blocks())
            self._file, self.size, self.position = copy, self.position, 0
        self._file.seek(0)
        return self._file

    def read_at(self, offset: int, count: int) -> bytes:
        """Bytes from anywhere in a file that is not a pipe."""
        assert self.size is not None
        if offset >= self.size:
            return b""
        self._file.seek(offset)
        return self._file.read(min(count, self.size - offset))


def standard_input() -> IO[bytes]:
    if sys.stdin is None or sys.stdin.isatty():
        raise ValueError("standard input is a terminal or closed; pipe the data in, or name a file")
    return sys.stdin.buffer


def _size(file: IO[bytes]) -> int | None:
    try:
        status = os.fstat(file.fileno())
    except OSError:
        return None
    return status.st_size if stat.S_ISREG(status.st_mode) and not file.tell() else None


def printable(text: object, most: int = 300) -> str:
    """Text from a file, fit for a message."""
    return "".join(c if c.isprintable() else "?" for c in str(text)[:most])
