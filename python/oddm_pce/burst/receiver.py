"""Samples to payloads, with nothing known of the timing, the carrier or the channel."""

import dataclasses
import threading
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._threads import InOrder, Threads
from ..channel.paths import MAX_ANTENNAS
from ..receiver import Receiver
from ..receiver.options import checked, with_options
from .clocks import Attempt, ClockBank, OneClock
from .diagnosis import Examination, Witness
from .finder import Finder
from .format import BurstFormat
from .joiner import Joiner
from .reader import Reader
from .report import Burst, Reading
from .tuner import Tuner, Tuning

# Bursts for each thread, so that a slow one leaves none idle, and short ones go in batches.
_BACKLOG = 8

_Read = tuple[Burst | Reading, float]  # with the clock error that was undone


class BurstReceiver:
    """Finds, synchronises and decodes the bursts in a stream; see docs/synchronisation.md.

    sample_rate: of the stream; by default the format's, or 48,000 with an audio carrier.
    offset_hz: where the signal lies, from the stream's centre.
    audio_carrier_hz: the stream is real, with the signal on this carrier; see docs/audio.md.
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
        sample_rate: float | None = None,
        offset_hz: float = 0.0,
        audio_carrier_hz: float | None = None,
        antennas: int = 1,
        trace: bool = False,
        **options: Any,
    ) -> None:
        format = BurstFormat() if format is None else format
        self._format = _checks.instance("format", format, BurstFormat)
        self._tuning = Tuning.checked(format, sample_rate, offset_hz, audio_carrier_hz)
        threads = checked(options)["threads"]
        receiver = Receiver(format.frame, **options | {"csi": "estimated", "threads": 1})
        self._antennas = _checks.integer("antennas", antennas, 1, MAX_ANTENNAS)
        if self._antennas > 1 and receiver.detector == "window-mmse":
            raise ValueError("window-mmse is the paper's filter for one antenna; use full-mmse")
        self._reader = Reader(format, receiver, _checks.flag("trace", trace))
        self._joiner = Joiner(format, self._reader)
        self._witness = Witness(format)
        self._finder = Finder(format, self._witness.see_samples, self._antennas)
        self._tuner = Tuner(self._tuning, self._antennas)
        self._clocks: OneClock | ClockBank = OneClock(self._finder)
        if self._tuning.real:
            self._clocks = ClockBank(
                self._tuning, antennas, self._finder, lambda: Finder(format, antennas=antennas)
            )
        self._threads = Threads(threads)
        self._backlog = _BACKLOG * threads
        self._pending: InOrder[_Read | None] = InOrder(self._backlog)
        self._last: Burst | None = None
        self._lock = threading.Lock()

    @property
    def format(self) -> BurstFormat:
        return self._format

    @property
    def sample_rate(self) -> float:
        return self._tuning.sample_rate

    @property
    def burst_samples(self) -> int:
        """A version 1 burst's length at `sample_rate`."""
        return self._tuning.burst_samples

    @property
    def hears_header(self) -> bool:
        """Whether the header of a version 2 burst has been read, even if its payload has not."""
        return self._finder.hears_header

    def push(self, samples: ArrayLike, *, wait: bool = True, hurry: bool = False) -> list[Burst]:
        """Takes the stream's next samples, at `sample_rate`, and returns their bursts.

        A burst is returned before its silent tail is all in, and failed ones are returned too.
        The samples may have any gain; NaN and infinite ones count as missing. With several
        threads and `wait=False`, bursts still being decoded are left for a later call.
        With `hurry`, a doubtful burst gets at most one pass, and none is tried twice.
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
        if self._tuning.real and array.imag.any():
            raise ValueError("samples are complex; with an audio carrier they must be real")
        wait, hurry = _checks.flag("wait", wait), _checks.flag("hurry", hurry)
        with self._lock:
            found = self._clocks.push(self._tuner.push(np.atleast_2d(array)))
            return self._read(found, wait, hurry)

    def flush(self) -> list[Burst]:
        """Ends the stream, and returns what is left: unfinished bursts, and any it cut short."""
        with self._lock:
            bursts = self._read(self._clocks.push(self._tuner.flush()), wait=False)
            return bursts + self._read(self._clocks.flush(), wait=True)

    def diagnosis(self) -> list[str]:
        """What was seen and what to check, as sentences. Empty once a burst has been read."""
        with self._lock:
            return self._witness.findings(self._finder.samples_seen)

    def examination(self) -> Examination:
        """A diagnosis to call later, of the stream since the last good burst or the last call."""
        with self._lock:
            return self._witness.examination()

    def _read(
        self, found: Iterable[Iterable[Attempt]], wait: bool, hurry: bool = False
    ) -> list[Burst]:
        bursts: list[Burst] = []
        for attempts in found:
            self._pending.add(self._threads.submit(self._first_read, attempts, hurry))
            if len(self._pending) >= self._backlog:
                self._deliver(self._pending.results(), bursts)
        self._deliver(self._pending.results(everything=wait), bursts)
        return bursts

    def _first_read(self, attempts: Iterable[Attempt], hurry: bool) -> _Read | None:
        """The first attempt that can be read, or else the likeliest, if there is any."""
        failed: list[_Read] = []
        for capture, clock_error in attempts:
            read = self._reader.read_part if capture.part else self._reader.read
            failed.append((read(capture._replace(hurry=True) if hurry else capture), clock_error))
            if failed[-1][0].ok:
                return failed[-1]
        return failed[0] if failed else None

    def _in_stream(self, burst: Burst, clock_error: float) -> Burst:
        """The burst with its report in terms of the user's samples."""
        tuning = self._tuning
        if not tuning.needed:
            return burst
        start = round(burst.start * tuning.ratio * (1 + clock_error))
        report = burst.report | {"start": start}
        undone = {"clock_ppm": 1e6 * clock_error, "cfo_hz": -tuning.offset_hz * clock_error}
        report |= {key: report[key] + undone[key] for key in undone if report[key] is not None}
        if tuning.offset_hz:
            report["dc_db"] = None  # the tuner took it out
        return dataclasses.replace(burst, start=start, report=report)

    def _deliver(self, finished: Iterable[_Read | None], bursts: list[Burst]) -> None:
        for read, clock_error in filter(None, finished):
            whole = read if isinstance(read, Burst) else self._joiner.add(read)
            if whole is None:
                continue
            burst = self._in_stream(whole, clock_error)
            if self._last is None or not self._repeats(burst, self._last):
                self._last = burst
                self._witness.see_burst(burst)
                bursts.append(burst)

    def _repeats(self, burst: Burst, last: Burst) -> bool:
        """A burst that has lost samples is found twice, by its parts before and after the loss."""
        shorter_s = min(one.report["duration_s"] for one in (burst, last))
        if abs(burst.start - last.start) > shorter_s * self.sample_rate / 2:
            return False
        if burst.report["version"] > 1 and burst.report["sequence"] != last.report["sequence"]:
            return False
        return not burst.ok or (burst.sequence, burst.payload) == (last.sequence, last.payload)
