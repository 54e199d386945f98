"""Samples to payloads, with nothing known of the timing, the carrier or the channel."""

import threading
from collections.abc import Iterable
from typing import Any

from numpy.typing import ArrayLike

from .. import _checks
from .._threads import InOrder, Threads
from ..channel.paths import MAX_ANTENNAS
from ..receiver import Receiver
from ..receiver.options import checked, with_options
from .diagnosis import Witness
from .finder import Capture, Finder
from .format import BurstFormat
from .reader import Reader
from .report import Burst

_BACKLOG = 4  # bursts for each thread, so that a slow one leaves no thread idle


class BurstReceiver:
    """Finds, synchronises and decodes the bursts in a stream; see docs/synchronisation.md.

    threads: how many bursts are decoded at once. It never changes the result.
    antennas: the rows of the samples. They must come from one clock and one oscillator.
    trace: keep the detected symbols in each burst's `reception`.
    All other arguments are those of `Receiver`.

    Memory does not grow with the stream. Calls from several threads take turns.
    """

    @with_options(omit=["csi"])
    def __init__(
        self,
        format: BurstFormat | None = None,
        *,
        antennas: int = 1,
        trace: bool = False,
        **options: Any,
    ) -> None:
        format = BurstFormat() if format is None else format
        self._format = _checks.instance("format", format, BurstFormat)
        threads = checked(options)["threads"]
        receiver = Receiver(format.frame, **options | {"csi": "estimated", "threads": 1})
        self._antennas = _checks.integer("antennas", antennas, 1, MAX_ANTENNAS)
        if self._antennas > 1 and receiver.detector == "window-mmse":
            raise ValueError("window-mmse is the paper's filter for one antenna; use full-mmse")
        self._reader = Reader(format, receiver, _checks.flag("trace", trace))
        self._witness = Witness(format)
        self._finder = Finder(format, self._witness.see_samples, self._antennas)
        self._threads = Threads(threads)
        self._pending: InOrder[Burst] = InOrder(_BACKLOG * threads)
        self._last: Burst | None = None
        self._lock = threading.Lock()

    @property
    def format(self) -> BurstFormat:
        return self._format

    def push(self, samples: ArrayLike, *, wait: bool = True) -> list[Burst]:
        """Takes the stream's next samples, at `format.sample_rate`, and returns their bursts.

        A burst is returned before its silent tail is all in, and failed ones are returned too.
        The samples may have any gain; NaN and infinite ones count as missing. With several
        threads and `wait=False`, bursts still being decoded are left for a later call.
        """
        array = _checks.complex_array("samples", samples)
        if array.shape == (0,):
            array = array.reshape(self._antennas, 0)
        if array.shape[:-1] not in ((self._antennas,), () if self._antennas == 1 else None):
            wanted = (
                "one axis"
                if self._antennas == 1
                else f"a row for each of {self._antennas} antennas"
            )
            raise ValueError(f"samples has shape {array.shape}; it must have {wanted}")
        wait = _checks.flag("wait", wait)
        with self._lock:
            return self._read(self._finder.push(array), wait)

    def flush(self) -> list[Burst]:
        """Ends the stream, and returns what is left: unfinished bursts, and any it cut short."""
        with self._lock:
            return self._read(self._finder.flush(), wait=True)

    def diagnosis(self) -> list[str]:
        """What was seen and what to check, as sentences. Empty once a burst has been read."""
        with self._lock:
            return self._witness.findings(self._finder.samples_seen)

    def _read(self, captures: Iterable[Capture], wait: bool) -> list[Burst]:
        bursts: list[Burst] = []
        for capture in captures:
            self._pending.add(self._threads.submit(self._reader.read, capture))
            self._deliver(self._pending.results(), bursts)
        self._deliver(self._pending.results(everything=wait), bursts)
        return bursts

    def _deliver(self, finished: Iterable[Burst], bursts: list[Burst]) -> None:
        for burst in finished:
            if self._last is None or not self._repeats(burst, self._last):
                self._last = burst
                self._witness.see_burst(burst)
                bursts.append(burst)

    def _repeats(self, burst: Burst, last: Burst) -> bool:
        """A burst that has lost samples is found twice, by its parts before and after the loss."""
        if abs(burst.start - last.start) > self._format.samples // 2:
            return False
        return not burst.ok or (burst.sequence, burst.payload) == (last.sequence, last.payload)
