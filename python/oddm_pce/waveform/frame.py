"""The frame: the settings that a transmitter and a receiver must share."""

import functools
import math
import os
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _checks
from .._kernels import waveform as kernels
from ..fec import LdpcCode, as_code
from .constellation import MODULATIONS, Constellation
from .pilot import pilot_rows

DEFAULT_SYMBOL_RATE = 1.98e6
"""The paper's 132 delay bins times 15 kHz, in symbols per second."""

SCHEMES = {"pce": "wifi-648-1/2", "sce": "dvbs2-64800-1/2"}
"""The coding schemes, each with its default code."""

GUARDS = ("zp", "cp")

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
        _rows_between: int | None = None,
    ) -> None:
        put = functools.partial(object.__setattr__, self)
        put("modulation", Constellation(modulation).name)
        put("scheme", _checks.choice("scheme", scheme, SCHEMES))
        put("guard", _checks.choice("guard", guard, GUARDS))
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
        if self.pilot and self.data_rows == self.delay_bins:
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
    def samples(self) -> int:
        """Samples in a frame at one sample a symbol, the prefix included."""
        return self.cyclic_prefix + self.delay_bins * self.doppler_bins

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
        return pilot_rows(self.delay_bins, self.data_rows, self.doppler_bins) if self.pilot else {}

    @property
    def pilot_energy_db(self) -> float:
        """The grid's mean energy over that of its data: what the pilot costs in SNR."""
        pilot = sum(float(np.sum(abs(row) ** 2)) for row in self.known_rows.values())
        return 10 * math.log10(1 + pilot / (self.data_rows * self.doppler_bins))

    def settings(self) -> dict[str, Any]:
        """The arguments that make an equal frame, ready for JSON.

        The code appears by name, so one made from a matrix in memory must be given again.
        `rows_per_codeword` appears only where `scheme` does not imply it.
        """
        values = {field.name: getattr(self, field.name) for field in fields(self)}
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
