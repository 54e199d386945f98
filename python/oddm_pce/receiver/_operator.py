"""What `channel_matrix` returns: demodulation, times the taps, times modulation."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.linalg import LinearOperator

from ..channel import TapResponse
from ..waveform import Frame, demodulate, modulate

MAX_DENSE_ENTRIES = 1 << 26  # 512 MB: a grid of 128 x 64 at one antenna


class ChannelMatrix(LinearOperator):  # type: ignore[misc]
    def __init__(self, frame: Frame, taps: TapResponse) -> None:
        self._frame, self._taps = frame, taps
        cells = math.prod(frame.grid_shape)
        super().__init__(np.complex64, (taps.antennas * cells, cells))
        # Samples come in blocks, each a prefix and a body: one for ODDM, or one an OFDM symbol.
        self._prefix, self._body = frame.cyclic_prefix, cells
        if frame.waveform == "ofdm":
            self._prefix, self._body = frame.max_delay, frame.data_rows

    def toarray(self) -> NDArray[np.complex64]:
        """The dense matrix."""
        rows, columns = self.shape
        if rows * columns > MAX_DENSE_ENTRIES:
            raise ValueError(
                f"the matrix is {rows:,} x {columns:,}, and toarray() makes at most "
                f"{MAX_DENSE_ENTRIES:,} entries; use a smaller grid, or the operator's @ and .H"
            )
        transposed = np.empty((columns, rows), np.complex64)
        for column in range(columns):
            transposed[column] = self._matvec(np.eye(1, columns, column, np.complex64))
        return transposed.T

    def _matvec(self, grid: NDArray[Any]) -> NDArray[np.complex64]:
        received = self._taps.apply(modulate(self._frame, np.ravel(grid)))
        return demodulate(self._frame, received).ravel()

    def _rmatvec(self, grids: NDArray[Any]) -> NDArray[np.complex64]:
        """Each step's adjoint, in reverse: a prefix that was dropped is 0, one that was sent adds.

        The taps' is s[t] = sum_l conj(h_l(t + l)) r[t + l], which is again a tap response.
        """
        frame, taps, prefix = self._frame, self._taps, self._prefix
        samples = modulate(frame, np.reshape(grids, (taps.antennas, -1)))
        samples.reshape(-1, prefix + self._body)[:, :prefix] = 0
        later = taps.weights * np.exp(2j * np.pi * np.outer(taps.delays, taps.dopplers))
        sent = np.zeros(frame.samples, np.complex64)
        for weights, row in zip(later[:, ::-1].conj(), samples, strict=True):
            sent += TapResponse(-taps.delays[::-1], -taps.dopplers, weights[None]).apply(row)[0]
        blocks = sent.reshape(-1, prefix + self._body)
        blocks[:, self._body :] += blocks[:, :prefix].copy()
        return demodulate(frame, sent)
