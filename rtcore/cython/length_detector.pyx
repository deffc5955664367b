"""The length-transform detector of `rtpat/length_detector.h`."""

from rtpat.fixed._arrays cimport RTPAT_TICK_US, Block, as_tick, check_status, new_block, tick_block

DELAY_US = RTPAT_LENGTH_DELAY_US

cdef enum:
    FEWEST_TICKS_APART = 30


cdef class LengthDetector:
    """Finds QRS complexes in ticks, to within some 50 ms."""

    def __init__(self):
        check_status(rtpat_length_detector_init(&self.state))
        self.next_tick = 0

    cdef bint c_step(self, int32_t tick_q4) noexcept nogil:
        self.next_tick += 1
        return rtpat_length_detector_step(&self.state, tick_q4)

    def reset(self):
        rtpat_length_detector_reset(&self.state)
        self.next_tick = 0

    def step(self, tick_q4, /):
        """Return whether there was a beat DELAY_US ago."""
        return self.c_step(as_tick(tick_q4))

    def process(self, ticks_q4):
        """Return the beats' times, in microseconds from the first tick."""
        cdef Block ticks = tick_block(ticks_q4)
        cdef Block times = new_block(ticks.length // FEWEST_TICKS_APART + 1, "i8")
        cdef Py_ssize_t i, count = 0
        with nogil:
            for i in range(ticks.length):
                if self.c_step((<int32_t *>ticks.data)[i]):
                    (<int64_t *>times.data)[count] = (
                        (self.next_tick - 1) * RTPAT_TICK_US - RTPAT_LENGTH_DELAY_US
                    )
                    count += 1
        return times.array[:count].copy()
