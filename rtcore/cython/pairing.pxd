from libc.stdint cimport int32_t, int64_t, uint16_t

cdef extern from "rtpat/pairing.h" nogil:
    enum: RTPAT_PAIRING_BEATS
    ctypedef enum rtpat_channel:
        RTPAT_ECG
        RTPAT_PPG
    ctypedef struct rtpat_beat:
        pass
    ctypedef struct rtpat_pairing_config:
        int32_t has_ppg
        int32_t min_pat_us
        int32_t max_pat_us
    ctypedef struct rtpat_mark:
        int64_t time_us
        int32_t span_us
        uint16_t sqi_q15
        uint16_t flags
    ctypedef struct rtpat_pairing:
        pass
    int rtpat_pairing_init(rtpat_pairing *self, const rtpat_pairing_config *config)
    void rtpat_pairing_reset(rtpat_pairing *self)
    void rtpat_pairing_advance(
        rtpat_pairing *self, rtpat_channel channel, int64_t now_us, int32_t pending_us, bint lost
    )
    void rtpat_pairing_add(rtpat_pairing *self, rtpat_channel channel, const rtpat_mark *mark)
    bint rtpat_pairing_step(rtpat_pairing *self, rtpat_beat *beat)

cdef class Pairing:
    cdef rtpat_pairing state
    cdef int64_t now_us
    cdef bint c_step(self, bint lost, rtpat_beat *beat) noexcept nogil
