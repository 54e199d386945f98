"""The modulations and code rates that a format 2 burst may announce, and the SNR each needs."""

import math
import numbers
from fractions import Fraction
from typing import NamedTuple

from .. import _checks
from ..waveform import MODULATIONS, Constellation

RATES = ("1/2", "2/3", "3/4", "5/6")

# Es/N0 in dB at which 1,500 bytes arrive 9 times in 10 without fading, for each of RATES.
_NEEDED_DB = {
    "bpsk": (-1.8, 0.0, 1.2, 2.4),
    "4qam": (1.3, 3.3, 4.2, 5.4),
    "16qam": (6.4, 9.1, 10.3, 11.6),
    "64qam": (10.8, 14.1, 15.5, 17.1),
    "256qam": (14.9, 18.9, 20.7, 22.5),
}
_MARGIN_DB = 2.0  # for the other tenth, for estimating echoes, and for the SNR's own error


class Mode(NamedTuple):
    modulation: str
    rate: str

    @classmethod
    def of(cls, modulation: object, rate: object) -> "Mode":
        """From names, or from a rate given as a number such as 0.75 or 0.67."""
        name = Constellation(_checks.instance("modulation", modulation, str)).name
        try:
            number = float(rate if isinstance(rate, numbers.Real) else Fraction(str(rate)))
        except (ValueError, ZeroDivisionError, OverflowError):
            number = math.nan
        near = [one for one in RATES if abs(float(Fraction(one)) - number) < 0.005]
        return cls(name, near[0] if near else _checks.choice("rate", str(rate)[:100], RATES))

    @property
    def bits(self) -> Fraction:
        """Information bits in a symbol."""
        return MODULATIONS[self.modulation] * Fraction(self.rate)

    @property
    def needed_db(self) -> float:
        return _NEEDED_DB[self.modulation][RATES.index(self.rate)]


MODES = tuple(Mode(modulation, rate) for modulation in _NEEDED_DB for rate in RATES)
"""A header holds a mode's place in this list."""

_FASTEST_FIRST = {
    mode: mode.needed_db + _MARGIN_DB
    for mode in sorted(MODES, key=lambda mode: (-mode.bits, mode.needed_db))
}


def carried_by(snr_db: float) -> Mode | None:
    """The fastest mode that this effective SNR carries with a margin, if any."""
    return next((mode for mode, least in _FASTEST_FIRST.items() if least <= snr_db), None)
