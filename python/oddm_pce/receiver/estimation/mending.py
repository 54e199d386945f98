"""The estimator for samples with holes, which it has refilled from the rows between passes."""

from dataclasses import replace
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from ...channel import TapResponse
from ...waveform import Frame
from ..sources import Beliefs, Samples
from .estimator import PilotEstimator
from .gaps import bridged
from .measurement import Measurement, geometry_of, heard
from .smoothing import Estimate

PILOT_ROWS = 8  # from the pilot's on, which hold its strongest echoes
LEAST_PILOT_WEIGHT = 0.8  # their mean; with less, a block's pilot counts as lost
LEAST_SEEN = 0.1  # of the samples; with less, the noise is anyone's guess


class Expectation(NamedTuple):
    """What should have been received, by the channel's estimate and the rows' beliefs."""

    samples: Samples  # (antennas, frame.samples)
    taps: TapResponse
    noise: float
    variances: NDArray[np.float32]  # of each sent row's error

    def at_antenna(self, index: int, gain: float) -> "Expectation":
        """That of one antenna, whose samples are multiplied by `gain`."""
        taps, row = self.taps, slice(index, index + 1)
        taps = TapResponse(taps.delays, taps.dopplers, taps.weights[row] * gain)
        return Expectation(self.samples[row] * gain, taps, self.noise * gain**2, self.variances)


class Mended(NamedTuple):
    samples: Samples  # their holes filled with the expectation
    weights: NDArray[np.float32] | None  # see ChannelSource
    lost: float  # the share of the short-time spectrum that holds only the expectation
    harmed: bool  # whether there is anything to mend


class Mender(Protocol):
    def __call__(self, expectation: Expectation | None, refill: bool) -> Mended:
        """The expectation shows up further harm. Only with `refill` does it fill the holes."""


class MendingEstimator(PilotEstimator):
    """For unharmed samples it is a `PilotEstimator`, until `try_again` finds harm.

    The channel is estimated from x + w (y - x), with y the samples, w their weights and x the
    expectation. So a hole neither pulls at the estimate nor adds to the noise that is seen, and
    that noise is divided by mean(w) (1 - lost). A refilled band lacks what the expectation lacks,
    so the detector's noise is greater by lost times the rows' variance times the channel's energy.

    A detector that cannot use weights (`weighs` is false) is given those samples too.
    """

    def __init__(self, frame: Frame, mend: Mender, weighs: bool) -> None:
        self._mend, self._weighs, self._mended = mend, weighs, mend(None, False)
        super().__init__(frame, self._mended.samples, trim=weighs)
        self._forget_rows()
        self.mends_samples = self._mended.harmed
        if self.mends_samples:
            self._offer()

    def improve(self, beliefs: Beliefs, still_open: int) -> bool:
        self._means, self._variances, self._has_rows = beliefs.means(), beliefs.variances(), True
        if self.mends_samples:
            return self.try_again(afresh=False)
        return self._improve(self._means, self._variances, still_open)

    def try_again(self, afresh: bool) -> bool:
        """Mends the samples by the latest beliefs. Returns whether there was anything to mend.

        A narrow signal leaves false taps, which nothing corrects once a notch hides them. So
        `afresh` keeps only the holes, and starts again from the pilot.
        """
        scale, taps = np.float32(self._scale), self.found()[0]
        expected = heard(self.frame, taps, self._means)
        noise = self.noise_variance * self._scale**2
        mended = self._mend(Expectation(expected, taps, noise, self._variances), not afresh)
        if not (mended.harmed or self.mends_samples):
            return False
        self._mended, self.mends_samples, self._least_noise = mended, True, np.inf
        trusted = mended.samples
        if mended.weights is not None:
            trusted = mended.weights * trusted + (0 if afresh else (1 - mended.weights) * expected)
        self.samples = trusted / scale
        if afresh:
            self._forget_rows()
        if self._has_rows:
            self._adopt(*self._from_rows(self._means, self._variances))
        else:
            self._start()
        self._offer()
        return True

    def _forget_rows(self) -> None:
        grid = geometry_of(self.frame)
        self._means, self._variances, self._has_rows = grid.known, grid.unknown, False

    def _measure_pilot(self) -> Measurement:
        frame, measurement = self.frame, super()._measure_pilot()
        if (weights := self._mended.weights) is None:
            return measurement
        row, _ = geometry_of(frame).pilot
        grids = weights[:, frame.cyclic_prefix :].reshape(len(weights), -1, frame.delay_bins)
        lost = grids[..., row : row + PILOT_ROWS].mean(axis=2) < LEAST_PILOT_WEIGHT
        return replace(measurement, courses=np.array(list(map(bridged, measurement.courses, lost))))

    def _adopt(self, estimate: Estimate, noise: float) -> None:
        mended = self._mended
        seen = (1 - mended.lost) * (1 if mended.weights is None else float(mended.weights.mean()))
        super()._adopt(estimate, noise / max(seen, LEAST_SEEN))

    def _offer(self) -> None:
        """Sets what the detector gets."""
        self.rough = False  # mending needs a belief of every row
        mended = self._mended
        lost = mended.lost
        if mended.weights is not None and not self._weighs:
            lost += 1 - float(mended.weights.mean())
        else:
            self.samples, self.weights = mended.samples / np.float32(self._scale), mended.weights
        doubt = float(self._variances.mean() * self._estimate.energies.sum())
        self.noise_variance = (1 - min(lost, 1 - LEAST_SEEN)) * self.noise_variance + lost * doubt
