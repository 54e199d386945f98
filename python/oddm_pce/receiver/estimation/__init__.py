"""The channel, estimated from the pilot and then from the decoded rows."""

from .estimator import EstimatingLoop, PilotEstimator

__all__ = ["EstimatingLoop", "PilotEstimator"]
