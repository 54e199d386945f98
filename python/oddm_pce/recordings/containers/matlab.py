"""MATLAB's files of level 4 and level 5 (saved with -v6 or -v7), after "MAT-File Format".

SciPy loads a variable whole, so the elements are located here and then read a stretch at a time.
"""

import functools
import re
import struct
import tempfile
import zlib
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Array, Inflated, ReadAt, numbers, side_by_side, stored_samples
from ..container import Container, SampleWriter, Stored, Target
from ..source import BLOCK_BYTES, MAX_HEADER_BYTES, Source

MAX_VARIABLE_BYTES = (1 << 31) - 1024  # MATLAB's limit for level 5, less the variable's own header

_HEADER_BYTES = 128
_ORDERS = {b"\0\1IM": "<", b"\1\0MI": ">"}  # the header's end: the version and a mark
_INT8, _INT32, _UINT32, _MATRIX, _COMPRESSED = 1, 5, 6, 14, 15  # types of element
_STRUCT = 2  # a class of array
_COMPLEX, _LOGICAL = 0x800, 0x200  # an array's flags
# An array of one class may be stored in elements of any type that holds its values.
_TYPES = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
}
_CLASSES = dict(enumerate(("f8", "f4", "i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"), 6))
_LEVEL_4_TYPES = ("f8", "f4", "i4", "i2", "u2", "u1")
_MOST_NAME_BYTES = 64
_MOST_DEPTH = 16  # of structs within structs

_Part = tuple[int, "np.dtype[Any]"]  # where the real or the imaginary parts lie, and their type


def _array(
    read_at: ReadAt,
    shape: tuple[int, ...],
    dtype: str,
    is_complex: bool,
    parts: Callable[[], list[_Part]],
) -> Array:
    located = functools.cache(parts)  # late: finding the imaginary parts unpacks the real ones

    def values(first: int, count: int) -> NDArray[Any]:
        return side_by_side(numbers(read_at, *part, first, count) for part in located())

    return Array(shape[::-1], np.dtype(dtype), is_complex, values)


def _level_4_header(head: bytes) -> tuple[str, tuple[int, ...], str] | None:
    """The byte order, five numbers and the name that begin a variable. There is no magic."""
    for order, machine in (("<", 0), (">", 1)):
        fields = struct.unpack(f"{order}5I", head[:20].ljust(20))
        code, name = fields[0] - 1000 * machine, head[20 : 20 + fields[4]]
        known = 0 <= code < 10 * len(_LEVEL_4_TYPES) and code % 10 <= 2 and fields[3] <= 1
        if known and len(name) == fields[4] and re.fullmatch(rb"[A-Za-z]\w*\0", name):
            return order, (code, *fields[1:]), name[:-1].decode()
    return None


