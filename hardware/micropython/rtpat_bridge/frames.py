"""Writes the frames of docs/protocol.md from fixed buffers."""

import struct
from array import array

from micropython import const

PAYLOAD_AT = const(4)
MAX_BODY = const(253)  # short enough for COBS to add exactly one byte
_PROTOCOL_VERSION = const(1)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Protocol

    class Output(Protocol):
        def write(self, __data: memoryview) -> object: ...


def _crc_table() -> "array[int]":
    table = array("H", [0] * 256)
    for byte in range(256):
        crc = byte << 8
        for _ in range(8):
            crc = (crc << 1 ^ (0x1021 if crc & 0x8000 else 0)) & 0xFFFF
        table[byte] = crc
    return table


class FrameWriter:
    def __init__(self, output: "Output") -> None:
        self._output = output
        self._sequence = 0
        self._crc_table = _crc_table()
        self._wire = bytearray(MAX_BODY + 3)
        # Slicing allocates, so every length is cut beforehand.
        self._views = [memoryview(self._wire)[:length] for length in range(MAX_BODY + 4)]

    def send(self, kind: int, body: bytearray, end: int) -> None:
        """Send `body[PAYLOAD_AT:end]`. The header goes before it and the CRC after it."""
        struct.pack_into("<BBH", body, 0, _PROTOCOL_VERSION, kind, self._sequence)
        struct.pack_into("<H", body, end, self._crc(body, end))
        self._sequence = (self._sequence + 1) & 0xFFFF
        self._output.write(self._views[self._stuff(body, end + 2)])

    def _crc(self, body: bytearray, length: int) -> int:
        table = self._crc_table
        crc = 0xFFFF
        for at in range(length):
            crc = (crc & 0xFF) << 8 ^ table[crc >> 8 ^ body[at]]
        return crc

    def _stuff(self, body: bytearray, length: int) -> int:
        """Replace each zero by the distance to the next, and return the length on the wire."""
        wire = self._wire
        code_at = 1
        for at in range(2, length + 2):
            wire[at] = body[at - 2]
            if not wire[at]:
                wire[code_at] = at - code_at
                code_at = at
        wire[code_at] = length + 2 - code_at
        wire[length + 2] = 0
        return length + 3
