"""SigMF archives, read in place: nothing is unpacked, so no name inside one becomes a path."""

import contextlib
import gzip
import reprlib
import tarfile
import time
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, cast

from .._files import decode_text
from .metadata import MAX_METADATA_BYTES, Metadata, parse_metadata
from .names import DATASET_SUFFIX, METADATA_SUFFIX

MAX_INDEX_BYTES = 1 << 22  # of tar headers: some thousands of members

# What the standard library raises on a damaged archive; encrypted zip members give RuntimeError.
DAMAGE = (tarfile.TarError, zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError)
_BAD_INDEX = (*DAMAGE, RuntimeError, OverflowError, UnicodeError, IndexError, OSError, ValueError)


@dataclass(frozen=True)
class _Member:
    name: str
    size: int
    open: Callable[[], IO[bytes]]


class _Rationed:
    """A file that refuses to read past a total: tarfile believes the sizes of extended headers."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._left = MAX_INDEX_BYTES
        self.seek, self.tell = file.seek, file.tell

    def read(self, count: int) -> bytes:
        self._left -= count
        if count < 0 or self._left < 0:
            raise ValueError(f"its index is larger than the limit of {MAX_INDEX_BYTES:,} bytes")
        return self._file.read(count)


def _tar_members(file: IO[bytes]) -> Iterator[_Member]:
    def at(offset: int) -> Callable[[], IO[bytes]]:
        def start() -> IO[bytes]:
            file.seek(offset)
            return file

        return start

    with tarfile.open(fileobj=cast(Any, _Rationed(file)), mode="r:") as archive:
        for info in archive:
            if info.isfile() and not info.issparse() and info.size >= 0:
                yield _Member(info.name, info.size, at(info.offset_data))


def _zip_members(archive: zipfile.ZipFile) -> Iterator[_Member]:
    for info in archive.infolist():
        # The other methods unpack without bound in one step.
        if info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise ValueError("it uses a compression other than deflate; unzip it first")
        yield _Member(info.filename, info.file_size, cast(Any, lambda i=info: archive.open(i)))


def _members(path: Path, file: IO[bytes], stack: contextlib.ExitStack) -> list[_Member]:
    magic = file.read(6)
    file.seek(0)
    if magic == b"\xfd7zXZ\0":
        # An xz stream chooses its own dictionary, of up to 4 GiB.
        raise ValueError(f"it is compressed with xz; run `unxz {path}` first")
    if magic.startswith(b"PK\3\4"):
        return list(_zip_members(stack.enter_context(zipfile.ZipFile(file))))
    if magic.startswith(b"\x1f\x8b"):
        file = cast(IO[bytes], stack.enter_context(gzip.GzipFile(fileobj=file)))
    return list(_tar_members(file))


def open_archive(path: Path, stack: contextlib.ExitStack) -> tuple[Metadata, IO[bytes], int]:
    """The one recording in an archive: its metadata, a file at its samples, and their size."""
    file = stack.enter_context(path.open("rb"))
    try:
        members = {member.name: member for member in _members(path, file, stack)}
        pairs = [
            (member, members[dataset])
            for name, member in members.items()
            if name.endswith(METADATA_SUFFIX)
            and not name.rpartition("/")[2].startswith("._")  # macOS adds these beside each file
            and (dataset := name.removesuffix(METADATA_SUFFIX) + DATASET_SUFFIX) in members
        ]
        if len(pairs) != 1:
            names = reprlib.repr([described.name for described, _ in pairs])
            advice = f" {names}; unpack it and name one" if pairs else ""
            raise ValueError(f"it holds {len(pairs)} recordings{advice}")
        described, samples = pairs[0]
        if described.size > MAX_METADATA_BYTES:
            raise ValueError(f"its metadata is over the limit of {MAX_METADATA_BYTES:,} bytes")
        text = decode_text(described.open().read(described.size), "its metadata")
        dataset_file = samples.open()
    except _BAD_INDEX as error:
        reason = "".join(c if c.isprintable() else "?" for c in str(error)[:300])
        raise ValueError(f"{path} cannot be read as a SigMF archive: {reason}") from None
    return parse_metadata(text, path), dataset_file, samples.size


def member_header(name: str, size: int) -> bytes:
    """A POSIX.1-2001 tar header whose length does not depend on `size`."""
    info = tarfile.TarInfo(name)
    info.size, info.mtime = size, int(time.time())
    info.pax_headers = {"size": f"{size:020}"}
    return info.tobuf(tarfile.PAX_FORMAT)


def member_padding(size: int) -> bytes:
    return bytes(-size % tarfile.BLOCKSIZE)


END_OF_ARCHIVE = bytes(2 * tarfile.BLOCKSIZE)
