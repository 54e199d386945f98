"""From noisy tap courses to a tap response that keeps only what is there.

The method is in include/oddm_pce/estimation/smoother.h.
"""

import functools
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ... import _kernels
from ...channel import TapResponse, own_taps
from ...channel.advice import MAX_DOPPLER_SPREAD_BINS
from .measurement import Measurement

MAX_DOPPLERS = 2 * MAX_DOPPLER_SPREAD_BINS  # the tones lie half a bin apart


@dataclass(frozen=True, eq=False)
class Estimate:
    taps: TapResponse
    energies: NDArray[np.float64]  # of each tap, averaged over the frame and the antennas
    error: float  # the expected energy of the taps' error
    variances: NDArray[np.float64]  # of the noise on each measured course


def smooth(measurement: Measurement, negligible: float = 0.0) -> Estimate:
    """A common phase that strays by a variance under `negligible` is not followed, to save time."""
    courses, first = measurement.courses, int(measurement.delays[0])
    delays, dopplers, weights, energies, error, variances = _smoother(courses.shape[-1]).smooth(
        courses, measurement.times, first, measurement.period, negligible
    )
    return Estimate(own_taps(delays, dopplers, weights), energies, error, variances)


@functools.lru_cache(maxsize=256)
def _smoother(blocks: int) -> _kernels.estimation.Smoother:
    return _kernels.estimation.Smoother(blocks, MAX_DOPPLERS)
