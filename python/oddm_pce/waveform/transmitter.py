"""From information bits to a frame's samples."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _checks
from .._kernels import waveform as kernels
from ._shapes import join, split
from .frame import Frame
from .modulation import add_guard_rows, modulator


class Transmitter:
    """Encodes, interleaves, maps and modulates. Threads may share one.

    Bits lie one to an element, any number of whole frames end to end along the last axis.
    """

    def __init__(self, frame: Frame) -> None:
        self._frame = _checks.instance("frame", frame, Frame)
        self._mapper = kernels.WordMapper(frame.bits_per_symbol, frame.interleaver)

    def __reduce__(self) -> tuple[type["Transmitter"], tuple[Frame]]:
        return Transmitter, (self._frame,)

    @property
    def frame(self) -> Frame:
        return self._frame

    def encode(self, bits: ArrayLike) -> NDArray[np.complex64]:
        """The data rows' symbols, row by row: (..., F info_bits) to (..., F data_rows N)."""
        bits = _checks.bit_array("bits", bits)
        return join(self._rows(bits), bits, self._frame.info_bits)

    def transmit(self, bits: ArrayLike) -> NDArray[np.complex64]:
        """Samples at one sample a symbol: (..., F info_bits) to (..., F samples)."""
        bits = _checks.bit_array("bits", bits)
        rows = self._rows(bits)
        frame, ofdm = self._frame, self._frame.ofdm_grid
        if frame.pilot or ofdm:  # otherwise the kernel adds the zero rows, with no DFTs
            rows = add_guard_rows(frame, rows)
        return join((ofdm or modulator(frame)).modulate(rows), bits, frame.info_bits)

    def _rows(self, bits: NDArray[np.uint8]) -> NDArray[np.complex64]:
        frame = self._frame
        words = split("bits", bits, frame.info_bits)
        if frame.code is not None:
            words = frame.code.encode(words.reshape(-1, frame.code.k))
        return self._mapper.map(words).reshape(-1, frame.data_rows * frame.doppler_bins)
