"""The compiled fixed-point kernels, one module each. Use a kernel from one thread at a time."""

from rtpat._ticks import COUNT_MAX, COUNT_MIN, LOST, MISSING, ONE_Q15, TICK_HZ

__all__ = ["COUNT_MAX", "COUNT_MIN", "LOST", "MISSING", "ONE_Q15", "TICK_HZ"]
