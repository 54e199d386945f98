"""Doubly-selective channels and noise."""

from .channel import FADINGS, Channel
from .interference import INTERFERERS, Interferer
from .interference import add_wave as add_wave
from .paths import Paths
from .profiles import PROFILES, SPECTRA, Profile
from .randomness import add_noise, frame_bits, frame_rng, noise_variance
from .stream import ChannelStream
from .taps import TapResponse
from .taps import own_taps as own_taps

__all__ = [
    "FADINGS",
    "INTERFERERS",
    "PROFILES",
    "SPECTRA",
    "Channel",
    "ChannelStream",
    "Interferer",
    "Paths",
    "Profile",
    "TapResponse",
    "add_noise",
    "frame_bits",
    "frame_rng",
    "noise_variance",
]
