"""Bursts: packets over a link whose timing, carrier and channel are unknown."""

import importlib
from typing import Any

from .format import BurstFormat
from .live import LiveDiagnosis as LiveDiagnosis
from .receiver import BurstReceiver
from .report import Burst
from .survey import spectrogram as spectrogram
from .transmitter import BurstTransmitter
from .tuner import Tuning as Tuning

__all__ = ["Burst", "BurstFormat", "BurstReceiver", "BurstTransmitter"]

# Release 0.1.0 had these here. They load on first use, since the bench imports this package.
_MOVED = {
    "recordings": ("Recording", "WrittenRecording", "impair_recording", "open_recording"),
    "transfer": ("ReceiveResult", "ReceivedFile", "file_payloads", "receive_file", "send_file"),
}
__all__ += [name for names in _MOVED.values() for name in names]


def __getattr__(name: str) -> Any:
    for path, names in _MOVED.items():
        if name == path or name in names:
            module = importlib.import_module(f".{path}", __name__)
            return module if name == path else getattr(module, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
