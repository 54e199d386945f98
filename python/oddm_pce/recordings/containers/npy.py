"""NumPy's .npy, of one array, and .npz, a zip file of several. Nothing is ever unpickled."""

import io
import struct
import tokenize
import zipfile
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import Array, Inflated, ReadAt, numbers, stored_samples
from ..container import Container, SampleWriter, Stored, Target
from ..source import Source, printable

_MAGIC = b"\x93NUMPY"
_MOST_HEADER_BYTES = 10_000  # NumPy's own limit
_WRITTEN_HEADER_BYTES = 128
_BAD_HEADER = (ValueError, TypeError, SyntaxError, RecursionError, tokenize.TokenError)


def _array(read_at: ReadAt, start: int, name: str) -> tuple[Array | None, int]:
    """The array at `start`, or None if it does not hold numbers, and where it ends."""
    head: Any = io.BytesIO(read_at(start, _MOST_HEADER_BYTES))
    npy: Any = np.lib.format
    try:
        first_version = npy.read_magic(head) == (1, 0)
        read = npy.read_array_header_1_0 if first_version else npy.read_array_header_2_0
        shape, fortran_order, dtype = read(head)
        if min(shape, default=0) < 0:
            raise ValueError(f"its shape is {shape}")
    except _BAD_HEADER as error:
        raise ValueError(f"{name} has a damaged NumPy header: {printable(error)}") from None
    offset = start + head.tell()
    if dtype.kind == "c":
        part = np.dtype(f"{dtype.byteorder}f{dtype.itemsize // 2}")
    elif (
        len(dtype.names or ()) == 2
        and dtype[0] == dtype[1]
        and dtype.itemsize == 2 * dtype[0].itemsize
    ):
        part = dtype[0]  # a record of I and Q, since NumPy has no complex integers
    else:
        part = dtype
    if part.kind not in "iuf":
        return None, offset
    parts = dtype.itemsize // part.itemsize

    def values(first: int, count: int) -> NDArray[Any]:
        flat = numbers(read_at, offset, part, first * parts, count * parts)
        return flat[: len(flat) - len(flat) % parts].reshape(-1, parts)

    array = Array(shape[::-1] if fortran_order else shape, part, parts == 2, values)
    return array, offset + array.size * dtype.itemsize


def _read_npy(source: Source) -> Stored:
    source.seekable()
    array, end = _array(source.read_at, 0, source.name)
    if array is None:
        raise ValueError(f"{source.name} holds Python objects, text or records, and not numbers")
    source.note_unread((source.size or 0) - end, "they follow its first array")
    return stored_samples(source, [("", array)])


def _members(source: Source, archive: zipfile.ZipFile) -> Iterator[tuple[str, Array]]:
    """Members are read in place, since zipfile unpacks from the start after each step back."""
    for info in archive.infolist():
        if not info.filename.endswith(".npy"):
            continue
        lengths = struct.unpack("<26xHH", source.read_at(info.header_offset, 30))  # name, extras
        start = info.header_offset + 30 + sum(lengths)
        if info.compress_type == zipfile.ZIP_STORED:
            array, _ = _array(source.read_at, start, source.name)
        else:
            array, _ = _array(Inflated(source.read_at, start, -zlib.MAX_WBITS), 0, source.name)
        if array:
            yield info.filename.removesuffix(".npy"), array


def _read_npz(source: Source) -> Stored:
    try:
        with zipfile.ZipFile(source.seekable()) as archive:
            return stored_samples(source, _members(source, archive))
    except (zipfile.BadZipFile, zlib.error, struct.error, NotImplementedError, OSError) as error:
        raise ValueError(f"{source.name} is a damaged .npz file: {printable(error)}") from None


def _begins_npz(head: bytes) -> bool:
    name = head[30 : 30 + int.from_bytes(head[26:28], "little")]
    return head.startswith(b"PK\3\4") and name.endswith(b".npy")


def _write(target: Target) -> Iterator[SampleWriter]:
    """A complex vector or, for integers, a column of I and a column of Q."""
    target.check_seekable()
    datatype = target.metadata.datatype
    target.file.write(bytes(_WRITTEN_HEADER_BYTES))
    writer = SampleWriter(target.file, datatype)
    yield writer
    part = datatype.component.str
    fields = {"descr": part, "fortran_order": False, "shape": (writer.samples, 2)}
    if datatype.kind == "f":
        fields |= {"descr": f"{part[0]}c{datatype.sample_bytes}", "shape": (writer.samples,)}
    length = _WRITTEN_HEADER_BYTES - 10  # what follows the magic, the version and this length
    target.file.seek(0)
    target.file.write(_MAGIC + struct.pack("<BBH", 1, 0, length))
    target.file.write(f"{fields!s:{length - 1}}\n".encode())


NPY = Container("a NumPy file", (".npy",), lambda head: head[:6] == _MAGIC, _read_npy, _write)
NPZ = Container("a NumPy .npz file", (".npz",), _begins_npz, _read_npz, has_variables=True)
