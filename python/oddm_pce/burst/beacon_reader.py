"""From a sighted beacon to its header. include/oddm_pce/sync/beacon_reader.h has the method."""

from typing import NamedTuple

import numpy as np

from .._kernels import fec, sync
from ..fec import LdpcDecoder
from .beacon import beacon_for, header_code
from .capture import Capture
from .format import BurstFormat
from .header import Header, read_header
from .matched import ROUGH_SPAN, matched_sampler
from .synchroniser import Lock

# Of a sighting's evidence. Noise passes about once in two seconds at 2 MS/s, which costs little.
THRESHOLD = 12.0
# An image is heard only through the pulse's roll-off, so its echo explains little of the power.
_MOST_IMAGE_SHARE = 0.35
_OVER_IMAGE = 1.5  # times that share, which the signal itself must show; noise shows less than it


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
        self._images = {1 / step, (step - 1) / step}  # a symbol rate each way, in cycles a sample
        self.before = self._kernel.margin * step
        self.after = self.before + beacon.length * step
        self._decoder = header_code().kernel, LdpcDecoder(header_code()).config
        self._signs = (1.0 - 2.0 * beacon.scrambler).astype(np.float32)

    def search(self, antennas: int) -> sync.BeaconSearch:
        return sync.BeaconSearch(self.beacon.period, self.beacon.word.size, antennas, THRESHOLD)

    def read(self, capture: Capture, turn: float) -> Heard | None:
        """The header in a capture, or None."""
        heard = self._read(capture, turn)
        if heard is None and (whole := capture.uncut()):
            return self._read(whole, turn)
        return heard

    def _read(self, capture: Capture, turn: float) -> Heard | None:
        rows = capture.samples
        for place in self._kernel.places(rows, turn):
            llr, antennas, share = self._kernel.pieces(rows, place)
            if not antennas:
                continue
            summed = np.bincount(self.beacon.coded_bits, llr * self._signs).astype(np.float32)
            bits, _, ok, _ = fec.decode(*self._decoder, summed)
            if ok[0] and (found := read_header(bits)) and not self._is_image(capture, place, share):
                lock = self._kernel.lock(rows, place, self.beacon.symbols(bits), antennas)
                return Heard(*found, Lock(*lock))
        return None

    def _is_image(self, capture: Capture, place: sync.BeaconPlace, share: float) -> bool:
        """A strong signal one symbol rate away has the same symbols, and its header can be read."""
        if share > _MOST_IMAGE_SHARE:
            return False
        rows = (capture.uncut() or capture).samples
        beside = (sync.BeaconPlace(place.sample, place.carrier + away) for away in self._images)
        return any(self._kernel.pieces(rows, one)[2] > _OVER_IMAGE * share for one in beside)
