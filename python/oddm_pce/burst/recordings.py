"""The path that release 0.1.0 gave these names."""

from ..bench import WrittenRecording, impair_recording
from ..recordings import Recording, open_recording

__all__ = ["Recording", "WrittenRecording", "impair_recording", "open_recording"]
