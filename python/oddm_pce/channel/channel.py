"""A seeded channel: a profile, a rate and a Doppler, from which each frame's paths follow."""

import copy
import dataclasses
import math
import os
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _checks
from .._files import FilePath
from ..waveform import DEFAULT_SYMBOL_RATE, Frame
from ..waveform.pulse import MAX_SAMPLES_PER_SYMBOL
from .advice import delay_advice, doppler_advice, power_advice
from .fading import Fading, rounded
from .lookup import Absent, find_profile
from .measured import Measured
from .paths import MAX_ANTENNAS, MAX_DELAY, ROLL_OFF, Paths, as_paths, guard_needed
from .profiles import SPECTRA, Profile
from .randomness import MAX_INDEX, MAX_SEED, add_noise_in_place, frame_rng, noise_variance
from .replay import Replay
from .replay_stream import ReplayStream
from .stream import ChannelStream
from .taps import TapResponse, frozen

FADINGS = ("per-frame", "continuous")
DEFAULT_DELAY_SPREAD_S = 100e-9  # TR 38.901's nominal delay spread
LIGHT_KMH = 299_792_458 * 3.6
_FADING_ONLY = ("delay_spread_s", "doppler_hz", "doppler_bins", "speed_kmh")

# What another process has warned of already, so that its workers do not repeat it.
_advised_elsewhere: set[str] = set()


