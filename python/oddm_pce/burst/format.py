"""What a burst's transmitter and receiver must agree on. See docs/burst-format.md."""

import math
import reprlib
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _checks
from ..fec import LdpcCode
from ..waveform import DEFAULT_SYMBOL_RATE, Frame, Pulse
from .header import MAX_PAYLOAD_BYTES
from .modes import RATES, Mode
from .packet import HEADER_BYTES, pseudo_random_bits
from .plan import MAX_SYMBOLS_TIMES_ZERO_ROWS, TAIL_SYMBOLS, Plan, plan_for

LATEST_VERSION = 2
BACK_OFF_DB = 12.0  # of the data's mean power, below a sample of magnitude 1
MIN_DOPPLER_BINS = 32  # a shorter pilot cannot be told from noise
MIN_DELAY_BINS = 32
MAX_DELAY_BINS = 2048  # in longer blocks, a clock error smears the pilot
MIN_DATA_ROWS = 16  # with fewer, the pilot's share of the energy is too small
MIN_ZERO_ROWS = 8
MAX_FRAME_SYMBOLS = 2**19
MAX_BURST_SAMPLES = 2**22
MAX_SYMBOL_RATE = 1e12

_MIN_WORD_SYMBOLS = 128
_WORD_ENERGY = 0.0045  # of the data's, for the preamble and for the postamble
# Limits on the words' power, over a data symbol's. A small frame's share would not be heard, and a
# large one's would pass full scale.
_WORD_POWERS = (0.25, 3.0)


class BurstFormat:
    """The settings of pulse-shaped bursts. A receiver reads both versions, whichever it is given.

    Version 1 is a preamble, one `frame` and a postamble, whatever the payload. Version 2 is as long
    as its payload needs, and announces its mode; `frame` gives it only the rows, and the modulation
    and code rate to use when no others are asked for.

    `frame` is given a pilot if it has none. `symbol_rate`, in symbols a second, only sets the
    units of reports. Immutable; formats with equal settings are equal.
    """

    def __init__(
        self,
        frame: Frame | None = None,
        *,
        samples_per_symbol: int = 2,
        symbol_rate: float = DEFAULT_SYMBOL_RATE,
        roll_off: float = 0.1,
        span: int = 16,
        version: int = 1,
    ) -> None:
        self._version = _checks.integer("version", version, 1, LATEST_VERSION)
        self._frame = _with_pilot(Frame() if frame is None else frame)
        self._pulse = Pulse(
            _checks.integer("samples_per_symbol", samples_per_symbol, 2), roll_off, span
        )
        self._symbol_rate = _checks.number("symbol_rate", symbol_rate, 1, MAX_SYMBOL_RATE)
        _checks.integer("the frame's info_bits", self._frame.info_bits, 8 * (HEADER_BYTES + 1))
        self._samples = self._pulse.shaped_length(Layout(self._frame).symbols)
        if self.samples > MAX_BURST_SAMPLES:
            raise ValueError(
                f"a burst would have {self.samples} samples, and the limit is {MAX_BURST_SAMPLES}; "
                "use fewer samples_per_symbol or a smaller frame"
            )
        if self._version > 1:
            self._mode = _default_mode(self._frame)

    @classmethod
    def from_settings(cls, settings: Mapping[str, Any]) -> "BurstFormat":
        """The format whose `settings()` these are.

        They may come from a stranger's file, so a code is only looked up by name, never opened as
        a path. For any other code, put its `LdpcCode` in the frame's settings.
        """
        if not isinstance(settings, Mapping):
            raise TypeError(f"settings is {reprlib.repr(settings)}; it must be a dictionary")
        given = dict(settings)
        version = _checks.integer("the burst format's version", given.pop("version", None), 1)
        if version > LATEST_VERSION:
            raise ValueError(
                f"the burst format is version {reprlib.repr(version)}, and this release reads "
                f"up to {LATEST_VERSION}; install a newer gr-oddm_pce"
            )
        frame = _checks.instance("the burst format's frame", given.pop("frame", {}), dict)
        if frame.get("code") is not None and not isinstance(frame["code"], LdpcCode):
            frame = frame | {"code": LdpcCode.named(frame["code"])}
        for name in given.keys() - _SETTINGS:
            raise ValueError(
                f"the burst format has a setting {reprlib.repr(name)}; its settings are version, "
                f"frame, {', '.join(_SETTINGS)}"
            )
        return cls(Frame(**frame), **given, version=version)

    def settings(self) -> dict[str, Any]:
        """Everything that defines the format, its version included, fit for JSON."""
        named = {name: getattr(self, name) for name in _SETTINGS}
        return {"version": self._version, "frame": self._frame.settings(), **named}

    @property
    def version(self) -> int:
        return self._version

    @property
    def frame(self) -> Frame:
        return self._frame

    @property
    def pulse(self) -> Pulse:
        return self._pulse

    @property
    def samples_per_symbol(self) -> int:
        return self._pulse.samples_per_symbol

    @property
    def roll_off(self) -> float:
        return self._pulse.roll_off

    @property
    def span(self) -> int:
        return self._pulse.span

    @property
    def symbol_rate(self) -> float:
        return self._symbol_rate

    @property
    def sample_rate(self) -> float:
        return self._symbol_rate * self.samples_per_symbol

    @property
    def bandwidth_hz(self) -> float:
        """The signal's width, with the pulse's roll-off."""
        return self._symbol_rate * (1 + self.roll_off)

    @property
    def back_off_db(self) -> float:
        """How far the data's mean power lies below a sample of magnitude 1."""
        return BACK_OFF_DB

    @property
    def symbol_energy(self) -> float:
        """Es, as a sum of |sample|^2. Noise of variance Es / snr a sample gives Es/N0 = snr."""
        return self.samples_per_symbol * math.pow(10, -BACK_OFF_DB / 10)

    @property
    def capacity(self) -> int:
        """The longest payload, in bytes."""
        return MAX_PAYLOAD_BYTES if self._version > 1 else self._frame.info_bits // 8 - HEADER_BYTES

    @property
    def samples(self) -> int:
        """The length of every version 1 burst; see `samples_for`."""
        return self._samples

    def mode(self, modulation: str | None = None, rate: str | float | None = None) -> Mode:
        """The mode of a version 2 burst: the frame's, but for what is given."""
        if self._version == 1:
            raise ValueError(
                "a version 1 burst has its frame's modulation and code; to choose them for each "
                "packet, use version 2"
            )
        default = self._mode
        if modulation is None and rate is None:
            return default
        modulation = default.modulation if modulation is None else modulation
        return Mode.of(modulation, default.rate if rate is None else rate)

    def plan(self, mode: Mode, length: int) -> Plan:
        """The layout of a version 2 burst with `length` bytes of payload."""
        return plan_for(self._frame.delay_bins, self._frame.data_rows, mode, length)

    def samples_for(
        self, length: int, modulation: str | None = None, rate: str | float | None = None
    ) -> int:
        """The length of the burst that carries `length` bytes."""
        length = _checks.integer("the payload's length", length, 0, self.capacity)
        if self._version == 1 and modulation is None and rate is None:
            return self.samples
        return self._pulse.shaped_length(self.plan(self.mode(modulation, rate), length).symbols)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, BurstFormat) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def __repr__(self) -> str:
        named = ", ".join(f"{name}={getattr(self, name)!r}" for name in _SETTINGS)
        return f"BurstFormat({self._frame!r}, {named}, version={self._version})"

    def _key(self) -> tuple[object, ...]:
        return (self._version, self._frame, *(getattr(self, name) for name in _SETTINGS))


