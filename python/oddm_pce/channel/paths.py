"""One realisation of a doubly-selective channel."""

import functools
import math
import reprlib
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _checks, _kernels
from .expansion import expand, points
from .taps import TapResponse, frozen, own_taps

MAX_PATHS = 8192
MAX_TAP_PATHS = 2**18  # from taps, which share their Dopplers
MAX_DELAY = 65536  # samples
MAX_ANTENNAS = 8
MAX_TAP_WEIGHTS = 2**24

_OPTIONAL = ("from_taps", "doppler_rate", "span")  # stored only where they are set
_MAX_SWEEP = 400  # cycles a frame, which the longest expansion still holds

ROLL_OFF = 0.1
REACH = 16  # samples on each side of a delay over which the raised cosine interpolates


def raised_cosine(time: NDArray[np.float64], roll_off: float = ROLL_OFF) -> NDArray[np.float64]:
    """The response of the pulse pair, with `time` in symbols."""
    # cos(pi x) / (1 - 4 x^2), written as two sincs so that it has no pole at x = 1/2.
    taper = np.pi / 4 * (np.sinc(roll_off * time + 0.5) + np.sinc(roll_off * time - 0.5))
    return np.asarray(np.sinc(time) * taper)


@dataclass(frozen=True, eq=False, init=False)
class Paths:
    """The channel r[t] = sum over paths of g s(t - d) exp(j 2 pi f (t - d)).

    gains: g, of shape (paths,) or (antennas, paths).
    delays: d, in samples. Between samples s is interpolated with the raised cosine of the pulse
        pair (`roll_off`), over 16 samples on each side and with no added latency.
    dopplers: f, in cycles per sample. On an M x N grid the Doppler index is k = f M N.
    from_taps: the delays are those of a `TapResponse`, which include the interpolation's tails.
        They may be negative, and may pass a frame's guard by as much.
    doppler_rate, span: r[t] is also turned by exp(j pi doppler_rate t^2), a Doppler that changes by
        this many cycles per sample in each sample. `taps()` then holds for `span` samples.
    """

    gains: NDArray[np.complex128]
    delays: NDArray[np.float64]
    dopplers: NDArray[np.float64]
    roll_off: float
    from_taps: bool
    doppler_rate: float
    span: float

    def __init__(
        self,
        gains: ArrayLike,
        delays: ArrayLike,
        dopplers: ArrayLike,
        *,
        roll_off: float = ROLL_OFF,
        from_taps: bool = False,
        doppler_rate: float = 0.0,
        span: float = 0.0,
    ) -> None:
        g = _checks.complex_array("gains", gains, np.complex128)
        d = _checks.real_array("delays", delays, np.float64)
        f = _checks.real_array("dopplers", dopplers, np.float64)
        if g.ndim > 2 or not g.shape[-1:] == d.shape == f.shape:
            raise ValueError(
                f"gains, delays and dopplers have shapes {g.shape}, {d.shape} and {f.shape}; each "
                "must have one entry a path, and gains may have a row for each antenna"
            )
        _checks.integer("the number of paths", d.size, 1, MAX_TAP_PATHS if from_taps else MAX_PATHS)
        _checks.integer("the number of antennas", g.size // d.size, 1, MAX_ANTENNAS)
        _require("gains", g, np.isfinite(g), "finite")
        object.__setattr__(self, "from_taps", _checks.flag("from_taps", from_taps))
        least = -MAX_DELAY if from_taps else 0
        _require(
            "delays", d, (d >= least) & (d <= MAX_DELAY), f"from {least} to {MAX_DELAY} samples"
        )
        _require(
            "dopplers",
            f,
            np.abs(f) <= 0.5,
            "from -0.5 to 0.5 cycles per sample (hertz divided by the sample rate)",
        )
        for name, array in {"gains": g, "delays": d, "dopplers": f}.items():
            object.__setattr__(self, name, frozen(array))
        object.__setattr__(self, "roll_off", _checks.number("roll_off", roll_off, 0, 1))
        object.__setattr__(
            self, "doppler_rate", _checks.number("doppler_rate", doppler_rate, -1, 1)
        )
        object.__setattr__(self, "span", _checks.number("span", span, 0))

    @property
    def antennas(self) -> int:
        return self.gains.size // self.delays.size

    def with_gains(self, gains: ArrayLike) -> "Paths":
        """The same delays and Dopplers with other gains."""
        return replace(self, gains=gains)  # type: ignore[arg-type]

    def advanced(self, samples: float) -> "Paths":
        """The same channel with t = 0 moved `samples` later."""
        cycles = self.dopplers * _checks.number("samples", samples)
        cycles = cycles + self.doppler_rate * samples**2 / 2
        later = self.with_gains(self.gains * np.exp(2j * np.pi * (cycles % 1)))
        return later.shifted(self.doppler_rate * samples)

    def shifted(self, doppler: float) -> "Paths":
        """The same channel with its output shifted by `doppler` cycles per sample."""
        if not doppler:
            return self
        dopplers = (self.dopplers + doppler + 0.5) % 1 - 0.5
        gains = self.gains * np.exp(2j * np.pi * (dopplers - self.dopplers) * self.delays)
        return replace(self, gains=gains, dopplers=dopplers)

    def steady(self) -> "Paths":
        """The same channel over `span` samples, as more paths with no `doppler_rate`."""
        if not self.doppler_rate:
            return self
        if not self.span:
            raise ValueError("paths with a doppler_rate need a span, the frame's length in samples")
        sweep = self.doppler_rate * self.span**2
        _checks.number("the change of Doppler over a frame, in bins", abs(sweep), 0, _MAX_SWEEP)
        place = points(2 * abs(sweep))
        cycles, weights, _ = expand(np.exp(1j * np.pi * sweep * place**2)[:, None])
        plain = replace(self, doppler_rate=0.0, span=0.0)
        parts = [plain.shifted(shift) for shift in cycles / self.span]
        return replace(
            plain,
            gains=np.concatenate([p.gains * w for p, w in zip(parts, weights, strict=True)], -1),
            delays=np.tile(self.delays, len(parts)),
            dopplers=np.concatenate([part.dopplers for part in parts]),
        )

    def apply(self, samples: ArrayLike) -> NDArray[np.complex64]:
        """The channel's output without noise, as long as the input.

        Time runs along the last axis from t = 0. With a row of gains for each antenna, an input
        of shape (..., T) gives (..., antennas, T).
        """
        sent = _checks.complex_array("samples", samples)
        received = np.empty((*sent.shape[:-1], self.antennas, sent.shape[-1]), np.complex64)
        for antenna, kernel in enumerate(multipath_kernels(self) if sent.size else ()):
            for where in np.ndindex(*sent.shape[:-1]) if sent.ndim > 1 else [()]:
                kernel.apply(sent[where], 0, received[where][antenna], 0)
        self.drift(received, 0)
        return received if self.gains.ndim == 2 else received.reshape(sent.shape)

    def drift(self, samples: NDArray[np.complex64], start: int) -> None:
        """Applies `doppler_rate`, in place, to samples whose first is at t = `start`."""
        if self.doppler_rate:
            times = np.arange(start, start + samples.shape[-1], dtype=float)
            samples *= np.exp(1j * np.pi * (self.doppler_rate * times**2 % 2))

    def taps(self) -> TapResponse:
        """The same channel as taps at whole delays, with one Doppler for each path.

        Paths that came from taps share their Dopplers again.
        """
        if self.doppler_rate:
            return self.steady().taps()
        if not self.from_taps:
            delays, shares = _tap_shares(self.delays.tobytes(), self.roll_off, self.antennas)
            return own_taps(delays, self.dopplers, shares * self._at_time_zero[:, None])
        delays, tap, path, shares = _tap_layout(self.delays, self.roll_off)
        dopplers, ray = np.unique(self.dopplers, return_inverse=True)
        weights = np.zeros(_within_limit(self.antennas, delays.size, dopplers.size), np.complex128)
        for row, gains in zip(weights, self._at_time_zero, strict=True):
            np.add.at(row, (tap, ray[path]), gains[path] * shares)
        return own_taps(delays, dopplers, weights)

    @functools.cached_property
    def _at_time_zero(self) -> NDArray[np.complex128]:
        """g exp(-j 2 pi f d), in a row for each antenna."""
        turned = self.gains * np.exp(-2j * np.pi * self.dopplers * self.delays)
        return np.asarray(turned).reshape(self.antennas, -1)

    def settings(self) -> dict[str, Any]:
        """Plain lists, fit for JSON; `Paths.from_settings` reads them back."""
        return {
            "gains_real": self.gains.real.tolist(),
            "gains_imag": self.gains.imag.tolist(),
            "delays": self.delays.tolist(),
            "dopplers": self.dopplers.tolist(),
            "roll_off": self.roll_off,
        } | {key: getattr(self, key) for key in _OPTIONAL if getattr(self, key)}

    @classmethod
    def from_settings(cls, settings: dict[str, Any]) -> "Paths":
        try:
            real, imag, delays, dopplers = (
                _checks.real_array(key, settings[key], np.float64)
                for key in ("gains_real", "gains_imag", "delays", "dopplers")
            )
            named = {key: settings[key] for key in _OPTIONAL if key in settings}
            return cls(real + 1j * imag, delays, dopplers, roll_off=settings["roll_off"], **named)
        except KeyError as key:
            raise ValueError(f"the settings of the paths lack {key}") from None

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Paths) and self.settings() == other.settings()

    def __hash__(self) -> int:
        return hash((*self.gains.ravel().tolist(), *self.delays.tolist()))


