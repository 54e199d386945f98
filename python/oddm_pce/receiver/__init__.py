"""Detection and decoding with successive decoding feedback."""

from .detectors import ALL_DETECTORS, DETECTORS
from .matrix import channel_matrix
from .own_detector import Problem
from .receiver import Receiver
from .reception import Reception

__all__ = ["ALL_DETECTORS", "DETECTORS", "Problem", "Receiver", "Reception", "channel_matrix"]
