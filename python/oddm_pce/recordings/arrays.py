"""Files of named arrays: which array holds the samples, how it is laid out, and at what rate."""

import math
import re
import zlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .container import Stored
from .datatypes import Datatype
from .metadata import MAX_CHANNELS, MAX_FREQUENCY_HZ, MAX_SAMPLE_RATE, Capture, Metadata
from .source import BLOCK_BYTES, Pieces, Source, printable

MAX_VARIABLES = 2000

ReadAt = Callable[[int, int], bytes]
"""Gives `count` bytes from `offset` on, or fewer at the end."""

# Names in lower case and without underscores. XDelta and InputCenter are signal analysers'.
_RATES = {"fs", "fshz", "sr", "samprate", "samplerate", "sampleratehz", "samplingrate"}
_RATES |= {"samplefrequency", "samplingfrequency", "samplingfreq", "fsamp", "rxrate"}
_PERIODS = {"xdelta"}
_FREQUENCIES = {"fc", "centerfreq", "centerfrequency", "centrefrequency", "inputcenter"}
_LEAST_SAMPLES = 64  # a shorter array is a setting, unless there is no longer one
_CLEAR_LEAD = 10  # the longest array is taken unasked if it is this many times the next
_MOST_PLACES = 2 * MAX_CHANNELS + 8  # one for each part of each channel, and a few for headers


@dataclass(frozen=True)
class Array:
    """A stored array of numbers, which is read a stretch at a time.

    `values(first, count)` gives elements in stored order, a row for each: one column if they are
    real, and two if complex. `shape` is in that order too, so reversed for MATLAB and Fortran.
    """

    shape: tuple[int, ...]
    dtype: "np.dtype[Any]"  # of a real number, or of each part of a complex one
    is_complex: bool
    values: Callable[[int, int], NDArray[Any]]

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def length(self) -> int:
        """Time runs along the longest axis."""
        return max(self.shape, default=1) if self.size else 0

    @property
    def width(self) -> int:
        return self.size // self.length if self.size else 1


