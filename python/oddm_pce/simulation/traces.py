"""What a plot draws of a run: values with intervals, against the SNR or a swept setting."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .curves import Curve
from .legends import in_words, quantity
from .run import Run
from .statistics import Floats

METRICS = {
    "ber": "Bit error rate",
    "fer": "Frame error rate",
    "open": "Share of codewords open",
    "goodput": "Goodput (bit/s/Hz)",
    "nmse": "NMSE of the channel estimate (dB)",
    "snr": "{level} for BER {ber} (dB)",
}
RATES = ("ber", "fer", "open")


class Trace(NamedTuple):
    x: Floats
    y: Floats
    low: Floats
    high: Floats


class Line(NamedTuple):
    """One receiver of a run, which has one colour. `where` tells the lines of a receiver apart."""

    run: Run
    label: str
    level: float | None = None
    where: str = ""


class View(NamedTuple):
    """The two axes."""

    metric: str
    at_ber: float | None
    ebn0: bool
    charged: bool
    sweep: str | None  # the setting on the horizontal axis, if it is not the SNR

    def lines(self, run: Run, label: str, levels: Sequence[float] | None) -> list[Line]:
        if run.sweep is None or self.metric == "snr":
            return [Line(run, label)]
        if self.sweep is None:
            setting, values = run.sweep
            there = [value for value in values if label in run.at(value).labels]
            return [Line(run.at(x), label, None, in_words(setting, x)) for x in there]
        kind = "Eb/N0" if run.config.get("ebn0") else "Es/N0"
        return [Line(run, label, x, f"{kind} {x:g} dB") for x in levels or run.levels]

    def trace(self, line: Line, after_pass: int) -> Trace:
        run, label = line.run, line.label
        if run.sweep is None:
            curve = run.curve(label, after_pass)
            return Trace(self._level(curve), *self._values(curve))
        x = np.array(run.sweep.values) / quantity(run.sweep.setting)[2]
        if self.at_ber is None:
            return Trace(x, *self._values(run.along(label, after_pass, line.level)))
        curve = run.along(label, after_pass, run.levels[0])
        needed = np.transpose(run.snr_along(self.at_ber, label, after_pass))
        return Trace(x, *needed + self._level(curve) - curve.snr_db)

    def axis_labels(self) -> tuple[str, str]:
        level = f"$E_{'b' if self.ebn0 else 's'}/N_0$"
        charged = ", pilots and prefixes counted" if self.charged else ""
        mantissa, exponent = f"{self.at_ber or 1:e}".split("e")
        factor = "" if float(mantissa) == 1 else rf"{float(mantissa):g} \times "
        y = METRICS[self.metric].format(level=level, ber=f"${factor}10^{{{int(exponent)}}}$")
        if self.sweep is None:
            return f"{level}{charged} (dB)", y
        name, unit, _ = quantity(self.sweep)
        x = name[:1].upper() + name[1:].replace("$", r"\$") + (f" ({unit})" if unit else "")
        return x, y.replace(" (dB)", charged.replace(", ", ",\n") + " (dB)")

    def _level(self, curve: Curve) -> Floats:
        name = ("charged_" if self.charged else "") + ("ebn0_db" if self.ebn0 else "snr_db")
        return np.asarray(getattr(curve, name))

    def _values(self, curve: Curve) -> tuple[Floats, Floats, Floats]:
        if self.metric == "nmse":
            return curve.nmse_db, curve.nmse_db, curve.nmse_db
        value, low, high = (getattr(curve, self.metric + end) for end in ("", "_low", "_high"))
        if self.metric not in RATES:
            return value, low, high
        # An interval from a single error reaches almost to 0, and would flatten all else.
        return np.where(value > 0, value, np.nan), np.maximum(low, value / 30), high
