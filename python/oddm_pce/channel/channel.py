"""A seeded channel: a profile, a rate and a Doppler, from which each frame's paths follow."""

import copy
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
from .lookup import find_profile
from .paths import MAX_ANTENNAS, MAX_DELAY, ROLL_OFF, Paths, as_paths, guard_needed
from .profiles import SPECTRA, Profile
from .randomness import MAX_INDEX, MAX_SEED, add_noise_in_place, frame_rng, noise_variance
from .stream import ChannelStream
from .taps import TapResponse, frozen

FADINGS = ("per-frame", "continuous")
DEFAULT_DELAY_SPREAD_S = 100e-9  # TR 38.901's nominal delay spread
LIGHT_KMH = 299_792_458 * 3.6

# What another process has warned of already, so that its workers do not repeat it.
_advised_elsewhere: set[str] = set()


class Channel:
    """A doubly-selective channel with noise. A frame's fate depends only on `seed` and its index.

    profile: a name in `PROFILES`, a path-list file, a `Profile`, or `Paths` or a `TapResponse`
        that never change.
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

    It warns of fixed paths whose power is far from 1 and, if the frame has a pilot, of what the
    channel estimator cannot follow.
    """

    def __init__(
        self,
        profile: FilePath | Profile | Paths | TapResponse | Mapping[str, Any] = "paper",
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
        stored, model = find_profile(profile, self.symbol_rate)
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
        self._model: Paths | Fading
        if isinstance(model, Paths):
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
        """The delay of each of a frame's paths, in symbols."""
        return self.paths(0).delays

    @property
    def powers(self) -> NDArray[np.float64]:
        """The mean power of each of a frame's paths. Those of a profile sum to 1."""
        if isinstance(self._model, Fading) and self.fading == "per-frame":
            return self._model.powers
        return np.asarray(np.mean(np.abs(np.atleast_2d(self._process.gains)) ** 2, axis=0))

    @property
    def max_doppler_hz(self) -> float:
        if isinstance(self._model, Fading):
            return self._model.max_doppler * self.symbol_rate
        return float(np.abs(self._model.dopplers).max()) * self.symbol_rate

    @property
    def rayleigh(self) -> bool:
        """Whether every gain is a zero-mean Gaussian that is drawn anew for each frame."""
        drawn = self.fading == "per-frame"
        return drawn and isinstance(self._model, Fading) and not self._model.steady.any()

    def settings(self) -> dict[str, Any]:
        """Fit for JSON, and needing no file: `Channel(frame=frame, **settings)` is equal."""
        return copy.deepcopy(self._settings)

    def paths(self, index: int = 0) -> Paths:
        """The paths that frame `index` meets, in symbols, with t = 0 at its first symbol.

        For pulse-shaped samples they are what the receiver sees after the matched filter.
        """
        index = _checks.integer("index", index, 0, MAX_INDEX)
        if self.fading == "continuous" and index:
            return self._process.advanced(index * self._frame("continuous fading by index").samples)
        if isinstance(self._model, Fading) and self.fading == "per-frame":
            return self._model.draw_block(frame_rng(self.seed, index, "paths"))
        return self._process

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
        paths = self.paths(index) if paths is None else as_paths("paths", paths)
        received = self._oversampled(paths, self._lead(sent.shape)).apply(sent)
        add_noise_in_place(received, variance, self.seed, index)
        return received

    def stream(self) -> ChannelStream:
        """A new stream through this channel. Having no frames, it always fades continuously."""
        return ChannelStream(
            self._oversampled(self._process, 0), self.seed, self.samples_per_symbol
        )

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Channel):
            return NotImplemented
        return (self.frame, self._settings) == (other.frame, other._settings)

    def __hash__(self) -> int:
        return hash((self.frame, self.seed))

    def __repr__(self) -> str:
        given = (f"{key}={value!r}" for key, value in self._settings.items() if value is not None)
        return f"Channel({', '.join(given)})"

    def _advice(self) -> Iterator[str]:
        if isinstance(self._model, Paths):
            yield from power_advice(self._model)
        if self.frame is None or not self.frame.pilot:
            return
        paths = self.paths(0)
        if isinstance(self._model, Paths):
            dopplers = np.unique(paths.dopplers)
            span = dopplers[0], dopplers[-1], dopplers.size
        else:
            span = -self._model.max_doppler, self._model.max_doppler, paths.dopplers.size
        yield from doppler_advice(self.frame, *span, self.symbol_rate)
        yield from delay_advice(self.frame, paths.delays, self.powers, paths.roll_off)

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
        return Paths(early.gains, delays, dopplers, from_taps=paths.from_taps)

    def _fixed(self, paths: Paths) -> Paths:
        for name in ("delay_spread_s", "doppler_hz", "doppler_bins", "speed_kmh"):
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


def _optional(name: str, value: float | None) -> float | None:
    return None if value is None else _checks.number(name, value, 0)
