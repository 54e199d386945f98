"""Keeps the frames of format 2 bursts that failed, for when their packets are sent again."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ..channel.paths import MAX_ANTENNAS
from .front_end import Samples
from .header import Header

MAX_KEPT_BYTES = 64 << 20  # about 190 frames of 4,000 bytes at 4QAM
MAX_KEPT_FRAMES = 4096


@dataclass
class Kept:
    """One frame of one packet: its bits if they passed parity, or else its strongest copies."""

    bits: NDArray[np.uint8] | None = None
    copies: list[tuple[float, Samples]] = field(default_factory=list)  # SNR, symbols by antenna

    @property
    def size(self) -> int:
        return (
            sum(copy.nbytes for _, copy in self.copies) if self.bits is None else self.bits.nbytes
        )

    def with_copy(self, snr_db: float, symbols: Samples) -> "Kept":
        """This copy, and as many of the best others as the receiver takes antennas."""
        copies, room = [(snr_db, symbols)], MAX_ANTENNAS - len(symbols)
        for other in sorted(self.copies, key=lambda copy: -copy[0]):
            if len(other[1]) <= room:
                copies.append(other)
                room -= len(other[1])
        return Kept(copies=copies)


class Copies:
    """The key is the whole header, which holds part of the payload's CRC. So different packets
    with one sequence number are kept apart.
    """

    def __init__(self) -> None:
        self._kept: dict[tuple[Header, int], Kept] = {}
        self.size = 0

    def take(self, header: Header, frame: int) -> Kept:
        kept = self._kept.pop((header, frame), Kept())
        self.size -= kept.size
        return kept

    def keep(self, header: Header, frame: int, kept: Kept) -> None:
        self.take(header, frame)
        self._kept[header, frame] = kept
        self.size += kept.size
        # The middle goes: the newest serve a quick repeat, and the oldest a transmitter's loop
        # that is longer than the store.
        while self.size > MAX_KEPT_BYTES or len(self._kept) > MAX_KEPT_FRAMES:
            self.take(*list(self._kept)[len(self._kept) // 2])
