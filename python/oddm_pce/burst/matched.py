"""The matched filter of a pulse, for sampling between samples.

For a symbol that lies u of a sample past sample i, y = sum_k x[i + k] g((k - u) / L) / c, where g
is the root raised cosine, L the samples a symbol, and c^2 = L sum_k g(k / L)^2.
"""

import functools
import math

import numpy as np

from .._kernels.burst import Sampler
from ..waveform import Pulse
from ..waveform.pulse import root_raised_cosine

ROUGH_SPAN = 4  # symbols each side: enough where only energy matters, and a quarter of the work
_PHASES_PER_SYMBOL = 1024  # rounding to these leaves an error of -65 dB


@functools.lru_cache(maxsize=8)
def matched_sampler(pulse: Pulse, span: int) -> Sampler:
    """Filters with `span` symbols of the pulse each side. An in-band signal keeps its power."""
    step = pulse.samples_per_symbol
    phases = math.ceil(_PHASES_PER_SYMBOL / step)
    offsets = np.arange(-span * step, span * step + 1) - np.arange(phases)[:, None] / phases
    bank = root_raised_cosine(offsets / step, pulse.roll_off)
    bank /= math.sqrt(step * np.sum(bank[0] ** 2))
    return Sampler(bank.astype(np.float32), step)