def _level_4(source: Source) -> Iterator[tuple[str, Array]]:
    offset = 0
    while header := _level_4_header(source.read_at(offset, 20 + _MOST_NAME_BYTES)):
        order, (code, rows, columns, imaginary, name_bytes), name = header
        dtype = np.dtype(order + _LEVEL_4_TYPES[code // 10])
        start, size = offset + 20 + name_bytes, rows * columns * dtype.itemsize
        parts: list[_Part] = [(start + n * size, dtype) for n in range(1 + imaginary)]
        if code % 10 == 0:  # neither text nor sparse
            yield (
                name,
                _array(source.read_at, (rows, columns), dtype.str, imaginary == 1, parts.copy),
            )
        offset = start + len(parts) * size
    source.note_unread((source.size or 0) - offset, "they are not MATLAB variables")


class _Element(NamedTuple):
    type: int
    start: int
    size: int
    end: int  # where the next one begins


class _Level5:
    """The elements of a file, or of one compressed variable."""

    def __init__(self, source: Source, read_at: ReadAt, order: str) -> None:
        self._source, self._read_at, self._order = source, read_at, order

    def element(self, offset: int) -> _Element:
        kind, size = struct.unpack(f"{self._order}II", self._read_at(offset, 8))
        if kind >> 16:  # up to four bytes share eight with their tag
            return _Element(kind & 0xFFFF, offset + 4, kind >> 16, offset + 8)
        padding = 0 if kind == _COMPRESSED else -size % 8
        return _Element(kind, offset + 8, size, offset + 8 + size + padding)

    def _bytes(self, element: _Element) -> bytes:
        return self._read_at(element.start, min(element.size, MAX_HEADER_BYTES))

    def _integers(self, element: _Element) -> tuple[int, ...]:
        return struct.unpack(f"{self._order}{element.size // 4}I", self._bytes(element))

    def _parts(self, offset: int, count: int) -> list[_Part]:
        parts = []
        for _ in range(count):
            try:
                element = self.element(offset)
                parts.append((element.start, np.dtype(self._order + _TYPES[element.type])))
            except (struct.error, KeyError):
                raise _damaged(self._source) from None
            offset = element.end
        return parts

    def arrays(self, matrix: _Element, path: tuple[str, ...] = ()) -> Iterator[tuple[str, Array]]:
        """The arrays of numbers in a variable, or in the field that `path` leads to."""
        if matrix.type != _MATRIX or not matrix.size or len(path) > _MOST_DEPTH:
            return
        first = self.element(matrix.start)
        flags = self._integers(first)[0]
        kind = flags & 0xFF
        if flags & _LOGICAL or kind not in (_STRUCT, *_CLASSES):
            self._source.note_unread(matrix.size, "they are cells, text or objects")
            return
        dimensions = self.element(first.end)
        shape = self._integers(dimensions)
        name = self.element(dimensions.end)
        path = path or (self._bytes(name).decode("latin-1"),)
        if kind == _STRUCT and set(shape) == {1}:
            yield from self._fields(name.end, path)
        elif kind == _STRUCT:
            self._source.note_unread(matrix.size, "they are an array of structs")
        elif path[0]:  # the nameless variable holds the insides of objects
            is_complex = bool(flags & _COMPLEX)
            parts = functools.partial(self._parts, name.end, 1 + is_complex)
            yield ".".join(path), _array(self._read_at, shape, _CLASSES[kind], is_complex, parts)

    def _fields(self, offset: int, path: tuple[str, ...]) -> Iterator[tuple[str, Array]]:
        width = self.element(offset)
        step = max(self._integers(width)[0], 1)
        field = self.element(width.end)
        names = self._bytes(field)
        for start in range(0, len(names), step):
            name = names[start : start + step].partition(b"\0")[0].decode("latin-1")
            field = self.element(field.end)
            yield from self.arrays(field, (*path, name))


def _level_5(source: Source, order: str) -> Iterator[tuple[str, Array]]:
    file, offset = _Level5(source, source.read_at, order), _HEADER_BYTES
    while offset + 8 <= (source.size or 0):
        element = file.element(offset)
        if element.type == _COMPRESSED:
            inner = _Level5(source, Inflated(source.read_at, element.start), order)
            yield from inner.arrays(inner.element(0))
        elif element.type == _MATRIX:
            yield from file.arrays(element)
        else:
            break
        offset = element.end
    source.note_unread((source.size or 0) - offset, "they are not MATLAB variables")


def _damaged(source: Source) -> ValueError:
    return ValueError(f"{source.name} is a MATLAB file that is damaged or cut short")


def _begins(head: bytes) -> bool:
    return (head[:6] == b"MATLAB" and head[124:128] in _ORDERS) or bool(_level_4_header(head))


def _read(source: Source) -> Stored:
    source.seekable()
    level_4 = _level_4_header(source.read_at(0, _HEADER_BYTES))
    try:
        found = _level_4(source) if level_4 else _level_5(source, _ORDERS[source.read_at(124, 4)])
        return stored_samples(source, found)
    except (struct.error, zlib.error, IndexError):
        raise _damaged(source) from None


def _packed(kind: int, data: bytes) -> bytes:
    return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)


def _column(
    name: str, dtype: "np.dtype[Any]", length: int, parts: int
) -> tuple[bytes, bytes, bytes]:
    """What begins a variable, and what goes before and after each of its parts."""
    kind, stored = (
        next(key for key in table if table[key] == dtype.str[1:]) for table in (_CLASSES, _TYPES)
    )
    size = length * dtype.itemsize
    head = _packed(_UINT32, struct.pack("<II", kind | _COMPLEX * (parts == 2), 0))
    head += _packed(_INT32, struct.pack("<ii", length, 1)) + _packed(_INT8, name.encode())
    whole = len(head) + parts * (8 + size + -size % 8)
    return (
        struct.pack("<II", _MATRIX, whole) + head,
        struct.pack("<II", stored, size),
        bytes(-size % 8),
    )


def _check_size(target: Target, size: int) -> None:
    if size > MAX_VARIABLE_BYTES:
        raise ValueError(f"{target.path} would pass MATLAB's limit of 2 GiB; use SigMF or .npy")


def _write(target: Target) -> Iterator[SampleWriter]:
    """Level 5: the column `samples`, and `fs` and `fc` in hertz where they are known."""
    file, metadata, part = target.file, target.metadata, target.metadata.datatype.component
    if metadata.datatype.big_endian:
        raise ValueError(f"a MATLAB file is not written as {metadata.datatype.name}; use _le")
    _check_size(target, target.expected_bytes)
    # All real parts come before the imaginary ones, so the samples wait on the disk.
    with tempfile.TemporaryFile(dir=target.path.parent) as waiting:
        writer = SampleWriter(waiting, metadata.datatype)
        yield writer
        _check_size(target, writer.size)
        file.write(b"MATLAB 5.0 MAT-file, written by gr-oddm_pce".ljust(124) + b"\0\1IM")
        head, before, after = _column("samples", part, writer.samples, 2)
        file.write(head)
        for index in range(2):
            file.write(before)
            waiting.seek(0)
            while block := waiting.read(BLOCK_BYTES):
                file.write(np.frombuffer(block, part)[index::2].tobytes())
            file.write(after)
    frequency = metadata.captures[0].frequency_hz if metadata.captures else None
    for name, value in (("fs", metadata.sample_rate), ("fc", frequency)):
        if value is not None:
            head, before, _ = _column(name, np.dtype("<f8"), 1, 1)
            file.write(head + before + struct.pack("<d", value))


MATLAB = Container("a MATLAB file", (".mat",), _begins, _read, _write, has_variables=True)
