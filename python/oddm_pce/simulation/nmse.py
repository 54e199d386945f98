"""How far a receiver's estimate of the channel lies from the truth."""

import math

import numpy as np

from ..channel import Paths, TapResponse
from ..waveform import Frame

MAX_TIMES = 512
MAX_ENERGY = 1e30  # so that a wild estimate still has a sum that a file can hold


def estimate_error(frame: Frame, paths: Paths, found: TapResponse | None) -> tuple[float, float]:
    """The energies of the estimate's error and of the channel; both 0 without an estimate.

    Each is the sum over taps of |h[l, t]|^2, averaged over the antennas and the frame's time.
    """
    if found is None or found.antennas != paths.antennas:
        return 0.0, 0.0
    true = paths.taps()
    fastest = np.abs(np.concatenate([true.dopplers, found.dopplers])).max() * frame.samples
    count = min(4 * math.ceil(fastest) + 32, MAX_TIMES)  # |h|^2 turns at up to twice the Doppler
    times = (np.arange(count) + 0.5) * frame.samples / count - 0.5
    delays = np.union1d(true.delays, found.delays)
    gains = np.zeros((true.antennas, delays.size, count), complex)
    gains[:, np.searchsorted(delays, true.delays)] = true.at(times)
    energy = np.vdot(gains, gains).real
    gains[:, np.searchsorted(delays, found.delays)] -= found.at(times)
    size = count * true.antennas
    return min(np.vdot(gains, gains).real / size, MAX_ENERGY), min(energy / size, MAX_ENERGY)


def nmse_field(error: float, energy: float) -> dict[str, float]:
    """For a point of a results file, from sums over its frames. An exact estimate has -300 dB."""
    if not energy > 0:
        return {}
    return {"nmse_db": round(10 * math.log10(max(error / energy, 1e-30)), 3)}
