"""Send, impair and receive: files over bursts over recordings."""

from .assembly import Assembler as Assembler
from .audio import AUDIO_LINKS as AUDIO_LINKS
from .audio import audio_settings as audio_settings
from .formats import chosen_format as chosen_format
from .impair import impair_recording
from .interferers import RecordedInterferer
from .pieces import PACKET_BYTES as PACKET_BYTES
from .pieces import Piece as Piece
from .pieces import cutting as cutting
from .pieces import file_payloads
from .receive import ReceiveResult, receive_file
from .saving import ReceivedFile
from .saving import save as save
from .saving import scratch_folder as scratch_folder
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
