"""Density evolution through the turbo passes of one frame.

A linear detector's error variances do not depend on the data. So the real detector is run on an
empty frame, and in place of decoding each row it is told the variance that the model predicts.
"""

import math
from collections.abc import Callable

import numpy as np

from .. import _checks
from ..receiver import ALL_DETECTORS, Receiver
from ..receiver.loop import SdfLoop
from ..receiver.sources import GivenChannel, Response
from ..simulation.own_parts import receiver_parts
from .bit_channels import bit_channels
from .codeword import FLOODING_ITERATIONS_PER_LAYERED, Outcome, Prediction, codeword_model
from .degrees import DegreeProfile
from .evolution import Ensemble
from .gaussian import Reals, phi

# Soft symbols this sure leave no interference worth counting, and their row is closed.
_CLOSED_VARIANCE = 1e-7


class _EmptyFrame:
    """The detector at work on one channel, with nothing sent."""

    def __init__(self, loop: SdfLoop, paths: Response, noise_variance: float) -> None:
        self._loop = loop
        self._silence = np.zeros(loop.frame.doppler_bins, np.complex64)
        samples = np.zeros((getattr(paths, "antennas", 1), loop.frame.samples), np.complex64)
        source = GivenChannel(loop.frame, samples, paths, noise_variance, trim=True)
        loop.start(samples)
        loop.set_channel(source.taps, source.noise_variance)
        self._open = np.ones(loop.frame.data_rows, bool)
        self._noise = np.ones(loop.frame.data_rows)

    def sweep(self, soften: Callable[[int, float], float]) -> Reals:
        """One pass. Returns the noise variance of each row's symbols when it was last detected.

        `soften(row, that variance)` gives the variance of the soft symbols; 0 closes the row.
        """
        if self._open.any():
            self._loop.begin_pass()
        for row in np.flatnonzero(self._open).tolist():
            self._noise[row] = max(self._loop.detect(row)[1].mean(dtype=np.float64), 1e-30)
            variance = soften(row, self._noise[row])
            self._open[row] = variance > 0
            self._loop.feed_back(row, self._silence, variance)
        return self._noise.copy()

    def revise(self, variances: Reals) -> None:
        """Replace the variance of every row's soft symbols."""
        self.sweep(lambda row, _: variances[row])


class TurboModel:
    """Predicts what a receiver makes of a channel. One model serves one thread."""

    def __init__(self, receiver: Receiver) -> None:
        settings = _checks.instance("receiver", receiver, Receiver).settings()
        frame = receiver.frame
        frame.require_oddm("the analysis")
        if frame.code is None:
            raise ValueError("the frame is uncoded; density evolution needs a code")
        for part in receiver_parts(receiver).values():
            raise ValueError(f"the analysis models our receivers, and cannot model {part.name}")
        if frame.rows_per_codeword not in (1, frame.data_rows):
            raise ValueError(
                f"rows_per_codeword is {frame.rows_per_codeword}; the analysis covers a codeword "
                "for each row, or one for the frame"
            )
        detector = ALL_DETECTORS[receiver.detector]
        if detector.hard or detector.one_shot or settings["refine"] or receiver.csi != "known":
            raise ValueError(
                "the analysis covers soft feedback on a known channel: window-mmse, mrc, or "
                f"full-mmse without its refinements; this receiver has {settings}"
            )
        self._code, self._modulation = frame.code, frame.modulation
        self._profile = DegreeProfile.from_code(frame.code)
        self._passes: int = receiver.passes
        self._iterations: int = settings["iterations"]
        self._loop = SdfLoop(frame, receiver.detector, refine=False)

    def predict(self, paths: Response, noise_variance: float) -> Prediction:
        """The error rates after each pass."""
        if self._loop.frame.scheme == "sce":
            return self._single_codeword(_EmptyFrame(self._loop, paths, noise_variance))
        endless = self._row_by_row(paths, noise_variance, "variance")
        finite = self._row_by_row(paths, noise_variance, "finite_length_variance")
        return Prediction(endless.ber, endless.paper_ber, finite.finite_length_ber, finite.failure)

    def _row_by_row(self, paths: Response, noise_variance: float, feedback: str) -> Outcome:
        """PCE: each row is a codeword in Gaussian noise, and is cancelled once it is decoded."""
        model = codeword_model(self._code, self._modulation, self._iterations)
        frame = _EmptyFrame(self._loop, paths, noise_variance)

        def soften(_: int, noise: float) -> float:
            variance = float(model.column(feedback, -10 * math.log10(noise)))
            return variance if variance > _CLOSED_VARIANCE else 0.0

        noise = np.array([frame.sweep(soften) for _ in range(self._passes)])
        return Outcome(*np.mean(model.outcome(-10 * np.log10(noise)), axis=2))

    def _single_codeword(self, frame: _EmptyFrame) -> Prediction:
        """SCE: the codeword's LLRs are a mixture with a component for each row and label bit."""
        ensemble, channels = Ensemble(self._profile), bit_channels(self._modulation)
        rates = []

        def demapped(_: int, noise: float) -> float:
            return max(float(channels.soft_variance(phi(channels.means(noise)))), _CLOSED_VARIANCE)

        for done in range(1, self._passes + 1):
            means = channels.means(frame.sweep(demapped))
            mixture = np.full(means.size, 1 / means.size), means.ravel()
            check_mean = ensemble.run(*mixture, FLOODING_ITERATIONS_PER_LAYERED * self._iterations)
            rates.append(
                [rate(*mixture, check_mean) for rate in (ensemble.ber, ensemble.paper_ber)]
            )
            decoded = channels.soft_variance(ensemble.doubts(means, check_mean))
            if done == self._passes or decoded.max() <= _CLOSED_VARIANCE:
                break
            frame.revise(np.maximum(decoded, _CLOSED_VARIANCE))
        ber, paper_ber = np.pad(rates, ((0, self._passes - len(rates)), (0, 0)), "edge").T
        return Prediction(ber, paper_ber, None, None)


def predict_frame(receiver: Receiver, paths: Response, noise_variance: float) -> Prediction:
    """The error rates that `receiver` should reach on one channel, after each of its passes."""
    return TurboModel(receiver).predict(paths, noise_variance)
