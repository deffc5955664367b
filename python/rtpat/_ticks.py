"""The constants of `rtpat/types.h`."""

COUNT_MIN = -(2**23)
COUNT_MAX = 2**23 - 1
LOST = MISSING = -(2**31)
TICK_HZ = 200
ONE_Q15 = 2**15
