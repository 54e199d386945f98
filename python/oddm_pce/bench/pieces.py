"""A file cut into pieces, one for each burst. Each piece says where it belongs, and in what."""

import contextlib
import hashlib
import os
import stat
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO

from .._checks import integer
from .._files import FilePath
from ..recordings import STANDARD_STREAM, standard_input

MAGIC = b"OPF"
VERSION = 1
HEADER_BYTES = 24
MAX_FILE_BYTES = 1 << 32
PACKET_BYTES = 4000  # of a version 2 burst, by default: one frame at 4QAM, so a fade costs little
COPY_BYTES = 1 << 20

_DIGEST_BYTES = 8


class NewerVersionError(ValueError):
    """A payload is a piece of a file, in a format that came after this package."""


@dataclass(frozen=True)
class FileIdentity:
    """What tells one file from another, and a whole copy from a wrong one."""

    length: int
    digest: bytes

    @classmethod
    def of(cls, chunks: Iterator[bytes]) -> "FileIdentity":
        length, sha256 = 0, hashlib.sha256()
        for chunk in chunks:
            length += len(chunk)
            sha256.update(chunk)
        return cls(length, sha256.digest()[:_DIGEST_BYTES])


@dataclass(frozen=True)
class Piece:
    file: FileIdentity
    offset: int
    data: bytes

    def pack(self) -> bytes:
        sizes = self.file.length.to_bytes(6, "big") + self.offset.to_bytes(6, "big")
        return MAGIC + bytes([VERSION]) + sizes + self.file.digest + self.data

    @classmethod
    def unpack(cls, payload: bytes) -> "Piece":
        """Raises ValueError if `payload` is anything but a piece of a file."""
        if len(payload) <= len(MAGIC) or not payload.startswith(MAGIC):
            raise ValueError("the payload is not a piece of a file")
        if payload[3] > VERSION:
            raise NewerVersionError(
                f"the file was sent in version {payload[3]} of the transfer format, and this "
                f"package reads version {VERSION}; update gr-oddm_pce"
            )
        length, offset = int.from_bytes(payload[4:10], "big"), int.from_bytes(payload[10:16], "big")
        data = payload[HEADER_BYTES:]
        if (
            payload[3] != VERSION
            or len(payload) < HEADER_BYTES
            or not offset + len(data) <= length <= MAX_FILE_BYTES
            or (length > 0 and not data)
        ):
            raise ValueError("the payload's file header contradicts itself")
        return cls(FileIdentity(length, payload[16:HEADER_BYTES]), offset, data)


class FileCutter:
    """Cuts a file that can be read twice into payloads of at most `capacity` bytes."""

    def __init__(self, file: IO[bytes], capacity: int, name: object) -> None:
        if integer("capacity", capacity) <= HEADER_BYTES:
            raise ValueError(
                f"a burst holds {capacity} bytes, and a file's header takes {HEADER_BYTES}; "
                "use a larger frame"
            )
        self._file, self._name, self._step = file, name, int(capacity) - HEADER_BYTES
        self.identity = self._identify()

    def _identify(self) -> FileIdentity:
        self._file.seek(0)
        return FileIdentity.of(iter(lambda: self._file.read(COPY_BYTES), b""))

    def __len__(self) -> int:
        return max(-(-self.identity.length // self._step), 1)

    def __iter__(self) -> Iterator[bytes]:
        self._file.seek(0)
        sha256 = hashlib.sha256()
        for index in range(len(self)):
            data = self._file.read(self._step)
            sha256.update(data)
            yield Piece(self.identity, index * self._step, data).pack()
        if self._file.read(1) or not sha256.digest().startswith(self.identity.digest):
            raise ValueError(f"{self._name} changed while it was being sent; send it again")


@contextlib.contextmanager
def cutting(path: FilePath, capacity: int) -> Iterator[FileCutter]:
    """Open a file, or "-" for stdin. A pipe is first copied to a temporary file."""
    with contextlib.ExitStack() as stack:
        is_stream = os.fspath(path) == STANDARD_STREAM
        name = "standard input" if is_stream else path
        file = standard_input() if is_stream else stack.enter_context(open(path, "rb"))
        if is_stream or not stat.S_ISREG(os.fstat(file.fileno()).st_mode):
            pipe, file = file, stack.enter_context(tempfile.TemporaryFile())
            while file.tell() <= MAX_FILE_BYTES and (chunk := pipe.read(COPY_BYTES)):
                file.write(chunk)
            file.flush()
        if os.fstat(file.fileno()).st_size > MAX_FILE_BYTES:
            raise ValueError(f"{name} is larger than the limit of {MAX_FILE_BYTES:,} bytes")
        yield FileCutter(file, capacity, name)


def file_payloads(path: FilePath, capacity: int) -> Iterator[bytes]:
    """The payloads that carry a file, one for each burst of `capacity` bytes."""
    with cutting(path, capacity) as cutter:
        yield from cutter
