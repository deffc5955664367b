/* The PPG side of the pipeline: ticks in, timed and graded pulses out. */
#ifndef RTPAT_PPG_CHANNEL_H
#define RTPAT_PPG_CHANNEL_H

#include "rtpat/beat.h"

RTPAT_BEGIN_C

typedef struct {
    int32_t min_interval_us;
    int32_t max_interval_us;
} rtpat_ppg_channel_config;

typedef struct {
    rtpat_ppg_channel_config config;
} rtpat_ppg_channel;

typedef struct {
    int32_t foot_age_us; /* before the current tick, with all filter delay removed */
    int32_t peak_age_us;
    int32_t sqi_q15; /* the product of the parts */
    int32_t clipping_q15;
    int32_t amplitude_q15;
    int32_t rate_q15;
    int32_t shape_q15;
    int32_t steadiness_q15;
    uint32_t flags; /* RTPAT_FLAG_PPG_CLIPPED, RTPAT_FLAG_RATE_OUT_OF_RANGE, RTPAT_FLAG_GAP */
} rtpat_pulse;

enum {
    RTPAT_PPG_TAP_WIDE_SLOPE,
    RTPAT_PPG_TAP_NARROW_SLOPE,
    RTPAT_PPG_TAP_SLOPE_SUM,
    RTPAT_PPG_TAP_COUNT
};

rtpat_status rtpat_ppg_channel_init(rtpat_ppg_channel *self, const rtpat_ppg_channel_config *config);
void rtpat_ppg_channel_reset(rtpat_ppg_channel *self);

/* Takes one tick, or RTPAT_LOST. Returns true when it has written a finished pulse. */
bool rtpat_ppg_channel_step(rtpat_ppg_channel *self, int32_t tick_q4, rtpat_pulse *pulse);

/* No pulse still to come has a foot older than this. */
int32_t rtpat_ppg_channel_pending_us(const rtpat_ppg_channel *self);

void rtpat_ppg_channel_taps(const rtpat_ppg_channel *self, int32_t taps[RTPAT_PPG_TAP_COUNT]);

RTPAT_END_C

#endif
