"""An OFDM frame's channel, from its scattered pilots and then from its symbols."""

from .estimator import ScatteredEstimator

__all__ = ["ScatteredEstimator"]
