"""Spots bursts by their frames' own structure, whatever the carrier offset and the Doppler.

Every block of a frame has the same power profile: data, zero rows, the pilot's echoes. Folding a
stretch of blocks shows it, and so where in a block the pilot lies. The pilot's turns from
block to block then tell which blocks these are. A carrier offset only turns them all alike.

With y[n, m] symbol m of the stretch's block n, of B, and p[n] the pilot:

    fold       F[m] = sum_n |y[n, m]|^2, which on noise deviates by mean(F) / sqrt(B)
    fit        c[m] = sum_i F[m + i] T[i], T being the profile with zero mean and unit norm
    turns      d[n] = the phasor of sum_m (c[m] / max c)^2 y[n + 1, m] conj(y[n, m]), over echoes
    agreement  A[k] = |sum_n conj(d[n]) phasor(p[n + k + 1] conj(p[n + k]))|^2 / len(d)
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .format import BurstFormat, Layout

_MAX_STRETCH_SYMBOLS = 16384  # a clock error of 60 ppm moves the pilot by a symbol in these
_MIN_STRETCH_BLOCKS = 16  # the agreement is under their number, and must clear its threshold
_STRETCHES_PER_FRAME = 3  # so that two lie wholly within it, wherever it starts
_SPARE_BLOCKS = 2  # one at each end of a stretch, as the echoes may straddle the fold's edge
_ECHOES = 5  # of the pilot, summed; weaker ones would add more noise than signal
TINY = 1e-30  # keeps silence from dividing by zero
# Both tests are lenient, as a sighting is then checked over the whole burst. The first only saves
# time on noise.
_FOLD_THRESHOLD = 3.8  # standard deviations; noise passes in 1% of stretches of 132 columns
_PILOT_THRESHOLD = 7.0  # noise passes at one alignment in exp(7), about 1,100


class Sighting(NamedTuple):
    """A possible burst."""

    origin: int  # the sample at which the preamble arrives by a strong path
    evidence: float  # see phase_agreement


def column_energies(blocks: NDArray[np.complex64]) -> NDArray[np.float32]:
    """The sum of |sample|^2 down each column of a contiguous matrix."""
    parts = blocks.view(np.float32)
    squares: NDArray[np.float32] = np.einsum("nm,nm->m", parts, parts)
    return squares[::2] + squares[1::2]


def pilot_steps(pilot: NDArray[np.complex64]) -> NDArray[np.complex64]:
    """The pilot's turn from each block to the next, with unit magnitude."""
    return _phasors(pilot[1:] * pilot[:-1].conj())


def phase_agreement(values: NDArray[np.complex64]) -> float:
    """Up to len(values) if all have one phase. Random phases exceed x with probability exp(-x)."""
    return float(abs(_phasors(values).sum()) ** 2 / len(values))


def _phasors(values: NDArray[np.complex64]) -> NDArray[np.complex64]:
    magnitude = np.abs(values)
    phasors: NDArray[np.complex64] = values / np.where(magnitude > TINY, magnitude, np.inf)
    return phasors


class Search:
    """Examines stretches of `length` symbols. Taken `hop` apart, two or more lie in any burst."""

    def __init__(self, format: BurstFormat) -> None:
        frame = format.frame
        layout = Layout(frame)
        self._block = frame.delay_bins
        self._step = format.samples_per_symbol
        self._pilot_start = layout.pilot_start
        self._pilot_steps = pilot_steps(layout.pilot)

        blocks = min(
            frame.doppler_bins // _STRETCHES_PER_FRAME, _MAX_STRETCH_SYMBOLS // self._block
        )
        blocks = max(blocks, _MIN_STRETCH_BLOCKS)
        self.hop = blocks * self._block
        self.length = (blocks + _SPARE_BLOCKS) * self._block

        profile = (np.arange(self._block) < frame.data_rows).astype(float)
        profile[layout.pilot_row] = abs(layout.pilot[0]) ** 2
        profile = np.roll(profile - profile.mean(), -layout.pilot_row)
        self._template = np.fft.rfft(profile / np.linalg.norm(profile)).conj()

    def examine(self, stretch: NDArray[np.complex64], first: int) -> Sighting | None:
        """The likeliest burst in a stretch of the stream's symbols that begins at symbol `first`.

        With a row for each antenna, their folds and their turns add up.
        """
        rows = np.atleast_2d(stretch)
        symbols = np.ascontiguousarray(rows).reshape(len(rows), -1, self._block)
        blocks = symbols.reshape(-1, self._block)
        fold = column_energies(blocks)
        fit = np.fft.irfft(np.fft.rfft(fold) * self._template, self._block)
        if fit.max() <= _FOLD_THRESHOLD * fold.mean() / math.sqrt(len(blocks)):
            return None

        columns = np.argsort(-fit)[:_ECHOES]
        weights = np.maximum(fit[columns] / fit[columns[0]], 0) ** 2
        best, half = int(columns[0]), self._block // 2
        columns = best + (columns - best + half) % self._block - half
        places = np.arange(1, symbols.shape[1] - 1)[:, None] * self._block + columns
        echoes = symbols.reshape(len(rows), -1)[:, places]
        steps = _phasors(np.sum(echoes[:, 1:] * echoes[:, :-1].conj(), axis=0) @ weights)
        agreement = np.abs(np.correlate(self._pilot_steps, steps, "full")) ** 2 / len(steps)
        peak = int(agreement.argmax())
        if agreement[peak] < _PILOT_THRESHOLD:
            return None
        index = peak - (len(steps) - 1)  # in the frame, of the stretch's second block
        origin = best + (1 - index) * self._block - self._pilot_start
        return Sighting((first + origin) * self._step, float(agreement[peak]))
