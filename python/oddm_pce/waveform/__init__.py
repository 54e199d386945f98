"""The transmitted signal: constellations, the frame, ODDM and OFDM, and the pulse."""

from .constellation import MODULATIONS, Constellation
from .frame import DEFAULT_SYMBOL_RATE, GUARDS, SCHEMES, WAVEFORMS, Frame
from .modulation import add_guard_rows, demodulate, modulate, remove_guard_rows
from .pulse import Pulse
from .transmitter import Transmitter

__all__ = [
    "DEFAULT_SYMBOL_RATE",
    "GUARDS",
    "MODULATIONS",
    "SCHEMES",
    "WAVEFORMS",
    "Constellation",
    "Frame",
    "Pulse",
    "Transmitter",
    "add_guard_rows",
    "demodulate",
    "modulate",
    "remove_guard_rows",
]
