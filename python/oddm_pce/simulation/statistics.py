"""Error rates and their 95% intervals. The sample is the frame: its bits fail together."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .experiment import Experiment
from .trial import BIT_ERRORS, DECODES, ITERATIONS, OPEN

Floats = NDArray[np.float64]

TAIL = 0.025  # on each side of an interval

# A column's sums over frames: for each rate the sum of x, of x squared, and of x > 0.
BITS, FRAMES, CODEWORDS = slice(0, 3), slice(3, 6), slice(6, 9)
ITERATION_SUM, DECODE_SUM = 9, 10
SUMS = 11


class Estimate(NamedTuple):
    """A value and its 95% confidence interval."""

    value: float
    low: float
    high: float


def sum_counts(
    counts: NDArray[np.int64], weights: NDArray[np.float64] | None = None
) -> NDArray[Any]:
    """(columns, SUMS) from (frames, columns, 4).

    Without weights the sums are Python integers, so no order of adding can change them.
    """
    errors = counts[..., BIT_ERRORS]
    scale = np.ones((len(counts), 1), object) if weights is None else weights[:, None]
    sums = []
    for count in (errors, np.minimum(errors, 1), counts[..., OPEN]):
        x = count * scale
        sums += [x.sum(0), (x * x).sum(0), np.count_nonzero(count, axis=0).astype(scale.dtype)]
    sums += [(counts[..., work] * scale).sum(0) for work in (ITERATIONS, DECODES)]
    return np.stack(sums, axis=1)


def effective_count(sums: NDArray[Any]) -> float:
    """How many equal errors would give the precision of these unequal ones (Kish's measure)."""
    total, squares, _ = map(float, sums)
    return total * total / squares if squares else 0.0


def binomial_interval(events: int, trials: int) -> Estimate:
    """Clopper and Pearson's exact interval."""
    from scipy.special import betaincinv

    low = betaincinv(events, trials - events + 1, TAIL) if events else 0.0
    high = betaincinv(events + 1, trials - events, 1 - TAIL) if events < trials else 1.0
    return Estimate(events / trials, float(low), float(high))


def _gamma_quantile(mean: float, variance: float, share: float) -> float:
    from scipy.special import gammaincinv

    if variance <= 1e-12 * mean * mean:
        return mean
    return float(gammaincinv(mean * mean / variance, share)) * variance / mean


def gamma_interval(sums: NDArray[Any], frames: int, size: float, worst: float = 0.0) -> Estimate:
    """The mean of x / size over frames, where x is mostly 0 and otherwise of any size.

    Such a sum is skewed, so this takes the quantiles of a gamma law with its mean and variance,
    and adds one unseen event for the upper end, as Fay and Feuer do for weighted Poisson counts.
    That event is of typical size, or `worst` with the chance 1 / (seen + 1) of setting a record.
    """
    total, squares, seen = map(float, sums)
    if not (squares or worst):
        return Estimate(0.0, 0.0, 1.0)
    variance = max(squares - total * total / frames, 0.0) * frames / max(frames - 1, 1)
    typical = squares / total if total else 0.0
    unseen = (typical + worst / (seen + 1)) * (frames - seen + 1) / (frames + 1)
    low = _gamma_quantile(total, variance, TAIL) if frames > 1 else 0.0
    high = _gamma_quantile(total + unseen, variance + unseen * unseen, 1 - TAIL)
    return Estimate(*(min(x / (size * frames), 1.0) for x in (total, low, max(high, total))))


def weighted_mean(weights: Floats, rates: Floats) -> Estimate:
    """The sum of weights * rates over independent frames."""
    x = weights * rates * len(rates)
    return gamma_interval(np.array([x.sum(), x @ x, np.count_nonzero(x)]), len(x), 1)


def signed_margins(terms: Floats) -> tuple[float, float]:
    """How far below and above a sum of independent terms, of mean 0, its interval reaches.

    A few large terms of one sign skew it, so each sign gets a gamma interval of its own.
    """

    def margins(sizes: Floats) -> tuple[float, float]:
        total, squares = float(sizes.sum()), float(sizes @ sizes)
        unseen = float(sizes.max(initial=0))
        high = _gamma_quantile(total + unseen, squares + unseen * unseen, 1 - TAIL)
        return total - _gamma_quantile(total, squares, TAIL), high - total

    (less_up, more_up), (less_down, more_down) = margins(terms.clip(0)), margins((-terms).clip(0))
    return math.hypot(less_up, more_down), math.hypot(more_up, less_down)


def summarise(
    experiment: Experiment, snr_db: float, frames: int, sums: NDArray[Any], weighted: bool
) -> list[dict[str, Any]]:
    """The points of a results file for one SNR, one for each receiver."""
    points = []
    for receiver, contender in enumerate(experiment.contenders):
        bits, codewords = contender.frame.info_bits, contender.frame.codewords
        rows = sums[experiment.columns_of(receiver)]
        point: dict[str, Any] = {
            "receiver": contender.label,
            "snr_db": snr_db,
            "ebn0_db": round(snr_db + contender.ebn0_offset_db, 6),
            **contender.charges(snr_db),
            "frames": frames,
        }
        # At worst half a frame's bits are wrong and all its codewords open. Weights have no worst.
        worst = 0.0 if weighted else 1.0
        rates = {
            "ber": [gamma_interval(row[BITS], frames, bits, worst * bits / 2) for row in rows],
            "fer": [
                gamma_interval(row[FRAMES], frames, 1)
                if weighted
                else binomial_interval(row[FRAMES][0], frames)
                for row in rows
            ],
        }
        if contender.frame.code is not None:
            rates["open"] = [
                gamma_interval(row[CODEWORDS], frames, codewords, worst * codewords) for row in rows
            ]
            point["iterations"] = [
                float(row[ITERATION_SUM] / row[DECODE_SUM]) if row[DECODE_SUM] else 0.0
                for row in rows
            ]
        for name, estimates in rates.items():
            for suffix, values in zip(("", "_low", "_high"), np.transpose(estimates), strict=True):
                point[name + suffix] = values.tolist()
        point["frame_errors"] = [int(row[FRAMES][2]) for row in rows]
        point["effective_errors"] = [round(effective_count(row[BITS]), 1) for row in rows]
        if not weighted:
            point["bit_errors"] = [int(row[BITS][0]) for row in rows]
        points.append(point)
    return points
