from libc.stdint cimport int32_t, int64_t

cdef extern from "rtpat/pat_quality.h" nogil:
    const int32_t RTPAT_PAT_MAX_US
    ctypedef struct rtpat_pat_quality_config:
        int32_t window_us
        int32_t threshold_q8
        int32_t min_limit_us
    ctypedef struct rtpat_pat_grade:
        int32_t sqi_q15
        int32_t is_outlier
        int32_t median_us
        int32_t limit_us
    ctypedef struct rtpat_pat_quality:
        pass
    int rtpat_pat_quality_init(rtpat_pat_quality *self, const rtpat_pat_quality_config *config)
    void rtpat_pat_quality_reset(rtpat_pat_quality *self)
    void rtpat_pat_quality_step(
        rtpat_pat_quality *self, int64_t time_us, int32_t pat_us, int32_t signal_q15,
        rtpat_pat_grade *grade,
    )

cdef class PatQuality:
    cdef rtpat_pat_quality state
    cdef rtpat_pat_grade c_step(
        self, int64_t time_us, int32_t pat_us, int32_t signal_q15
    ) noexcept nogil
