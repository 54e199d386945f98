"""A radio's faults, as stages that each turn one stream of sample blocks into another.

Every stage counts samples and draws by their index, so how a stream is cut changes nothing.
"""

import cmath
import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from .._checks import integer, number
from ..channel import frame_rng
from ..recordings import Samples, quantise

MAX_SILENCE_S = 3600
MAX_LEVEL_DB = 200
MAX_CLOCK_PPM = 10_000

_SILENCE_BLOCK = 1 << 16
_LIMITS = {
    "delay_s": (0, MAX_SILENCE_S),
    "gap_s": (0, MAX_SILENCE_S),
    "clock_ppm": (-MAX_CLOCK_PPM, MAX_CLOCK_PPM),
    "cfo_hz": (-math.inf, math.inf),
    "linewidth_hz": (0, 1e9),
    "snr_db": (-100, MAX_LEVEL_DB),
    "iq_gain_db": (-20, 20),
    "iq_phase_deg": (-90, 90),
    "dc_db": (-MAX_LEVEL_DB, 100),
    "gain_db": (-MAX_LEVEL_DB, MAX_LEVEL_DB),
}


@dataclass(frozen=True, kw_only=True)
class Impairments:
    """What happens to a signal besides the channel, in order. The channel comes after `gap_s`."""

    delay_s: float = 0.0  # silence before the first sample
    gap_s: float = 0.0  # silence between bursts, uniform from 0 to this
    clock_ppm: float = 0.0  # positive: the receiver's clock is fast, so it takes more samples
    cfo_hz: float = 0.0
    linewidth_hz: float = 0.0  # of the oscillator, whose phase is a random walk
    snr_db: float | None = None  # Es/N0 of a data symbol, for a mean channel power of 1
    iq_gain_db: float = 0.0  # Q's gain over I's
    iq_phase_deg: float = 0.0  # Q's departure from a right angle
    dc_db: float | None = None  # over the power of the data symbols
    gain_db: float = 0.0
    bits: int | None = None  # of a converter with a full scale of 1
    drops: Sequence[tuple[int, int]] = ()  # (first sample, count) lost to overflows

    def __post_init__(self) -> None:
        for name, (low, high) in _LIMITS.items():
            value = getattr(self, name)
            if value is not None or name not in ("snr_db", "dc_db"):
                object.__setattr__(self, name, number(name, value, low, high))
        if self.bits is not None:
            object.__setattr__(self, "bits", integer("bits", self.bits, 1, 24))
        drops = sorted(
            (integer("a drop's start", start, 0), integer("a drop's count", count, 1))
            for start, count in self.drops
        )
        for (start, count), (following, _) in itertools.pairwise(drops):
            if following < start + count:
                raise ValueError(f"the drops at samples {start} and {following} overlap")
        object.__setattr__(self, "drops", tuple(drops))


def silence(count: int) -> Iterator[Samples]:
    for done in range(0, count, _SILENCE_BLOCK):
        yield np.zeros(min(_SILENCE_BLOCK, count - done), np.complex64)


def insert_silence(
    blocks: Iterable[Samples], pauses: Iterable[tuple[int, int]]
) -> Iterator[Samples]:
    """Put `count` zeros before sample `index`, for each (index, count) in ascending order."""
    pauses = iter(pauses)
    pause = next(pauses, None)
    position = 0
    for block in blocks:
        while pause is not None and pause[0] < position + len(block):
            yield block[: pause[0] - position]
            yield from silence(pause[1])
            block, position = block[pause[0] - position :], pause[0]
            pause = next(pauses, None)
        yield block
        position += len(block)


def drop_samples(blocks: Iterable[Samples], drops: Sequence[tuple[int, int]]) -> Iterator[Samples]:
    position = 0
    for block in blocks:
        kept = np.ones(len(block), bool)
        for start, count in drops:
            kept[max(start - position, 0) : max(start + count - position, 0)] = False
        position += len(block)
        yield block if kept.all() else block[kept]


def mix(
    blocks: Iterable[Samples], cycles: float, linewidth: float = 0.0, seed: int = 0
) -> Iterator[Samples]:
    """Shift by `cycles` a sample, with an oscillator whose 3 dB `linewidth` is in the same unit."""
    position, wander, rng = 0, 0.0, frame_rng(seed, 0, "phase noise")
    for block in blocks:
        turns = cycles * np.arange(position, position + len(block))
        position += len(block)
        if linewidth and len(block):
            steps = rng.standard_normal(len(block)) * math.sqrt(linewidth / (2 * math.pi))
            walk = wander + np.cumsum(steps)
            turns += walk
            wander = float(walk[-1])
        angle = (2 * np.pi * (turns - np.rint(turns))).astype(np.float32)
        carrier = np.empty(len(block), np.complex64)
        carrier.real, carrier.imag = np.cos(angle), np.sin(angle)
        yield block * carrier


def front_end(block: Samples, faults: Impairments, signal_power: float) -> tuple[Samples, int]:
    """IQ imbalance, DC, gain and the converter, and how many I and Q values that clipped."""
    if faults.iq_gain_db or faults.iq_phase_deg:
        skew = 10 ** (faults.iq_gain_db / 20) * cmath.exp(1j * math.radians(faults.iq_phase_deg))
        block = block.copy()
        block.imag = skew.real * block.imag + skew.imag * block.real
    if faults.dc_db is not None:
        level = math.sqrt(signal_power * 10 ** (faults.dc_db / 10))
        block = block + np.complex64(cmath.rect(level, math.pi / 4))
    if faults.gain_db:
        block = block * np.float32(10 ** (faults.gain_db / 20))
    if faults.bits is None:
        return block, 0
    levels, clipped = quantise(np.ascontiguousarray(block).view(np.float32), faults.bits)
    return (levels * 2.0 ** (1 - faults.bits)).astype(np.float32).view(np.complex64), clipped
