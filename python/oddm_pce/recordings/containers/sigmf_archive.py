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
from typing import IO, Any, cast

from ..._files import decode_text
from ..container import Container, SampleWriter, Stored, Target
from ..metadata import MAX_METADATA_BYTES, format_metadata, parse_metadata
from ..source import Source, printable
from .sigmf_pair import DATASET_SUFFIX, METADATA_SUFFIX, note_skipped

MAX_INDEX_BYTES = 1 << 22  # of tar headers: some thousands of members

_ZIP, _GZIP, _XZ = b"PK\3\4", b"\x1f\x8b\x08", b"\xfd7zXZ\0"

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


def _members(name: str, file: IO[bytes], stack: contextlib.ExitStack) -> list[_Member]:
    magic = file.read(6)
    file.seek(0)
    if magic == _XZ:
        # An xz stream chooses its own dictionary, of up to 4 GiB.
        raise ValueError(f"it is compressed with xz; run `unxz {name}` first")
    if magic.startswith(_ZIP):
        return list(_zip_members(stack.enter_context(zipfile.ZipFile(file))))
    if magic.startswith(_GZIP):
        file = cast(IO[bytes], stack.enter_context(gzip.GzipFile(fileobj=file)))
        if not _is_tar(file.read(tarfile.BLOCKSIZE)):
            raise ValueError("it is compressed with gzip, and no tar file is inside; gunzip it")
        file.seek(0)
    return list(_tar_members(file))


def _is_tar(head: bytes) -> bool:
    with contextlib.suppress(tarfile.HeaderError, ValueError):  # a header holds its own checksum
        return bool(tarfile.TarInfo.frombuf(head[: tarfile.BLOCKSIZE], "utf-8", "replace"))
    return False


def _begins(head: bytes) -> bool:
    return head.startswith((_ZIP, _GZIP, _XZ)) or _is_tar(head)


def _read(source: Source) -> Stored:
    """The one recording in an archive."""
    file = source.seekable()
    try:
        members = {member.name: member for member in _members(source.name, file, source.stack)}
        pairs = [
            (member, members[dataset])
            for name, member in members.items()
            if name.endswith(METADATA_SUFFIX)
            and not name.rpartition("/")[2].startswith("._")  # macOS adds these beside each file
            and (dataset := name.removesuffix(METADATA_SUFFIX) + DATASET_SUFFIX) in members
        ]
        if len(pairs) != 1:
            names = reprlib.repr([described.name for described, _ in pairs])
            listed = f" {names}" if pairs else " in SigMF"
            raise ValueError(f"it holds {len(pairs)} recordings{listed}; unpack it and name one")
        described, samples = pairs[0]
        if described.size > MAX_METADATA_BYTES:
            raise ValueError(f"its metadata is over the limit of {MAX_METADATA_BYTES:,} bytes")
        text = decode_text(described.open().read(described.size), "its metadata")
        dataset_file = samples.open()
    except _BAD_INDEX as error:
        reason = printable(error)
        raise ValueError(f"{source.name} cannot be read as a SigMF archive: {reason}") from None
    metadata = parse_metadata(text, source.name)
    folder, _, own_name = samples.name.rpartition("/")
    if metadata.dataset != own_name and f"{folder}/{metadata.dataset}".lstrip("/") in members:
        raise ValueError(f"{source.name} keeps its samples where core:dataset says; unpack it")
    others = sum(member.size for member in members.values()) - described.size - samples.size
    source.note_unread(others, "they are the archive's other files")
    note_skipped(source, metadata)
    return Stored(metadata, dataset_file, samples.size)


def _header(name: str, size: int) -> bytes:
    """A POSIX.1-2001 tar header whose length does not depend on `size`."""
    info = tarfile.TarInfo(name)
    info.size, info.mtime = size, int(time.time())
    info.pax_headers = {"size": f"{size:020}"}
    return info.tobuf(tarfile.PAX_FORMAT)


def _padding(size: int) -> bytes:
    return bytes(-size % tarfile.BLOCKSIZE)


def _write(target: Target) -> Iterator[SampleWriter]:
    target.check_seekable()
    file, base = target.file, f"{target.path.stem}/{target.path.stem}"
    file.write(_header(base + DATASET_SUFFIX, 0))
    writer = SampleWriter(file, target.metadata.datatype)
    yield writer
    text = format_metadata(target.metadata)
    file.write(_padding(writer.size) + _header(base + METADATA_SUFFIX, len(text)))
    file.write(text + _padding(len(text)) + bytes(2 * tarfile.BLOCKSIZE))
    file.seek(0)
    file.write(_header(base + DATASET_SUFFIX, writer.size))


_SUFFIXES = (".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip")
ARCHIVE = Container("a SigMF archive", _SUFFIXES, _begins, _read, _write)
