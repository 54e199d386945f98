"""The diagnosis of a stream that never ends."""

import threading
import time
from collections.abc import Callable

from .diagnosis import Examination

PATIENCE_S = 3.0
_LONGEST_WAIT_S = 600.0
_LEAST_BURSTS = 4  # lengths of a burst without one, so that a slow link is given its time


class LiveDiagnosis:
    """Logs why nothing is read: after `PATIENCE_S`, then ever more rarely until a burst is.

    Seconds are the stream's or the clock's, whichever pass sooner. The samples are examined on a
    thread of their own, so `see` never waits.

    examination: hands over what has been kept since it was last called.
    burst_s: the length of a burst.
    """

    def __init__(
        self, examination: Callable[[], Examination], log: Callable[[str], object], burst_s: float
    ) -> None:
        self._examination, self._log = examination, log
        self._least_s = _LEAST_BURSTS * burst_s
        self._thread: threading.Thread | None = None
        self._outdated = threading.Event()
        self._restart()

    def _restart(self) -> None:
        self._stream_s, self._due_s = 0.0, PATIENCE_S
        self._began: float | None = None

    def see(self, seconds: float, read: bool) -> None:
        """So much more of the stream has passed, in which a burst was `read` or none was."""
        if read:
            self._outdated.set()
            self._restart()
            return
        self._stream_s += seconds
        self._began = self._began or time.monotonic()
        waited = max(self._stream_s, time.monotonic() - self._began)
        if waited < self._due_s or self._stream_s < self._least_s:
            return
        if self._thread is None or not self._thread.is_alive():
            self._due_s = waited + min(2 * waited, _LONGEST_WAIT_S)
            self._outdated.clear()
            self._thread = threading.Thread(target=self._tell, args=(self._examination(), waited))
            self._thread.start()

    def close(self) -> None:
        """Waits for a diagnosis that is being made."""
        if self._thread is not None:
            self._thread.join()

    def _tell(self, examination: Examination, waited: float) -> None:
        findings = examination()
        if not self._outdated.is_set():
            self._log(" ".join([f"No burst has been read for {waited:.0f} s.", *findings]))
