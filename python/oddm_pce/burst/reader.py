"""Reads the packet in one captured burst."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..receiver import Receiver
from .finder import Capture
from .format import BurstFormat, Layout
from .front_end import uncut
from .front_end_mending import Decoder, Placement
from .packet import BadPacket, Packet, unpack
from .report import Burst, reported
from .synchroniser import Synchroniser


class Reader:
    """It keeps no state, so threads may share one."""

    def __init__(self, format: BurstFormat, receiver: Receiver, trace: bool = False) -> None:
        self._format = format
        self._synchroniser = Synchroniser(format)
        self._decoder = Decoder(format, receiver, trace)
        self._frame_start = Layout(format.frame).frame_start

    def read(self, capture: Capture) -> Burst:
        """The first attempt that passes the CRC, or else the one that came closest."""
        failures = []
        for attempt, carrier in self._attempts(capture):
            for burst in self._try(attempt, carrier):
                if burst.ok:
                    return burst
                failures.append(burst)
        return min(failures, key=lambda b: (b.report["rows_open"], not b.report["excised"]))

    def _attempts(self, capture: Capture) -> Iterator[tuple[Capture, float]]:
        """Lazily, so that a burst that is read at once pays for no remedy."""
        for carrier in capture.lock.carriers:
            yield capture, carrier
        # What stood out may have been the burst itself, after a great step in gain.
        if capture.raw is not None:
            samples = uncut(capture.raw)
            if lock := self._synchroniser.lock(samples):
                records = [None] * len(samples)
                yield (
                    replace(capture, samples=samples, records=records, lock=lock),
                    lock.carriers[0],
                )
        # Antennas that hear different bursts at once, or are not on one clock, spoil each other.
        for antenna in capture.lock.antennas if len(capture.lock.antennas) > 1 else ():
            if lock := self._synchroniser.lock(capture.samples[antenna]):
                yield replace(capture, lock=replace(lock, antennas=(antenna,))), lock.carriers[0]

    def _try(self, capture: Capture, carrier: float) -> Iterator[Burst]:
        lock, format = capture.lock, self._format
        rows = [capture.samples[antenna] for antenna in lock.antennas]
        records = [capture.records[antenna] for antenna in lock.antennas]
        symbols = np.array([self._synchroniser.frame_symbols(row, lock, carrier) for row in rows])
        period = format.samples_per_symbol * (1 + lock.clock_error)
        placement = Placement(lock.origin + period * self._frame_start, period, carrier)
        for reception, excised in self._decoder.attempts(symbols, rows, records, placement):
            outcome: Packet | BadPacket
            try:
                outcome = unpack(reception.bits)
            except BadPacket as error:
                outcome = error
            burst = reported(format, capture, carrier, reception, outcome)
            burst.report["excised"] = excised
            yield burst
