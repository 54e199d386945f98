"""Follows a stream of samples and cuts out the bursts of both formats, synchronised.

All work is tied to sample numbers and done in their order, never to calls. So the result does not
depend on how the stream is cut.
"""

import itertools
import sys
from collections.abc import Callable, Iterator

import numpy as np

from .._kernels.burst import InputLevels, condition
from .capture import Capture, Find
from .format import BurstFormat
from .front_end import Samples, Sifter
from .history import History
from .search import Lookout, Search
from .tracker import Tracker

_WATCHED_SAMPLES = 256  # about this many of a piece, evenly spread, give the watcher its level


class Finder:
    """`watch`, if given, is shown the whole stream once, in pieces of its loudest antenna.

    It may keep them.
    """

    def __init__(
        self,
        format: BurstFormat,
        watch: Callable[[Samples, InputLevels], None] | None = None,
        antennas: int = 1,
    ) -> None:
        self._format, self._antennas, self._step = format, antennas, format.samples_per_symbol
        self._sifter = Sifter(format, antennas)
        late = self._sifter.latency * self._step
        self._lookout = Lookout(format, antennas, self._cut, late)
        self._tracker = Tracker(format, antennas, self._cut, late)
        self._piece = self._lookout.memory
        self._watch, self._watched = watch, 0
        self._watch_hop = Search(format).hop * self._step
        # A page holds whole hops, so that the watcher's pieces need no copy.
        memory = max(self._lookout.memory, self._tracker.memory)
        self._history = History(memory + -memory % self._watch_hop, antennas)

    @property
    def samples_seen(self) -> int:
        return self._history.end

    @property
    def hears_header(self) -> bool:
        """Whether that of a format 2 burst has been read."""
        return self._tracker.hears_header

    def captures(self, samples: Samples, last: bool = False) -> Iterator[Capture]:
        """`push` and, if these samples are the `last`, `flush`, with all work done at once."""
        finds = itertools.chain(self.push(samples), self.flush() if last else ())
        return filter(None, (find() for find in finds))

    def push(self, samples: Samples) -> Iterator[Find]:
        """The frames that end among these samples, which may have a row for each antenna."""
        samples = np.atleast_2d(samples)
        for first in range(0, samples.shape[1], self._piece):
            piece = samples[:, first : first + self._piece]
            symbols = self._sifter.push(piece)  # first: its arithmetic hides the wait for memory
            self._history.append(piece)
            self._lookout.see(symbols)
            self._tracker.see(symbols)
            while self._watched + self._watch_hop <= self._history.end:
                self._show(self._watched + self._watch_hop)
            yield from self._work_until(self._history.end)

    def flush(self) -> Iterator[Find]:
        """The frames that the stream's end has cut short. More samples start it anew."""
        end, spare = divmod(self._history.end, self._step)
        symbols = self._sifter.push(np.zeros((self._antennas, self._tracker.wait), np.complex64))
        self._lookout.end(symbols, end)
        self._tracker.see(symbols)
        self._show(self._history.end)
        yield from self._work_until(sys.maxsize)
        self._sifter = Sifter(self._format, self._antennas)
        self._sifter.push(np.zeros((self._antennas, spare), np.complex64))
        self._lookout.resume(end)
        self._tracker.resume(end)

    def _work_until(self, end: int) -> list[Find]:
        """All at once: short bursts go much faster while one stage's code stays in the caches."""
        lookout, tracker, finds = self._lookout, self._tracker, []
        while (first := lookout if lookout.due <= tracker.due else tracker).due <= end:
            if find := first.advance():
                finds.append(find)
        return finds

    def _cut(self, first: int, end: int) -> Samples:
        return self._history.cut(first, end)

    def _show(self, end: int) -> None:
        new, self._watched = self._history.cut(self._watched, end), end
        if self._watch and new.size:
            levels = [condition(row[:: len(row) // _WATCHED_SAMPLES | 1])[1] for row in new]
            loudest = max(range(len(new)), key=lambda antenna: levels[antenna].power)
            self._watch(new[loudest], levels[loudest])
