"""How a format 2 burst is laid out for its mode and length. See docs/burst-format.md."""

import functools
import math
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from ..fec.nr import MAX_INFO_BITS
from ..waveform import MODULATIONS, Frame, Transmitter
from .beacon import beacon_for
from .header import CRC_BYTES, MAX_BEACONS, Header, payload_bits
from .modes import Mode
from .packet import Packet, pseudo_random_bits

MAX_SYMBOLS_TIMES_ZERO_ROWS = 40_000_000  # the receiver's tables then fit for any channel
TAIL_SYMBOLS = 64

_MIN_BLOCKS = 12  # with fewer, the pilot cannot be told from noise
# About the default format 1 frame, which bounds the receiver's memory and its delay.
_MAX_BLOCKS, _MAX_SYMBOLS = 330, 2**16
_MIN_WORD_BITS = 1900  # longer codewords gain little, and are cancelled later
# A short frame's pilot has fewer samples, so it is stronger. Its peaks still stay under full scale.
_SHORT_BLOCKS, _SHORT_PILOT_POWER, _PILOT_POWER = 64, 10.0, 5.0


# The numbers of blocks that a frame may have: those with no prime factor above 11, for quick DFTs.
_BLOCKS = [n for n in range(_MIN_BLOCKS, _MAX_BLOCKS + 1) if pow(2 * 3 * 5 * 7 * 11, n, n) == 0]


def longest_frame(block: int, data_rows: int) -> int:
    """The most blocks that a frame may have with these rows."""
    most = min(_MAX_SYMBOLS, MAX_SYMBOLS_TIMES_ZERO_ROWS // (block - data_rows)) // block
    return max(size for size in _BLOCKS if size <= most)


class AnnouncedFrame(Frame):
    """A format 2 frame. It has its own pilot, so that it never passes for a format 1 burst."""

    @functools.cached_property
    def known_rows(self) -> dict[int, NDArray[np.complex64]]:
        blocks = self.doppler_bins
        power = _SHORT_PILOT_POWER if blocks < _SHORT_BLOCKS else _PILOT_POWER
        signs = 1.0 - 2.0 * pseudo_random_bits("pilot", 2 * _MAX_BLOCKS)[: 2 * blocks]
        (row,) = super().known_rows
        return {row: (math.sqrt(power / 2) * signs).astype(np.float32).view(np.complex64)}


@functools.lru_cache(maxsize=4096)
def _codeword(data_rows: int, mode: Mode, blocks: int) -> tuple[int, int]:
    """Its rows and its coded bits."""
    row_bits = blocks * MODULATIONS[mode.modulation]
    most = int(MAX_INFO_BITS[1] / Fraction(mode.rate)) // row_bits
    spreads = [rows for rows in range(1, min(data_rows, most) + 1) if data_rows % rows == 0]
    rows = next((rows for rows in spreads if rows * row_bits >= _MIN_WORD_BITS), spreads[-1])
    return rows, rows * row_bits


@functools.lru_cache(maxsize=64)
def _frame(delay_bins: int, data_rows: int, mode: Mode, blocks: int) -> Frame:
    rows, coded = _codeword(data_rows, mode, blocks)
    code = f"nr-{coded}-{mode.rate}"
    return AnnouncedFrame(
        mode.modulation, code, "pce", delay_bins, data_rows, pilot=True, rows_per_codeword=rows
    )


class Plan:
    """`count` equal frames. A beacon and a gap go before the first, and after the first two.

    Places are in symbols from the first beacon's first.
    """

    def __init__(self, block: int, data_rows: int, mode: Mode, length: int) -> None:
        self.mode, self._gap = mode, block - data_rows

        def info_bits(blocks: int) -> int:
            rows, coded = _codeword(data_rows, mode, blocks)
            return data_rows // rows * math.floor(coded * Fraction(mode.rate))

        bits = 8 * (length + CRC_BYTES)
        self.count = math.ceil(bits / info_bits(longest_frame(block, data_rows)))
        blocks = next(size for size in _BLOCKS if self.count * info_bits(size) >= bits)
        self.frame = _frame(block, data_rows, mode, blocks)
        self.beacon = beacon_for(block)
        lead, beacons = self.beacon.length + self._gap, min(self.count + 1, MAX_BEACONS)
        self.beacon_starts = [self.frame_start(number) - lead for number in range(beacons)]
        self.symbols = self.frame_start(self.count) + TAIL_SYMBOLS
        self.symbols += self._gap if self.count >= MAX_BEACONS else 0

    def frame_start(self, number: int) -> int:
        beacons = min(number + 1, MAX_BEACONS)
        return beacons * (self.beacon.length + self._gap) + number * self.frame.samples

    def burst(self, packet: Packet) -> NDArray[np.complex64]:
        """All the symbols of the burst that carries `packet`."""
        symbols, header = np.zeros(self.symbols, np.complex64), Header.of(packet, self.mode)
        for number, start in enumerate(self.beacon_starts):
            beacon = self.beacon.symbols(header.bits(number))
            symbols[start : start + beacon.size] = beacon
        transmitter = Transmitter(self.frame)
        bits = payload_bits(packet, self.count * self.frame.info_bits)
        for number, part in enumerate(bits.reshape(self.count, -1)):
            symbols[self.frame_start(number) :][: self.frame.samples] = transmitter.transmit(part)
        return symbols


plan_for = functools.lru_cache(maxsize=256)(Plan)
