"""The channel, estimated from the pilot and then from the decoded rows."""

from .estimator import PilotEstimator

__all__ = ["PilotEstimator"]
