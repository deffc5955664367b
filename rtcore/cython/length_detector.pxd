from libc.stdint cimport int32_t, int64_t

cdef extern from "rtpat/length_detector.h" nogil:
    const int32_t RTPAT_LENGTH_DELAY_US
    ctypedef struct rtpat_length_detector:
        pass
    int rtpat_length_detector_init(rtpat_length_detector *self)
    void rtpat_length_detector_reset(rtpat_length_detector *self)
    bint rtpat_length_detector_step(rtpat_length_detector *self, int32_t tick_q4)

cdef class LengthDetector:
    cdef rtpat_length_detector state
    cdef int64_t next_tick
    cdef bint c_step(self, int32_t tick_q4) noexcept nogil
