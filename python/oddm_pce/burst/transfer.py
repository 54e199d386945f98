"""The path that release 0.1.0 gave these names."""

from ..bench import ReceivedFile, ReceiveResult, file_payloads, receive_file, send_file

__all__ = ["ReceiveResult", "ReceivedFile", "file_payloads", "receive_file", "send_file"]
