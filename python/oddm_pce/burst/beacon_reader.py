"""From a sighted beacon to its header. include/oddm_pce/sync/beacon_reader.h has the method."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._kernels import fec, sync
from ..fec import LdpcDecoder
from .beacon import beacon_for, header_code
from .format import BurstFormat
from .header import Header, read_header
from .matched import ROUGH_SPAN, matched_sampler
from .synchroniser import Lock

# Of a sighting's evidence. Noise passes about once in two seconds at 2 MS/s, which costs little.
THRESHOLD = 12.0


class Heard(NamedTuple):
    header: Header
    number: int  # of the beacon, within its burst
    lock: Lock  # its origin is that of the beacon's first symbol


class BeaconReader:
    """Works on captures: the samples from `before` a sighting to `after` it."""

    def __init__(self, format: BurstFormat) -> None:
        frame, step = format.frame, format.samples_per_symbol
        beacon = self.beacon = beacon_for(frame.delay_bins)
        matched = matched_sampler(format.pulse, ROUGH_SPAN)
        self._kernel = sync.BeaconReader(beacon.word, beacon.period, frame.max_delay, step, matched)
        self.before = self._kernel.margin * step
        self.after = self.before + beacon.length * step
        self._decoder = header_code().kernel, LdpcDecoder(header_code()).config
        self._signs = (1.0 - 2.0 * beacon.scrambler).astype(np.float32)

    def search(self, antennas: int) -> sync.BeaconSearch:
        return sync.BeaconSearch(self.beacon.period, self.beacon.word.size, antennas, THRESHOLD)

    def read(self, rows: NDArray[np.complex64], turn: float) -> Heard | None:
        """The header in a cleaned capture, which has a row for each antenna, or None."""
        for place in self._kernel.places(rows, turn):
            llr, antennas = self._kernel.pieces(rows, place)
            if not antennas:
                continue
            summed = np.bincount(self.beacon.coded_bits, llr * self._signs).astype(np.float32)
            bits, _, ok, _ = fec.decode(*self._decoder, summed)
            if ok[0] and (found := read_header(bits)):
                lock = self._kernel.lock(rows, place, self.beacon.symbols(bits), antennas)
                return Heard(*found, Lock(*lock))
        return None
