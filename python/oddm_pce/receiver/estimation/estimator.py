"""A frame's channel from its pilot, and anew from its rows between the receiver's passes."""

import dataclasses
import functools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._kernels.estimation import core_of, interference_in, noise_under, normalise, row_powers
from ...channel import TapResponse, own_taps
from ...waveform import Frame
from ..sources import TAIL_SHARE, Beliefs, ChannelSource, silent_taps
from .measurement import Measurement, from_pilot, from_rows, geometry_of, residual_of
from .smoothing import Estimate, smooth

MIN_DOPPLER_BINS = 8
ERROR_MARGIN = 1.25  # the estimate's own error counts as noise, with some more for what it missed
ROUGH_SHARE = 0.15  # of the noise: an error that costs the first pass 0.6 dB
MOST_ENERGY = 4.0  # of the taps, over what the samples' power allows; more is a diverging estimate
SETTLED_SHARE = 0.1  # an estimate made with no more than this share of rows open cannot improve

# A coded frame decodes from an SNR of about 1.5 dB for each sent and each information bit of a
# symbol. With 5 dB more it has noise to spare, even on a hard channel.
DB_PER_BIT, EASY_DB = 1.5, 5.0
SPARE_SHARE = 0.4  # of that spare noise: the energy of the outer taps that are left out
MOST_ADDED_NOISE = 0.5  # times the noise, so that a strong signal's symbols still look clean
PHASE_SHARE = 0.03  # of the easy noise: a wandering phase that does less harm is not followed


class PilotEstimator(ChannelSource):
    """See docs/estimation.md. It reports its last taps, and its estimate of the noise alone.

    With `trim`, the detector gets fewer taps, above all in a strong frame's first pass.
    """

    def __init__(self, frame: Frame, samples: NDArray[np.complex64], trim: bool = False) -> None:
        received, self._scale = normalise(np.atleast_2d(samples))
        super().__init__(frame, received)
        self._least_noise, self._settled, self._trims = np.inf, False, trim
        self._start()

    @staticmethod
    def check(frame: Frame) -> None:
        if not frame.pilot:
            raise ValueError("estimating the channel needs a frame made with pilot=True")
        if frame.doppler_bins < MIN_DOPPLER_BINS:
            raise ValueError(
                f"doppler_bins is {frame.doppler_bins}; telling the channel from the noise "
                f"needs at least {MIN_DOPPLER_BINS}"
            )

    def improve(self, beliefs: Beliefs, still_open: int) -> bool:
        return self._improve(beliefs.means(), beliefs.variances(), still_open)

    def found(self) -> tuple[TapResponse, float]:
        return self._unscaled, self._least_noise * self._scale**2

    def _start(self) -> None:
        estimate, noise = self._from_pilot()
        self.hopeless = estimate.taps.delays.size == 0
        if self.hopeless:
            silent = silent_taps(len(self.samples))
            estimate = dataclasses.replace(estimate, taps=silent, energies=np.zeros(1))
        self._adopt(estimate, noise)
        easy_noise = _easy_noise(self.frame)
        if estimate.error > ROUGH_SHARE * noise:
            self.rough = 0 < easy_noise * estimate.energies.sum() < self.noise_variance
        if self._trims:
            self._trim(easy_noise)

    def _improve(
        self, means: NDArray[np.complex64], variances: NDArray[np.float32], still_open: int
    ) -> bool:
        if self._settled:
            return False
        self._adopt(*self._from_rows(means, variances))
        if self._trims:
            self._trim(0)
        self._settled = still_open <= SETTLED_SHARE * self.frame.codewords
        return True

    def _adopt(self, estimate: Estimate, noise: float) -> None:
        self._estimate, taps = estimate, estimate.taps
        self.taps = taps
        self._unscaled = own_taps(taps.delays, taps.dopplers, taps.weights * self._scale)
        self.noise_variance = noise + ERROR_MARGIN * estimate.error
        self._least_noise = min(self._least_noise, noise)

    def _trim(self, easy_noise: float) -> None:
        """Counts the outer taps as noise: those that add next to none, or that can be spared."""
        taps, energies, noise = self.taps, self._estimate.energies, self.noise_variance
        spare = min(SPARE_SHARE * (easy_noise * energies.sum() - noise), MOST_ADDED_NOISE * noise)
        first, end, dropped = core_of(energies, max(spare, TAIL_SHARE * noise))
        if dropped:
            self.taps = own_taps(taps.delays[first:end], taps.dopplers, taps.weights[:, first:end])
            self.noise_variance += dropped

    def _measure_pilot(self) -> Measurement:
        return from_pilot(self.frame, self.samples)

    def _from_pilot(self) -> tuple[Estimate, float]:
        frame, grid = self.frame, geometry_of(self.frame)
        estimate = smooth(self._measure_pilot(), PHASE_SHARE * _easy_noise(frame))
        interference = interference_in(
            grid.echo_rows, estimate.taps.delays, estimate.energies, grid.unknown
        )
        return estimate, noise_under(estimate.variances * grid.pilot_power, interference)

    def _from_rows(
        self, means: NDArray[np.complex64], variances: NDArray[np.float32]
    ) -> tuple[Estimate, float]:
        frame, grid, before = self.frame, geometry_of(self.frame), self._estimate
        residual = residual_of(frame, self.samples, before.taps, means)
        powers = row_powers(grid.layout, residual)
        interference = interference_in(grid.rows, before.taps.delays, before.energies, variances)
        noise = noise_under(powers, interference)
        # A row's residual can look small only because its soft symbols absorbed the error.
        row_noise = np.maximum(powers, noise + before.error + interference)
        estimate = smooth(from_rows(frame, residual, before.taps, means, row_noise))
        # That step takes the rows for white, and overshoots if they are far from it.
        sent = len(self.samples) * frame.data_rows * frame.doppler_bins
        most = MOST_ENERGY * float(np.vdot(self.samples, self.samples).real) / sent
        return estimate if 0 < estimate.energies.sum() <= most else before, noise


class EstimatingLoop:
    """An `SdfLoop` driven with a `PilotEstimator`, for programs that step the loop themselves."""

    def __init__(self, loop: Any) -> None:
        PilotEstimator.check(loop.frame)
        self._loop = loop

    def receive(self, samples: NDArray[np.complex64], passes: int, trace: bool = False) -> Any:
        return self._loop.receive(PilotEstimator(self._loop.frame, samples), passes, trace)


@functools.lru_cache(maxsize=256)
def _easy_noise(frame: Frame) -> float:
    """The noise, over the channel's energy, in which the frame decodes with ease."""
    if frame.code is None:
        return 0.0
    bits = frame.bits_per_symbol + frame.info_bits_per_symbol
    return float(10 ** (-(DB_PER_BIT * bits + EASY_DB) / 10))