class Channel:
    """A doubly-selective channel with noise. A frame's fate depends only on `seed` and its index.

    profile: a name in `PROFILES`, a path-list file, a `Profile`, or `Paths` or a `TapResponse`
        that never change. Or a measured response: h[time, delay], named arrays, or a .npy, .npz
        or .mat file; see docs/measured-channels.md.
    frame: delays beyond its guard are refused. Without one, any samples may be sent.
    sample_rate: of the samples given to it, in hertz; 1.98e6 x `samples_per_symbol` by default.
    samples_per_symbol, roll_off: those of the pulse, if the samples are pulse-shaped.
    delay_spread_s: the rms spread of a TDL profile (100 ns by default) or of a user's own.
    doppler_hz, doppler_bins, speed_kmh: the maximum Doppler, in one of three forms. A speed needs
        `carrier_hz`, and bins need a frame. The profile has a default.
    spectrum: "jakes" or "uniform"; the profile has a default.
    round_delay, round_doppler: round to whole symbols, and to whole bins of the frame's grid.
    fading: "per-frame" draws new paths for each frame; "continuous" is one unbroken process.
    antennas: receive antennas, with the same delays and Dopplers and independent gains and noise.
    doppler_shift_hz, doppler_rate_hz_s: a Doppler common to all paths, as from a satellite, and its
        change in hertz a second.
    time_rate_hz, delay_rate_hz: of a measured response's two axes, where it does not state them.
    delay_window_s: (first, last), the delays of a measured response to keep; the first becomes 0.
    normalise: scale a measured response to a mean power of 1.

    It warns of fixed paths whose power is far from 1 and, if the frame has a pilot, of what the
    channel estimator cannot follow.
    """

    def __init__(
        self,
        profile: FilePath
        | Profile
        | Paths
        | TapResponse
        | Mapping[str, Any]
        | NDArray[Any] = "paper",
        frame: Frame | None = None,
        *,
        sample_rate: float | None = None,
        samples_per_symbol: int = 1,
        roll_off: float = ROLL_OFF,
        delay_spread_s: float | None = None,
        doppler_hz: float | None = None,
        doppler_bins: float | None = None,
        speed_kmh: float | None = None,
        carrier_hz: float = 4e9,
        spectrum: str | None = None,
        round_delay: bool = False,
        round_doppler: bool = False,
        fading: str = "per-frame",
        antennas: int = 1,
        seed: int = 0,
        doppler_shift_hz: float | None = None,
        doppler_rate_hz_s: float | None = None,
        time_rate_hz: float | None = None,
        delay_rate_hz: float | None = None,
        delay_window_s: tuple[float, float] | None = None,
        normalise: bool = True,
    ) -> None:
        self.frame = None if frame is None else _checks.instance("frame", frame, Frame)
        self.samples_per_symbol = _checks.integer(
            "samples_per_symbol", samples_per_symbol, 1, MAX_SAMPLES_PER_SYMBOL
        )
        if sample_rate is None:
            sample_rate = DEFAULT_SYMBOL_RATE * self.samples_per_symbol
        self.sample_rate = _checks.number("sample_rate", sample_rate, 1e-3, 1e12)
        self.fading = _checks.choice("fading", fading, FADINGS)
        self.antennas = _checks.integer("antennas", antennas, 1, MAX_ANTENNAS)
        self.seed = _checks.integer("seed", seed, 0, MAX_SEED)
        rates = {
            "time_rate_hz": _optional("time_rate_hz", time_rate_hz, 1e-9),
            "delay_rate_hz": _optional("delay_rate_hz", delay_rate_hz, 1e-9),
        }
        stored, model = find_profile(profile, self.symbol_rate, rates)
        replaying = {
            **rates,
            "delay_window_s": _window(delay_window_s),
            "normalise": None if _checks.flag("normalise", normalise) else False,
        }
        if isinstance(model, Measured | Absent):
            self.fading = "continuous"
        elif given := [name for name, value in replaying.items() if value is not None]:
            raise ValueError(f"{given[0]} is for a measured response, and this profile is none")
        half = self.symbol_rate / 2
        moving = {
            "doppler_shift_hz": _optional("doppler_shift_hz", doppler_shift_hz, -half, half),
            "doppler_rate_hz_s": _optional(
                "doppler_rate_hz_s", doppler_rate_hz_s, -(half**2), half**2
            ),
        }
        if isinstance(model, Paths) and model.antennas > 1 and self.antennas == 1:
            self.antennas = model.antennas
        self._settings: dict[str, Any] = {
            "profile": stored,
            "sample_rate": self.sample_rate,
            "samples_per_symbol": self.samples_per_symbol,
            "roll_off": _checks.number("roll_off", roll_off, 0, 1),
            "delay_spread_s": _optional("delay_spread_s", delay_spread_s),
            "doppler_hz": _optional("doppler_hz", doppler_hz),
            "doppler_bins": _optional("doppler_bins", doppler_bins),
            "speed_kmh": _optional("speed_kmh", speed_kmh),
            "carrier_hz": _checks.number("carrier_hz", carrier_hz, 1),
            "spectrum": None if spectrum is None else _checks.choice("spectrum", spectrum, SPECTRA),
            "round_delay": _checks.flag("round_delay", round_delay),
            "round_doppler": _checks.flag("round_doppler", round_doppler),
            "fading": self.fading,
            "antennas": self.antennas,
            "seed": self.seed,
        }
        self._settings |= {key: x for key, x in (moving | replaying).items() if x is not None}
        self._model: Paths | Fading | Replay | Absent
        if isinstance(model, Measured | Absent):
            self._model = self._replay(model)
        elif isinstance(model, Paths):
            self._model = self._process = self._fixed(model)
        else:
            self._model = self._fading(model)
            self._process = self._model.draw_process(frame_rng(self.seed, 0, "fading"))
        self._advised, self._advised_in = tuple(self._advice()), os.getpid()
        for advice in self._advised:
            if advice not in _advised_elsewhere:
                # From this line, so that Python shows it once, however many parts build it.
                warnings.warn(advice, stacklevel=1)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        if state.get("_advised_in") != os.getpid():
            _advised_elsewhere.update(state.get("_advised", ()))

    @property
    def symbol_rate(self) -> float:
        return self.sample_rate / self.samples_per_symbol

    @property
    def delays(self) -> NDArray[np.float64]:
        """The delay of each of a frame's paths, in symbols; or of a measured response's."""
        return self._model.delays if isinstance(self._model, Replay) else self._drawn(0).delays

    @property
    def powers(self) -> NDArray[np.float64]:
        """The mean power of each of a frame's paths. Those of a profile sum to 1."""
        if isinstance(self._model, Replay | Absent):
            return np.asarray(self._measured().powers * self._measured().power)
        if isinstance(self._model, Fading) and self.fading == "per-frame":
            return self._model.powers
        return np.asarray(np.mean(np.abs(np.atleast_2d(self._process.gains)) ** 2, axis=0))

    @property
    def max_doppler_hz(self) -> float:
        """Of the paths themselves, without `doppler_shift_hz`."""
        if isinstance(self._model, Replay | Absent):
            return self._measured().max_doppler_hz()
        if isinstance(self._model, Fading):
            return self._model.max_doppler * self.symbol_rate
        return float(np.abs(self._model.dopplers).max()) * self.symbol_rate

    @property
    def rayleigh(self) -> bool:
        """Whether every gain is a zero-mean Gaussian that is drawn anew for each frame."""
        drawn = self.fading == "per-frame"
        return drawn and isinstance(self._model, Fading) and not self._model.steady.any()

    def settings(self) -> dict[str, Any]:
        """Fit for JSON, and needing no file: `Channel(frame=frame, **settings)` is equal.

        A measured response is only named, by its file and a digest of its data.
        """
        return copy.deepcopy(self._settings)

    def paths(self, index: int = 0) -> Paths:
        """The paths that frame `index` meets, in symbols, with t = 0 at its first symbol.

        For pulse-shaped samples they are what the receiver sees after the matched filter.
        """
        index = _checks.integer("index", index, 0, MAX_INDEX)
        if isinstance(self._model, Replay | Absent):
            return self._measured().paths(index, self._frame("a measured response's paths").samples)
        paths = self._moving(self._drawn(index))
        if self.fading == "continuous" and index:
            return paths.advanced(index * self._frame("continuous fading by index").samples)
        return paths

    def apply(
        self,
        samples: ArrayLike,
        index: int = 0,
        snr_db: float = np.inf,
        paths: Paths | TapResponse | None = None,
    ) -> NDArray[np.complex64]:
        """One frame after its paths and noise, in a row for each antenna if there are several.

        A pulse-shaped frame comes with its tails, as from `Pulse.shape`. `snr_db` is Es / N0,
        and so holds after the matched filter. `paths` replaces the frame's own.
        """
        sent = _checks.complex_array("samples", samples)
        variance = noise_variance(snr_db) * self.samples_per_symbol
        lead = self._lead(sent.shape)
        if paths is None and self.frame is None and isinstance(self._model, Replay):
            index = _checks.integer("index", index, 0, MAX_INDEX)
            paths = self._model.paths(index, max(sent.size // self.samples_per_symbol, 1))
        paths = self.paths(index) if paths is None else paths
        paths = paths if isinstance(paths, Paths) else as_paths("paths", paths)
        received = self._oversampled(paths, lead).apply(sent)
        add_noise_in_place(received, variance, self.seed, index)
        return received

    def stream(self) -> ChannelStream:
        """A new stream through this channel. Having no frames, it always fades continuously."""
        ratio = self.samples_per_symbol
        if isinstance(self._model, Replay | Absent):
            return ReplayStream(self._measured(), self.sample_rate, self.seed, ratio)
        return ChannelStream(self._oversampled(self._moving(self._process), 0), self.seed, ratio)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Channel):
            return NotImplemented
        return (self.frame, self._settings) == (other.frame, other._settings)

    def __hash__(self) -> int:
        return hash((self.frame, self.seed))

    def __repr__(self) -> str:
        given = (f"{key}={value!r}" for key, value in self._settings.items() if value is not None)
        return f"Channel({', '.join(given)})"

    def _drawn(self, index: int) -> Paths:
        if isinstance(self._model, Absent):
            raise ValueError(self._model.reason)
        if isinstance(self._model, Fading) and self.fading == "per-frame":
            return self._model.draw_block(frame_rng(self.seed, index, "paths"))
        return self._process

    def _moving(self, paths: Paths) -> Paths:
        """With the Doppler that is common to all paths."""
        paths = paths.shifted(self._settings.get("doppler_shift_hz", 0) / self.symbol_rate)
        if not (rate := self._settings.get("doppler_rate_hz_s", 0) / self.symbol_rate**2):
            return paths
        span = 0 if self.frame is None else self.frame.samples
        return dataclasses.replace(paths, doppler_rate=rate, span=span)

    def _measured(self) -> Replay:
        if isinstance(self._model, Absent):
            raise ValueError(self._model.reason)
        assert isinstance(self._model, Replay)
        return self._model

    def _replay(self, response: Measured | Absent) -> Replay | Absent:
        settings = self._settings
        for name in (*_FADING_ONLY, "spectrum", "round_delay", "round_doppler"):
            if settings[name] is not None and settings[name] is not False:
                raise ValueError(f"a measured response is replayed as it is; leave {name} out")
        if isinstance(response, Absent):
            return response
        return Replay(
            response,
            self.frame,
            self.symbol_rate,
            antennas=self.antennas,
            roll_off=settings["roll_off"],
            window_s=settings.get("delay_window_s"),
            normalise=settings.get("normalise", True),
            shift_hz=settings.get("doppler_shift_hz", 0.0),
            rate_hz_s=settings.get("doppler_rate_hz_s", 0.0),
        )

    def _advice(self) -> Iterator[str]:
        if isinstance(self._model, Absent):
            return
        if isinstance(self._model, Replay):
            yield from self._model.advice()
        if isinstance(self._model, Paths):
            yield from power_advice(self._model)
        if self.frame is None or not self.frame.pilot:
            return
        roll_off = self._settings["roll_off"]
        if isinstance(self._model, Paths):
            dopplers, roll_off = np.unique(self._model.dopplers), self._model.roll_off
            low, high, count = dopplers[0], dopplers[-1], dopplers.size
        else:
            high, count = self.max_doppler_hz / self.symbol_rate, self.delays.size
            low = -high
        shift = self._settings.get("doppler_shift_hz", 0) / self.symbol_rate
        if spacing := self.frame.symbols_between_pilots:
            largest, reach = max(-low - shift, high + shift), 0.5 / spacing / self.frame.delay_bins
            if largest >= reach:
                yield (
                    f"a Doppler of up to {largest * self.symbol_rate:.4g} Hz is past the "
                    f"{reach * self.symbol_rate:.4g} Hz that pilots {spacing} OFDM symbols apart "
                    "can follow; lower pilot_spacing, or use fewer subcarriers"
                )
            return
        yield from doppler_advice(self.frame, low + shift, high + shift, count, self.symbol_rate)
        yield from delay_advice(self.frame, self.delays, self.powers, roll_off)

    def _frame(self, purpose: str) -> Frame:
        if self.frame is None:
            raise ValueError(f"{purpose} needs a frame, and this channel has none")
        return self.frame

    def _lead(self, shape: tuple[int, ...]) -> float:
        """How many symbols of the pulse's tail precede the frame's first symbol."""
        if len(shape) != 1:
            raise ValueError(f"samples has shape {shape}; it must be one frame, on one axis")
        if self.frame is None:
            return 0.0
        tails = shape[0] / self.samples_per_symbol - self.frame.samples
        if tails < 0 or tails % 2 or (tails and self.samples_per_symbol == 1):
            needed = self.frame.samples * self.samples_per_symbol
            plus = " plus the pulse's two tails" if self.samples_per_symbol > 1 else ""
            raise ValueError(f"samples has {shape[0]} elements; a frame has {needed}{plus}")
        return tails / 2

    def _oversampled(self, paths: Paths, lead: float) -> Paths:
        ratio = self.samples_per_symbol
        if ratio == 1:
            return paths
        # The interpolator is now flat over the signal's band, and the pulse pair shapes the taps.
        early = paths.advanced(-lead)
        delays, dopplers = early.delays * ratio, early.dopplers / ratio
        return Paths(
            early.gains,
            delays,
            dopplers,
            from_taps=paths.from_taps,
            doppler_rate=paths.doppler_rate / ratio**2,
        )

    def _fixed(self, paths: Paths) -> Paths:
        for name in _FADING_ONLY:
            if self._settings[name]:
                raise ValueError(
                    f"{name} is {self._settings[name]:g}, but the paths of this profile are fixed; "
                    "leave it out, or choose a profile that fades"
                )
        if paths.antennas not in (1, self.antennas):
            raise ValueError(f"antennas is {self.antennas}, but the paths have {paths.antennas}")
        gains = np.broadcast_to(paths.gains, (self.antennas, paths.delays.size))
        roll_off = self._settings["roll_off"]
        return Paths(
            gains if self.antennas > 1 else gains[0],
            self._fitted(paths.delays, paths.delays.max() - guard_needed(paths)),
            rounded(paths.dopplers, self._doppler_step()),
            roll_off=paths.roll_off if roll_off == ROLL_OFF else roll_off,
            from_taps=paths.from_taps,
        )

    def _fading(self, profile: Profile) -> Fading:
        return Fading(
            delays=self._fitted(self._delays_in_symbols(profile)),
            powers=frozen(profile.powers),
            steady=np.isin(np.arange(len(profile.delays)), profile.line_of_sight),
            max_doppler=self._max_doppler(profile),
            spectrum=self._settings["spectrum"] or profile.spectrum,
            doppler_step=self._doppler_step(),
            antennas=self.antennas,
            roll_off=self._settings["roll_off"],
        )

    def _delays_in_symbols(self, profile: Profile) -> NDArray[np.float64]:
        delays = np.array(profile.delays)
        spread_s = self._settings["delay_spread_s"]
        if profile.unit == "spread":
            spread_s = DEFAULT_DELAY_SPREAD_S if spread_s is None else spread_s
            return np.asarray(delays * spread_s * self.symbol_rate)
        if spread_s is None:
            return np.asarray(delays * (self.symbol_rate / 1e9 if profile.unit == "ns" else 1.0))
        rms = np.sqrt(profile.powers @ (delays - profile.powers @ delays) ** 2)
        if isinstance(self._settings["profile"], str) or np.ptp(delays) == 0:
            raise ValueError(
                f"delay_spread_s is {spread_s:g}, but this profile's delays cannot be scaled; "
                "leave it out, or choose one of tdl-a to tdl-e"
            )
        return np.asarray(delays / rms * spread_s * self.symbol_rate)

    def _fitted(self, delays: NDArray[np.float64], tail: float = 0) -> NDArray[np.float64]:
        delays = np.rint(delays) if self._settings["round_delay"] else delays
        longest = delays.max()
        if self.frame is not None:
            self.frame.check_delay(longest - tail)
        samples = longest * self.samples_per_symbol
        _checks.number("the longest path delay in samples", samples, high=MAX_DELAY)
        return delays

    def _max_doppler(self, profile: Profile) -> float:
        """In cycles per symbol."""
        forms = ("doppler_hz", "doppler_bins", "speed_kmh")
        given = {name: self._settings[name] for name in forms if self._settings[name] is not None}
        if len(given) > 1:
            raise ValueError(f"{' and '.join(given)} each set the Doppler; give only one")
        if not given and profile.doppler_bins is not None:
            return profile.doppler_bins * _bin_width(self.frame or Frame())
        name, value = given.popitem() if given else ("speed_kmh", profile.speed_kmh)
        if name == "doppler_bins":
            cycles = _bin_width(self._frame(name))
        else:
            hertz = self._settings["carrier_hz"] / LIGHT_KMH if name == "speed_kmh" else 1.0
            cycles = hertz / self.symbol_rate
        if value * cycles > 0.5:
            raise ValueError(
                f"{name} is {value:g}; it must be at most {0.5 / cycles:.6g}, which is a Doppler "
                "of half the symbol rate"
            )
        return float(value * cycles)

    def _doppler_step(self) -> float:
        return _bin_width(self._frame("round_doppler")) if self._settings["round_doppler"] else 0.0


def _bin_width(frame: Frame) -> float:
    return 1 / (frame.delay_bins * frame.doppler_bins)


def _optional(
    name: str, value: float | None, low: float = 0, high: float = math.inf
) -> float | None:
    return None if value is None else _checks.number(name, value, low, high)


def _window(window: tuple[float, float] | None) -> list[float] | None:
    if window is None:
        return None
    if np.shape(window) != (2,):
        raise ValueError(f"delay_window_s is {window!r}; it must be (first, last), in seconds")
    first = _checks.number("the first of delay_window_s", window[0], 0)
    return [first, _checks.number("the last of delay_window_s", window[1], first)]