def own_paths(
    gains: NDArray[np.complex128],
    delays: NDArray[np.float64],
    dopplers: NDArray[np.float64],
    roll_off: float,
) -> Paths:
    """From arrays of our own making, which need no checks or copies."""
    paths = object.__new__(Paths)
    for array in (gains, delays, dopplers):
        array.setflags(write=False)
    vars(paths).update(gains=gains, delays=delays, dopplers=dopplers, roll_off=roll_off)
    vars(paths).update(from_taps=False, doppler_rate=0.0, span=0.0)
    return paths


def as_paths(name: str, channel: object) -> Paths:
    """`Paths` with steady Dopplers, or a `TapResponse` as a path for each of its weights."""
    if isinstance(channel, Paths):
        return channel.steady()
    if not isinstance(channel, TapResponse):
        raise TypeError(f"{name} is {reprlib.repr(channel)}; it must be Paths or a TapResponse")
    tap, ray = np.nonzero(channel.weights.any(axis=0))
    delays, dopplers = channel.delays[tap], channel.dopplers[ray]
    gains = channel.weights[:, tap, ray] * np.exp(2j * np.pi * dopplers * delays)
    return Paths(gains if channel.antennas > 1 else gains[0], delays, dopplers, from_taps=True)


def guard_needed(channel: Paths | TapResponse) -> float:
    """The longest delay, less what may be the interpolation's tail."""
    tails = isinstance(channel, TapResponse) or channel.from_taps
    return float(channel.delays.max()) - (REACH if tails else 0)


