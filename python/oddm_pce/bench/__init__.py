"""Send, impair and receive: files over bursts over recordings."""

from .audio import AUDIO_LINKS as AUDIO_LINKS
from .audio import audio_settings as audio_settings
from .formats import chosen_format as chosen_format
from .impair import impair_recording
from .interferers import RecordedInterferer
from .pieces import file_payloads
from .receive import ReceiveResult, receive_file
from .saving import ReceivedFile
from .send import send_file
from .written import WrittenRecording

__all__ = [
    "ReceiveResult",
    "ReceivedFile",
    "RecordedInterferer",
    "WrittenRecording",
    "file_payloads",
    "impair_recording",
    "receive_file",
    "send_file",
]
