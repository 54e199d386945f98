"""What a container is: how its files are known, read and written."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO, NamedTuple

from .datatypes import Datatype, Samples
from .metadata import Metadata
from .source import Readable, Source

HEAD_BYTES = 1024  # of a file, by which its container is known


class Stored(NamedTuple):
    """What a container's reader gives. In `file`, channels alternate, and I and Q within each."""

    metadata: Metadata
    file: Readable
    size: int | None  # in bytes, if known


@dataclass(frozen=True)
class Target:
    """A recording that is being written. `metadata` may change until the last sample is in."""

    path: Path
    files: list[Path]  # on the disk; `path` is the first
    file: IO[bytes]  # open at `path`
    metadata: Metadata
    expected_bytes: int  # of samples: an estimate, or 0 if there is none
    force: bool

    def check_seekable(self) -> None:
        if not self.file.seekable():
            raise ValueError(f"{self.path} is a pipe, and this format cannot be written to one")


class SampleWriter:
    """Takes the samples of a recording that `writing_recording` opened."""

    def __init__(self, file: IO[bytes], datatype: Datatype) -> None:
        self.samples = 0
        self.clipped = 0  # I and Q values beyond an integer datatype's full scale
        self._file = file
        self._datatype = datatype

    @property
    def size(self) -> int:
        return self.samples * self._datatype.sample_bytes

    def write(self, samples: Samples) -> None:
        data, clipped = self._datatype.encode(samples)
        write_all(self._file, data)
        self.samples += len(samples)
        self.clipped += clipped


def write_all(file: IO[bytes], data: bytes) -> None:
    """Write every byte: an unbuffered file may take fewer than it is given."""
    left = memoryview(data)
    while left:
        left = left[file.write(left) :]


@dataclass(frozen=True)
class Container:
    """A kind of file. `write` yields once, and finishes the file when it is resumed."""

    name: str  # completes "this is not ..."
    suffixes: tuple[str, ...]
    begins: Callable[[bytes], bool]  # whether a file's first bytes are this container's
    read: Callable[[Source], Stored]
    write: Callable[[Target], Iterator[SampleWriter]] | None = None
    default_datatype: str = "cf32"  # to write
    has_variables: bool = False
