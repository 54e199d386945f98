"""Looks for format 1 bursts in a stream. include/oddm_pce/sync/pilot_search.h has the method."""

import functools
import math
from collections import deque
from typing import NamedTuple

import numpy as np

from .._kernels.sync import PilotSearch
from .capture import Capture, Find
from .format import BurstFormat, Layout
from .front_end import Samples
from .history import Cut, History
from .synchroniser import Synchroniser

_MAX_STRETCH_SYMBOLS = 16384  # a clock error of 60 ppm moves the pilot by a symbol in these
_MIN_STRETCH_BLOCKS = 16  # the agreement is under their number, and must clear its threshold
_STRETCHES_PER_FRAME = 3  # so that two lie wholly within it, wherever it starts
_SPARE_BLOCKS = 2  # one at each end of a stretch, as the echoes may straddle the fold's edge


class Sighting(NamedTuple):
    """A possible burst."""

    origin: int  # the sample at which the preamble arrives by a strong path
    evidence: float


class Search:
    """Examines stretches of `length` symbols. Taken `hop` apart, two or more lie in any burst."""

    def __init__(self, format: BurstFormat) -> None:
        frame, layout = format.frame, Layout(format.frame)
        self._step, self._pilot_start = format.samples_per_symbol, layout.pilot_start
        block = frame.delay_bins
        self._kernel = PilotSearch(block, frame.data_rows, layout.pilot_row, layout.pilot)
        blocks = min(frame.doppler_bins // _STRETCHES_PER_FRAME, _MAX_STRETCH_SYMBOLS // block)
        self.hop = max(blocks, _MIN_STRETCH_BLOCKS) * block
        self.length = self.hop + _SPARE_BLOCKS * block

    def examine(self, stretch: Samples, first: int) -> Sighting | None:
        """The likeliest burst in a stretch that begins at the stream's symbol `first`.

        It may have a row for each antenna.
        """
        if found := self._kernel.examine(stretch):
            return Sighting((first + found[0] - self._pilot_start) * self._step, found[1])
        return None


class Lookout:
    """Does for format 1 what `Tracker` does for format 2, and is used in the same way."""

    def __init__(self, format: BurstFormat, antennas: int, cut: Cut, late: int) -> None:
        self._format, self._cut, self._step = format, cut, format.samples_per_symbol
        self._search = Search(format)
        self._synchroniser = Synchroniser(format)
        self._same = self._synchroniser.reach * self._step
        self._wait = self._search.length * self._step + late  # for a stretch to be complete
        self.memory = self._synchroniser.before + format.samples + 2 * self._wait
        self._symbols = History((self.memory + self._wait) // self._step, antennas)
        self._next_stretch = 0  # a symbol's number
        self._ended = math.inf  # the symbol at which the stream did
        self._sightings: list[Sighting] = []
        self._captured: deque[int] = deque(maxlen=4)  # the latest origins

    @property
    def due(self) -> float:
        return min(self._stretch_due(), self._capture_due())

    def see(self, symbols: Samples) -> None:
        self._symbols.append(symbols)

    def end(self, symbols: Samples, at: int) -> None:
        """The stream's last `symbols`, which run on past its end, symbol `at`."""
        self.see(symbols[:, : at - self._symbols.end])
        self._ended = at

    def resume(self, at: int) -> None:
        self._next_stretch, self._ended = at, math.inf

    def advance(self) -> Find | None:
        if self._capture_due() < self._stretch_due():
            origin, sync = self._sightings.pop(0).origin, self._synchroniser
            self._captured.append(origin)
            first = origin - sync.before
            return functools.partial(self._locked, first, self._cut(first, origin + sync.after))
        first, end = self._next_stretch, self._next_stretch + self._search.length
        self._next_stretch += self._search.hop
        stretch = self._symbols.cut(first, end)
        if end > self._symbols.end:
            stretch = np.nan_to_num(stretch)
        # Together the antennas hear more, but one that hears something else can drown the rest.
        for rows in [stretch, *stretch] if len(stretch) > 1 else [stretch]:
            if sighting := self._search.examine(rows, first):
                self._consider(sighting)
        return None

    def _locked(self, first: int, raw: Samples) -> Capture | None:
        return Capture.of(self._format, first, raw).locked(self._synchroniser)

    def _stretch_due(self) -> float:
        first = self._next_stretch
        return first * self._step + self._wait if first < self._ended else math.inf

    def _capture_due(self) -> float:
        return self._sightings[0].origin + self._synchroniser.after if self._sightings else math.inf

    def _consider(self, sighting: Sighting) -> None:
        if any(self._near(sighting, origin) for origin in self._captured):
            return
        rivals = [other for other in self._sightings if self._near(sighting, other.origin)]
        if all(sighting.evidence > rival.evidence for rival in rivals):
            self._sightings = sorted({*self._sightings, sighting}.difference(rivals))

    def _near(self, sighting: Sighting, origin: int) -> bool:
        return abs(sighting.origin - origin) <= self._same
