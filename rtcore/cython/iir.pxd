from libc.stdint cimport int32_t

cdef extern from "rtpat/iir.h" nogil:
    ctypedef struct rtpat_iir_section_config:
        int32_t form
        int32_t coefficients[6]
    ctypedef struct rtpat_iir_config:
        int32_t section_count
        rtpat_iir_section_config sections[6]
    ctypedef struct rtpat_iir:
        pass
    int rtpat_iir_init(rtpat_iir *self, const rtpat_iir_config *config)
    void rtpat_iir_reset(rtpat_iir *self)
    int32_t rtpat_iir_step(rtpat_iir *self, int32_t count)

cdef class Iir:
    cdef rtpat_iir state
    cdef int32_t c_step(self, int32_t count) noexcept nogil
