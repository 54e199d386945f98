"""The channel, estimated from the pilot and then from the decoded rows."""

from .estimator import EstimatingLoop, PilotEstimator
from .mending import Expectation, Mended, MendingEstimator

__all__ = ["EstimatingLoop", "Expectation", "Mended", "MendingEstimator", "PilotEstimator"]
