"""Another recording as an interferer: resampled, shifted, scaled and looped."""

import itertools
import math
import os
import warnings
from collections.abc import Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass

import numpy as np

from .._checks import number
from .._files import FilePath
from ..channel import frame_rng
from ..recordings import STANDARD_STREAM, Recording, Samples, open_recording, resample
from .impairments import MAX_LEVEL_DB, mix

_HELD_SAMPLES = 1 << 23  # the level is measured on these; a longer recording is read anew each lap
_STRETCH = 32  # samples over which power is averaged: 3% of bias on noise
_ON = 0.1  # of the power at which the typical unit of energy arrives


@dataclass(frozen=True)
class RecordedInterferer:
    """A recording of another signal, played in a loop.

    Args:
        recording: Any file that `open_recording` reads.
        level_db: Its power while it is on, over our signal's mean power while that is on. Only
            what falls in the sampled band is kept, and counted.
        frequency_hz: Where its centre is put.
        datatype, sample_rate, variable: Where the recording does not say.
    """

    recording: FilePath
    level_db: float = 0.0
    frequency_hz: float = 0.0
    datatype: str | None = None
    sample_rate: float | None = None
    variable: str | None = None

    def __post_init__(self) -> None:
        number("level_db", self.level_db, -MAX_LEVEL_DB, MAX_LEVEL_DB)
        number("frequency_hz", self.frequency_hz)
        if os.fspath(self.recording) == STANDARD_STREAM:
            raise ValueError("an interferer is played in a loop, so it cannot be standard input")

    def open(self) -> AbstractContextManager[Recording]:
        return open_recording(
            self.recording,
            datatype=self.datatype,
            sample_rate=self.sample_rate,
            variable=self.variable,
        )

    def blocks(
        self, sample_rate: float, power: float = 1.0, seed: int = 0, index: int = 0
    ) -> Iterator[Samples]:
        """As `Interferer.blocks`. The seed sets where in the loop it begins."""
        lap = self._lap(sample_rate, warn=True)
        held, count = [np.zeros(0, np.complex64)], 0
        while count < _HELD_SAMPLES and (block := next(lap, None)) is not None:
            held.append(block)
            count += len(block)
        first = np.concatenate(held)
        if not first.any():
            raise ValueError(f"the interferer {self.recording} is empty or silent")
        gain = math.sqrt(power * 10 ** (self.level_db / 10) / _power_while_on(first))
        start = frame_rng(seed, index, "interferer").integers(count)
        later: Iterator[Samples] = itertools.repeat(first)
        if count >= _HELD_SAMPLES:
            laps = (self._lap(sample_rate, warn=False) for _ in itertools.count())
            later = itertools.chain(lap, itertools.chain.from_iterable(laps))
        return (block * np.float32(gain) for block in itertools.chain([first[start:]], later))

    def _lap(self, sample_rate: float, warn: bool) -> Iterator[Samples]:
        with self.open() as recording:
            rate, shift = recording.sample_rate or sample_rate, self.frequency_hz
            if warn and not recording.sample_rate:
                warnings.warn(
                    f"the interferer {recording.name} states no sample rate, and is played at "
                    f"{rate:,.10g} samples a second",
                    stacklevel=2,
                )
            if abs(shift) >= (rate + sample_rate) / 2:
                raise ValueError(
                    f"at {shift:g} Hz, the interferer {recording.name} lies wholly outside the "
                    f"{-sample_rate / 2:g} to {sample_rate / 2:g} Hz that the samples hold"
                )
            # Shifted at a rate at which nothing folds over, and only then cut to our band.
            wide = max(sample_rate, rate + 2 * abs(shift))
            blocks = mix(resample(recording, rate, wide), shift / wide)
            yield from resample(blocks, wide, sample_rate)
        for note in recording.notes if warn else ():
            warnings.warn(f"the interferer {recording.name}: {note}", stacklevel=2)


def _power_while_on(samples: Samples) -> float:
    """The mean power of the stretches that are not pauses."""
    starts = np.arange(0, len(samples), _STRETCH)
    powers = np.add.reduceat(np.abs(samples).astype(float) ** 2, starts) / _STRETCH
    return float(powers[powers >= _ON * (powers @ powers) / powers.sum()].mean())
