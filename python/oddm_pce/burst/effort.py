"""How much work a frame is worth, by what its pilot shows of the channel."""

import enum
import math

import numpy as np

from ..channel import TapResponse
from ..receiver import Reception
from ..waveform import Frame
from .channel_summary import summarised

# The effective SNR must lie this far under Shannon's limit, and every code needs 1 dB over it.
# The estimate's own error falls with the root of the frame's blocks. At a high SNR it is mostly too
# low, since the data's echoes reach the pilot, so dense modes get more benefit of the doubt.
_SURE_DB, _ERROR_DB, _DB_PER_BIT = 0.5, 8.0, 0.75
_DOUBTFUL_DB = 3.0  # over Shannon's limit; below this, later passes are often needed or in vain


class Effort(enum.Enum):
    NONE = enum.auto()
    ONE_PASS = enum.auto()
    FULL = enum.auto()


def effort_for(frame: Frame, taps: TapResponse, noise_variance: float, hurry: bool) -> Effort:
    bits = frame.info_bits_per_symbol
    channel = summarised(taps, noise_variance, frame.samples)
    spare = channel.effective_snr_db - shannon_limit_db(bits)
    doubt = _SURE_DB + _ERROR_DB / math.sqrt(frame.doppler_bins) + _DB_PER_BIT * max(bits - 1, 0)
    # Uncoded bits survive or not by luck, and a CRC tells which.
    if spare < (0 if hurry else -doubt) and frame.code is not None:
        return Effort.NONE
    return Effort.ONE_PASS if hurry and spare < _DOUBTFUL_DB else Effort.FULL


def undecoded(frame: Frame, taps: TapResponse, noise_variance: float) -> Reception:
    """Like that of a pass in which no codeword was tried."""
    bits, ok = np.zeros(frame.info_bits, np.uint8), np.zeros(frame.codewords, bool)
    return Reception(bits, ok, [frame.codewords], bits[None], [0], [0], taps, noise_variance)


def shannon_limit_db(bits: float) -> float:
    """The Es/N0 below which no code of so many bits a symbol can work."""
    return 10 * math.log10(2**bits - 1)
