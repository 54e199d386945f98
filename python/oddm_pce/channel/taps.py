"""A channel as the receiver models it: taps at whole delays whose gains change in time."""

from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _checks, _kernels

Scalar = TypeVar("Scalar", bound=np.generic)


@dataclass(frozen=True, eq=False, init=False)
class TapResponse:
    """At antenna a, r[t] = sum_l s[t - delays[l]] sum_q weights[a, l, q] exp(j 2 pi dopplers[q] t).

    `delays` are whole samples, ascending; negative ones are precursors. `dopplers` are in cycles
    per sample. `weights` has the shape (antennas, delays, dopplers).
    """

    delays: NDArray[np.int32]
    dopplers: NDArray[np.float64]
    weights: NDArray[np.complex128]

    def __init__(self, delays: ArrayLike, dopplers: ArrayLike, weights: ArrayLike) -> None:
        lags = _checks.real_array("delays", delays, np.float64)
        if lags.ndim != 1 or not (np.abs(lags) < 2**31).all() or (lags != np.rint(lags)).any():
            raise ValueError(f"delays is {lags}; it must be a list of whole numbers")
        if (lags[1:] <= lags[:-1]).any():
            raise ValueError(f"delays is {lags}; it must ascend")
        shifts = _checks.real_array("dopplers", dopplers, np.float64)
        gains = _checks.complex_array("weights", weights, np.complex128)
        if shifts.ndim != 1 or gains.shape[1:] != (lags.size, shifts.size):
            raise ValueError(
                f"weights has shape {gains.shape}; it must be (antennas, {lags.size} delays, "
                f"{shifts.size} dopplers)"
            )
        if not (np.isfinite(shifts).all() and np.isfinite(gains).all()):
            raise ValueError("dopplers or weights holds NaN or infinity; both must be finite")
        fields = {"delays": lags.astype(np.int32), "dopplers": shifts, "weights": gains}
        for name, array in fields.items():
            object.__setattr__(self, name, frozen(array))

    @property
    def antennas(self) -> int:
        return len(self.weights)

    def at(self, times: ArrayLike) -> NDArray[np.complex128]:
        """Each tap's gain at the given sample times: shape (antennas, delays, times)."""
        cycles = np.outer(self.dopplers, _checks.real_array("times", times, np.float64))
        return np.asarray(self.weights @ np.exp(2j * np.pi * cycles))

    def advanced(self, samples: float) -> "TapResponse":
        """The same channel with t = 0 moved `samples` later."""
        cycles = self.dopplers * _checks.number("samples", samples)
        turns = np.exp(2j * np.pi * (cycles % 1))
        return TapResponse(self.delays, self.dopplers, self.weights * turns)

    def apply(self, samples: ArrayLike) -> NDArray[np.complex64]:
        """The output for one stream of samples from t = 0, in a row for each antenna."""
        sent = _checks.complex_array("samples", samples)
        if sent.ndim != 1:
            raise ValueError(f"samples has shape {sent.shape}; it must have one axis")
        received = np.empty((self.antennas, sent.size), np.complex64)
        filters = np.ones((self.delays.size, 1))
        for weights, row in zip(self.weights, received, strict=True):
            tap, ray = np.nonzero(weights)
            rays = tap, weights[tap, ray], self.dopplers[ray]
            _kernels.channel.Multipath(self.delays, filters, *rays).apply(sent, 0, row, 0)
        return received


def own_taps(
    delays: NDArray[np.int32], dopplers: NDArray[np.float64], weights: NDArray[np.complex128]
) -> TapResponse:
    """From arrays of our own making, which need no checks or copies."""
    taps = object.__new__(TapResponse)
    for array in (delays, dopplers, weights):
        array.setflags(write=False)
    vars(taps).update(delays=delays, dopplers=dopplers, weights=weights)
    return taps


def frozen(array: NDArray[Scalar]) -> NDArray[Scalar]:
    """A read-only copy."""
    array = array.copy()
    array.flags.writeable = False
    return array
