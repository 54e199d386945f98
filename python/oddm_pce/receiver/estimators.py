"""The table of ways to learn the channel: the values of `csi`."""

from .estimation import PilotEstimator
from .sources import ChannelSource, GivenChannel

ESTIMATORS: dict[str, type[ChannelSource]] = {"known": GivenChannel, "estimated": PilotEstimator}
