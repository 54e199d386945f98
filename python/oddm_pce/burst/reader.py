"""Reads the packet in one captured burst."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .._kernels.burst import condition
from ..receiver import Receiver
from .antennas import with_equal_noise
from .finder import Capture
from .format import BurstFormat
from .packet import BadPacket, unpack
from .report import Burst, reported
from .synchroniser import Synchroniser
from .tones import remove_tones, seems_tonal


class Reader:
    """It keeps no state, so threads may share one."""

    def __init__(self, format: BurstFormat, receiver: Receiver, trace: bool = False) -> None:
        self._format = format
        self._synchroniser = Synchroniser(format)
        self._receiver = receiver
        self._trace = trace

    def read(self, capture: Capture) -> Burst:
        """The first attempt that passes the CRC, or else the one that came closest."""
        failures = []
        for attempt, carrier in self._attempts(capture):
            burst = self._try(attempt, carrier)
            if burst.ok:
                return burst
            failures.append(burst)
        return min(
            failures, key=lambda b: (b.report["rows_open"], -(b.report["snr_db"] or -np.inf))
        )

    def _attempts(self, capture: Capture) -> Iterator[tuple[Capture, float]]:
        """Lazily, so that a burst that is read at once pays for no remedy."""
        block = self._format.frame.delay_bins * self._format.samples_per_symbol
        untried = capture.lock.carriers
        if not any(seems_tonal(capture.samples[a], block) for a in capture.lock.antennas):
            yield capture, untried[0]
            untried = untried[1:]
        rows, tones = zip(*map(remove_tones, capture.samples), strict=True)
        if any(tones):
            samples = np.array([condition(row)[0] for row in rows])
            if lock := self._synchroniser.lock(samples):
                capture, untried = replace(capture, samples=samples, lock=lock), lock.carriers
        for carrier in untried:
            yield capture, carrier
        # Antennas that hear different bursts at once, or are not on one clock, spoil each other.
        for antenna in capture.lock.antennas if len(capture.lock.antennas) > 1 else ():
            if lock := self._synchroniser.lock(capture.samples[antenna]):
                yield replace(capture, lock=replace(lock, antennas=(antenna,))), lock.carriers[0]

    def _try(self, capture: Capture, carrier: float) -> Burst:
        lock, format = capture.lock, self._format
        rows = (capture.samples[antenna] for antenna in lock.antennas)
        symbols = np.array([self._synchroniser.frame_symbols(row, lock, carrier) for row in rows])
        symbols = with_equal_noise(format.frame, symbols)
        reception = self._receiver.receive(symbols, trace=self._trace)
        try:
            return reported(format, capture, carrier, reception, unpack(reception.bits))
        except BadPacket as error:
            return reported(format, capture, carrier, reception, error)
