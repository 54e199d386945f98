"""What the finder hands to the reader: the samples of one frame, and where that lies in them."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from .._kernels import sync
from .._kernels.burst import Excision, InputLevels
from .format import BurstFormat
from .front_end import Samples, cleaned, uncut
from .header import Header
from .plan import Plan
from .synchroniser import Lock, Synchroniser

_NO_LOCK = Lock(0.0, 0, 0.0, (), False, ())


class Part(NamedTuple):
    """Which frame of which format 2 burst a capture holds."""

    header: Header
    plan: Plan
    start: int  # the burst's first sample
    number: int
    heard: bool  # if not, there is nothing to decode
    last: bool


class Capture(NamedTuple):
    """A format 1 burst, or a `part` of a format 2 one. It has a row for each antenna, cleaned."""

    first: int  # the stream's number of their first column
    samples: Samples
    levels: list[InputLevels]
    records: Sequence[Excision | None]  # of what was removed
    raw: Samples | None  # kept if anything was
    lock: Lock = _NO_LOCK
    part: Part | None = None
    hurry: bool = False  # the receiver is behind its stream

    @classmethod
    def of(cls, format: BurstFormat, first: int, raw: Samples) -> "Capture":
        samples, records = cleaned(format, raw)
        kept = raw if any(record.has_holes for record in records) else None
        return cls(first, samples, [record.levels for record in records], records, kept)

    def uncut(self) -> "Capture | None":
        """With all its signals, if any were removed. After a great step in gain, what stood out
        may have been the burst itself.
        """
        if self.raw is None:
            return None
        return self._replace(samples=uncut(self.raw), records=[None] * len(self.raw), raw=None)

    def locked(self, synchroniser: Synchroniser, carrier: float = 0.0) -> "Capture | None":
        """Synchronised by its pilot, if it has one."""
        if lock := synchroniser.lock(self.samples, carrier):
            return self.at(lock, synchroniser.frame.delay_bins * synchroniser.step)
        whole = self.uncut()
        return whole and whole.locked(synchroniser, carrier)

    def at(self, lock: Lock, block: int) -> "Capture":
        """With this lock, and without the DC offset that its blocks of `block` samples show."""
        sync.remove_quiet_dc(self.samples, block)
        return self._replace(lock=lock)


Find = Callable[[], Capture | None]
"""Cleans and synchronises what was found, on any thread. It gives None if no frame was there."""