_SETTINGS = ("samples_per_symbol", "symbol_rate", "roll_off", "span")


class Layout:
    """Where a version 1 burst's parts lie, in symbols from its first, and the known ones.

    A `bare` frame has no words around it.
    """

    def __init__(self, frame: Frame, bare: bool = False) -> None:
        self._frame = frame
        block = frame.delay_bins
        self.gap = block - frame.data_rows
        self.word = 0 if bare else block * -(-_MIN_WORD_SYMBOLS // block)
        self.frame_start = 0 if bare else self.word + self.gap
        self.postamble_start = self.frame_start + frame.samples
        self.postamble_end = self.postamble_start + self.word
        self.symbols = self.postamble_end + self.gap + TAIL_SYMBOLS
        ((self.pilot_row, self.pilot),) = frame.known_rows.items()
        self.pilot_start = self.frame_start + frame.cyclic_prefix + self.pilot_row

    def words(self) -> NDArray[np.complex64]:
        """The preamble and the postamble, (2, word): pseudo-random 4QAM."""
        data_energy = self._frame.data_rows * self._frame.doppler_bins
        power = np.clip(_WORD_ENERGY * data_energy / self.word, *_WORD_POWERS)
        parts = math.sqrt(power / 2) * (1.0 - 2.0 * pseudo_random_bits("words", 4 * self.word))
        return parts.astype(np.float32).view(np.complex64).reshape(2, self.word)


def _default_mode(frame: Frame) -> Mode:
    if frame.cyclic_prefix:
        raise ValueError(f"cyclic_prefix is {frame.cyclic_prefix}; a version 2 burst has none")
    rate = 1.0 if frame.code is None else frame.code.k / frame.code.n
    try:
        return Mode.of(frame.modulation, rate)
    except ValueError:
        raise ValueError(
            f"the frame's code has rate {rate:.3g}; a version 2 burst has one of {', '.join(RATES)}"
        ) from None


def _with_pilot(frame: Frame) -> Frame:
    _checks.instance("frame", frame, Frame)
    frame.require_oddm("a burst")
    zero_rows = frame.delay_bins - frame.data_rows
    if zero_rows < MIN_ZERO_ROWS:
        raise ValueError(
            f"data_rows is {frame.data_rows} of {frame.delay_bins} delay_bins; a burst needs at "
            f"least {MIN_ZERO_ROWS} rows without data, for its pilot"
        )
    _checks.integer("a burst's delay_bins", frame.delay_bins, MIN_DELAY_BINS, MAX_DELAY_BINS)
    _checks.integer("a burst's data_rows", frame.data_rows, MIN_DATA_ROWS)
    if frame.doppler_bins < MIN_DOPPLER_BINS:
        raise ValueError(
            f"the frame has {frame.doppler_bins} Doppler bins, and a burst needs at least "
            f"{MIN_DOPPLER_BINS}; use a longer code or a smaller constellation"
        )
    most = min(MAX_FRAME_SYMBOLS, MAX_SYMBOLS_TIMES_ZERO_ROWS // zero_rows)
    if frame.samples > most:
        raise ValueError(
            f"the frame has {frame.samples} samples, and a burst with {zero_rows} zero rows holds "
            f"at most {most}; use a shorter code or fewer delay_bins"
        )
    return replace(frame, pilot=True)
