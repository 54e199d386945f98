"""What a format 2 burst says of itself in each beacon, and the check on its payload."""

import zlib
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .modes import MODES, Mode
from .packet import BadPacket, Packet, pseudo_random_bits

MAX_PAYLOAD_BYTES = 2**16 - 1
MAX_BEACONS = 3
HEADER_BITS = 88
CRC_BYTES = 4


class Header(NamedTuple):
    mode: Mode
    length: int  # of the payload, in bytes
    sequence: int
    tag: int  # 16 bits of the payload's CRC, by which copies of one packet know each other

    @classmethod
    def of(cls, packet: Packet, mode: Mode) -> "Header":
        return cls(mode, len(packet.payload), packet.sequence, _crc(packet) & 0xFFFF)

    def bits(self, beacon: int) -> NDArray[np.uint8]:
        """As the beacon of that number sends it."""
        fields = [(MODES.index(self.mode) << 2 | beacon, 1), (self.length, 2), (self.sequence, 4)]
        body = b"".join(value.to_bytes(size, "big") for value, size in [*fields, (self.tag, 2)])
        return np.unpackbits(np.frombuffer(body + _check(body), np.uint8))


def read_header(bits: NDArray[np.uint8]) -> tuple[Header, int] | None:
    """A header and its beacon's number, or None if these bits are not one that we can read."""
    data = np.packbits(bits).tobytes()
    mode, beacon = divmod(data[0], 4)
    if _check(data[:-2]) != data[-2:] or mode >= len(MODES) or beacon >= MAX_BEACONS:
        return None
    numbers = (int.from_bytes(part, "big") for part in (data[1:3], data[3:7], data[7:9]))
    return Header(MODES[mode], *numbers), beacon


def _check(body: bytes) -> bytes:
    return (zlib.crc32(body) & 0xFFFF).to_bytes(2, "big")


def _crc(packet: Packet) -> int:
    return zlib.crc32(packet.sequence.to_bytes(4, "big") + packet.payload)


def payload_bits(packet: Packet, count: int) -> NDArray[np.uint8]:
    """The `count` information bits of all a burst's frames."""
    data = packet.payload + _crc(packet).to_bytes(CRC_BYTES, "big")
    return np.unpackbits(np.frombuffer(data, np.uint8), count=count) ^ _scrambler(count)


def read_payload(header: Header, bits: NDArray[np.uint8]) -> Packet:
    """The packet that `header` announced, or BadPacket."""
    count = 8 * (header.length + CRC_BYTES)
    data = np.packbits(bits[:count] ^ _scrambler(count)).tobytes()
    packet = Packet(header.sequence, data[: header.length])
    crc = int.from_bytes(data[header.length :], "big")
    if crc != _crc(packet) or crc & 0xFFFF != header.tag:
        raise BadPacket("the CRC does not match")
    return packet


def _scrambler(count: int) -> NDArray[np.uint8]:
    """Rounded up to a power of two, so that all lengths share a few stored sequences."""
    return pseudo_random_bits("scrambler", 1 << count.bit_length())[:count]
