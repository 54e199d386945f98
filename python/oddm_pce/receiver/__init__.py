"""Detection and decoding with successive decoding feedback."""

from .detectors import DETECTORS
from .own_detector import Problem
from .receiver import Receiver
from .reception import Reception

__all__ = ["DETECTORS", "Problem", "Receiver", "Reception"]