def numbers(
    read_at: ReadAt, offset: int, dtype: "np.dtype[Any]", first: int, count: int
) -> NDArray[Any]:
    """A stretch of the numbers that are stored from `offset` on. It is short if the file is."""
    data = read_at(offset + first * dtype.itemsize, count * dtype.itemsize)
    return np.frombuffer(data, dtype, len(data) // dtype.itemsize)


def side_by_side(parts: Iterable[NDArray[Any]]) -> NDArray[Any]:
    """Columns joined, as far as the shortest goes."""
    parts = list(parts)
    length = min(map(len, parts))
    return np.column_stack([part[:length] for part in parts])


class Inflated:
    """A `ReadAt` for deflated bytes. It goes on from wherever an earlier read ended."""

    def __init__(self, read_at: ReadAt, start: int, window_bits: int = zlib.MAX_WBITS) -> None:
        self._read_at = read_at
        self._start = start
        self._window_bits = window_bits
        self._places: dict[int, tuple[Any, int]] = {}  # by bytes out: the state, and the next in

    def __call__(self, offset: int, count: int) -> bytes:
        place = max((known for known in self._places if known <= offset), default=None)
        if place is None:
            place, state, start = 0, zlib.decompressobj(self._window_bits), self._start
        else:
            state, start = self._places.pop(place) if place == offset else self._places[place]
            state = state.copy()
        data = bytearray()
        while place < offset + count and not state.eof:
            stop = offset if place < offset else offset + count
            packed = self._read_at(start, 1 << 16)
            piece = state.decompress(packed, min(stop - place, BLOCK_BYTES))
            if not packed and not piece:
                break
            start += len(packed) - len(state.unconsumed_tail)
            if place >= offset:
                data += piece
            place += len(piece)
        self._places[place] = state, start
        if len(self._places) > _MOST_PLACES:
            del self._places[next(iter(self._places))]
        return bytes(data)


def stored_samples(source: Source, found: Iterable[tuple[str, Array]]) -> Stored:
    """The samples among a file's arrays. A struct's fields are named like "capture.iq"."""
    arrays: dict[str, Array] = {}
    for count, (name, array) in enumerate(found):
        if count == MAX_VARIABLES:
            raise ValueError(f"{source.name} has more than {MAX_VARIABLES:,} variables")
        arrays[printable(name)] = array
    arrays = _with_pairs_joined(arrays)
    name = _chosen(source, arrays)
    array = arrays[name]
    # No converter has 64 bits, so such integers are plain numbers without a full scale.
    plain = array.dtype.itemsize >= 8 or array.dtype.kind == "f"
    width = (8 if array.dtype.itemsize >= 8 else 4) if plain else array.dtype.itemsize
    metadata = Metadata(Datatype("f" if plain else array.dtype.kind, width))
    metadata.channels = array.width if array.is_complex else 1
    periods = _scalars(arrays, name, _PERIODS)
    rates = _scalars(arrays, name, _RATES) or {key: 1 / x for key, x in periods.items() if x}
    metadata.sample_rate = _agreed(source, "sample rate", rates, 1, MAX_SAMPLE_RATE)
    frequencies = _scalars(arrays, name, _FREQUENCIES)
    metadata.captures = [Capture(0, _agreed(source, "frequency", frequencies, 0, MAX_FREQUENCY_HZ))]
    size = array.size * (1 + array.is_complex) * width
    return Stored(metadata, Pieces(_in_time_order(array, metadata.datatype)), size)


def _with_pairs_joined(arrays: dict[str, Array]) -> dict[str, Array]:
    """Real arrays named I and Q become one complex array, "I+jQ"."""
    joined = dict(arrays)
    for name, real in arrays.items():
        other = name[:-1] + {"I": "Q", "i": "q"}.get(name.rpartition(".")[2], "?")
        imag = arrays.get(other)
        if not imag or real.is_complex or imag.is_complex or real.length < 2:
            continue
        if (real.shape, real.dtype) == (imag.shape, imag.dtype):

            def values(first: int, count: int, parts: Any = (real, imag)) -> NDArray[Any]:
                return side_by_side(part.values(first, count) for part in parts)

            del joined[name], joined[other]
            joined[f"{name}+j{other[-1]}"] = Array(real.shape, real.dtype, True, values)
    return joined


def _fault(array: Array, alternating: bool) -> str | None:
    """Why an array cannot be samples."""
    shape = " x ".join(map(str, array.shape)) or "1"
    if sum(length > 1 for length in array.shape) > 2 or array.width > MAX_CHANNELS:
        return f"is {shape}; it must be a vector, or a matrix of at most {MAX_CHANNELS} channels"
    if array.is_complex or array.width == 2 or (array.width == 1 and alternating):
        return None
    advice = "; if I and Q alternate in it, give its --datatype" if array.width == 1 else ""
    return f"is real and {array.length:,} x {array.width}; it must be complex, or I and Q{advice}"


def _chosen(source: Source, arrays: dict[str, Array]) -> str:
    if not arrays:
        raise ValueError(f"{source.name} holds no array of numbers")
    name = _likeliest(source, arrays) if source.variable is None else source.variable
    if name not in arrays:
        listed = printable(", ".join(arrays))
        raise ValueError(f"{source.name} has no array named {name!r}; it has {listed}")
    if fault := _fault(arrays[name], source.datatype is not None):
        raise ValueError(f"{f'{name} in ' if name else ''}{source.name} {fault}")
    return name


def _likeliest(source: Source, arrays: dict[str, Array]) -> str:
    """The one array that is clearly the samples or, failing any, the largest."""
    by_length = sorted(arrays, key=lambda name: -arrays[name].length)
    long = [name for name in by_length if arrays[name].length >= _LEAST_SAMPLES]
    usable = [name for name in long if not _fault(arrays[name], False)]
    best = (usable or by_length)[0]
    rivals = [name for name in usable if _CLEAR_LEAD * arrays[name].length > arrays[best].length]
    if len(rivals) > 1:
        raise ValueError(
            f"{source.name} holds several arrays that could be the samples: "
            f"{printable(', '.join(rivals))}; choose one with --variable"
        )
    if others := printable(", ".join(name for name in long if name != best)):
        source.note(f"The array {best} was read, and not {others}; --variable chooses another.")
    return best


def _scalars(arrays: dict[str, Array], samples: str, names: set[str]) -> dict[str, float]:
    """The numbers with one of these names; only those in the samples' own struct, if it has any."""
    found = {
        name: float(value)
        for name, array in arrays.items()
        if array.size == 1 and not array.is_complex
        if re.sub(r".*\.|_", "", name.lower()) in names
        for value in array.values(0, 1).ravel()
    }
    struct = samples.rpartition(".")[0]
    return {name: x for name, x in found.items() if name.rpartition(".")[0] == struct} or found


def _agreed(
    source: Source, what: str, stated: dict[str, float], low: float, high: float
) -> float | None:
    values = set(stated.values())
    if len(values) == 1 and low <= min(values) <= high:
        return min(values)
    if values:
        listed = printable(", ".join(f"{value:g} from {name}" for name, value in stated.items()))
        source.note(f"No {what} was taken from the file, which gives {listed}.")
    return None


def _in_time_order(array: Array, datatype: Datatype) -> Iterator[bytes]:
    length, width = array.length, array.width
    time_first = next((n for n in array.shape if n > 1), length) == length
    step = BLOCK_BYTES // (width * datatype.sample_bytes)
    for start in range(0, length, step):
        count = min(step, length - start)
        if time_first:
            block = array.values(start * width, count * width)
        else:
            block = side_by_side(array.values(n * length + start, count) for n in range(width))
        with np.errstate(all="ignore"):
            data = block.astype(datatype.component, copy=False).tobytes()
        yield data
        if block.size < count * width * (1 + array.is_complex):
            return
