"""A channel estimate in a few figures. include/oddm_pce/sync/channel_summary.h defines them."""

import functools
import math
from typing import NamedTuple

import numpy as np

from .._kernels import sync
from ..channel import TapResponse


class ChannelSummary(NamedTuple):
    """Over one frame and all antennas. Spreads are rms, in symbols and in cycles a symbol."""

    power: float = 0.0
    delay_spread: float = 0.0
    mean_doppler: float = 0.0
    doppler_spread: float = 0.0
    effective_snr_db: float = -math.inf


@functools.lru_cache(maxsize=2)  # the report mostly asks for what decided the effort
def summarised(taps: TapResponse, noise_variance: float, samples: int) -> ChannelSummary:
    weights = taps.weights.astype(np.complex64)
    found = sync.summarise(taps.delays, taps.dopplers, weights, samples, noise_variance)
    return ChannelSummary(*found[:4], 10 * math.log10(found[4]) if found[4] > 0 else -math.inf)
