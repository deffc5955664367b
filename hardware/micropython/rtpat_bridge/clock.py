"""Microseconds that wrap at 30 bits, the widest integer that a 32-bit port keeps off the heap."""

import time

from micropython import const

_MASK = const(0x3FFFFFFF)


def now_us() -> int:
    return time.ticks_us() & _MASK  # type: ignore[operator]


def minus_us(later_us: int, earlier_us: int) -> int:
    """Subtract across the wrap. The result is never negative."""
    return (later_us - earlier_us) & _MASK
