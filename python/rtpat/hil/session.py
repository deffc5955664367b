"""Requests and replies, one at a time, repeated until they get through."""

from __future__ import annotations

import enum
import secrets
import time

from rtpat.hil.framing import MAX_PAYLOAD_BYTES, SEQUENCE_MODULUS, Frame
from rtpat.hil.link import DEFAULT_BAUD, Link, LinkError

DEFAULT_TIMEOUT_S = 10.0

_ATTEMPTS = 10
_BITS_PER_BYTE = 10
_REPLY_BIT = 0x80
_ERROR = 0x80
_BRIDGE_KINDS = range(0x40, 0x60)
_ERRORS = {
    b"\1": "the target reset in mid-run: look for a fault, a watchdog or a brown-out",
    b"\2": "the target lost the sequence: is another program using it?",
    b"\3": "the target did not understand a request",
    b"\4": "the target has lost its configuration: is another program using it?",
    b"\5": "the target speaks another protocol version",
}


class Request(enum.IntEnum):
    """The frame types that the host sends."""

    HELLO = 0x01
    CONFIGURE = 0x02
    CALIBRATE = 0x03
    RUN = 0x04


class Session:
    """The target carries out a request once, and answers a repeat with the reply that it kept."""

    def __init__(
        self, link: Link, timeout_s: float = DEFAULT_TIMEOUT_S, baud: int = DEFAULT_BAUD
    ) -> None:
        self.name = link.name
        self.repeats = 0
        self._link = link
        self._timeout_s = timeout_s
        self._byte_s = _BITS_PER_BYTE / baud
        # A reply left on the line by an earlier run must not pass for one of ours.
        self._sequence = secrets.randbelow(SEQUENCE_MODULUS)

    def ask(self, kind: Request, payload: bytes = b"") -> bytes:
        """Return the payload of the reply, or raise LinkError."""
        self._sequence = (self._sequence + 1) % SEQUENCE_MODULUS
        request = Frame(kind, self._sequence, payload)
        on_the_wire_s = (len(payload) + MAX_PAYLOAD_BYTES) * self._byte_s
        bytes_before = self._link.received_bytes
        for _ in range(_ATTEMPTS):
            self._link.send(request)
            reply = self._await(request, max(self._timeout_s / _ATTEMPTS, on_the_wire_s))
            if reply is not None:
                return reply
            self.repeats += 1
        raise LinkError(f"{self.name}: {self._explain_silence(kind, bytes_before)}")

    def _await(self, request: Frame, wait_s: float) -> bytes | None:
        deadline = time.monotonic() + wait_s
        while (frame := self._link.receive(deadline - time.monotonic())) is not None:
            if frame.kind in _BRIDGE_KINDS and request.kind == Request.HELLO:
                raise LinkError(f"{self.name}: this is an acquisition bridge; use rtpat capture")
            if frame.sequence == request.sequence:
                if frame.kind == request.kind | _REPLY_BIT:
                    return frame.payload
                if frame.kind == _ERROR:
                    cause = _ERRORS.get(frame.payload, "the target sent an unknown error")
                    raise LinkError(f"{self.name}: {cause}")
            if time.monotonic() >= deadline:
                break
        return None

    def _explain_silence(self, kind: Request, bytes_before: int) -> str:
        heard = self._link.received_bytes - bytes_before
        tries = f"{_ATTEMPTS} tries"
        if heard:
            return f"{heard} bytes but no reply in {tries}; check the baud rate and the firmware"
        if kind == Request.HELLO:
            return f"no answer in {tries}; check the wiring, and that the hil firmware is running"
        return f"the target went silent in mid-run: no answer in {tries}"
