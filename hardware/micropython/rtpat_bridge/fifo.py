"""What the MAX86150 and the MAX30101/2 share: I2C registers and a FIFO of 32 samples."""

import time

from machine import I2C
from micropython import const

from .chip import UNTIMED, Chip, Signal
from .clock import minus_us, now_us

_POINTERS = const(0x04)  # write pointer, overflow counter, read pointer
_DATA = const(0x07)
_PART_ID = const(0xFF)
_DEPTH = const(32)
_REVIVE_AFTER_US = const(500_000)


def led_current_code(led_ma: float) -> int:
    if not 0.2 <= led_ma <= 51:
        raise ValueError(f"led_ma is {led_ma}; it must be from 0.2 to 51")
    return round(led_ma * 5)


class FifoChip(Chip):
    """Polls the FIFO. A sample is timed by the last poll without it and the first with it.

    Roll-over stays off, so an overflow keeps the older samples and the gap follows them. The
    overflow counter stops at 31, so it only tells that there is a gap; the stamps give its length.
    """

    ADDRESS: int
    IDENTITY: int
    RESET: tuple[int, int]  # register, value
    SHUT_DOWN: tuple[int, int]

    def __init__(
        self,
        i2c: I2C,
        name: str,
        rate_hz: float,
        signals: list[Signal],
        settings: list[tuple[int, int]],
    ) -> None:
        super().__init__(name, rate_hz, signals)
        self._i2c = i2c
        self._settings = settings  # the last one starts the sampling
        self._byte = bytearray(1)
        self._pointers = bytearray(3)
        sample_bytes = 3 * len(signals)
        self._words = bytearray(_DEPTH * sample_bytes)
        # Slicing allocates, so every length is cut beforehand.
        self._views = [memoryview(self._words)[: n * sample_bytes] for n in range(_DEPTH + 1)]
        self._polled_us = 0
        self._heard_us = 0
        self._gap_follows = False
        self._gap_inside = False  # somewhere among the samples now in the FIFO

    def start(self) -> None:
        try:
            identity = self._register(_PART_ID)
        except OSError:
            raise OSError(f"no {self.name} answers at I2C address {self.ADDRESS:#x}") from None
        if identity != self.IDENTITY:
            raise OSError(f"not a {self.name}: its ID is {identity:#x}, not {self.IDENTITY:#x}")
        self._write(self.RESET)
        time.sleep_ms(10)
        self._configure()
        for register, value in self._settings:
            if self._register(register) != value:
                raise OSError(f"the {self.name} refused {value:#x} in register {register:#x}")
        self._polled_us = self._heard_us = now_us()

    def stop(self) -> None:
        self._write(self.SHUT_DOWN)

    def read(self) -> int:
        try:
            count = self._drain()
            if count:
                self._heard_us = self._polled_us
            elif minus_us(now_us(), self._heard_us) > _REVIVE_AFTER_US:
                # A dip in the supply puts the chip back to its defaults, and to sleep.
                self._heard_us = now_us()
                self._gap_inside = True
                self._configure()
        except OSError:
            self._gap_inside = True  # a broken transfer may have taken samples with it
            return 0
        return count

    def _decode(self, count: int) -> None:
        """Turn the words of `count` samples into counts."""
        raise NotImplementedError

    def _drain(self) -> int:
        before_us = now_us()
        self._i2c.readfrom_mem_into(self.ADDRESS, _POINTERS, self._pointers)
        after_us = now_us()
        idle_us = minus_us(before_us, self._polled_us)
        self._polled_us = before_us
        count = self._waiting(idle_us)
        if not count:
            return 0
        self._i2c.readfrom_mem_into(self.ADDRESS, _DATA, self._views[count])
        return self._accept(count, idle_us, after_us)

    def _waiting(self, idle_us: int) -> int:
        pointers = self._pointers
        count = (pointers[0] - pointers[2]) & (_DEPTH - 1)
        # Equal pointers mean empty or full; after a long absence it cannot be empty.
        if count == 0 and (pointers[1] or idle_us > self.period_us * (_DEPTH // 2)):
            return _DEPTH
        return count

    def _accept(self, count: int, idle_us: int, seen_us: int) -> int:
        """Time the samples just read, and find where any gap lies."""
        # Reading clears the overflow counter, so an overflow since the poll leaves no trace.
        arrived = minus_us(now_us(), self._polled_us) // self.period_us
        may_have_filled = count + arrived + arrived // 8 + 1 > _DEPTH
        unusable = self._gap_inside
        self._gap_inside = may_have_filled and count < _DEPTH
        self.after_gap = self._gap_follows
        self._gap_follows = unusable or count == _DEPTH
        if unusable:
            return 0
        window_us = min(idle_us, self.period_us) + minus_us(seen_us, self._polled_us)
        self.stamp_us = minus_us(seen_us, window_us // 2)
        self.stamp_error_us = UNTIMED if count == _DEPTH else min(window_us // 2, UNTIMED)
        self._decode(count)
        return count

    def _configure(self) -> None:
        for setting in self._settings:
            self._write(setting)

    def _register(self, register: int) -> int:
        self._i2c.readfrom_mem_into(self.ADDRESS, register, self._byte)
        return self._byte[0]

    def _write(self, setting: tuple[int, int]) -> None:
        self._byte[0] = setting[1]
        self._i2c.writeto_mem(self.ADDRESS, setting[0], self._byte)
