"""Where one frame's channel comes from: the caller, or the user's own estimator."""

import reprlib
from bisect import bisect_left, bisect_right
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from .. import _checks
from ..channel import Paths, TapResponse
from ..channel.paths import guard_needed
from ..waveform import Frame
from .own_code import OwnCode

# The interpolation's tails are counted as noise as far as they add this share to it (0.02 dB).
TAIL_SHARE = 0.005

Samples = NDArray[np.complex64]
Response = Paths | TapResponse


class Beliefs(Protocol):
    """What a loop knows of the rows after a pass."""

    def means(self) -> NDArray[np.complex64]: ...
    def variances(self) -> NDArray[np.float32]: ...


class ChannelSource:
    """Holds what the loop is to work with: `samples`, `taps` and `noise_variance`."""

    taps: TapResponse
    noise_variance: float
    hopeless = False  # there is no channel, so one pass is enough
    rough = False  # `improve` is worth calling within the first pass too
    # As `samples`: one of weight w has the noise variance over w. A user's detector is not told,
    # so a sample of little weight should hold the best guess at it.
    weights: NDArray[np.float32] | None = None
    mends_samples = False  # `improve` may also change `samples` and `weights`

    def __init__(self, frame: Frame, samples: Samples) -> None:
        self.frame, self.samples = frame, samples

    @staticmethod
    def check(frame: Frame) -> None:
        """Refuse a frame that it cannot serve."""

    def improve(self, beliefs: Beliefs, still_open: int) -> bool:
        """Called between passes. Returns whether `taps` or `noise_variance` changed."""
        return False

    def found(self) -> tuple[TapResponse, float]:
        """The channel and the noise to report."""
        return self.taps, self.noise_variance


class GivenChannel(ChannelSource):
    """With `trim`, the negligible tails of off-grid delays count as noise, which saves time."""

    def __init__(
        self, frame: Frame, samples: Samples, paths: object, noise_variance: object, trim: bool
    ) -> None:
        super().__init__(frame, samples)
        if not isinstance(paths, Response):
            raise TypeError(f"paths is {reprlib.repr(paths)}; it must be Paths or a TapResponse")
        self.noise_variance = _checks.number("noise_variance", noise_variance, 0)
        if samples.size != paths.antennas * frame.samples:
            raise ValueError(
                f"received has shape {samples.shape}, but the paths are for {paths.antennas} "
                "antenna(s); it needs a row for each"
            )
        if isinstance(paths, TapResponse) and not paths.weights.size:
            paths = silent_taps(paths.antennas)
        frame.check_delay(guard_needed(paths))
        self.taps = paths if isinstance(paths, TapResponse) else paths.taps()
        if trim and isinstance(paths, Paths):
            self._trim(paths.delays.tolist())

    def _trim(self, delays: list[float]) -> None:
        taps = self.taps
        whole = taps.delays.tolist()
        first, end = bisect_right(whole, min(delays) - 1), bisect_left(whole, max(delays) + 1)
        if first == 0 and end == taps.delays.size:
            return
        energy = (np.abs(taps.weights) ** 2).sum(axis=2).mean(axis=0)
        allowed = TAIL_SHARE * self.noise_variance / 2
        start = int(np.searchsorted(np.cumsum(energy[:first]), allowed))
        stop = energy.size - int(np.searchsorted(np.cumsum(energy[end:][::-1]), allowed))
        self.taps = TapResponse(taps.delays[start:stop], taps.dopplers, taps.weights[:, start:stop])
        self.noise_variance += float(energy[:start].sum() + energy[stop:].sum())


def own_estimate(own: OwnCode, frame: Frame, samples: Samples, trim: bool) -> GivenChannel:
    """What the user's estimator makes of a frame."""
    received = np.atleast_2d(np.where(np.isfinite(samples), samples, 0))
    result = own.call(own.code, frame, received)
    paths, noise_variance = own.pair(result, "(Paths or a TapResponse, the noise variance)")
    try:
        return GivenChannel(frame, samples, paths, noise_variance, trim)
    except (TypeError, ValueError) as error:
        raise own.fault(f"returned what cannot be used: {error}") from None


def silent_taps(antennas: int) -> TapResponse:
    return TapResponse([0], [0], np.zeros((antennas, 1, 1)))
