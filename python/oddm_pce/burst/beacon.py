"""A format 2 burst's beacon: five known words, with the coded header between them."""

import functools
import math

import numpy as np
from numpy.typing import NDArray

from ..fec import LdpcCode
from .header import HEADER_BITS
from .packet import pseudo_random_bits

SIGNS = np.array([1, 1, 1, -1, 1], np.float32)  # of the words: Barker's, so a shift matches little
PIECES = len(SIGNS) - 1
# Over a data symbol's power. The symbols have one magnitude, so their peaks stay below the data's.
POWER = 3.0
CODED_BITS = 512

_MIN_PERIOD = 128  # symbols, so that the pieces hold all the coded bits


@functools.cache
def header_code() -> LdpcCode:
    return LdpcCode.named(f"nr-{CODED_BITS}-{HEADER_BITS}/{CODED_BITS}")


def _qam(bits: NDArray[np.uint8]) -> NDArray[np.complex64]:
    return (math.sqrt(POWER / 2) * (1.0 - 2.0 * bits)).astype(np.float32).view(np.complex64)


class Beacon:
    """Each period holds a word, then a piece of the header. The last holds only its word."""

    def __init__(self, delay_bins: int) -> None:
        self.period = delay_bins * -(-_MIN_PERIOD // delay_bins)
        self.word = _qam(pseudo_random_bits("beacon", self.period // 2 * 2))
        self.piece = self.period - self.word.size
        self.length = PIECES * self.period + self.word.size
        # Symbol j of the header goes to piece j mod 4, so that a fade takes bits from all over it.
        numbers = np.arange(PIECES * self.piece)
        places = numbers % PIECES * self.period + self.word.size + numbers // PIECES
        self.scrambler = pseudo_random_bits("header", 2 * numbers.size)
        self.coded_bits = np.arange(self.scrambler.size) % CODED_BITS  # that each one repeats
        # The real and imaginary parts for a coded bit of 0 and of 1, and which bit that is.
        beacons = np.zeros((2, self.length), np.complex64)
        for number, sign in enumerate(SIGNS):
            beacons[:, number * self.period :][:, : self.word.size] = sign * self.word
        beacons[:, places] = _qam(self.scrambler), -_qam(self.scrambler)
        self._if_zero, self._if_one = beacons.view(np.float32)
        self._bit = np.zeros(2 * self.length, np.intp)
        self._bit.reshape(-1, 2)[places] = self.coded_bits.reshape(-1, 2)

    def symbols(self, header_bits: NDArray[np.uint8]) -> NDArray[np.complex64]:
        coded = header_code().kernel.encode(header_bits).take(self._bit)
        return np.where(coded, self._if_one, self._if_zero).view(np.complex64)


beacon_for = functools.lru_cache(maxsize=8)(Beacon)
