"""Between a radio's or a sound card's samples and a burst format's own.

With x the capture at rate r, f the signal's offset and d the DC offset of the capture:

    y = resample((x[n] - d) exp(-j 2 pi f n / r))

The resampler is libsoxr's. It has no delay, passes 91% of the narrower band, and leaves aliases
120 dB down. A real signal Re(s exp(j 2 pi f n / r)) holds half of s, and a mirror image at -2 f
that the matched filter removes.
"""

import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _checks
from .format import BurstFormat
from .front_end import Samples

AUDIO_SAMPLE_RATE = 48_000.0
MAX_RATE_RATIO = 1000

_BLOCK_S = 1e-3  # what the tuner may hold back
_BLOCK_SAMPLES = (256, 16384)  # fewer cost too many calls, and more leave the cache
_DC_SYMBOLS = 2**16  # the memory of the DC estimate, whose notch then takes -48 dB of the signal
_LARGEST = 1e18  # a sample above this would overflow in the resampler, and counts as missing


@dataclass(frozen=True)
class Tuning:
    """Where a format's signal lies in a stream. A real stream's offset is its carrier."""

    format: BurstFormat
    sample_rate: float
    offset_hz: float = 0.0
    real: bool = False

    @classmethod
    def checked(
        cls,
        format: BurstFormat,
        sample_rate: float | None = None,
        offset_hz: float = 0.0,
        audio_carrier_hz: float | None = None,
    ) -> "Tuning":
        """Refuses a signal that lies outside the stream, and warns of one that does not fit."""
        real = audio_carrier_hz is not None
        if sample_rate is None:
            sample_rate = AUDIO_SAMPLE_RATE if real else format.sample_rate
        rate = _checks.number("sample_rate", sample_rate, 1)
        offset = _checks.number("offset_hz", offset_hz, -rate / 2, rate / 2)
        if real:
            if offset:
                raise ValueError("give an offset or an audio carrier, not both")
            offset = _checks.number("audio_carrier_hz", audio_carrier_hz, 0, rate / 2)
            if format.symbol_rate > (most := 2 * min(offset, rate / 2 - offset)):
                raise ValueError(
                    f"the symbol rate is {format.symbol_rate:,.10g}, and a carrier of "
                    f"{offset:,.10g} Hz at {rate:,.10g} samples a second has room for at most "
                    f"{most:,.10g}; lower the symbol rate or move the carrier"
                )
        _checks.number("sample_rate", rate, format.symbol_rate, MAX_RATE_RATIO * format.sample_rate)
        half = format.bandwidth_hz / 2
        low = 0 if real else -rate / 2
        if offset - half < low or offset + half > rate / 2:
            warnings.warn(
                f"the signal does not fit: its bandwidth runs from {offset - half:,.0f} to "
                f"{offset + half:,.0f} Hz, and {rate:,.10g} samples a second hold {low:,.0f} to "
                f"{rate / 2:,.0f} Hz, which costs sensitivity",
                stacklevel=3,
            )
        return cls(format, rate, offset, real)

    @property
    def keywords(self) -> dict[str, Any]:
        """The arguments that give a transmitter or a receiver this tuning."""
        place = "audio_carrier_hz" if self.real else "offset_hz"
        return {"sample_rate": self.sample_rate, place: self.offset_hz}

    @property
    def ratio(self) -> float:
        """The stream's samples for each of the format's."""
        return self.sample_rate / self.format.sample_rate

    @property
    def needed(self) -> bool:
        return self.ratio != 1 or self.offset_hz != 0

    @property
    def burst_samples(self) -> int:
        """A version 1 burst's length in the stream."""
        return self.length_of(self.format.samples)

    def length_of(self, samples: int) -> int:
        """In the stream, of so many of the format's samples."""
        return math.ceil(samples * self.ratio)

    def transmitted(self, burst: Samples) -> Samples:
        """One burst at the stream's rate and offset. A real stream is its real part."""
        if self.ratio != 1:
            padded = np.pad(burst, (0, math.ceil(1 / self.ratio) + 1))
            burst = _Resampler(self.ratio, 1).push(padded[None], True)[
                0, : self.length_of(len(burst))
            ]
        return burst * _phasors(self.offset_hz / self.sample_rate, len(burst))


