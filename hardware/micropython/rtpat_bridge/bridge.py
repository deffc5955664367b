"""Streams the samples of one or two chips to `rtpat capture`; see docs/front-ends.md."""

import os
import struct
import time

from micropython import const

from .chip import MAX_READ, UNTIMED, Chip
from .clock import minus_us, now_us
from .frames import MAX_BODY, PAYLOAD_AT, FrameWriter

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .frames import Output

_DESCRIPTION = const(0x40)
_SAMPLES = const(0x41)
_FAULT = const(0x42)
_BRIDGE_VERSION = const(1)

_SAMPLES_HEADER = "<IIBBBIBIH"
_COUNTS_AT = const(26)
_INDEX_MASK = const(0xFFFFFF)
_BATCH_US = const(50_000)
_DESCRIBE_EVERY_US = const(500_000)


class _Batch:
    """One chip's consecutive samples on their way out, with the best time stamp among them."""

    def __init__(self, number: int, chip: Chip, run: int, writer: FrameWriter) -> None:
        self._number, self._chip, self._run, self._writer = number, chip, run, writer
        self._width = len(chip.signals)
        self._body = bytearray(MAX_BODY)
        self._stretch = 0  # changes wherever samples were lost
        self._first_index = 0
        self._held = 0
        self._opened_us = 0
        self._lead_off = False
        self._stamped = 0
        self._stamp_us = 0
        self._stamp_error_us = UNTIMED

    def poll(self) -> None:
        chip = self._chip
        count = chip.read()
        if count:
            if chip.after_gap or chip.lead_off != self._lead_off or self._held + count > MAX_READ:
                self.flush()
            if chip.after_gap:
                self._stretch = (self._stretch + 1) & 0xFF
            self._add(count)
        if self._held and minus_us(now_us(), self._opened_us) >= _BATCH_US:
            self.flush()

    def flush(self) -> None:
        if not self._held:
            return
        struct.pack_into(
            _SAMPLES_HEADER,
            self._body,
            PAYLOAD_AT,
            self._run,
            now_us(),
            self._number,
            self._lead_off,
            self._stretch,
            self._first_index,
            self._stamped,
            self._stamp_us,
            self._stamp_error_us,
        )
        end = _COUNTS_AT + 3 * self._width * self._held
        self._first_index = (self._first_index + self._held) & _INDEX_MASK
        self._held = self._stamped = 0
        self._stamp_error_us = UNTIMED
        self._writer.send(_SAMPLES, self._body, end)

    def _add(self, count: int) -> None:
        chip = self._chip
        body = self._body
        if not self._held:
            self._opened_us = now_us()
            self._lead_off = chip.lead_off
        at = _COUNTS_AT + 3 * self._width * self._held
        for position in range(count * self._width):
            value = chip.counts[position]
            body[at] = value & 0xFF
            body[at + 1] = value >> 8 & 0xFF
            body[at + 2] = value >> 16 & 0xFF
            at += 3
        self._held += count
        if chip.stamp_error_us <= self._stamp_error_us:
            self._stamped = self._held - 1
            self._stamp_us = chip.stamp_us
            self._stamp_error_us = chip.stamp_error_us


class Bridge:
    """Sends without being asked, so a host may join at any time."""

    def __init__(self, output: "Output", chips: list[Chip]) -> None:
        run = int.from_bytes(os.urandom(3), "little")  # tells the host of a restart
        self._chips = chips
        self._writer = FrameWriter(output)
        self._batches = [_Batch(n, chip, run, self._writer) for n, chip in enumerate(chips)]
        self._description = _body(_describe(run, chips))

    def run(self) -> None:
        """Start the chips and stream until interrupted; then turn them off."""
        started = []
        try:
            for chip in self._chips:
                self._start(chip)
                started.append(chip)
            self.stream()
        finally:
            for chip in started:
                chip.stop()

    def stream(self) -> None:
        """The endless loop. It does not allocate, so the collector never pauses it."""
        while True:
            self._writer.send(_DESCRIPTION, self._description, len(self._description) - 2)
            described_us = now_us()
            while minus_us(now_us(), described_us) < _DESCRIBE_EVERY_US:
                for batch in self._batches:
                    batch.poll()

    def _start(self, chip: Chip) -> None:
        """Keep trying, and saying what is wrong: the host may not be listening yet."""
        while True:
            try:
                chip.start()
                return
            except OSError as error:
                fault = _body(str(error).encode()[:200])
                self._writer.send(_FAULT, fault, len(fault) - 2)
                time.sleep_ms(500)


def _body(payload: bytes) -> bytearray:
    return bytearray(bytes(PAYLOAD_AT) + payload + bytes(2))


def _describe(run: int, chips: list[Chip]) -> bytes:
    payload = struct.pack("<BI", _BRIDGE_VERSION, run)
    for number, chip in enumerate(chips):
        for signal in chip.signals:
            payload += struct.pack(
                "<B12sIBBBI",
                number,
                chip.name.encode(),
                round(chip.rate_hz * 1000),
                signal.kind,
                signal.inverted,
                signal.repeats,
                signal.delay_us,
            )
    return payload
