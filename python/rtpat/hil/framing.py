"""The frames of docs/protocol.md: COBS, a CRC and a sequence number around a payload."""

from __future__ import annotations

import binascii
import struct
from typing import NamedTuple

PROTOCOL_VERSION = 1
MAX_PAYLOAD_BYTES = 2048
SEQUENCE_MODULUS = 1 << 16

_HEADER = struct.Struct("<BBH")  # version, kind, sequence
_CRC = struct.Struct("<H")
_DELIMITER = b"\0"
_COBS_RUN_BYTES = 254
_MAX_BODY_BYTES = _HEADER.size + MAX_PAYLOAD_BYTES + _CRC.size
_MAX_ENCODED_BYTES = _MAX_BODY_BYTES + _MAX_BODY_BYTES // _COBS_RUN_BYTES + 1


class Frame(NamedTuple):
    """One message. `kind` is its type byte."""

    kind: int
    sequence: int
    payload: bytes = b""


def crc16(data: bytes) -> int:
    """Return the CRC-16/CCITT-FALSE of `data`."""
    return binascii.crc_hqx(data, 0xFFFF)


def cobs_encode(data: bytes) -> bytes:
    """Return `data` rewritten without zero bytes."""
    encoded = bytearray()
    for run in data.split(_DELIMITER):
        for start in range(0, len(run) + 1, _COBS_RUN_BYTES):
            block = run[start : start + _COBS_RUN_BYTES]
            encoded.append(len(block) + 1)
            encoded += block
    return bytes(encoded)


def cobs_decode(encoded: bytes) -> bytes | None:
    """Undo `cobs_encode`, or return None if `encoded` is not valid COBS."""
    if _DELIMITER in encoded:
        return None
    data = bytearray()
    start = 0
    while start < len(encoded):
        end = start + encoded[start]
        if end > len(encoded):
            return None
        data += encoded[start + 1 : end]
        if end < len(encoded) and encoded[start] <= _COBS_RUN_BYTES:
            data += _DELIMITER
        start = end
    return bytes(data)


def encode_frame(frame: Frame) -> bytes:
    """Return the bytes to send. The leading delimiter cuts off any noise before the frame."""
    if len(frame.payload) > MAX_PAYLOAD_BYTES:
        raise ValueError(f"a payload holds {MAX_PAYLOAD_BYTES} bytes, not {len(frame.payload)}")
    body = _HEADER.pack(PROTOCOL_VERSION, frame.kind, frame.sequence) + frame.payload
    return _DELIMITER + cobs_encode(body + _CRC.pack(crc16(body))) + _DELIMITER


class FrameParser:
    """Finds the intact frames in a byte stream that arrives in pieces, in bounded memory.

    `rejected` counts the stretches between delimiters that were no frame of this version.
    `foreign_version` is the version of the last intact frame of another version, if any.
    """

    def __init__(self) -> None:
        self.rejected = 0
        self.foreign_version: int | None = None
        self._partial = b""

    def feed(self, data: bytes) -> list[Frame]:
        """Return the frames that `data` completes."""
        *stretches, partial = (self._partial + data).split(_DELIMITER)
        # One byte too many is enough to reject an endless stretch when it ends.
        self._partial = partial[: _MAX_ENCODED_BYTES + 1]
        parsed = [self._parse(stretch) for stretch in stretches if stretch]
        self.rejected += parsed.count(None)
        return [frame for frame in parsed if frame is not None]

    def _parse(self, encoded: bytes) -> Frame | None:
        body = cobs_decode(encoded) if len(encoded) <= _MAX_ENCODED_BYTES else None
        if body is None or not _HEADER.size + _CRC.size <= len(body) <= _MAX_BODY_BYTES:
            return None
        checked, crc = body[: -_CRC.size], body[-_CRC.size :]
        if crc != _CRC.pack(crc16(checked)):
            return None
        version, kind, sequence = _HEADER.unpack_from(checked)
        if version != PROTOCOL_VERSION:
            self.foreign_version = version
            return None
        return Frame(kind, sequence, checked[_HEADER.size :])
