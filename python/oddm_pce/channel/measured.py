"""A measured or ray-traced response, from arrays or files; see docs/measured-channels.md."""

import hashlib
import os
import weakref
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _checks
from .._files import FilePath
from .array_files import read_arrays

SOUND_M_S = 1500.0  # in water, for Watermark's mean speed
_MOST_PICKLED_BYTES = 1 << 25  # a larger response is read from its file by each worker
_RATES = {
    "time_rate_hz": ("fs_t", "fs_time", "sampling_frequency"),
    "delay_rate_hz": ("fs_tau", "fs_delay"),
}

Arrays = Mapping[str, Any]
Rates = dict[str, float | None]

# Settings hold only a digest. It finds the data again for as long as any channel uses them.
_in_use: "weakref.WeakValueDictionary[str, Measured]" = weakref.WeakValueDictionary()


@dataclass(eq=False)
class Measured:
    """r(t) = exp(j phase(t)) sum over paths p of gains[t, p] s(t - delays_s[p]).

    gains: (records, antennas, times, paths). Each record is a measurement of its own.
    delays_s: (records, antennas, paths).
    phase: (antennas, times) in radians at `delay_rate_hz`, where it was tracked and taken out.
    phase_moves_delay: the paths come earlier by phase / (2 pi carrier_hz).
    compression: the seconds by which they come earlier each second, besides.
    """

    gains: NDArray[np.complex64]
    delays_s: NDArray[np.float64]
    time_rate_hz: float
    delay_rate_hz: float | None = None
    carrier_hz: float = 0.0
    phase: NDArray[np.float64] | None = None
    phase_moves_delay: bool = False
    compression: float = 0.0
    notes: list[str] = field(default_factory=list)
    file: str | None = None
    given: Rates = field(default_factory=dict)

    def __post_init__(self) -> None:
        digest = hashlib.blake2b(digest_size=16)
        rates = self.time_rate_hz, self.carrier_hz, self.phase_moves_delay, self.compression
        digest.update(repr((self.gains.shape, *map(float, rates))).encode())
        for array in (self.gains, self.delays_s, self.phase):
            digest.update(b"" if array is None else np.ascontiguousarray(array).data)
        self.digest = digest.hexdigest()
        self._path = self.file and os.path.abspath(self.file)

    def __reduce__(self) -> tuple[Any, ...]:
        if self._path and self.gains.nbytes > _MOST_PICKLED_BYTES:
            return recalled, ({"file": self._path, "digest": self.digest}, self.given)
        return _restored, (vars(self),)


def _restored(state: dict[str, Any]) -> Measured:
    response = object.__new__(Measured)
    vars(response).update(state)
    return _in_use.setdefault(response.digest, response)


def measured(source: FilePath | Arrays | NDArray[Any], rates: Rates) -> Measured:
    """The response in a file, an array or named arrays. `rates` fill in what it does not state."""
    if isinstance(source, str | os.PathLike):
        file = os.fspath(source)
        arrays = read_arrays(file)
        try:
            response = _from_arrays(arrays, rates, file)
        except (TypeError, ValueError) as error:
            raise ValueError(f"{file}: {error}") from None
    else:
        response = _from_arrays(source if isinstance(source, Mapping) else {"h": source}, rates)
    return _in_use.setdefault(response.digest, response)


def recalled(stored: Arrays, rates: Rates) -> Measured:
    """The response that a channel's settings name."""
    digest, file = str(stored["digest"]), stored.get("file")
    if (response := _in_use.get(digest)) is not None:
        return response
    if file is None:
        raise ValueError("the response came from arrays, which settings only name; give them again")
    if not os.path.isfile(str(file)):
        raise ValueError(f"the response was read from {file}, which is not here")
    if (response := measured(str(file), rates)).digest != digest:
        raise ValueError(f"the response in {file} has changed since it was used")
    return response


