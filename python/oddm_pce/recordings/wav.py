"""The header of a two-channel WAV file, RIFF or RF64: I on the left, Q on the right."""

import struct
from collections.abc import Callable
from dataclasses import dataclass

from .datatypes import Datatype

MAX_HEADER_BYTES = 1 << 22

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_UNKNOWN_SIZE = 0xFFFFFFFF
_FORMAT = struct.Struct("<HHIIHH")
_DATATYPES = {
    (_PCM, 8): Datatype("u", 1),
    (_PCM, 16): Datatype("i", 2),
    (_PCM, 24): Datatype("i", 3),
    (_PCM, 32): Datatype("i", 4),
    (_FLOAT, 32): Datatype("f", 4),
    (_FLOAT, 64): Datatype("f", 8),
}


@dataclass(frozen=True)
class WavHeader:
    datatype: Datatype
    sample_rate: int
    data_bytes: int | None  # None if the recorder never filled it in


def is_wav(start: bytes) -> bool:
    """Whether a file's first twelve bytes are those of a WAV file."""
    return start[:4] in (b"RIFF", b"RF64", b"BW64") and start[8:12] == b"WAVE"


def is_chunk(start: bytes, room: int) -> bool:
    """Whether eight bytes begin a chunk that fits in `room` bytes."""
    return start[:3].isalnum() and 8 + int.from_bytes(start[4:], "little") <= room


def read_header(read: Callable[[int], bytes], source: object) -> WavHeader:
    """Read up to the first sample, never seeking."""
    length = 0

    def take(count: int) -> bytes:
        nonlocal length
        length += count
        if length > MAX_HEADER_BYTES or len(data := read(count)) < count:
            raise ValueError(f"{source} has a damaged WAV header, or no samples follow it")
        return data

    if not is_wav(take(12)):
        raise ValueError(f"{source} is not a WAV file; if it holds raw samples, give --datatype")
    layout = None
    long_size = 0
    while True:
        name, size = struct.unpack("<4sI", take(8))
        if name == b"data":
            break
        body = take(size + size % 2)
        if name == b"fmt " and size >= _FORMAT.size:
            layout = _layout(body, source)
        elif name == b"ds64":
            long_size = int.from_bytes(body[8:16], "little")
    if layout is None:
        raise ValueError(f"{source} has a damaged WAV header: it does not give the samples' format")
    return WavHeader(*layout, (long_size if size == _UNKNOWN_SIZE else size) or None)


def _layout(body: bytes, source: object) -> tuple[Datatype, int]:
    encoding, channels, rate, _, _, bits = _FORMAT.unpack_from(body)
    if encoding == _EXTENSIBLE:
        encoding = int.from_bytes(body[24:26], "little")
    if channels != 2:
        raise ValueError(f"{source} has {channels} channel(s); it must have two, I and Q")
    if (encoding, bits) not in _DATATYPES:
        raise ValueError(
            f"{source} holds {bits}-bit samples in WAV encoding {encoding}; they must be integers "
            "of 8, 16, 24 or 32 bits, or floats of 32 or 64"
        )
    return _DATATYPES[encoding, bits], rate


def header(datatype: Datatype, sample_rate: float, data_bytes: int | None) -> bytes:
    """A header of fixed length: RIFF, or RF64 past 4 GiB. `data_bytes` is None while unknown."""
    encoding = next((key[0] for key, known in _DATATYPES.items() if known == datatype), None)
    if encoding is None:
        raise ValueError(
            f"a WAV file cannot hold {datatype.name}; use cu8, ci16, ci32, cf32 or cf64"
        )
    rate, size = round(sample_rate), datatype.sample_bytes
    if not 0 < rate * size <= _UNKNOWN_SIZE:
        raise ValueError(f"a WAV file cannot state a rate of {sample_rate:g} S/s; use SigMF")
    layout = _FORMAT.pack(encoding, 2, rate, rate * size, size, 8 * datatype.width)
    magic, spare, sizes = b"RIFF", b"JUNK", bytes(28)
    riff_field = data_field = _UNKNOWN_SIZE
    if data_bytes is not None:
        riff_bytes = data_bytes + 72
        if riff_bytes < _UNKNOWN_SIZE:
            riff_field, data_field = riff_bytes, data_bytes
        else:
            magic, spare = b"RF64", b"ds64"
            sizes = struct.pack("<QQQI", riff_bytes, data_bytes, data_bytes // size, 0)
    return struct.pack(
        "<4sI4s4sI28s4sI16s4sI",
        *(magic, riff_field, b"WAVE", spare, 28, sizes, b"fmt ", 16, layout, b"data", data_field),
    )
