"""Other people's signals, to add to ours.

Each wave is an endless stream of blocks whose sizes are its own affair, so how the result is cut
changes nothing. Inside this file time is in samples and frequency in cycles a sample.
"""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _checks
from .randomness import frame_rng

Samples = NDArray[np.complex64]
Wave = Iterator[Samples]

MAX_LEVEL_DB = 200.0
_BLOCK = 1 << 15
_CHIRP_CHIPS = 128  # a sweep lasts this over the width, as in LoRa's fastest mode
_NOISE_BINS = 64  # across a band of noise, at least, so that its edges are steep
_LONGEST_FFT = 1 << 22


def _turned(turns: NDArray[np.float64]) -> Samples:
    angle = (2 * np.pi * (turns - np.rint(turns))).astype(np.float32)
    wave = np.empty(len(turns), np.complex64)
    wave.real, wave.imag = np.cos(angle), np.sin(angle)
    return wave


def _times() -> Iterator[NDArray[np.float64]]:
    return (np.arange(start, start + _BLOCK, dtype=float) for start in itertools.count(0, _BLOCK))


def _held(rate: float, rng: np.random.Generator) -> Iterator[NDArray[np.float64]]:
    """A uniform number from 0 to 1 that is drawn afresh `rate` times a sample."""
    offset, value, slot = rng.random(), rng.random(), 0
    for time in _times():
        slots = (time * rate + offset).astype(np.int64) - slot
        values = np.append(value, rng.random(slots[-1]))
        yield values[slots]
        value, slot = values[-1], slot + slots[-1]


def _oscillator(frequencies: Iterable[NDArray[np.float64]], rng: np.random.Generator) -> Wave:
    """A constant envelope with a continuous phase."""
    phase = rng.random()
    for frequency in frequencies:
        turns = phase + np.cumsum(frequency)
        yield _turned(turns)
        phase = turns[-1] % 1


def _carrier(centre: float, width: float, rng: np.random.Generator) -> Wave:
    return _oscillator(itertools.repeat(np.full(_BLOCK, centre)), rng)


def _fm(centre: float, width: float, rng: np.random.Generator) -> Wave:
    """Three tones up to 0.1 W, with a peak deviation of 0.4 W: Carson's rule then gives W."""
    tones, phases = width * rng.uniform(0.02, 0.1, (3, 1)), rng.random((3, 1))
    message = (np.cos(2 * np.pi * (tones * time + phases)).mean(axis=0) for time in _times())
    return _oscillator((centre + 0.4 * width * part for part in message), rng)


def _two_tones(width: float, rng: np.random.Generator) -> Iterator[NDArray[np.float64]]:
    """W/2 bits a sample on tones at +-W/4."""
    return (np.where(bits < 0.5, -width, width) / 4 for bits in _held(width / 2, rng))


def _fsk(centre: float, width: float, rng: np.random.Generator) -> Wave:
    return _oscillator((centre + tone for tone in _two_tones(width, rng)), rng)


def _ook(centre: float, width: float, rng: np.random.Generator) -> Wave:
    """W/2 bits a sample, so the main lobe is W wide. The power is 1 while the key is down."""
    for wave, bits in zip(_carrier(centre, 0, rng), _held(width / 2, rng), strict=True):
        yield wave * (bits < 0.5)


def _chirp(centre: float, width: float, rng: np.random.Generator) -> Wave:
    """Rising sweeps, each of which starts anywhere in the band and wraps around."""
    rate = width / _CHIRP_CHIPS
    sweeps = zip(_times(), _held(rate, rng), strict=True)
    return _oscillator((centre + width * ((t * rate + at) % 1 - 0.5) for t, at in sweeps), rng)


