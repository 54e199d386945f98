"""Follows format 2 bursts through a stream: from a beacon to each of the frames that it announces.

Nothing is shut off while a burst is followed, so a false header cannot hide another burst.
"""

import functools
import heapq
import itertools
import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

from .beacon_reader import THRESHOLD, BeaconReader, Heard
from .capture import Capture, Find, Part
from .format import BurstFormat
from .front_end import Samples
from .header import MAX_BEACONS
from .history import Cut
from .plan import Plan, longest_frame
from .synchroniser import Synchroniser

# More bursts than this at once are not real ones. The oldest then ends where it is.
_MAX_FOLLOWED = 4
_MAX_UNHEARD = 3  # frames in a row without a pilot, after which a burst is taken to have gone
_MIN_PILOT_BLOCKS = 32  # a shorter frame's beacon tells its timing as well as its pilot does
# In very fast fading, a beacon's repeats two periods off can outweigh the beacon itself. A sighting
# this much stronger than noise's is then worth a look there.
_STRONG, _ALIAS_PERIODS = 2 * THRESHOLD, 2


@dataclass
class _Followed:
    """One burst. `first_path` is the sample at which its symbol `symbol` arrives first."""

    heard: Heard
    plan: Plan
    start: int
    first_path: float
    symbol: int
    carrier: float
    next_frame: int = 0
    unheard: int = 0
    doomed: bool = False


