"""The first estimate is from the pilots. Later ones are ODDM's, from the symbols' time samples."""

import dataclasses
import functools

import numpy as np
from numpy.typing import NDArray

from ...channel import TapResponse
from ...channel.paths import REACH
from ...waveform import Frame
from ...waveform.ofdm import MIN_PILOT_SYMBOLS, TAIL_TAPS
from ..estimation import PilotEstimator
from ..estimation.measurement import from_rows, residual_of
from ..estimation.smoothing import Estimate, smooth
from .combs import from_combs, grid_of
from .wiener import interpolate

# Of the power left at the pilots, lest overstated leakage leave nothing for the noise.
LEAST_NOISE_SHARE = 0.25
# Of the noise at the pilots: moving the DFT to save less overlap is not worth a second estimate.
BEARABLE_OVERLAP = 0.1


class ScatteredEstimator(PilotEstimator):
    """`PilotEstimator`, measuring the taps from an OFDM frame."""

    @staticmethod
    def check(frame: Frame) -> None:
        if not frame.pilot:
            PilotEstimator.check(frame)
        if (count := grid_of(frame).pilot_symbols.size) < MIN_PILOT_SYMBOLS:
            raise ValueError(
                f"the frame has pilots in {count} OFDM symbols; telling the channel from the noise "
                f"needs at least {MIN_PILOT_SYMBOLS}, so lower pilot_spacing or lengthen the frame"
            )

    def _from_pilot(self) -> tuple[Estimate, float]:
        frame = self.frame
        # The DFT starts inside the prefix, to cover the first path's precursors.
        self._early = min(TAIL_TAPS, frame.max_delay // 4)
        estimate, power = interpolate(*from_combs(frame, self.samples, self._early))
        overlaps = _overlaps(frame, estimate)
        if overlaps[self._early] - overlaps.min() > BEARABLE_OVERLAP * power:
            self._early = int(overlaps.argmin())
            estimate, power = interpolate(*from_combs(frame, self.samples, self._early))
        # A comb measures each tap's mean over its symbol, which shrinks a tone by this sinc.
        taps = estimate.taps
        weights = taps.weights / np.sinc(taps.dopplers * frame.data_rows)
        taps = TapResponse(taps.delays, taps.dopplers, weights)
        return dataclasses.replace(estimate, taps=taps), self._noise(power, estimate, 1)

    def _from_rows(
        self, means: NDArray[np.complex64], variances: NDArray[np.float32]
    ) -> tuple[Estimate, float]:
        grid, blocks, before = grid_of(self.frame), _blocks(self.frame), self._estimate
        sent = grid.modulate(means.reshape(1, -1)).reshape(-1, blocks.delay_bins).T
        residual = residual_of(blocks, self.samples, before.taps, sent)
        alike = np.ones(blocks.delay_bins)
        estimate = smooth(from_rows(blocks, residual, before.taps, sent, alike))
        at_pilots = grid.demodulate(residual, self._early)[:, grid.pilots.ravel() != 0]
        power = float(np.mean(np.abs(at_pilots) ** 2, dtype=np.float64))
        unknown = float(variances.mean()) * (1 - grid.combs.shape[1] / self.frame.data_rows)
        noise = self._noise(power, before, unknown)
        return estimate if estimate.taps.delays.size else before, noise

    def _noise(self, power: float, estimate: Estimate, unknown: float) -> float:
        """The power left at a pilot, less the leakage of neighbours of the mean power `unknown`.

        Of a tone of Doppler f, the share 1 - sinc^2(f K) leaks to the other K - 1 subcarriers.
        """
        tones = (np.abs(estimate.taps.weights) ** 2).sum(axis=(0, 1))
        shares = 1 - np.sinc(estimate.taps.dopplers * self.frame.data_rows) ** 2
        leakage = float(tones @ shares / (tones.sum() or 1) * estimate.energies.sum())
        return max(power - unknown * leakage, LEAST_NOISE_SHARE * power)


def _overlaps(frame: Frame, estimate: Estimate) -> NDArray[np.float64]:
    """The power that other symbols bring into a DFT that starts 0, 1, ... samples early.

    A tap that lies x samples outside the prefix brings 2 x / K of its own.
    """
    delays = estimate.taps.delays + np.arange(min(frame.max_delay, REACH) + 1)[:, None]
    outside = np.maximum(np.maximum(-delays, delays - frame.max_delay), 0)
    return np.asarray(2 / frame.data_rows * outside @ estimate.energies)


@functools.lru_cache(maxsize=16)
def _blocks(frame: Frame) -> Frame:
    """The ODDM frame with a block for each OFDM symbol, whose samples are measured alike."""
    rows, symbols = frame.grid_shape
    return Frame(code=None, delay_bins=frame.delay_bins, data_rows=rows, doppler_bins=symbols)
