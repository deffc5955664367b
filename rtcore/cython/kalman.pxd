from libc.stdint cimport int32_t, uint16_t

cdef extern from "rtpat/kalman.h" nogil:
    const int32_t RTPAT_KALMAN_MAX_US
    ctypedef struct rtpat_kalman_config:
        int32_t q_q16
        int32_t r0_q16
    ctypedef struct rtpat_kalman:
        pass
    int rtpat_kalman_init(rtpat_kalman *self, const rtpat_kalman_config *config)
    void rtpat_kalman_reset(rtpat_kalman *self)
    int32_t rtpat_kalman_step(rtpat_kalman *self, int32_t value_us, uint16_t quality_q15)

cdef class Kalman:
    cdef rtpat_kalman state
    cdef int32_t c_step(self, int32_t value_us, uint16_t quality_q15) noexcept nogil