def _require(name: str, values: NDArray[Any], good: NDArray[np.bool_], allowed: str) -> None:
    if not good.all():
        raise ValueError(f"{name} holds {values[~good][0]}; each must be {allowed}")


def _within_limit(*shape: int) -> tuple[int, ...]:
    _checks.integer("antennas x taps x paths", math.prod(shape), 1, MAX_TAP_WEIGHTS)
    return shape


def _interpolators(
    delays: NDArray[np.float64], roll_off: float
) -> tuple[NDArray[np.int32], NDArray[np.float64]]:
    """For each delay, its filter's first whole delay and the filter. A whole delay has one tap."""
    nearest = np.rint(delays)
    whole = np.abs(delays - nearest) < 1e-9
    if whole.all():
        return nearest.astype(np.int32), np.ones((delays.size, 1))
    first = np.where(whole, nearest, np.ceil(delays) - REACH)
    filters = raised_cosine((first - delays)[:, None] + np.arange(2 * REACH), roll_off)
    filters[whole] = np.arange(2 * REACH) == 0
    return first.astype(np.int32), filters


# A profile's frames all have the same delays, so what follows from them alone is kept.
@functools.lru_cache(maxsize=2)
def _echoes(delays: bytes, roll_off: float) -> tuple[NDArray[Any], ...]:
    distinct, echo = np.unique(np.frombuffer(delays), return_inverse=True)
    return *_interpolators(distinct, roll_off), echo


@functools.lru_cache(maxsize=2)
def _tap_shares(delays: bytes, roll_off: float, antennas: int) -> tuple[NDArray[Any], ...]:
    """The whole delays, and each one's share of each path."""
    exact = np.frombuffer(delays)
    whole, tap, path, shares = _tap_layout(exact, roll_off)
    table = np.zeros(_within_limit(antennas, whole.size, exact.size)[1:])
    table[tap, path] = shares
    return whole, table


def _tap_layout(delays: NDArray[np.float64], roll_off: float) -> tuple[NDArray[Any], ...]:
    first, filters = _interpolators(delays, roll_off)
    path, offset = np.nonzero(filters)
    whole, tap = np.unique(first[path] + offset, return_inverse=True)
    return whole.astype(np.int32), tap, path, filters[path, offset]


def delay_range(paths: Paths) -> tuple[int, int]:
    """Bounds on the whole delays that the paths reach; the first is negative with precursors."""
    first, filters = _interpolators(paths.delays, paths.roll_off)
    return int(first.min()), int(first.max()) + filters.shape[1] - 1


def multipath_kernels(paths: Paths) -> list["_kernels.channel.Multipath"]:
    """A kernel for each antenna. Paths of equal delay share their interpolation."""
    first, filters, echo = _echoes(paths.delays.tobytes(), paths.roll_off)
    return [
        _kernels.channel.Multipath(first, filters, echo, gains, paths.dopplers)
        for gains in paths._at_time_zero
    ]
