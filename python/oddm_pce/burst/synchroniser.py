"""From a sighting to the frame's symbols. include/oddm_pce/sync/synchroniser.h has the method.

Each burst is synchronised on its own, so the first is received as well as any other.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._kernels import sync
from .._kernels.sync import MAX_CARRIER_OFFSET, MAX_CLOCK_ERROR
from ..waveform import Frame
from .format import BurstFormat, Layout
from .matched import ROUGH_SPAN, matched_sampler

__all__ = ["MAX_CARRIER_OFFSET", "MAX_CLOCK_ERROR", "Lock", "Synchroniser"]

_RUN = 128  # symbols sampled with one filter phase; 40 ppm then leaves an error of -51 dB


class Lock(NamedTuple):
    """Where and at what frequency a burst lies among the samples of its capture."""

    origin: float  # the sample at which its first symbol has delay 0
    first_path: int  # the delay, in symbols, that this gives the earliest path seen
    clock_error: float  # a symbol takes 1 + this times its nominal number of samples
    carriers: tuple[float, ...]  # cycles a sample, likeliest first
    postamble_heard: bool
    antennas: tuple[int, ...] = (0,)  # those that hear it, the best first


class Synchroniser:
    """Works on captures: the samples from `before` a sighting's origin to `after` it.

    That is the origin of a format 1 burst or, if `frame` is given, of that bare frame.
    """

    def __init__(self, format: BurstFormat, frame: Frame | None = None) -> None:
        layout = Layout(frame or format.frame, bare=frame is not None)
        self.frame = frame = frame or format.frame
        self.step = format.samples_per_symbol
        self._exact = matched_sampler(format.pulse, format.span)
        runs = layout.frame_start + np.arange(0.0, frame.samples, _RUN)
        self._starts, self._middles = self.step * runs, self.step * (runs + _RUN / 2)
        # Symbols from a sighting to the farthest echo.
        self.reach = layout.gap + math.ceil(MAX_CLOCK_ERROR * frame.samples)
        self.before = (self.reach + ROUGH_SPAN) * self.step
        # A bare frame has no postamble to hold the pulse's tail.
        self.after = (layout.postamble_end + (0 if layout.word else format.span)) * self.step
        self._kernel = sync.Synchroniser(
            matched_sampler(format.pulse, ROUGH_SPAN),
            samples_per_symbol=self.step,
            block=frame.delay_bins,
            max_delay=frame.max_delay,
            reach=self.reach,
            before=self.before,
            pilot_start=layout.pilot_start,
            pilot=layout.pilot,
            postamble_start=layout.postamble_start,
            words=layout.words() if layout.word else np.zeros(0, np.complex64),
        )

    def lock(self, capture: NDArray[np.complex64], carrier: float = 0.0) -> Lock | None:
        """Synchronises to the burst in a cleaned capture, or finds that there is none.

        The capture may have a row for each antenna. A bare frame has no words to tell its carrier,
        so that must be given to within half the block rate.
        """
        found = self._kernel.lock(capture, carrier)
        return None if found is None else Lock(*found)

    def frame_symbols(
        self, capture: NDArray[np.complex64], lock: Lock, carrier: float
    ) -> NDArray[np.complex64]:
        """The frame at one sample a symbol, matched-filtered around `carrier`."""
        starts = self._starts + lock.origin
        if lock.clock_error:
            starts += lock.clock_error * self._middles
        return self._exact.sample(capture, carrier, starts, _RUN).ravel()[: self.frame.samples]
