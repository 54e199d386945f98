"""The table of ways to learn the channel: the values of `csi`."""

from ..waveform import Frame
from .estimation import PilotEstimator
from .scattered import ScatteredEstimator
from .sources import ChannelSource, GivenChannel

ESTIMATORS: dict[str, dict[str, type[ChannelSource]]] = {
    "known": {"oddm": GivenChannel, "ofdm": GivenChannel},
    "estimated": {"oddm": PilotEstimator, "ofdm": ScatteredEstimator},
}


def estimator_for(csi: str, frame: Frame) -> type[ChannelSource]:
    """The table's entry for the frame's waveform."""
    if frame.waveform not in ESTIMATORS[csi]:
        raise ValueError(f"csi={csi!r} cannot serve waveform={frame.waveform!r}")
    return ESTIMATORS[csi][frame.waveform]
