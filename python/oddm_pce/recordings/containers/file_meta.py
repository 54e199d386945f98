"""The files of GNU Radio's File Meta Sink: segments of samples, each with a header.

A header is two serialised PMT dictionaries: 149 bytes of fixed keys, then the stream's tags. The
headers lie between the segments or, if detached, one after another in NAME.hdr. Values are found
by their keys, so GNU Radio is not needed, and tags of any type can be passed over.
"""

import os
import re
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from ..container import Container, Stored
from ..datatypes import Datatype
from ..metadata import MAX_FREQUENCY_HZ, MAX_SAMPLE_RATE, Capture, Metadata
from ..source import MAX_HEADER_BYTES, Source

_SUFFIX = ".hdr"
_FIXED_BYTES = 149
# A dictionary (a list before GNU Radio 3.9), its first pair, and that pair's key as a symbol.
_START = re.compile(
    rb"[\x07\x09]\x07\x02\x00.(strt|bytes|cplx|type|size|rx_time|rx_rate|version)", re.S
)
_BOOLEANS = {b"\x00": True, b"\x01": False}
_NUMBERS = {b"\x03": ">i", b"\x04": ">d", b"\x0b": ">Q", b"\x0d": ">q"}
# By the sink's gr_file_types.
_TYPES = {0: "ci8", 1: "ci16", 2: "ci32", 3: "ci32", 5: "cf32", 6: "cf64"}


class _Header(NamedTuple):
    length: int
    data_bytes: int
    datatype: Datatype | None  # None unless the items are pairs of I and Q
    rate: float | None
    frequency_hz: float | None


def _begins(head: bytes) -> bool:
    return bool(_START.match(head))


def _value(header: bytes, key: str) -> Any:
    """The number or boolean under a key, or None."""
    rest = header.partition(struct.pack(">BBH", 7, 2, len(key)) + key.encode())[2]
    layout = _NUMBERS.get(rest[:1])
    if layout and len(rest) > struct.calcsize(layout):
        return struct.unpack_from(layout, rest, 1)[0]
    return _BOOLEANS.get(rest[:1])


def _header(source: Source, offset: int = 0) -> _Header | None:
    """The header that lies `offset` ahead, if there is a sound one."""
    fixed = source.peek(offset, _FIXED_BYTES)
    length, data_bytes, size = (_value(fixed, key) for key in ("strt", "bytes", "size"))
    whole = all(isinstance(value, int) and value >= 0 for value in (length, data_bytes, size))
    if not (_begins(fixed) and whole and _FIXED_BYTES <= length <= MAX_HEADER_BYTES):
        return None
    name = _TYPES.get(_value(fixed, "type"))
    datatype = Datatype.named(name) if name else None
    # Complex items may come as vectors, and a real item of two values is I and Q.
    if datatype and (
        size % datatype.sample_bytes if _value(fixed, "cplx") else size != datatype.sample_bytes
    ):
        datatype = None
    rate = _value(fixed, "rx_rate")
    if not 1 < (rate or 0) <= MAX_SAMPLE_RATE:  # 1 is what the sink writes when it is not told
        rate = None
    frequency = _value(source.peek(offset, length), "rx_freq")
    if frequency is not None and not abs(frequency) <= MAX_FREQUENCY_HZ:
        frequency = None
    return _Header(length, data_bytes, datatype, rate, frequency)


def _first(source: Source) -> tuple[_Header, Metadata]:
    """The first header that has samples. A radio's opening tags leave empty segments before it."""
    header = _header(source)
    if header is None:
        raise ValueError(f"{source.name} has a damaged File Meta Sink header")
    while not header.data_bytes and (following := _header(source, header.length)):
        source.skip(header.length)
        header = following
    datatype = header.datatype or source.datatype
    if datatype is None:
        raise ValueError(
            f"the File Meta Sink header of {source.name} does not describe complex samples; "
            "if I and Q alternate in it, give --datatype"
        )
    return header, Metadata(datatype, header.rate, captures=[Capture(0, header.frequency_hz)])


def _note_change(source: Source, first: _Header, header: _Header) -> None:
    for field, what in (
        ("rate", "sample rate"),
        ("datatype", "datatype"),
        ("frequency_hz", "frequency"),
    ):
        if header.data_bytes and getattr(header, field) != getattr(first, field):
            source.note(f"The {what} changes between segments; the first one's was used for all.")


def _walk(source: Source, first: _Header) -> Iterator[int | None]:
    while header := _header(source):
        _note_change(source, first, header)
        source.skip(header.length)
        end = source.position + header.data_bytes
        yield header.data_bytes
        if source.position < end:
            source.note(f"The last segment ends {end - source.position:,} bytes before it should.")
    rest = source.peek(0, _FIXED_BYTES)
    if _begins(rest):
        source.note(
            f"A header is damaged or cut; the last {source.skip(None):,} bytes were not read."
        )
    elif rest:  # a segment's length is written only when it is closed
        source.note("Samples go on past the length in the last header; all were read.")
        yield None


def detached_header(path: Path) -> Path | None:
    """The file of headers that belongs to the samples in `path`, if there is one."""
    header = Path(f"{path}{_SUFFIX}")
    if not os.path.isfile(header):
        return None
    with header.open("rb") as file:
        return header if _begins(file.read(_FIXED_BYTES)) else None


def read_detached(headers: Source, samples: Source) -> Stored:
    first, metadata = _first(headers)
    while header := _header(headers):
        _note_change(samples, first, header)
        headers.skip(header.length)
    return Stored(metadata, samples, samples.size)


def _read(source: Source) -> Stored:
    if source.path and source.path.suffix.lower() == _SUFFIX:
        return read_detached(source, source.beside(source.path.with_suffix("")))
    first, metadata = _first(source)
    return Stored(metadata, *source.joined(lambda: _walk(source, first)))


FILE_META = Container("a file of GNU Radio's File Meta Sink", (_SUFFIX,), _begins, _read)
