"""Decodes the frame in one capture."""

import functools
from collections.abc import Iterator

import numpy as np

from ..receiver import Receiver, Reception
from ..receiver.own_code import OwnCode
from ..waveform import Frame
from .capture import Capture
from .channel_summary import summarised
from .format import BurstFormat, Layout
from .front_end import Samples, stacked
from .front_end_mending import Decoder, Placement
from .packet import BadPacket, Packet, unpack
from .report import Burst, Reading, reported
from .synchroniser import Synchroniser

_KEPT_FRAMES = 16  # kinds whose receivers are kept; each holds up to 10 MB for each thread


class Reader:
    """It keeps no state, so threads may share one. `receiver` is for the format's own frame."""

    def __init__(self, format: BurstFormat, receiver: Receiver, trace: bool = False) -> None:
        self._format, self._settings, self._trace = format, receiver.settings(), trace
        self._own = Synchroniser(format), Decoder(format, receiver, trace)
        self._frame_start = Layout(format.frame).frame_start
        self._announced = functools.lru_cache(_KEPT_FRAMES)(self._tools)

    def _tools(self, frame: Frame, stock: bool = False) -> tuple[Synchroniser, Decoder]:
        changes = {"detector": "full-mmse"} if stock else {}
        receiver = Receiver(frame, **self._settings | changes)
        return Synchroniser(self._format, frame), Decoder(self._format, receiver, self._trace)

    def read(self, capture: Capture) -> Burst:
        """A format 1 burst: the first attempt that passes the CRC, or else the closest."""
        failures = []
        for reading in self._readings(capture, *self._own, self._frame_start):
            assert reading.reception is not None
            outcome: Packet | BadPacket
            try:
                outcome = unpack(reading.reception.bits)
            except BadPacket as error:
                outcome = error
            failures.append(reported(self._format, reading, outcome))
            if failures[-1].ok:
                return failures[-1]
        return min(failures, key=lambda b: (b.report["rows_open"], not b.report["excised"]))

    def read_part(self, capture: Capture) -> Reading:
        """One frame of a format 2 burst: the attempt that leaves the fewest codewords open."""
        assert capture.part is not None
        frame = capture.part.plan.frame
        if not capture.part.heard:
            return Reading(capture, frame)
        failures = []
        for reading in self._readings(capture, *self._announced(frame), 0):
            if reading.ok:
                return reading
            failures.append(reading)
        return min(failures, key=lambda reading: (reading.open_words, not reading.excised))

    def combined(self, frame: Frame, copies: list[Samples]) -> Reception:
        """Copies of one frame, each with its own channel, received as if from more antennas."""
        detector = self._settings["detector"]
        one_antenna = detector == "window-mmse" or isinstance(detector, OwnCode)
        _, decoder = self._announced(frame, True) if one_antenna else self._announced(frame)
        rows = np.concatenate(copies)
        attempts = decoder.attempts(rows, list(rows), [None] * len(rows), Placement(0, 1, 0))
        for reception, _ in attempts:
            if reception.ok.all():
                break
        return reception

    def _attempts(self, capture: Capture, sync: Synchroniser) -> Iterator[tuple[Capture, float]]:
        """Lazily, so that a burst that is read at once pays for no remedy."""
        lock = capture.lock
        for carrier in lock.carriers:
            yield capture, carrier
            if capture.hurry:
                return
        near = lock.carriers[0] if capture.part else 0.0
        if (whole := capture.uncut()) and (whole := whole.locked(sync, near)):
            yield whole, whole.lock.carriers[0]
        # Antennas that hear different bursts at once, or are not on one clock, spoil each other.
        for antenna in lock.antennas if len(lock.antennas) > 1 else ():
            if alone := sync.lock(capture.samples[antenna], near):
                yield capture._replace(lock=alone._replace(antennas=(antenna,))), alone.carriers[0]

    def _readings(
        self, whole: Capture, sync: Synchroniser, decoder: Decoder, start: int
    ) -> Iterator[Reading]:
        for capture, carrier in self._attempts(whole, sync):
            lock = capture.lock
            rows = [capture.samples[antenna] for antenna in lock.antennas]
            records = [capture.records[antenna] for antenna in lock.antennas]
            symbols = stacked([sync.frame_symbols(row, lock, carrier) for row in rows])
            period = sync.step * (1 + lock.clock_error)
            placement = Placement(lock.origin + period * start, period, carrier)
            attempts = decoder.attempts(symbols, rows, records, placement, capture.hurry)
            for reception, excised in attempts:
                assert reception.taps is not None
                channel = summarised(reception.taps, reception.noise_variance, sync.frame.samples)
                yield Reading(capture, sync.frame, carrier, symbols, reception, excised, channel)
