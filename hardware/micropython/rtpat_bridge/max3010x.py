"""MAX30101 and MAX30102: PPG over I2C."""

from machine import I2C
from micropython import const

from .chip import PPG, Signal, code_of
from .fifo import FifoChip, led_current_code

_FIFO_CONFIG = const(0x08)
_MODE = const(0x09)
_ADC_CONFIG = const(0x0A)
_LED_1_CURRENT = const(0x0C)
_SLOTS_1_2 = const(0x11)

_MULTI_LED = const(0x07)
_RANGE_16_UA_PULSE_411_US = const(0x63)
_PULSE_US = const(411)


class Max3010x(FifoChip):
    """Each sample is one LED's count, unsigned 18-bit. Only the MAX30101 has a green LED."""

    ADDRESS = 0x57
    IDENTITY = 0x15
    RESET = (_MODE, 0x40)
    SHUT_DOWN = (_MODE, 0x80)

    def __init__(
        self,
        i2c: I2C,
        *,
        rate_hz: int = 400,
        average: int = 1,
        led: str = "ir",
        led_ma: float = 10,
    ) -> None:
        rate = code_of("rate_hz", rate_hz, (50, 100, 200, 400, 800, 1000))
        averaging = code_of("average", average, (1, 2, 4, 8, 16))
        if rate_hz < 50 * average:
            raise ValueError(f"rate_hz / average is {rate_hz / average}; it must be 50 or more")
        led_index = code_of("led", led, ("red", "ir", "green"))
        settings = [
            (_FIFO_CONFIG, averaging << 5),
            (_ADC_CONFIG, _RANGE_16_UA_PULSE_411_US | rate << 2),
            (_LED_1_CURRENT + led_index, led_current_code(led_ma)),
            (_SLOTS_1_2, led_index + 1),
            (_MODE, _MULTI_LED),
        ]
        # An average stands for the middle of its pulses.
        delay_us = (average - 1) * 500_000 // rate_hz + _PULSE_US // 2
        super().__init__(i2c, "MAX3010x", rate_hz / average, [Signal(PPG, delay_us)], settings)

    def _decode(self, count: int) -> None:
        words = self._words
        for sample in range(count):
            at = 3 * sample
            self.counts[sample] = (words[at] & 0x03) << 16 | words[at + 1] << 8 | words[at + 2]
