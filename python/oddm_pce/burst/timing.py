"""Clock error, sampling phase and the frame's start, from the pilot's power-delay profile.

A clock error slides the profile along as the frame goes by. The estimate is the slope which, once
undone, makes the frame's mean profile sharpest.

The frame is cut into parts, centred t_i symbols from its middle. With s_i(d) the sum of a part's
steps at delay d, which is the echo's power turned by the carrier, and S their sum over the parts:

    turn          the angle of sum_d S(d) |S(d)|, so that strong echoes count most
    profiles      P_i(d) = Re(s_i(d) exp(-j turn))
    aligned       P(d; e) = sum_i P_i(d + e t_i), shifted through its Fourier transform
    clock error   the e that maximises sum_d P(d; e)^2
    phase         the u in [0, 1) that maximises the sum over whole d of P(d + u; e)^2
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..waveform import Frame
from .search import TINY, column_energies

MAX_CLOCK_ERROR = 100e-6  # two crystals of 50 ppm, off in opposite ways

_PARTS_PER_SYMBOL = 2  # of the largest drift, so that an echo moves half a symbol within a part
_MIN_PARTS = 6  # enough that one in a fade leaves a slope to find
_MAX_PARTS = 30  # bounds the table of shears, as _MAX_SLOPES does
_SLOPES_PER_SYMBOL = 4  # of drift over a frame: well within the peak, so that a parabola fits it
_MAX_SLOPES = 50  # on each side of 0
_HALVES = 2  # samples a symbol in the profile
_PHASES = 32  # sampling phases tried; the nearest is at most 1/64 of a symbol off
_SIGNIFICANT = 0.02  # of the strongest echo: about the second sidelobe of a path between samples
_NOISE_MARGIN = 4.5  # standard deviations, which an empty tap exceeds once in 300,000
_LEAD_DIVISOR = 4  # a quarter of the spare guard goes first: most weak paths come late
_DATA_COLUMNS = (0, 1, -2, -1)  # the window's two ends, which data fills


class Timing(NamedTuple):
    offset: float  # of delay 0 from the sighting, in symbols, at the frame's middle
    clock_error: float
    turn: float  # of the carrier from block to block, in radians
    powers: NDArray[np.float64]  # of the echoes at delays 0 to max_delay
    first_path: int


class TimingEstimator:
    """For pilot echoes sampled from `reach` symbols before a sighting to `reach` after."""

    def __init__(self, frame: Frame, reach: int) -> None:
        self._reach = reach
        self._max_delay = frame.max_delay
        drift = MAX_CLOCK_ERROR * frame.samples  # symbols a frame
        count = frame.doppler_bins - 1
        parts = min(max(math.ceil(_PARTS_PER_SYMBOL * drift), _MIN_PARTS), _MAX_PARTS)
        edges = np.linspace(0, count, parts + 1).astype(int)
        self._parts = [slice(*pair) for pair in pairwise(edges)]
        times = (edges[:-1] + edges[1:] - count) / 2 * frame.delay_bins
        # The slopes to try, and one more each side to interpolate with.
        steps = min(math.ceil(_SLOPES_PER_SYMBOL * drift), _MAX_SLOPES)
        self._clock_errors = np.arange(-steps - 1, steps + 2) * (MAX_CLOCK_ERROR / steps)
        self._shear = (
            2j * np.pi * np.outer(times, np.fft.rfftfreq(2 * reach * _HALVES, 1 / _HALVES))
        )
        self._shears = np.exp(np.multiply.outer(self._clock_errors, self._shear))

    def estimate(self, steps: NDArray[np.complex64]) -> Timing:
        """`steps` (block, half symbol, symbol): each echo times the conjugate of the one before."""
        sums = np.stack([steps[part].sum(axis=0).T.ravel() for part in self._parts])
        total = sums.sum(axis=0)
        turn = float(np.angle(np.sum(total * np.abs(total))))
        spectra = np.fft.rfft((sums * np.exp(-1j * turn)).real)

        sharpness = np.sum(np.abs(np.einsum("epf,pf->ef", self._shears, spectra)) ** 2, axis=1)
        clock_error = _peak(self._clock_errors, sharpness)
        aligned = np.sum(spectra * np.exp(clock_error * self._shear), axis=0)
        profile = np.fft.irfft(aligned, 2 * self._reach * _PHASES).reshape(-1, _PHASES)

        # The phase that gathers the power in the fewest taps.
        phase = int(np.sum(profile**2, axis=0).argmax())
        taps = np.maximum(profile[:, phase] * _PHASES / _HALVES, TINY)
        start, first_path = self._place(taps, _deviation(steps))
        powers = taps.take(start + np.arange(self._max_delay + 1), mode="wrap")
        return Timing(start + phase / _PHASES - self._reach, clock_error, turn, powers, first_path)

    def _place(self, powers: NDArray[np.float64], deviation: float) -> tuple[int, int]:
        """The tap to call delay 0, and the delay that this gives the first significant one."""
        peak = powers.max()
        floor = max(_SIGNIFICANT * peak, _NOISE_MARGIN * deviation)
        significant = np.where(powers >= min(floor, peak), powers, 0)
        width = self._max_delay + 1
        window = int(np.convolve(significant, np.ones(width), "valid").argmax())
        taps = window + np.flatnonzero(significant[window : window + width])
        lead = int(self._max_delay - (taps[-1] - taps[0])) // _LEAD_DIVISOR
        return int(taps[0]) - lead, lead


def _deviation(steps: NDArray[np.complex64]) -> float:
    """Of the profile where data fills it. The real part holds half of the steps' energy."""
    return math.sqrt(column_energies(steps[:, 0].take(_DATA_COLUMNS, axis=1)).max() / 2)


def _peak(grid: NDArray[np.float64], values: NDArray[np.float64]) -> float:
    """Where the parabola through the largest inner value and its neighbours peaks."""
    index = 1 + int(values[1:-1].argmax())
    left, top, right = values[index - 1 : index + 2]
    curvature = 2 * top - left - right
    shift = min(max((right - left) / (2 * curvature), -1), 1) if curvature > 0 else 0
    return float(grid[index] + shift * (grid[1] - grid[0]))