def _noise(centre: float, width: float, rng: np.random.Generator) -> Wave:
    """Gaussian noise with a flat spectrum. What lies beyond half the sample rate is left out.

    Independent pieces overlap by half under a window with w[n]^2 + w[n + N/2]^2 = 1, which keeps
    the power steady.
    """
    from scipy import fft

    size = min(max(_BLOCK, 1 << math.ceil(math.log2(_NOISE_BINS / width))), _LONGEST_FFT)
    distance = np.abs(fft.fftfreq(size) - centre)
    inside = np.flatnonzero(distance <= max(width / 2, distance.min()))
    window = np.sin(np.pi / 2 * np.sin(np.pi * (np.arange(size) + 0.5) / size) ** 2)
    window = (window / math.sqrt(2 * len(inside))).astype(np.float32)

    def piece() -> Samples:
        spectrum = np.zeros(size, np.complex64)
        spectrum[inside] = rng.standard_normal(2 * len(inside), np.float32).view(np.complex64)
        return np.asarray(window * fft.ifft(spectrum, norm="forward"), np.complex64)

    for earlier, later in itertools.pairwise(piece() for _ in itertools.count()):
        yield earlier[size // 2 :] + later[: size // 2]


class _Kind(NamedTuple):
    """A wave of power 1, and the defaults of its settings."""

    wave: Callable[[float, float, np.random.Generator], Wave]
    frequency_hz: float
    width_hz: float | None  # None: all of the sampled band
    duty: float = 1.0
    length_s: float = 1e-3


INTERFERERS = {
    "carrier": _Kind(_carrier, 300e3, 0.0),
    "fm": _Kind(_fm, 300e3, 12.5e3),
    "fsk": _Kind(_fsk, 300e3, 50e3),
    "ook": _Kind(_ook, 300e3, 20e3),
    "chirp": _Kind(_chirp, 300e3, 125e3),
    "noise": _Kind(_noise, 300e3, 100e3),
    "hopper": _Kind(_fsk, 0.0, 50e3, length_s=625e-6),  # Bluetooth's time on one frequency
    "pulse": _Kind(_noise, 0.0, None, 0.01, 50e-6),
    "packet": _Kind(_noise, 0.0, None, 0.05, 376e-6),  # Bluetooth's longest advertisement
    "neighbour": _Kind(_noise, 1.6e6, 400e3),
}


@dataclass(frozen=True)
class Interferer:
    """Another signal on the air. A setting that is left out takes the default of its kind.

    Args:
        kind: One of `INTERFERERS`.
        level_db: Its power while it is on, over our signal's mean power while that is on. Only
            what falls in the sampled band is kept, and counted.
        frequency_hz: Its centre, from that of the samples.
        width_hz: The band that it takes at any one time.
        duty: The share of the time for which it is on. A "packet" comes at a random time in
            each period, and the other kinds at even intervals.
        length_s: How long it stays on each time, and how long a "hopper" stays on a frequency.
        span_hz: The band over which a "hopper" hops; by default half the sample rate.
    """

    kind: str
    level_db: float = 0.0
    frequency_hz: float | None = None
    width_hz: float | None = None
    duty: float | None = None
    length_s: float | None = None
    span_hz: float | None = None

    def __post_init__(self) -> None:
        aliases = {"neighbor": "neighbour", "tone": "carrier", "cw": "carrier"}
        kind = _checks.choice("the interferer", self.kind, INTERFERERS, aliases)
        object.__setattr__(self, "kind", kind)
        _checks.number("level_db", self.level_db, -MAX_LEVEL_DB, MAX_LEVEL_DB)
        for name, low, high in (
            ("frequency_hz", -math.inf, math.inf),
            ("width_hz", 1e-3, math.inf),
            ("duty", 1e-9, 1),
            ("length_s", 1e-9, 1e6),
            ("span_hz", 0, math.inf),
        ):
            if getattr(self, name) is not None:
                _checks.number(name, getattr(self, name), low, high)
        if kind == "carrier" and self.width_hz is not None:
            raise ValueError("a carrier has no width; for a band, use the kind noise")
        if kind != "hopper" and self.span_hz is not None:
            raise ValueError(f"only a hopper has a span; give the {kind} a width")
        if self.length_s is not None and kind != "hopper" and self._setting("duty") == 1:
            raise ValueError(f"the {kind} is always on, so it has no length; give it a duty too")

    def _setting(self, name: str, otherwise: float = 0.0) -> float:
        values = getattr(self, name), getattr(INTERFERERS[self.kind], name, None), otherwise
        return float(next(value for value in values if value is not None))

    def blocks(self, sample_rate: float, power: float = 1.0, seed: int = 0, index: int = 0) -> Wave:
        """The endless signal, beside one of ours whose mean power is `power`.

        Interferers with the same `seed` and another `index` are independent.
        """
        rate = _checks.number("sample_rate", sample_rate, 1e-3)
        power = _checks.number("power", power, 0) * 10 ** (self.level_db / 10)
        centre = self._setting("frequency_hz") / rate
        width = self._setting("width_hz", rate) / rate
        span = self._setting("span_hz", rate / 2) / rate if self.kind == "hopper" else 0.0
        make = INTERFERERS[self.kind].wave
        reach = max(width, span) / 2
        # Noise is cut at the band's edge, as by a radio's filter. The others would fold over.
        if abs(centre) + (-reach if make is _noise else reach) > 0.5:
            raise ValueError(
                f"the {self.kind} takes {(centre - reach) * rate:g} to {(centre + reach) * rate:g} "
                f"Hz, but the samples hold only {-rate / 2:g} to {rate / 2:g} Hz; change its "
                "frequency or width, or raise the sample rate"
            )
        length = self._setting("length_s") * rate
        if length < 1 and (self._setting("duty") < 1 or span):
            raise ValueError(f"the {self.kind}'s length is under one sample, {1 / rate:g} s")
        rng = frame_rng(seed, index, "interferer")
        wave = make(centre, width, rng)
        if span > width:
            hops = ((span - width) * (hop - 0.5) for hop in _held(1 / length, rng))
            wave = (a * b for a, b in zip(wave, _oscillator(hops, rng), strict=True))
        if self._setting("duty") < 1:
            timing = frame_rng(seed, index, "interferer's timing")
            wave = _keyed(wave, length, self._setting("duty"), self.kind == "packet", timing)
        return (block * np.float32(math.sqrt(power)) for block in wave)

    def samples(
        self, count: int, sample_rate: float, power: float = 1.0, seed: int = 0, index: int = 0
    ) -> Samples:
        """The first `count` samples of `blocks`."""
        silence = np.zeros(_checks.integer("count", count, 0), np.complex64)
        return next(add_wave([silence], self.blocks(sample_rate, power, seed, index)))


def _keyed(wave: Wave, length: float, duty: float, random: bool, rng: np.random.Generator) -> Wave:
    """On for `length` samples once in each period of length / duty."""
    period, position = length / duty, 0
    first = -period * rng.random()
    starts = (
        first + n * period + random * rng.random() * (period - length) for n in itertools.count()
    )
    start = next(starts)
    for block in wave:
        on = np.zeros(len(block), bool)
        while True:
            low, high = round(start) - position, round(start + length) - position
            on[max(low, 0) : max(high, 0)] = True
            if high > len(block):
                break
            start = next(starts)
        position += len(block)
        yield block * on


def add_wave(blocks: Iterable[Samples], wave: Wave) -> Wave:
    """Each of `blocks` plus the next samples of the endless `wave`."""
    held = np.zeros(0, np.complex64)
    for block in blocks:
        parts, count = [held], len(held)
        while count < len(block):
            parts.append(next(wave))
            count += len(parts[-1])
        held = np.concatenate(parts) if len(parts) > 1 else held
        yield block + held[: len(block)]
        held = held[len(block) :]