class Tuner:
    """Brings a stream, with a row for each antenna, to the format's rate and centre.

    It works in blocks of fixed length, so the result does not depend on how the stream is cut.
    """

    def __init__(self, tuning: Tuning, antennas: int, block: int | None = None) -> None:
        block = block or int(np.clip(_BLOCK_S * tuning.sample_rate, *_BLOCK_SAMPLES))
        self._tuning = tuning
        self._blocks = Blocks(block, antennas)
        self._turn = -tuning.offset_hz / tuning.sample_rate  # cycles a sample
        self._phasors = _phasors(self._turn, block) * np.float32(1 + tuning.real)
        self._resampler = _Resampler(1 / tuning.ratio, antennas)
        symbols = block * tuning.format.symbol_rate / tuning.sample_rate
        self._decay = math.exp(-symbols / _DC_SYMBOLS)
        self._dc_sum = np.zeros((antennas, 1), complex)
        self._dc_weight = np.zeros((antennas, 1))
        self._taken = self._given = 0

    def push(self, samples: Samples) -> Samples:
        """The tuned samples that these complete."""
        if not self._tuning.needed:
            return samples
        tuned = [self._tune(block, False) for block in self._blocks.push(samples)]
        return np.concatenate(tuned, axis=1) if tuned else samples[:, :0]

    def flush(self) -> Samples:
        """The rest. The stream may then go on, and its samples keep their numbers."""
        rest = self._blocks.flush()
        if not self._tuning.needed:
            return rest
        given = self._given
        tuned = self._tune(rest, True)
        self._given = max(round(self._taken / self._tuning.ratio), given)
        count = self._given - given
        return np.pad(tuned[:, :count], ((0, 0), (0, max(count - tuned.shape[1], 0))))

    def _tune(self, block: Samples, last: bool) -> Samples:
        count = block.shape[1]
        if count and not np.abs(block.view(np.float32)).max() < _LARGEST:
            with np.errstate(over="ignore", invalid="ignore"):
                block = np.where(np.abs(block) < _LARGEST, block, np.complex64(0))
        if self._turn and count:
            phase = np.complex64(np.exp(2j * np.pi * (self._turn * self._taken % 1)))
            block = (block - self._dc(block)) * (self._phasors[:count] * phase)
        tuned = self._resampler.push(block, last)
        self._taken += count
        self._given += tuned.shape[1]
        return tuned

    def _dc(self, block: Samples) -> Samples:
        """The running mean. Blocks count by 1 / variance, so a burst or a glitch hardly does."""
        mean = block.mean(axis=1, keepdims=True)
        parts = (block - mean).view(np.float32)
        with np.errstate(over="ignore"):
            energy = np.einsum("an,an->a", parts, parts).astype(float)[:, None]
        weight = (block.shape[1] - 1) ** 2 / np.where(energy > 0, energy, np.inf)
        self._dc_sum = self._decay * self._dc_sum + weight * mean
        self._dc_weight = self._decay * self._dc_weight + weight
        return np.asarray(self._dc_sum / (self._dc_weight + 1e-300), np.complex64)


class Blocks:
    """Cuts a stream anew, into blocks of one length."""

    def __init__(self, length: int, antennas: int) -> None:
        self._block = np.empty((antennas, length), np.complex64)
        self._filled = 0

    def push(self, samples: Samples) -> Iterator[Samples]:
        length = self._block.shape[1]
        while count := min(length - self._filled, samples.shape[1]):
            self._block[:, self._filled : self._filled + count] = samples[:, :count]
            self._filled += count
            samples = samples[:, count:]
            if self._filled == length:
                yield self.flush()

    def flush(self) -> Samples:
        """What there is of the next block."""
        filled, self._filled = self._filled, 0
        return self._block[:, :filled].copy()


class _Resampler:
    """Gives `ratio` samples for each that it takes. After the `last` ones it starts anew."""

    def __init__(self, ratio: float, antennas: int) -> None:
        self._ratio, self._antennas = ratio, antennas
        self._stream: Any = None

    def push(self, rows: Samples, last: bool) -> Samples:
        if self._ratio == 1:
            return rows
        import soxr

        stream = self._stream or soxr.ResampleStream(
            1.0, self._ratio, 2 * self._antennas, dtype="float32", quality="HQ"
        )
        self._stream = None if last else stream
        parts = stream.resample_chunk(np.ascontiguousarray(rows.T).view(np.float32), last=last)
        return np.ascontiguousarray(np.ascontiguousarray(parts).view(np.complex64).T)


def _phasors(turn: float, count: int) -> Samples:
    return np.asarray(np.exp(2j * np.pi * turn * np.arange(count)), np.complex64)