class Tracker:
    """`cut(first, end)` gives those samples of the stream. `late` is how many samples
    after their own the symbols reach `see`.

    Work falls due at sample numbers, so the result does not depend on how the stream is cut.
    """

    def __init__(self, format: BurstFormat, antennas: int, cut: Cut, late: int) -> None:
        self._format, self._cut = format, cut
        self._step = format.samples_per_symbol
        self._beacons = BeaconReader(format)
        self._period = self._beacons.beacon.period * self._step
        self._antennas = antennas
        self.resume(0)
        self.wait = max(self._search.latency * self._step + late, self._beacons.after)
        self._synchroniser = functools.lru_cache(32)(functools.partial(Synchroniser, format))
        self._work: list[tuple[int, int, Callable[[], Find | None]]] = []
        self._order = itertools.count()
        self._recent: deque[_Followed] = deque(maxlen=_MAX_FOLLOWED)
        block, rows = format.frame.delay_bins, format.frame.data_rows
        stride = longest_frame(block, rows) * block + self._beacons.beacon.length + block
        self.memory = (MAX_BEACONS - 1) * stride * self._step + 2 * self.wait
        """The samples that must be kept, for a burst that is first heard by its last beacon."""

    @property
    def due(self) -> float:
        """The samples that the stream must have reached for `advance`."""
        return self._work[0][0] if self._work else math.inf

    @property
    def hears_header(self) -> bool:
        return bool(self._recent)

    def see(self, symbols: Samples) -> None:
        """Takes the stream's next symbols, in a row for each antenna."""
        for seen in self._search.push(symbols):
            sample = (self._first_symbol + seen.symbol) * self._step
            self._sighted(sample, seen.turn, seen.evidence > _STRONG)

    def resume(self, at: int) -> None:
        """Starts the stream anew, at that symbol."""
        self._search, self._first_symbol = self._beacons.search(self._antennas), at

    def advance(self) -> Find | None:
        """Does the work that is due first, which may give a frame."""
        return heapq.heappop(self._work)[2]()

    def _plan(self, due: int, work: Callable[..., Find | None], *arguments: object) -> None:
        call: Callable[[], Find | None] = functools.partial(work, *arguments)
        heapq.heappush(self._work, (due, next(self._order), call))

    def _sighted(self, sample: int, turn: float, strong: bool) -> None:
        self._plan(sample + self.wait, self._read_beacon, sample, turn, strong)

    def _is_known(self, sample: float) -> bool:
        """Whether a burst that is being followed has a beacon here."""
        for burst in reversed(self._recent):
            for start in burst.plan.beacon_starts:
                if abs(self._arrival(burst, start) - sample) < self._period / 2:
                    return True
        return False

    def _arrival(self, burst: _Followed, symbol: int) -> float:
        return burst.first_path + (symbol - burst.symbol) * self._step

    def _read_beacon(self, sample: int, turn: float, strong: bool) -> None:
        if self._is_known(sample):
            return
        first = sample - self._beacons.before
        capture = Capture.of(self._format, first, self._cut(first, sample + self._beacons.after))
        heard = self._beacons.read(capture, turn)
        if heard is None:
            for side in (-_ALIAS_PERIODS, _ALIAS_PERIODS) if strong else ():
                self._sighted(sample + side * self._period, turn + math.pi, strong=False)
            return
        try:
            plan = self._format.plan(heard.header.mode, heard.header.length)
        except ValueError:  # no code fits these rows in that mode, so no transmitter sent it
            return
        if heard.number >= len(plan.beacon_starts):
            return
        lock, symbol = heard.lock, plan.beacon_starts[heard.number]
        first_path = capture.first + lock.origin + lock.first_path * self._step
        start = round(first_path - (symbol + self._format.span) * self._step)
        burst = _Followed(heard, plan, start, first_path, symbol, lock.carriers[0])
        if len(self._recent) == _MAX_FOLLOWED:
            self._recent[0].doomed = True
        self._recent.append(burst)
        self._await_frame(burst)

    def _await_frame(self, burst: _Followed) -> None:
        sample = round(self._arrival(burst, burst.plan.frame_start(burst.next_frame)))
        synchroniser = self._synchroniser(burst.plan.frame)
        self._plan(sample + synchroniser.after, self._cut_frame, burst, sample, synchroniser)

    def _cut_frame(self, burst: _Followed, sample: int, synchroniser: Synchroniser) -> Find:
        first = sample - synchroniser.before
        raw = self._cut(first, sample + synchroniser.after)
        if burst.next_frame + 1 == burst.plan.count:  # no other frame waits for what it shows
            return functools.partial(self._frame, burst, first, raw, synchroniser)
        capture = self._frame(burst, first, raw, synchroniser)
        assert capture.part is not None
        if capture.part.heard and capture.lock.clock_error:  # only a pilot measures that
            # The next frame is sought from this one's end, so that no clock error builds up.
            lock, length = capture.lock, burst.plan.frame.samples
            path = lock.first_path + length * (1 + lock.clock_error)
            burst.first_path = first + lock.origin + path * self._step
            burst.symbol = burst.plan.frame_start(burst.next_frame) + length
            burst.carrier = lock.carriers[0]
        burst.unheard = 0 if capture.part.heard else burst.unheard + 1
        burst.next_frame += 1
        if not capture.part.last:
            self._await_frame(burst)
        return lambda: capture

    def _frame(
        self, burst: _Followed, first: int, raw: Samples, synchroniser: Synchroniser
    ) -> Capture:
        """The burst's next frame, timed by its pilot or else by a beacon beside it."""
        plan, number, heard = burst.plan, burst.next_frame, burst.heard
        capture = Capture.of(self._format, first, raw)
        beside_beacon = heard.number - number in (0, 1)
        locked = None
        if plan.frame.doppler_bins >= _MIN_PILOT_BLOCKS or not beside_beacon:
            locked = capture.locked(synchroniser, burst.carrier)
        if locked is None and beside_beacon:
            exact = self._arrival(burst, plan.frame_start(number)) - first
            lock = heard.lock._replace(origin=exact - heard.lock.first_path * self._step)
            locked = capture.at(lock, plan.frame.delay_bins * self._step)
        gone = locked is None and burst.unheard + 1 == _MAX_UNHEARD
        last = number + 1 == plan.count or gone or burst.doomed
        part = Part(heard.header, plan, burst.start, number, locked is not None, last)
        return (locked or capture._replace(lock=heard.lock))._replace(part=part)
