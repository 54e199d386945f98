"""Puts a format 2 burst together from its frames, with the help of earlier copies."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from .capture import Part
from .copies import Copies, Kept
from .format import BurstFormat
from .header import Header, read_payload
from .packet import BadPacket, Packet
from .reader import Reader
from .report import Burst, Reading, reported

_MAX_PARTIAL = 16  # bursts; more than the finder follows at once


@dataclass
class _Partial:
    bits: dict[int, NDArray[np.uint8]] = field(default_factory=dict)  # by frame
    shown: Reading | None = None  # the frame that the report describes: the weakest
    open_words: int = 0
    copies: int = 1
    reached: int = -1  # the latest frame


class Joiner:
    """Takes the frames in the stream's order."""

    def __init__(self, format: BurstFormat, reader: Reader) -> None:
        self._format, self._reader = format, reader
        self._copies = Copies()
        self._partial: dict[Header, _Partial] = {}

    def add(self, reading: Reading) -> Burst | None:
        """The burst, once this is its last frame."""
        part = reading.capture.part
        assert part is not None
        partial = self._partial.pop(part.header, _Partial())
        if part.number <= partial.reached:  # another copy has begun, and the last never ended
            partial = _Partial()
        partial.reached = part.number
        # The CRC alone decides, so a short payload can survive open codewords in its padding.
        own = reading.reception if part.plan.count == 1 else None
        outcome = None if own is None else _packet(part, {0: own.bits})
        if isinstance(outcome, Packet):
            partial.shown, partial.open_words = reading, reading.open_words
        else:
            self._take_frame(part, reading, partial)
            if not part.last:
                self._partial[part.header] = partial
                if len(self._partial) > _MAX_PARTIAL:
                    del self._partial[next(iter(self._partial))]
                return None
            outcome = self._finish(part, partial)
        if isinstance(outcome, Packet) or not partial.open_words:
            # With every word closed, a bad CRC means that one is a wrong codeword.
            for number in range(part.plan.count):
                self._copies.take(part.header, number)
        if partial.shown is None:  # it was given up before any frame was heard
            return None
        return reported(self._format, partial.shown, outcome, partial.open_words, partial.copies)

    def _take_frame(self, part: Part, reading: Reading, partial: _Partial) -> None:
        reception, snr_db = reading.reception, reading.channel.effective_snr_db
        if part.heard and (
            partial.shown is None or snr_db < partial.shown.channel.effective_snr_db
        ):
            partial.shown = reading
        kept = self._copies.take(part.header, part.number)
        if reading.open_words and part.heard and kept.bits is None:
            kept = kept.with_copy(snr_db, reading.symbols)
            if len(kept.copies) > 1:
                partial.copies = max(partial.copies, len(kept.copies))
                reception = self._reader.combined(reading.frame, [copy for _, copy in kept.copies])
        if reception is not None and reception.ok.all():
            kept = Kept(reception.bits)
        elif kept.bits is not None:
            partial.copies = max(partial.copies, 2)
        elif reception is not None:
            partial.bits[part.number] = reception.bits
            partial.open_words += int(np.count_nonzero(~reception.ok))
        if kept.bits is not None:
            partial.bits[part.number] = kept.bits
        if kept.size:
            self._copies.keep(part.header, part.number, kept)

    def _finish(self, part: Part, partial: _Partial) -> Packet | BadPacket:
        for number in set(range(part.plan.count)) - partial.bits.keys():
            kept = self._copies.take(part.header, number)
            if kept.size:
                self._copies.keep(part.header, number, kept)
            if kept.bits is None:
                partial.open_words += part.plan.frame.codewords
            else:
                partial.bits[number], partial.copies = kept.bits, max(partial.copies, 2)
        return _packet(part, partial.bits)


def _packet(part: Part, bits: dict[int, NDArray[np.uint8]]) -> Packet | BadPacket:
    header, count = part.header, part.plan.count
    if len(bits) < count:
        lost = f"{count - len(bits)} of its {count} frames were" if count > 1 else "its frame was"
        return BadPacket(f"{lost} missing or too weak")
    try:
        return read_payload(header, np.concatenate([bits[number] for number in range(count)]))
    except BadPacket as error:
        return error
