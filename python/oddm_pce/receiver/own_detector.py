"""Runs the user's own detector in the kernel's loop; see docs/own-receiver.md."""

import time
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _checks
from ..channel import TapResponse
from ..waveform import Frame
from .own_code import OwnCode

# A symbol with this variance says nothing, and a row's sum of them still fits a float.
_ERASED = 1e30
# The diagonal of a complex covariance is real only to rounding.
_IMAGINARY_SHARE = 1e-3


@dataclass(frozen=True, eq=False)
class Problem:
    """What a detector of your own is given for each pass. The arrays are its to change.

    taps, noise_variance: the channel, as given or as estimated.
    received: the time samples, (antennas, frame.samples).
    means, variances: the posterior of each delay-Doppler symbol, (data_rows, N). They are 0 and 1
        in the first pass, and a row whose codeword has been decoded has variance 0.
        For OFDM they are the encoder's symbols, which `add_guard_rows` spreads over the grid.
    """

    frame: Frame
    taps: TapResponse
    noise_variance: float
    received: NDArray[np.complex64]
    means: NDArray[np.complex64]
    variances: NDArray[np.float32]


class OwnDetector:
    """One frame's detection. The kernel calls `begin_pass`, `detect` and `feed_back`."""

    def __init__(self, own: OwnCode, frame: Frame, samples: NDArray[np.complex64]) -> None:
        self._own, self._frame = own, frame
        self._by_rows = own.by_rows
        self._code = own.call(own.code) if own.is_class else own.code
        self.set_samples(samples)
        self._means = np.zeros((frame.data_rows, frame.doppler_bins), np.complex64)
        self._variances = np.ones(self._means.shape, np.float32)
        self.channel: tuple[TapResponse, float] | None = None
        self.seconds = 0.0  # in the user's code, in this pass

    def set_samples(self, samples: NDArray[np.complex64]) -> None:
        finite = np.where(np.isfinite(samples), samples, 0)
        self._received = finite.reshape(-1, self._frame.samples)

    def begin_pass(self) -> None:
        if self.channel is None:
            raise ValueError("call start() and set_channel() before a pass")
        self.seconds = 0.0
        arrays = (array.copy() for array in (self._received, self._means, self._variances))
        problem = Problem(self._frame, *self.channel, *arrays)  # type: ignore[arg-type]
        if self._by_rows:
            self._call(self._code.begin_pass, problem)
        else:
            self._detected = self._checked(self._call(self._code, problem), self._means.shape)

    def detect(self, row: int) -> tuple[NDArray[Any], NDArray[Any]]:
        if self._by_rows:
            result = self._call(self._code.detect, row)
            symbols, variances = self._checked(result, self._means.shape[1:])
        else:
            symbols, variances = (array[row] for array in self._detected)
        # A closed row is not asked for, so whatever dividing by its variance of 0 gave is harmless.
        if not np.isfinite(symbols).all():
            raise self._own.fault(f"returned NaN or infinity among the symbols of row {row}")
        if not (variances >= 0).all():
            raise self._own.fault(f"returned NaN or a negative value as a variance of row {row}")
        return symbols, np.minimum(variances, _ERASED)

    def feed_back(
        self, row: int, means: NDArray[np.complex64], variances: NDArray[np.float32], closed: bool
    ) -> None:
        if not closed:  # 0 is kept for decoded rows, however sure the soft symbols are
            variances = np.maximum(variances, np.float32(1e-9))
        self._means[row], self._variances[row] = means, variances
        if self._by_rows:
            self._call(self._code.feed_back, row, means, variances)

    def grid_means(self) -> NDArray[np.complex64]:
        """As `SdfLoop.means`."""
        frame = self._frame
        if ofdm := frame.ofdm_grid:
            return ofdm.fill(self._means.reshape(1, -1)).reshape(frame.grid_shape)
        means = np.zeros((frame.delay_bins, frame.doppler_bins), np.complex64)
        means[: frame.data_rows] = np.fft.ifft(self._means, norm="ortho")
        for row, samples in frame.known_rows.items():
            means[row] = samples
        return means

    def row_variances(self) -> NDArray[np.float32]:
        """As `SdfLoop.variances`."""
        zero_rows = self._frame.grid_shape[0] - self._frame.data_rows
        return np.pad(self._variances.mean(axis=1), (0, zero_rows))

    def _call(self, function: Any, *arguments: Any) -> Any:
        start = time.perf_counter()
        result = self._own.call(function, *arguments)
        self.seconds += time.perf_counter() - start
        return result

    def _checked(self, result: Any, shape: tuple[int, ...]) -> tuple[NDArray[Any], NDArray[Any]]:
        symbols, variances = self._own.pair(result, "(symbols, variances)")
        try:
            symbols = _checks.complex_array("symbols", symbols)
            variances = _checks.complex_array("variances", [variances])[0]
        except (TypeError, ValueError) as error:
            raise self._own.fault(f"returned what is not numbers: {error}") from None
        if symbols.shape != shape:
            raise self._own.fault(f"returned symbols of shape {symbols.shape}, not {shape}")
        if (abs(variances.imag) > _IMAGINARY_SHARE * abs(variances.real)).any():
            raise self._own.fault("returned complex variances; they must be real")
        try:
            return symbols, np.broadcast_to(variances.real, shape)
        except ValueError:
            hint = "; for one a row, use shape (data_rows, 1)" if len(shape) == 2 else ""
            raise self._own.fault(
                f"returned variances of shape {variances.shape}, which does not broadcast to "
                f"{shape}{hint}"
            ) from None
