"""A format 2 burst's beacon: five known words, with the coded header between them."""

import functools
import math

import numpy as np
from numpy.typing import NDArray

from ..fec import LdpcCode
from .header import HEADER_BITS, Header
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
        self.places = numbers % PIECES * self.period + self.word.size + numbers // PIECES
        self.scrambler = pseudo_random_bits("header", 2 * numbers.size)
        self._words = np.zeros(self.length, np.complex64)
        for number, sign in enumerate(SIGNS):
            self._words[number * self.period :][: self.word.size] = sign * self.word

    def symbols(self, header: Header, number: int) -> NDArray[np.complex64]:
        coded = np.resize(header_code().encode(header.bits(number)), self.scrambler.size)
        symbols = self._words.copy()
        symbols[self.places] = _qam(coded ^ self.scrambler)
        return symbols


beacon_for = functools.lru_cache(maxsize=8)(Beacon)
