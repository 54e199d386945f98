"""A WAV file, RIFF or RF64: I on the left and Q on the right, or one channel of real samples."""

import re
import struct
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import IO

from ..container import Container, SampleWriter, Stored, Target
from ..datatypes import Datatype
from ..metadata import Metadata
from ..source import BLOCK_BYTES, MAX_HEADER_BYTES, Source

_WRAP = 1 << 32  # a recorder that knows no RF64 stores its sizes modulo this
_LONG_HEADER_BYTES = 80
_MOST_PLAIN_BYTES = _WRAP - 1 - _LONG_HEADER_BYTES
_MOST_CHUNKS_BETWEEN = 64
# A file may be cut in one of these. Any other name counts only if its chunk ends where it should.
_USUAL_CHUNKS = (b"kiwi", b"LIST", b"auxi", b"id3 ")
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


def _begins(start: bytes) -> bool:
    """Whether a file's first twelve bytes are those of a WAV file."""
    return start[:4] in (b"RIFF", b"RF64", b"BW64") and start[8:12] == b"WAVE"


def read_header(read: Callable[[int], bytes], source: object) -> WavHeader:
    """Read up to the first sample, never seeking."""
    length = 0

    def take(count: int) -> bytes:
        nonlocal length
        length += count
        if length > MAX_HEADER_BYTES or len(data := read(count)) < count:
            raise ValueError(f"{source} has a damaged WAV header, or no samples follow it")
        return data

    take(12)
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
    if channels not in (1, 2):
        raise ValueError(
            f"{source} has {channels} channel(s); it must have two, I and Q, or one of audio"
        )
    if (encoding, bits) not in _DATATYPES:
        raise ValueError(
            f"{source} holds {bits}-bit samples in WAV encoding {encoding}; they must be integers "
            "of 8, 16, 24 or 32 bits, or floats of 32 or 64"
        )
    return replace(_DATATYPES[encoding, bits], real=channels == 1), rate


def _chunks_at(source: Source, offset: int) -> tuple[int, int | None] | None:
    """The length of the chunks at `offset`, and the size of the samples that they lead to, if any.

    Samples can look like a chunk's header, so the chunks must lead to a `data` chunk or to the
    file's very end. If they do not, the answer is None.
    """
    length = 0
    for _ in range(_MOST_CHUNKS_BETWEEN):
        head = source.peek(offset + length, 8)
        if len(head) < 8:
            return length + len(head), None
        name, size = struct.unpack("<4sI", head)
        if name == b"data":
            return length + 8, size
        too_far = source.size is None and length + size > MAX_HEADER_BYTES
        if too_far or not re.fullmatch(rb"[ -~]{4}", name):
            return None
        if not source.peek(offset + length + 7 + size, 1):
            return (length + 8 + size, None) if name in _USUAL_CHUNKS else None
        length += 8 + size + size % 2
    return None


def _unwrapped(source: Source, size: int) -> int:
    """A `data` chunk's size, with the multiple of 4 GiB that the file's length calls for."""
    if source.size is None or source.size - source.position < size + _WRAP:
        return size
    following = _chunks_at(source, size + size % 2)
    if following is not None and following[1] is not None:
        return size
    source.note("The WAV header's length wrapped at 4 GiB; the file's own length was used.")
    return size + (source.size - source.position - size) // _WRAP * _WRAP


def _walk(source: Source, size: int | None) -> Iterator[int | None]:
    """The size of each `data` chunk. A KiwiSDR writes one for every 512 samples."""
    if size is None:
        yield None
        return
    skipped = 0
    while size is not None:
        size = _unwrapped(source, size)
        end = source.position + size
        yield size
        if source.position < end:
            source.note(f"The WAV file ends {end - source.position:,} bytes before it should.")
            break
        following = _chunks_at(source, size % 2)
        if following is None:  # as a recorder leaves it when it is killed
            source.note("Samples go on past the length in the WAV header; all were read.")
            yield None
            break
        skipped += source.skip(size % 2 + following[0])
        size = following[1]
    source.note_unread(skipped, "they are WAV chunks other than samples")


def _read(source: Source) -> Stored:
    found = read_header(source.read, source.name)
    metadata = Metadata(found.datatype, found.sample_rate or None)
    return Stored(metadata, *source.joined(lambda: _walk(source, found.data_bytes)))


def header(
    datatype: Datatype, sample_rate: float, data_bytes: int | None, *, long: bool = False
) -> bytes:
    """The plain 44 bytes that SDR programs assume; RF64 if `long`, or past 4 GiB.

    `data_bytes` is None while unknown.
    """
    pair = replace(datatype, real=False)
    encoding = next((key[0] for key, known in _DATATYPES.items() if known == pair), None)
    if encoding is None:
        raise ValueError(
            f"a WAV file cannot hold {datatype.name}; use cu8, ci16, ci32, cf32 or cf64"
        )
    rate, size = round(sample_rate), datatype.sample_bytes
    if not 0 < rate * size <= _UNKNOWN_SIZE:
        raise ValueError(f"a WAV file cannot state a rate of {sample_rate:g} S/s; use SigMF")
    layout = _FORMAT.pack(
        encoding, size // datatype.width, rate, rate * size, size, 8 * datatype.width
    )
    chunks = struct.pack("<4sI16s4s", b"fmt ", len(layout), layout, b"data")
    unknown = struct.pack("<I", _UNKNOWN_SIZE)
    if long or (data_bytes or 0) > _MOST_PLAIN_BYTES:
        known = data_bytes or 0
        sizes = struct.pack("<IQQQI", 28, known + _LONG_HEADER_BYTES - 8, known, known // size, 0)
        return b"RF64" + unknown + b"WAVEds64" + sizes + chunks + unknown
    if data_bytes is None:
        return b"RIFF" + unknown + b"WAVE" + chunks + unknown
    return struct.pack("<4sI4s28sI", b"RIFF", data_bytes + 36, b"WAVE", chunks, data_bytes)


def _move(file: IO[bytes], start: int, size: int, later_start: int) -> None:
    for offset in reversed(range(0, size, BLOCK_BYTES)):
        file.seek(start + offset)
        block = file.read(min(BLOCK_BYTES, size - offset))
        file.seek(later_start + offset)
        file.write(block)


def _write(target: Target) -> Iterator[SampleWriter]:
    file, datatype, rate = target.file, target.metadata.datatype, target.metadata.sample_rate
    assert rate is not None
    long = target.expected_bytes > _MOST_PLAIN_BYTES or target.path.suffix.lower() == ".rf64"
    first = header(datatype, rate, None, long=long)
    if abs(round(rate) / rate - 1) > 1e-6:
        warnings.warn(f"a WAV file states {rate:.10g} S/s as {round(rate)}", stacklevel=2)
    file.write(first)
    writer = SampleWriter(file, datatype)
    yield writer
    if file.seekable():
        final = header(datatype, rate, writer.size, long=long)
        if len(final) > len(first):  # it passed 4 GiB unforeseen
            _move(file, len(first), writer.size, len(final))
        file.seek(0)
        file.write(final)


WAV = Container("a WAV file", (".wav", ".rf64"), _begins, _read, _write, default_datatype="ci16")
