"""The points of a results file as arrays. They may have been through a user's editor."""

import dataclasses
from typing import Any

import numpy as np

from .. import _checks
from .sampler import MAX_FRAMES
from .statistics import Floats


def _unknown() -> Floats:
    return np.array(np.nan)


@dataclasses.dataclass(frozen=True)
class Curve:
    """One pass of one receiver, in order of SNR or of a sweep. What a run does not hold is NaN."""

    snr_db: Floats  # Es/N0
    ebn0_db: Floats
    frames: Floats
    ber: Floats
    ber_low: Floats  # each low and high bound a 95% interval
    ber_high: Floats
    fer: Floats
    fer_low: Floats
    fer_high: Floats
    open: Floats  # the share of codewords that fail parity
    open_low: Floats
    open_high: Floats
    iterations: Floats  # the mean for a call of the decoder in this pass
    frame_errors: Floats
    effective_errors: Floats
    # These two count the energy of pilots and prefixes.
    charged_snr_db: Floats = dataclasses.field(default_factory=_unknown)
    charged_ebn0_db: Floats = dataclasses.field(default_factory=_unknown)
    # Information bits for each sample sent, in bit/s/Hz.
    spectral_efficiency: Floats = dataclasses.field(default_factory=_unknown)
    # Of the last estimate of the channel.
    nmse_db: Floats = dataclasses.field(default_factory=_unknown)

    @property
    def goodput(self) -> Floats:
        """The bits of frames without an error, for each sample sent, in bit/s/Hz."""
        return self.spectral_efficiency * (1 - self.fer)

    @property
    def goodput_low(self) -> Floats:
        return self.spectral_efficiency * (1 - self.fer_high)

    @property
    def goodput_high(self) -> Floats:
        return self.spectral_efficiency * (1 - self.fer_low)


CURVE_FIELDS = tuple(field.name for field in dataclasses.fields(Curve))
# The others are lists, with an entry for each pass.
_PER_POINT = (*CURVE_FIELDS[:3], *CURVE_FIELDS[-4:])


def read_curves(points: list[dict[str, Any]]) -> dict[str, list[Curve]]:
    """Each receiver's curves, by pass."""
    tables: dict[str, dict[float, Floats]] = {}
    for point in points:
        label = _checks.instance("a point", point, dict).get("receiver", "")
        table = tables.setdefault(_checks.instance("receiver", label, str), {})
        values = _values(point)
        if point["snr_db"] in table:
            raise ValueError(f"two points have snr_db {point['snr_db']}")
        if table and values.shape != next(iter(table.values())).shape:
            raise ValueError("the points of one receiver differ in their number of passes")
        table[point["snr_db"]] = values
    curves = {}
    for label, table in tables.items():
        by_pass = np.stack([table[snr_db] for snr_db in sorted(table)], axis=2)
        by_pass.flags.writeable = False
        curves[label] = [Curve(*fields) for fields in by_pass]
    return curves


def _values(point: dict[str, Any]) -> Floats:
    """(passes, fields of a Curve)."""
    passes = _checks.integer("the number of passes", len(point["ber"]), 1)
    values = np.full((passes, len(CURVE_FIELDS)), np.nan)
    for column, name in enumerate(CURVE_FIELDS):
        if name not in point and name not in ("snr_db", "frames", "fer"):
            continue
        low, high = (-1000, 1000) if name.endswith("_db") else (0, MAX_FRAMES)
        if name in _PER_POINT:
            values[:, column] = _checks.number(name, point[name], low, high)
        elif len(_checks.instance(name, point[name], list)) == passes:
            high = 1 if name.startswith(("ber", "fer", "open")) else high
            values[:, column] = [_checks.number(name, x, low, high) for x in point[name]]
        else:
            raise ValueError(f"{name} has {len(point[name])} entries, and ber has {passes}")
    return values
