"""Finds and removes steady tones: a transmitter's carrier leak, a spur, a narrow neighbour.

A tone's frequency f is that of the largest DFT bin, refined by the slope of its phase. Over the K
samples its amplitude is a = (1 / K) sum_t x[t] exp(-j 2 pi f t), the least-squares fit, and
a exp(j 2 pi f t) is taken off before the next is sought.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

_MAX_TONES = 4  # each costs a DFT of the whole burst
_MIN_SHARE = 0.002  # of all the power: -27 dB, under the noise that any modulation bears
_PROMINENCE = 100.0  # over the mean bin; noise's largest is about 12, and twice that in the band
_TONAL = 0.04  # of all the power; noise over K samples shows about 1 / sqrt(K)
_PARTS = 8  # of the samples, whose phases refine the frequency; half a bin turns each by pi / 8
_MIN_SAMPLES = 4 * _PARTS  # with fewer, the phase of a part means nothing


class Tone(NamedTuple):
    frequency: float  # cycles a sample
    share: float  # of the power of the samples as given


def seems_tonal(samples: NDArray[np.complex64], lag: int) -> bool:
    """A quick test of samples of unit power: only a tone is still like itself `lag` samples on."""
    return bool(abs(np.vdot(samples[:-lag], samples[lag:])) > _TONAL * len(samples))


def remove_tones(samples: NDArray[np.complex64]) -> tuple[NDArray[np.complex64], list[Tone]]:
    """The samples without their strongest tones, and those tones. The samples must be finite."""
    from scipy import fft

    tones: list[Tone] = []
    energy = float(np.vdot(samples, samples).real)
    size = fft.next_fast_len(len(samples))
    while energy > 0 and len(samples) >= _MIN_SAMPLES and len(tones) < _MAX_TONES:
        bins = np.abs(fft.fft(samples, size)) ** 2
        peak = int(bins.argmax())
        if bins[peak] < max(_PROMINENCE * bins.mean(), _MIN_SHARE * energy * len(samples)):
            break
        frequency = _refined(samples, peak / size)
        wave = _wave(frequency, len(samples))
        amplitude = complex(np.vdot(wave, samples)) / len(samples)
        samples = (samples - amplitude * wave).astype(np.complex64)
        tones.append(Tone((frequency + 0.5) % 1 - 0.5, abs(amplitude) ** 2 * len(samples) / energy))
    return samples, tones


def _wave(frequency: float, count: int) -> NDArray[np.complex128]:
    """exp(j 2 pi frequency t), from two short tables."""
    side = math.isqrt(count) + 1
    turns = 2j * np.pi * frequency * np.arange(side)
    return np.outer(np.exp(side * turns), np.exp(turns)).ravel()[:count]


def _refined(samples: NDArray[np.complex64], frequency: float) -> float:
    """Moves a frequency that is right to half a bin along the slope of the tone's phase."""
    part = len(samples) // _PARTS
    still = samples[: part * _PARTS] * _wave(-frequency, part * _PARTS)
    phases = np.unwrap(np.angle(still.reshape(_PARTS, part).sum(axis=1)))
    return frequency + float(np.polyfit(np.arange(_PARTS), phases, 1)[0]) / (2 * np.pi * part)
