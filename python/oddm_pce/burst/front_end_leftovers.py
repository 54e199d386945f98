"""Finds the signals that were too weak to be told from fading before the channel was known.

The residual is what the receiver's expectation leaves unexplained. With h the taps and v the
variance of each sent row's error, its power should be

    at time t, in row m       noise + sum_l |h_l(t)|^2 v[m - l]
    at time t, frequency f    noise + mean(v) |sum_l h_l(t) exp(-j 2 pi f l)|^2

Only their shapes count, as the other signals spoil the estimate of the noise.
"""

import math

import numpy as np
from numpy.typing import NDArray

from .._kernels.burst import Notches
from ..receiver.estimation import Expectation
from ..waveform import Frame
from .front_end import TINY, Samples

_MARGIN = 1.3  # for the errors of those shapes
_DEVIATIONS = 5.0  # noise passes once in 3 million; lib/burst/notches.cpp gives the limit's form
_SPANS = (3, 25, 201)  # symbols over which the power is averaged; each finds a weaker pulse
_FOUND = 2.7  # what a hit then counts as: longer spans close a pulse's gaps, but do not widen it
_FREQUENCIES = 128  # four across the narrowest fade that 32 symbols of delay can make
_GROUP = 16  # symbols whose mean power enters the level
_LEVEL_SHARE, _LEVEL_BIAS = 0.4, 0.917  # this share of those means on noise lies under this


def leftover_notches(frame: Frame, residual: Samples, expectation: Expectation) -> Notches:
    turns = np.outer(expectation.taps.delays, (np.arange(_FREQUENCIES) + 0.5) / _FREQUENCIES - 0.5)
    response = np.abs(_courses(frame, expectation).T @ np.exp(-2j * np.pi * turns)) ** 2
    levels = expectation.noise + expectation.variances.mean() * response + TINY
    return Notches(residual, 1, _MARGIN, (levels / levels.mean()).astype(np.float32))


def leftover_weights(
    frame: Frame, residual: Samples, expectation: Expectation
) -> NDArray[np.float32] | None:
    """noise / (noise + excess) where the power stands out; None if it nowhere does."""
    from scipy.ndimage import uniform_filter1d

    sources = (np.arange(frame.delay_bins) - expectation.taps.delays[:, None]) % frame.delay_bins
    doubts = np.abs(_courses(frame, expectation).T) ** 2 @ expectation.variances[sources]
    levels = np.pad(expectation.noise + doubts.ravel(), (frame.cyclic_prefix, 0), "wrap")
    ratios = np.abs(residual) ** 2 / (levels + TINY)
    groups = ratios[: len(ratios) // _GROUP * _GROUP].reshape(-1, _GROUP).mean(axis=1)
    ratios /= np.quantile(groups, _LEVEL_SHARE) / _LEVEL_BIAS + TINY
    # A row that is wrong but sure of itself stands out in every block, and is no pulse.
    grid = ratios[frame.cyclic_prefix :].reshape(-1, frame.delay_bins)
    grid /= np.maximum(np.median(grid, axis=0) / math.log(2), 1)
    weights = np.ones(len(ratios), np.float32)
    for span in _SPANS:
        means = uniform_filter1d(ratios, span)
        limit = 1 + _DEVIATIONS / math.sqrt(span) + _DEVIATIONS**2 / (3 * span)
        hit = np.flatnonzero(means > _MARGIN * limit)
        excess = (means[hit] - 1) * levels[hit] / (expectation.noise + TINY)
        weights[hit] = np.minimum(weights[hit], 1 / (1 + excess))
        ratios[hit] = _FOUND
    return weights if weights.min() < 1 else None


def _courses(frame: Frame, expectation: Expectation) -> NDArray[np.complex128]:
    """Each tap in the middle of each block."""
    middles = frame.cyclic_prefix + frame.delay_bins * (np.arange(frame.doppler_bins) + 0.5)
    return np.asarray(expectation.taps.at(middles)[0])
