"""Finds bursts whose clock is further off than the synchroniser can follow, as sound cards' are.

A clock error e gives 1 + e times the samples, and moves a carrier f to f / (1 + e). Each lane of a
bank undoes one e and has a finder of its own. Several lanes find the same burst, and each measures
the error that is left. Those that can follow it agree on the total, so they are read first. A
short frame cannot measure it, but the right lane is then the one that leaves no carrier offset.
"""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from .capture import Capture, Find
from .finder import Finder
from .front_end import Samples
from .synchroniser import MAX_CLOCK_ERROR
from .tuner import Blocks, Tuner, Tuning

MAX_AUDIO_CLOCK_ERROR = 1000e-6

_BLOCK = 1024  # samples; fewer would cost too many calls
_AGREEMENT = 0.3 * MAX_CLOCK_ERROR  # lanes that cannot follow differ by their whole spacing
_MOST_READINGS = 4  # of one burst; each costs a whole decoding


class Attempt(NamedTuple):
    """A burst's capture, from a stream in which `clock_error` has been undone."""

    capture: Capture
    clock_error: float = 0.0

    @property
    def total_error(self) -> float:
        return self.clock_error + self.capture.lock.clock_error

    @property
    def place(self) -> float:
        return self.capture.first * (1 + self.clock_error)


class _Lane:
    def __init__(self, tuning: Tuning, antennas: int, error: float, finder: Finder) -> None:
        rate = tuning.format.sample_rate * (1 + error)
        shifted = Tuning(tuning.format, rate, -tuning.offset_hz * error)
        self._tuner = Tuner(shifted, antennas, _BLOCK)
        self._finder, self._error = finder, error
        self.reached = 0.0  # in the bank's samples

    def push(self, block: Samples, last: bool) -> list[Attempt]:
        tuned = self._tuner.push(block)
        if last:
            tuned = np.concatenate([tuned, self._tuner.flush()], axis=1)
        self.reached += tuned.shape[1] * (1 + self._error)
        return [Attempt(capture, self._error) for capture in self._finder.captures(tuned, last)]


class OneClock:
    """The finder alone, for a radio's clock."""

    def __init__(self, finder: Finder) -> None:
        self._finder = finder

    def push(self, samples: Samples) -> Iterator[Iterable[Attempt]]:
        return map(_when_asked, self._finder.push(samples))

    def flush(self) -> Iterator[Iterable[Attempt]]:
        return map(_when_asked, self._finder.flush())


def _when_asked(find: Find) -> Iterator[Attempt]:
    """A generator, so that the thread that reads the burst also synchronises it."""
    if capture := find():
        yield Attempt(capture)


class ClockBank:
    """Gives each burst's attempts, likeliest first. `finder` serves the lane without an error."""

    def __init__(
        self, tuning: Tuning, antennas: int, finder: Finder, another: Callable[[], Finder]
    ) -> None:
        most = round(MAX_AUDIO_CLOCK_ERROR / MAX_CLOCK_ERROR)
        self._lanes = [
            _Lane(tuning, antennas, step * MAX_CLOCK_ERROR, another() if step else finder)
            for step in range(-most, most + 1)
        ]
        self._blocks = Blocks(_BLOCK, antennas)
        # Lanes disagree on where a burst starts and ends by at most this.
        format = tuning.format
        self._spread = 2 * MAX_AUDIO_CLOCK_ERROR * format.samples
        self._spread += 2 * format.frame.delay_bins * format.samples_per_symbol
        self._open: list[tuple[float, list[Attempt]]] = []  # with the sample that closes each

    def push(self, samples: Samples) -> Iterator[list[Attempt]]:
        for block in self._blocks.push(samples):
            yield from self._advance(block, False)

    def flush(self) -> Iterator[list[Attempt]]:
        return self._advance(self._blocks.flush(), True)

    def _advance(self, block: Samples, last: bool) -> Iterator[list[Attempt]]:
        for lane in self._lanes:
            for attempt in lane.push(block, last):
                for _, others in self._open:
                    if abs(others[0].place - attempt.place) <= self._spread:
                        others.append(attempt)
                        break
                else:
                    self._open.append((lane.reached + self._spread, [attempt]))
        self._open.sort(key=lambda entry: entry[1][0].place)
        reached = min(lane.reached for lane in self._lanes)
        while self._open and (last or self._open[0][0] <= reached):
            yield _ranked(self._open.pop(0)[1])


def _ranked(attempts: list[Attempt]) -> list[Attempt]:
    def doubt(one: Attempt) -> tuple[bool, int, float]:
        agreeing = sum(abs(one.total_error - other.total_error) < _AGREEMENT for other in attempts)
        unheard = one.capture.part is not None and not one.capture.part.heard
        lock = one.capture.lock
        if not lock.clock_error:
            return unheard, 0, abs(lock.carriers[0])
        return unheard, -agreeing, abs(lock.clock_error)

    likeliest = sorted(attempts, key=doubt)[:_MOST_READINGS]
    # Audio that came through a radio has a carrier offset of its own, and most clocks are good.
    others = [one for one in attempts if not any(one is chosen for chosen in likeliest)]
    return likeliest + [one for one in others if not one.total_error]
