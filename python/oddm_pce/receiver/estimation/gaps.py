"""Bridges the blocks in which the pilot was lost, lest the estimator take a gap for a fade.

The missing values of a course c are those that minimise sum_f |C(f)|^2 / S(f), where S is the
Doppler spectrum: with q the inverse DFT of 1 / S, they solve sum_n q[m - n] c[n] = 0 for each
missing m. S comes from the clearest courses, at first with straight lines across the gaps.
"""

import numpy as np
from numpy.typing import NDArray

_CLEAREST = 6  # courses; the rest are mostly noise, which would hide the spectrum's shape
_ROUNDS = 2
_MAX_SOLVED = 400  # missing blocks; for more, the straight lines must do
_FLOOR = 1e-5  # of the spectrum's peak, which keeps the system well conditioned
_TINY = 1e-30  # keeps silence from dividing by zero


def bridged(courses: NDArray[np.complex64], lost: NDArray[np.bool_]) -> NDArray[np.complex64]:
    """`courses` (taps, blocks), with new values in the `lost` blocks."""
    missing, kept, blocks = np.flatnonzero(lost), np.flatnonzero(~lost), len(lost)
    if not missing.size or not kept.size:
        return courses
    filled = courses.astype(np.complex128)
    for course in filled:
        course[missing] = np.interp(missing, kept, course[kept])
    for _ in range(_ROUNDS if missing.size <= _MAX_SOLVED else 0):
        powers = np.abs(np.fft.fft(filled * np.hanning(blocks))) ** 2
        clarity = powers.max(axis=1) / (np.median(powers, axis=1) + _TINY)
        spectrum = powers[np.argsort(-clarity)[:_CLEAREST]].sum(axis=0)
        spectrum += (np.roll(spectrum, 1) + np.roll(spectrum, -1)) / 2
        inverse = 1 / (spectrum / (spectrum.max() + _TINY) + _FLOOR)
        system = np.fft.ifft(inverse)[missing[:, None] - missing]
        errors = np.fft.ifft(np.fft.fft(filled) * inverse)[:, missing]
        filled[:, missing] -= np.linalg.solve(system, errors.T).T
    return filled.astype(np.complex64)
