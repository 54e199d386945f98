"""The frame: the settings that a transmitter and a receiver must share."""

import functools
import math
import os
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _checks
from .._kernels import waveform as kernels
from ..fec import LdpcCode, as_code
from . import ofdm
from .constellation import MODULATIONS, Constellation
from .pilot import pilot_rows

DEFAULT_SYMBOL_RATE = 1.98e6
"""The paper's 132 delay bins times 15 kHz, in symbols per second."""

SCHEMES = {"pce": "wifi-648-1/2", "sce": "dvbs2-64800-1/2"}
"""The coding schemes, each with its default code."""

GUARDS = ("zp", "cp")
WAVEFORMS = ("oddm", "ofdm")

MAX_DELAY_BINS = 8192
MAX_DOPPLER_BINS = 1 << 16
MAX_GRID_SYMBOLS = 1 << 23

_DEFAULT_DATA_ROWS = 100
_DEFAULT_PREFIX = 32


@dataclass(frozen=True, init=False, repr=False)
class Frame:
    """An M x N delay-Doppler grid whose first rows carry coded symbols. Immutable.

    Args:
        modulation: "bpsk", "4qam", "16qam", "64qam" or "256qam".
        code: A code's name or file, an `LdpcCode`, or None for no coding. "default" is
            wifi-648-1/2 for PCE and dvbs2-64800-1/2 for SCE.
        scheme: "pce" gives each data row a codeword; "sce" spreads one over all of them.
        delay_bins: M, the number of rows.
        data_rows: By default 100 with guard "zp". With "cp" it is M.
        guard: "zp" leaves the rows after the data zero; "cp" has only the prefix.
        doppler_bins: N, the length of a row. A code sets it; an uncoded frame must be given it.
        cyclic_prefix: Samples repeated before the frame. By default 0 with "zp", 32 with "cp".
        pilot: Put a pilot among the zero rows, so that a receiver can estimate the channel.
        rows_per_codeword: The consecutive rows that one codeword covers; it must divide
            `data_rows`. 1 is PCE and `data_rows` is SCE. More rows make N shorter for one code.
        waveform: "ofdm" sends the same rows' symbols, shuffled, in N OFDM symbols of `data_rows`
            subcarriers, each after a prefix of `delay_bins - data_rows`. Pilots add symbols.
        pilot_spacing: OFDM has pilots in one symbol of every so many. Left unset it acts as 4,
            and `fitted_to` may choose it.
    """

    modulation: str
    code: LdpcCode | None
    scheme: str
    delay_bins: int
    data_rows: int
    guard: str
    doppler_bins: int
    cyclic_prefix: int
    pilot: bool
    waveform: str
    pilot_spacing: int | None
    # `rows_per_codeword` where `scheme` does not imply it. As a field, this lets
    # `dataclasses.replace` keep it, and also change the scheme of a frame that has none.
    _rows_between: int | None

    def __init__(
        self,
        modulation: str = "4qam",
        code: str | os.PathLike[str] | LdpcCode | None = "default",
        scheme: str = "pce",
        delay_bins: int = 132,
        data_rows: int | None = None,
        guard: str = "zp",
        *,
        doppler_bins: int | None = None,
        cyclic_prefix: int | None = None,
        pilot: bool = False,
        rows_per_codeword: int | None = None,
        waveform: str = "oddm",
        pilot_spacing: int | None = None,
        _rows_between: int | None = None,
    ) -> None:
        put = functools.partial(object.__setattr__, self)
        put("modulation", Constellation(modulation).name)
        put("scheme", _checks.choice("scheme", scheme, SCHEMES))
        put("guard", _checks.choice("guard", guard, GUARDS))
        put("waveform", _checks.choice("waveform", waveform, WAVEFORMS))
        if self.waveform == "ofdm" and (self.guard == "cp" or cyclic_prefix):
            raise ValueError(
                "each OFDM symbol has its own prefix, of delay_bins - data_rows samples; "
                "leave guard and cyclic_prefix out"
            )
        put("delay_bins", _checks.integer("delay_bins", delay_bins, 1, MAX_DELAY_BINS))
        put("data_rows", self._checked_data_rows(data_rows))
        rows = _rows_between if rows_per_codeword is None else rows_per_codeword
        if rows is not None:
            rows = self._checked_word_rows(rows, coded=code is not None)
            if rows == self.data_rows > 1:
                put("scheme", "sce")
        put("_rows_between", None if rows in (1, self.data_rows) else rows)
        if isinstance(code, str) and code == "default":
            code = SCHEMES[self.scheme]
        put("code", None if code is None else as_code(code))
        put("doppler_bins", self._checked_doppler_bins(doppler_bins))
        put("cyclic_prefix", self._checked_prefix(cyclic_prefix))
        put("pilot", _checks.flag("pilot", pilot))
        put("pilot_spacing", self._checked_spacing(pilot_spacing))
        if self.waveform == "ofdm":
            self._check_ofdm()
        elif self.pilot and self.data_rows == self.delay_bins:
            raise ValueError(
                "a pilot lies among the zero rows, and this frame has none; "
                "use guard='zp' with data_rows below delay_bins"
            )

    def _checked_data_rows(self, data_rows: int | None) -> int:
        if data_rows is None:
            data_rows = self.delay_bins if self.guard == "cp" else _DEFAULT_DATA_ROWS
        rows = _checks.integer("data_rows", data_rows, 1)
        if self.guard == "cp" and rows != self.delay_bins:
            raise ValueError(
                f"data_rows is {rows}, but with guard='cp' all {self.delay_bins} rows carry data; "
                f"leave data_rows out, or set delay_bins={rows}"
            )
        if rows > self.delay_bins:
            raise ValueError(
                f"data_rows is {rows}, more than the {self.delay_bins} delay_bins; "
                "set it to delay_bins less the channel's longest delay in samples"
            )
        return rows

    def _checked_word_rows(self, rows: int, coded: bool) -> int:
        rows = _checks.integer("rows_per_codeword", rows, 1, self.data_rows)
        if not coded and rows > 1:
            raise ValueError(f"rows_per_codeword is {rows}, but the frame has no code")
        if coded and self.scheme == "sce" and rows != self.data_rows:
            raise ValueError(
                f"rows_per_codeword is {rows}, but scheme='sce' means all {self.data_rows} data "
                "rows; give only one of the two"
            )
        if self.data_rows % rows:
            raise ValueError(
                f"rows_per_codeword is {rows}; it must divide the {self.data_rows} data rows, as "
                f"{_divisors_near(self.data_rows, rows)} do"
            )
        return rows

    def _checked_doppler_bins(self, doppler_bins: int | None) -> int:
        if doppler_bins is not None:
            doppler_bins = _checks.integer("doppler_bins", doppler_bins, 1, MAX_DOPPLER_BINS)
        if self.code is not None:
            fitting = self._row_length(self.code)
            if doppler_bins not in (None, fitting):
                length = doppler_bins * self.code.n // fitting
                rows, spare = divmod(fitting * self.rows_per_codeword, doppler_bins)
                fits = self.scheme == "pce" and rows and not spare and self.data_rows % rows == 0
                spread = f"set rows_per_codeword={rows}, " if fits else ""
                raise ValueError(
                    f"doppler_bins is {doppler_bins}, but {self.code.name} with {self.modulation} "
                    f"fills {fitting}; leave it out, {spread}use a code of length {length} such as "
                    f"nr-{length}-1/2, or use code=None"
                )
            doppler_bins = fitting
        if doppler_bins is None:
            raise ValueError("an uncoded frame needs doppler_bins, the length of a row, such as 64")
        if doppler_bins > MAX_DOPPLER_BINS or self.delay_bins * doppler_bins > MAX_GRID_SYMBOLS:
            raise ValueError(
                f"the grid is {self.delay_bins} x {doppler_bins}; it must have at most "
                f"{MAX_DOPPLER_BINS:,} Doppler bins and {MAX_GRID_SYMBOLS:,} symbols"
            )
        return doppler_bins

    def _row_length(self, code: LdpcCode) -> int:
        symbols, spare = divmod(code.n, self.bits_per_symbol)
        if spare:
            fitting = ", ".join(name for name, bits in MODULATIONS.items() if code.n % bits == 0)
            raise ValueError(
                f"the {code.n} bits of {code.name} do not divide into {self.modulation} symbols; "
                f"use {fitting}, or a code whose length is a multiple of {self.bits_per_symbol}"
            )
        rows = self.rows_per_codeword
        if symbols % rows:
            whole = "delay_bins" if self.guard == "cp" else "data_rows"
            cause = "with scheme='sce' " if self.scheme == "sce" else ""
            raise ValueError(
                f"{cause}the {symbols} {self.modulation} symbols of {code.name} must fill {rows} "
                f"rows evenly; set {whole if cause else 'rows_per_codeword'} to one of "
                f"{_divisors_near(symbols if cause else math.gcd(symbols, self.data_rows), rows)}"
            )
        return symbols // rows

    def _checked_prefix(self, cyclic_prefix: int | None) -> int:
        if cyclic_prefix is None:
            return min(_DEFAULT_PREFIX, self.delay_bins) if self.guard == "cp" else 0
        grid = self.delay_bins * self.doppler_bins
        return _checks.integer("cyclic_prefix", cyclic_prefix, 0, grid)

    def _checked_spacing(self, spacing: int | None) -> int | None:
        if spacing is None:
            return None
        if self.waveform != "ofdm" or not self.pilot:
            raise ValueError(
                f"pilot_spacing is {spacing}, but only a frame with waveform='ofdm' and pilot=True "
                "has scattered pilots"
            )
        return _checks.integer("pilot_spacing", spacing, self._least_spacing, self.doppler_bins + 1)

    @property
    def _least_spacing(self) -> int:
        """Pilots that take every subcarrier cannot be in every symbol."""
        return 1 if ofdm.comb_size(self.data_rows, self.max_delay) < self.data_rows else 2

    def _check_ofdm(self) -> None:
        if self.max_delay > self.data_rows:
            raise ValueError(
                f"the prefix, delay_bins - data_rows, is {self.max_delay} samples, longer than the "
                f"OFDM symbol's {self.data_rows}; set delay_bins to at most {2 * self.data_rows}"
            )
        if self.samples > MAX_GRID_SYMBOLS or self.grid_shape[1] > MAX_DOPPLER_BINS:
            raise ValueError(
                f"with its pilots the frame has {self.grid_shape[1]:,} OFDM symbols and "
                f"{self.samples:,} samples; the limits are {MAX_DOPPLER_BINS:,} and "
                f"{MAX_GRID_SYMBOLS:,}, so shorten it or raise pilot_spacing"
            )

    def fitted_to(self, max_doppler_cycles_per_symbol: float) -> "Frame":
        """This frame, with an unset `pilot_spacing` chosen for a Doppler in hertz / symbol rate.

        A frame without scattered pilots, or whose spacing is set, is returned as it is.
        """
        doppler = _checks.number("the largest Doppler", max_doppler_cycles_per_symbol, 0)
        cycles = doppler * self.delay_bins  # in one OFDM symbol with its prefix
        if self.waveform != "ofdm" or not self.pilot or self.pilot_spacing is not None:
            return self
        spacing = min(ofdm.WIDEST_FITTED_SPACING, self.doppler_bins // ofdm.MIN_PILOT_SYMBOLS)
        if cycles * spacing > ofdm.MAX_CYCLES_BETWEEN_PILOTS:
            spacing = int(ofdm.MAX_CYCLES_BETWEEN_PILOTS / cycles)
        return replace(self, pilot_spacing=max(spacing, self._least_spacing))

    def require_oddm(self, purpose: str) -> None:
        """Refuse an OFDM frame, for a `purpose` that only ODDM serves."""
        if self.waveform != "oddm":
            raise ValueError(f"{purpose} needs waveform='oddm', and this frame is OFDM")

    @property
    def symbols_between_pilots(self) -> int | None:
        """`pilot_spacing` as it acts, set or not. None without scattered pilots."""
        scattered = self.pilot and self.waveform == "ofdm"
        return (self.pilot_spacing or ofdm.DEFAULT_PILOT_SPACING) if scattered else None

    @property
    def _ofdm_sizes(self) -> tuple[int, int, int, int | None]:
        return self.data_rows, self.max_delay, self.doppler_bins, self.symbols_between_pilots

    @property
    def ofdm_grid(self) -> ofdm.OfdmGrid | None:
        """Where an OFDM frame's data and pilots lie. None for ODDM."""
        return ofdm.ofdm_grid(*self._ofdm_sizes) if self.waveform == "ofdm" else None

    @property
    def grid_shape(self) -> tuple[int, int]:
        """What `modulate` takes: (M, N), or for OFDM (subcarriers, symbols with the pilots')."""
        if self.waveform == "ofdm":
            return self.data_rows, ofdm.symbol_count(*self._ofdm_sizes)
        return self.delay_bins, self.doppler_bins

    @property
    def subcarrier_bins(self) -> int:
        """The symbol rate over the subcarrier spacing: M, or the size of OFDM's DFT."""
        return self.grid_shape[0]

    @property
    def bits_per_symbol(self) -> int:
        return MODULATIONS[self.modulation]

    @property
    def rows_per_codeword(self) -> int:
        """The consecutive rows that one codeword covers; 1 in an uncoded frame."""
        whole_frame = self.scheme == "sce" and self.code is not None
        return self._rows_between or (self.data_rows if whole_frame else 1)

    @property
    def codewords(self) -> int:
        """Codewords in a frame. Each row of an uncoded frame counts as one."""
        return self.data_rows // self.rows_per_codeword

    @property
    def info_bits(self) -> int:
        """Information bits in a frame."""
        if self.code is None:
            return self.data_rows * self.doppler_bins * self.bits_per_symbol
        return self.codewords * self.code.k

    @property
    def info_bits_per_symbol(self) -> float:
        """Information bits in a data symbol."""
        return self.info_bits / (self.data_rows * self.doppler_bins)

    @property
    def samples(self) -> int:
        """Samples in a frame at one sample a symbol, with its pilots and prefixes."""
        return self.cyclic_prefix + self.delay_bins * self.grid_shape[1]

    @property
    def max_delay(self) -> int:
        """The longest path delay that the guard covers, in samples."""
        if self.guard == "cp":
            return min(self.cyclic_prefix, self.delay_bins - 1)
        return self.delay_bins - self.data_rows

    def check_delay(self, longest: float) -> None:
        """Refuse a channel whose longest path delay, in symbols, is beyond the guard."""
        if longest > self.max_delay + 1e-9:
            guard = "cyclic_prefix" if self.guard == "cp" else "delay_bins - data_rows"
            raise ValueError(
                f"the longest path delay is {longest:.4g} symbols, but the frame's guard covers "
                f"{self.max_delay}; make {guard} at least {math.ceil(longest)}, or lower "
                "the rate or the delay spread"
            )

    @property
    def interleaver(self) -> NDArray[np.int32]:
        """Sent bit i is bit `interleaver[i]` of its codeword. The identity when uncoded."""
        if self.code is None:
            return np.arange(self.doppler_bins * self.bits_per_symbol, dtype=np.int32)
        return _interleaver(self.code.n)

    @property
    def known_rows(self) -> dict[int, NDArray[np.complex64]]:
        """The N time samples of each pilot row, by row. Empty without a pilot."""
        if not self.pilot:
            return {}
        self.require_oddm("a pilot row, such as a burst has,")
        return pilot_rows(self.delay_bins, self.data_rows, self.doppler_bins)

    @property
    def pilot_energy_db(self) -> float:
        """The grid's mean energy over that of its data: what the pilot costs in SNR."""
        if self.waveform == "ofdm":
            return 10 * math.log10(self.grid_shape[1] / self.doppler_bins)
        pilot = sum(float(np.sum(abs(row) ** 2)) for row in self.known_rows.values())
        return 10 * math.log10(1 + pilot / (self.data_rows * self.doppler_bins))

    @property
    def overhead_energy_db(self) -> float:
        """The mean energy of all that is sent, pilots and prefixes too, over that of the data."""
        data = self.data_rows * self.doppler_bins
        if self.waveform == "ofdm":
            return 10 * math.log10(self.samples / data)
        powers = (np.arange(self.delay_bins) < self.data_rows).astype(float)
        for row, samples in self.known_rows.items():
            powers[row] = np.mean(abs(samples) ** 2)
        prefix = powers[np.arange(-self.cyclic_prefix, 0) % self.delay_bins].sum()
        return 10 * math.log10((powers.sum() * self.doppler_bins + prefix) / data)

    def settings(self) -> dict[str, Any]:
        """The arguments that make an equal frame, ready for JSON.

        The code appears by name, so one made from a matrix in memory must be given again.
        `rows_per_codeword` appears only where `scheme` does not imply it, and `waveform` and
        `pilot_spacing` only where they are not the default.
        """
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        for name, default in (("waveform", "oddm"), ("pilot_spacing", None)):
            if values[name] == default:
                del values[name]
        if rows := values.pop("_rows_between"):
            values["rows_per_codeword"] = rows
        return values | {"code": None if self.code is None else self.code.name}

    def __repr__(self) -> str:
        arguments = ", ".join(f"{name}={value!r}" for name, value in self.settings().items())
        return f"Frame({arguments})"


def _divisors_near(number: int, wanted: int) -> str:
    divisors = [one for one in range(1, min(number, MAX_DELAY_BINS) + 1) if number % one == 0]
    return ", ".join(map(str, sorted(sorted(divisors, key=lambda one: abs(one - wanted))[:4])))


@functools.lru_cache(maxsize=16)
def _interleaver(length: int) -> NDArray[np.int32]:
    order = kernels.interleaver(length)
    order.flags.writeable = False
    return order
