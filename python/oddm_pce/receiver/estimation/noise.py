"""The noise variance, from the rows that undecoded data reaches least."""

import numpy as np
from numpy.typing import NDArray

from .smoothing import TINY, Estimate

# A row's weight falls to a quarter once its interference is a tenth of the quietest row's power.
INTERFERENCE_DOUBT = 10
LEAST_NOISE_SHARE = 0.5  # of the quietest row's power, lest overstated interference leave nothing


def interference_in(
    rows: NDArray[np.int64], estimate: Estimate, variances: NDArray[np.float32]
) -> NDArray[np.float64]:
    """The power that the sent rows' errors, of the given variances, bring to received `rows`.

    I[m] = sum over taps l of energy[l] variance[(m - l) mod M].
    """
    sources = (rows[:, None] - estimate.taps.delays) % variances.size
    return np.asarray(variances[sources] @ estimate.energies)


def noise_under(powers: NDArray[np.float64], interference: NDArray[np.float64]) -> float:
    """The noise, from the unexplained power in some rows and the interference expected in them.

    The interference is known only roughly, so a row that has much of it counts for little. Too
    low a result would make the detector overconfident, which is far worse than too high a one.
    It is the mean of P - I, weighted by 1 / (min P + INTERFERENCE_DOUBT I)^2.
    """
    least = float(powers.min())
    weights = 1 / (least + INTERFERENCE_DOUBT * interference + TINY) ** 2
    return max(float(np.average(powers - interference, weights=weights)), LEAST_NOISE_SHARE * least)