def _from_arrays(given: Arrays, rates: Rates, file: str | None = None) -> Measured:
    arrays = {**given, **(given["params"] if isinstance(given.get("params"), Mapping) else {})}
    notes: list[str] = []

    def scalar(name: str, low: float = -np.inf, high: float = np.inf) -> float:
        if name not in arrays or np.size(arrays[name]) != 1:
            raise ValueError(f"it needs {name}, as one number")
        return _checks.number(name, np.ravel(arrays[name])[0].item(), low, high)

    def rate(keyword: str) -> float:
        stated = next((scalar(name, 1e-9) for name in _RATES[keyword] if name in arrays), None)
        if (value := rates.get(keyword) or stated) is None:
            flag = keyword.removesuffix("_hz").replace("_", "-")
            raise ValueError(f"the response states no {flag[:-5]} rate; give {keyword} (--{flag})")
        if stated is not None and not np.isclose(stated, value, 1e-7, 0):
            notes.append(f"the response states {stated:g} Hz, but {keyword} is {value:g}")
        return value

    fields: dict[str, Any] = {}
    if "a" in arrays and "tau" in arrays:
        if rates.get("delay_rate_hz"):
            raise ValueError("tau gives the delays; leave delay_rate_hz out")
        gains, delays_s = _rays(arrays, notes)
    else:
        gains = _taps(arrays)[None]
        fields["delay_rate_hz"] = rate("delay_rate_hz")
        delays_s = np.arange(gains.shape[3]) / fields["delay_rate_hz"]
        delays_s = np.broadcast_to(delays_s, (*gains.shape[:2], gains.shape[3]))
    if not gains.any():
        raise ValueError("the response is empty, or all zeros")
    if name := next((name for name in ("phi_hat", "theta_hat") if name in arrays), None):
        phase = np.atleast_2d(_checks.real_array(name, arrays[name], np.float64))
        phase = phase.T if phase.shape[1] == gains.shape[1] != len(phase) else phase
        if phase.ndim != 2 or len(phase) != gains.shape[1] or not np.isfinite(phase).all():
            raise ValueError(f"{name} must be finite, with a row for each receiver")
        fields |= {"phase": phase, "phase_moves_delay": name == "phi_hat"}
        fields["delay_rate_hz"] = rate("delay_rate_hz")
    if "V0" in arrays:
        fields["compression"] = -scalar("V0", -100, 100) / SOUND_M_S + 0.0
    if "f_resamp" in arrays:
        fields["compression"] = 1 / scalar("f_resamp", 0.9, 1.1) - 1
    if fields.get("compression") or fields.get("phase_moves_delay"):
        fields["carrier_hz"] = scalar("fc", 1)
    time_rate = rate("time_rate_hz") if gains.shape[2] > 1 else 0.0
    return Measured(gains, delays_s, time_rate, notes=notes, file=file, given=rates, **fields)


def _finite(name: str, values: Any) -> NDArray[np.complex64]:
    array = _checks.complex_array(name, values).copy()
    if not np.isfinite(array).all():
        raise ValueError(f"{name} holds NaN or infinity; it must be finite")
    return array


def _taps(arrays: Arrays) -> NDArray[np.complex64]:
    """(antennas, times, delays)."""
    if "h_hat" in arrays:
        h = _finite("h_hat", arrays["h_hat"])
        if h.ndim not in (2, 3):
            raise ValueError(f"h_hat has shape {h.shape}; it must be [delay, receiver, time]")
        return np.atleast_3d(h).transpose(1, 2, 0)
    names = ["h"] if "h" in arrays else [name for name in arrays if np.size(arrays[name]) > 1]
    if len(names) != 1:
        held = ", ".join(map(ascii, list(arrays)[:20])) or "no arrays"
        raise ValueError(f"it holds {held}; a response needs h, or h_hat, or a and tau")
    h = _finite(names[0], arrays[names[0]])
    if h.ndim > 3:
        raise ValueError(
            f"{names[0]} has shape {h.shape}; it must be [time, delay] or [antenna, time, delay]"
        )
    return h.reshape((1,) * (3 - h.ndim) + h.shape)


def _rays(arrays: Arrays, notes: list[str]) -> tuple[NDArray[np.complex64], NDArray[np.float64]]:
    """Sionna's layout. Its ray tracer leaves the batch out, and MATLAB a last axis of length 1."""
    a, tau = _finite("a", arrays["a"]), _checks.real_array("tau", arrays["tau"], np.float64)
    shapes = f"a and tau have shapes {a.shape} and {tau.shape}"
    if tau.ndim in (3, 5):
        a, tau = a[None], tau[None]
    a = a[..., None] if a.ndim == 6 else a
    tau = tau[:, :, None, :, None] if tau.ndim == 4 else tau
    fit = a.ndim == 7 and tau.ndim == 6 and a.size and a.shape[5] == tau.shape[5]
    if not fit or any(
        size not in (1, full) for size, full in zip(tau.shape, a.shape[:6], strict=True)
    ):
        raise ValueError(
            f"{shapes}; they must be [batch, rx, rx_ant, tx, tx_ant, path, time] and "
            "[batch, rx, tx, path]"
        )
    if a.shape[1] * a.shape[3] * a.shape[4] > 1:
        notes.append("only the first receiver, transmitter and transmit antenna of a are replayed")
    tau = np.broadcast_to(tau, a.shape[:6])[:, 0, :, 0, 0]
    gains = a[:, 0, :, 0, 0].swapaxes(2, 3)
    tau = np.where(gains.any(axis=2), tau, 0)  # a path that does not exist is marked with -1
    if not (np.isfinite(tau) & (tau >= 0)).all():
        raise ValueError("tau holds a delay that is negative or not finite")
    return gains, tau
