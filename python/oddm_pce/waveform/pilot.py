"""The pilot: one row of known, constant-modulus samples among a frame's zero rows."""

import hashlib

import numpy as np
from numpy.typing import NDArray

# In units of a data sample's mean power. The pilot only has to get the first rows decoded, as they
# then serve as a far stronger one. 7 dB is also well under the peaks of the near-Gaussian data.
PILOT_POWER = 5.0
MAX_ENERGY_SHARE = 0.1  # of the data's energy, 0.41 dB: the limit for frames with few rows


def pilot_phases(count: int) -> NDArray[np.complex64]:
    """Value n has the phase b pi / 2, where b is byte n of SHAKE-128("oddm-pce pilot").

    Unlike a chirp's, such a sequence's shifts in time look nothing like its shifts in frequency.
    """
    turns = np.frombuffer(hashlib.shake_128(b"oddm-pce pilot").digest(count), np.uint8)
    return np.take(np.array([1, 1j, -1, -1j], np.complex64), turns % 4)


def pilot_rows(
    delay_bins: int, data_rows: int, doppler_bins: int
) -> dict[int, NDArray[np.complex64]]:
    """The pilot's row and its N time-domain samples.

    The row lies 3/8 of the way through the zero rows. The data's late echoes fall before it, and
    its own, which are what the receiver measures, get the larger part.
    """
    zero_rows = delay_bins - data_rows
    amplitude = min(PILOT_POWER, MAX_ENERGY_SHARE * data_rows) ** 0.5
    return {data_rows + 3 * zero_rows // 8: np.float32(amplitude) * pilot_phases(doppler_bins)}
