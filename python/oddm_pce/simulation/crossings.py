"""The SNR at which a curve falls to a given level, and the gap between two curves."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .curves import Curve
from .statistics import Estimate, Floats, signed_margins, weighted_mean

REACH_DB = 1.0  # how far past its SNRs an importance run is searched


class NotReachedError(ValueError):
    """The measured curve does not cross the level."""


class Crossing(NamedTuple):
    snr_db: Estimate
    pulls_db: Floats | None = None  # how much each frame moves it, where frames are kept


def _snr_interval(snr_db: float, rate: Estimate, slope_per_db: float) -> Estimate:
    """From the rate's interval at the crossing, and the slope of its logarithm."""

    def moved(end: float) -> float:
        return snr_db - math.log(end / rate.value) / slope_per_db if end else -math.inf

    return Estimate(snr_db, moved(rate.low), moved(rate.high))


def _not_reached(first: float, last: float, level: float) -> ValueError:
    return NotReachedError(
        f"the curve goes from {first:.2g} to {last:.2g}, with no two measured points around "
        f"{level:g}; add SNRs or frames"
    )


def interpolated_crossing(curve: Curve, ber: float) -> Crossing:
    """On a straight line in ln BER, between the last two points around `ber`."""
    above, below = curve.ber[:-1], curve.ber[1:]
    around = np.flatnonzero((above >= ber) & (ber >= below) & (above > below) & (below > 0))
    if not around.size:
        raise _not_reached(curve.ber[0], curve.ber[-1], ber)
    pair = slice(around[-1], around[-1] + 2)
    snr_db, rate = curve.snr_db[pair], curve.ber[pair]
    slope = float(math.log(rate[1] / rate[0]) / (snr_db[1] - snr_db[0]))
    value = float(snr_db[0] + math.log(ber / rate[0]) / slope)
    low, high = (np.interp(value, snr_db, x[pair] / rate) for x in (curve.ber_low, curve.ber_high))
    return Crossing(_snr_interval(value, Estimate(1.0, float(low), float(high)), slope))


def weighted_crossing(
    weights_at: Callable[[float], Floats], rates: Floats, level: float, snr_db: Sequence[float]
) -> Crossing:
    """Weighted frames give the curve at any SNR, so nothing is interpolated."""
    from scipy.optimize import brentq

    def mean(snr_db: float) -> float:
        return max(float(weights_at(snr_db) @ rates), 1e-300)

    low, high = min(snr_db) - REACH_DB, max(snr_db) + REACH_DB
    if not mean(low) > level > mean(high):
        raise _not_reached(mean(low), mean(high), level)
    value = float(brentq(lambda x: math.log(mean(x) / level), low, high, xtol=1e-6))
    slope = math.log(mean(value + 0.05) / mean(value - 0.05)) / 0.1
    weights = weights_at(value)
    estimate = _snr_interval(value, weighted_mean(weights, rates), slope)
    return Crossing(estimate, -weights * rates / (level * slope))


def difference(first: Crossing, second: Crossing) -> Estimate:
    """Paired frame by frame where both kept their frames; else as if independent."""
    one, other = first.snr_db, second.snr_db
    value = one.value - other.value
    if first.pulls_db is None or second.pulls_db is None:
        below = math.hypot(one.value - one.low, other.high - other.value)
        above = math.hypot(one.high - one.value, other.value - other.low)
    else:
        pulls = first.pulls_db - second.pulls_db
        below, above = signed_margins(pulls - pulls.mean())
    return Estimate(value, value - below, value + above)
