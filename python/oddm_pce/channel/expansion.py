"""Any smooth function of time, over one frame, as a sum of Doppler shifts.

With u running from 0 to 1 over the frame, g(u) = sum_k w[k] exp(j 2 pi (k / 2) u). Frequencies half
a cycle apart repeat only after two frames, so g need not end as it began. They are not independent
over one frame, so w is the least-squares fit with the weakest directions left out.
"""

import functools

import numpy as np
from numpy.typing import NDArray

MAX_POINTS = 4096
MAX_TERMS = 1025
_LEFT_OUT = 1e-6  # of the energy, at each end of the spectrum
_MARGIN = 3  # cycles beyond the spectrum's ends, which buy accuracy at the frame's edges
_WEAKEST = 1e-4  # singular value kept; smaller ones give weights that cancel in single precision

Complex = NDArray[np.complex128]


def points(cycles: float) -> NDArray[np.float64]:
    """Where to sample a function whose spectrum is `cycles` wide."""
    return np.linspace(0, 1, min(int(3 * cycles) + 64, MAX_POINTS))


def expand(values: Complex) -> tuple[NDArray[np.float64], Complex, float]:
    """For functions in the columns of `values`, sampled at `points`.

    Returns the cycles of each term, a row of weights for each, and the share of energy missed.
    """
    count = len(values)
    if np.allclose(values, values[0], 0, 1e-7 * np.abs(values).max()):
        return np.zeros(1), values[:1], 0.0
    spectrum = np.abs(np.fft.fft(values * np.blackman(count)[:, None], axis=0)) ** 2
    share = np.cumsum(np.fft.fftshift(spectrum.sum(axis=1))) / spectrum.sum()
    low, high = np.searchsorted(share, [_LEFT_OUT, 1 - _LEFT_OUT]) - count // 2
    terms = min(2 * int(high - low + 2 * _MARGIN) + 1, MAX_TERMS)
    terms += -(terms - 1) % 4  # fewer sizes to keep
    centre = (low + high) / 2
    basis, inverse = _basis(count, terms)
    centred = values * np.exp(-2j * np.pi * centre * np.linspace(0, 1, count))[:, None]
    weights = inverse @ centred
    missed = np.sum(np.abs(basis @ weights - centred) ** 2) / np.sum(np.abs(values) ** 2)
    return centre + (np.arange(terms) - terms // 2) / 2, weights, float(missed)


@functools.lru_cache(8)
def _basis(count: int, terms: int) -> tuple[Complex, Complex]:
    cycles = (np.arange(terms) - terms // 2) / 2
    basis = np.exp(2j * np.pi * np.outer(np.linspace(0, 1, count), cycles))
    return basis, np.linalg.pinv(basis, _WEAKEST)
