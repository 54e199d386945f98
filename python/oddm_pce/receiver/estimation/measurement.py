"""Noisy samples of each tap's course over a frame, one sample a block.

The equations are in include/oddm_pce/estimation/measurement.h.
"""

import functools
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ... import _kernels
from ...channel import TapResponse
from ...channel.advice import MAX_SEARCHED_DELAY
from ...channel.paths import REACH
from ...waveform import Frame

Samples = NDArray[np.complex64]


@dataclass(frozen=True, eq=False)
class Measurement:
    """courses[a, l, n] is noise plus tap `delays[l]` of antenna a at `times[l] + n period`.

    The delays are consecutive.
    """

    courses: Samples
    delays: NDArray[np.int64]
    times: NDArray[np.float64]
    period: int


class Geometry:
    """What all frames of one kind share. Its arrays are only read."""

    def __init__(self, frame: Frame) -> None:
        self.layout = _kernels.receiver.FrameLayout(
            frame.delay_bins,
            frame.doppler_bins,
            frame.data_rows,
            frame.cyclic_prefix,
            frame.bits_per_symbol,
        )
        self.delays = searched_delays(frame)
        self.search = int(self.delays[0]), self.delays.size
        self.rows = np.arange(frame.delay_bins, dtype=np.int32)
        self.unknown = (self.rows < frame.data_rows).astype(np.float32)  # variances, before a pass
        for row, pilot in frame.known_rows.items():  # at most one
            self.pilot, self.pilot_power = (row, pilot), float(np.abs(pilot[0])) ** 2
            self.echo_rows = (row + self.delays).astype(np.int32)
            self.echo_times = self.echo_rows + np.float64(frame.cyclic_prefix)

    @functools.cached_property
    def known(self) -> Samples:
        """The rows' means before a pass: only the pilot's is not 0."""
        row, pilot = self.pilot
        means = np.zeros((self.rows.size, pilot.size), np.complex64)
        means[row] = pilot
        return means


geometry_of = functools.lru_cache(maxsize=256)(Geometry)


def searched_delays(frame: Frame) -> NDArray[np.int64]:
    """Every delay that the guard covers, and the interpolation's reach on both sides.

    Short blocks get less reach, so that no two delays look at the same row.
    """
    longest = min(frame.max_delay, MAX_SEARCHED_DELAY)
    reach = min(REACH, (frame.delay_bins - 1 - longest) // 2)
    return np.arange(-reach, longest + reach + 1)


def from_pilot(frame: Frame, received: Samples) -> Measurement:
    """The pilot's echoes over the pilot. Echoes of data that meet them count as noise."""
    grid = geometry_of(frame)
    courses = _kernels.estimation.from_pilot(grid.layout, received, *grid.pilot, *grid.search)
    return Measurement(courses, grid.delays, grid.echo_times, frame.delay_bins)


def residual_of(frame: Frame, received: Samples, taps: TapResponse, means: Samples) -> Samples:
    """What the rows' means, sent through the taps, leave unexplained. It is 0 in the prefix."""
    return _kernels.estimation.residual_of(
        geometry_of(frame).layout, received, taps.delays, taps.dopplers, taps.weights, means
    )


def heard(frame: Frame, taps: TapResponse, means: Samples) -> Samples:
    """The rows' means, sent through the taps."""
    if prefix := frame.cyclic_prefix:
        sent = means.T.ravel()
        return taps.apply(np.concatenate([sent[sent.size - prefix :], sent]))
    return residual_of(frame, np.zeros((taps.antennas, frame.samples), np.complex64), taps, -means)


def from_rows(
    frame: Frame,
    residual: Samples,
    taps: TapResponse,
    means: Samples,
    row_noise: NDArray[np.float64],
) -> Measurement:
    """`taps`, corrected by their residual. Each received row counts by its inverse noise."""
    grid, response = geometry_of(frame), (taps.delays, taps.dopplers, taps.weights)
    courses, times = _kernels.estimation.from_rows(
        grid.layout, residual, *response, means, row_noise, *grid.search
    )
    return Measurement(courses, grid.delays, times, frame.delay_bins)
