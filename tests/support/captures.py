"""What radios, sound cards and rooms do to a signal, in plain NumPy and SciPy."""

import numpy as np
from scipy import interpolate, signal

SMALL = {"code": "nr-128-1/2", "delay_bins": 64, "data_rows": 44}


def noise(count, deviation, seed=0):
    parts = np.random.default_rng(seed).normal(0, deviation / np.sqrt(2), 2 * count)
    return parts.astype(np.float32).view(np.complex64)


def mixed(samples, turn):
    return (samples * np.exp(2j * np.pi * turn * np.arange(len(samples)))).astype(np.complex64)


def sound_card(samples, ppm, deviation, seed=0):
    """Real samples as a clock that is `ppm` fast takes them, with noise."""
    fine = signal.resample_poly(np.pad(samples, (0, 2000)), 2, 1)
    times = np.arange(0, len(fine) - 1, 2 / (1 + ppm / 1e6))
    taken = interpolate.CubicSpline(np.arange(len(fine)), fine)(times)
    return (taken + np.random.default_rng(seed).normal(0, deviation, len(taken))).astype("f4")


def room(samples, seed=0):
    """At 48 kS/s: a direct path, and as much power in dense echoes that fall 20 dB in 50 ms."""
    response = np.random.default_rng(seed).normal(size=2400) * np.logspace(0, -1, 2400)
    response /= np.linalg.norm(response)
    response[0] = 1
    return signal.fftconvolve(samples, response / np.sqrt(2))
