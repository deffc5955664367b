#include "rtpat/ppg_slope.h"

#include "fixed_math.h"

#define TAPS 23
#define RING_MASK 31
/* Any two rises then differ by an int32_t. */
#define MAX_RISE_Q7 ((1 << 30) - 1)

/* The first half of rtpat.reference.ppg_slope.wide_band_taps(), and its centre. */
static const int16_t TAPS_Q15[] = {-22, -92, -225, -384, -458, -272, 345, 1456, 2934, 4460, 5617};
#define CENTRE_TAP_Q15 6050

void rtpat_ppg_slope_reset(rtpat_ppg_slope *self)
{
    rtpat_zero(self, sizeof *self);
    self->last_tick_q4 = RTPAT_LOST;
    self->stamp = UINT16_MAX;
}

static int32_t filtered_rise_q7(const int32_t *ring_q4, int32_t newest)
{
    int64_t sum_q19 = rtpat_mul(CENTRE_TAP_Q15, ring_q4[(newest - TAPS / 2) & RING_MASK]);
    for (int32_t i = 0; i < TAPS / 2; i++) {
        const int32_t pair_q4 =
            ring_q4[(newest - i) & RING_MASK] + ring_q4[(newest - (TAPS - 1) + i) & RING_MASK];
        sum_q19 += rtpat_mul(TAPS_Q15[i], pair_q4);
    }
    /* One bit less of shift, since a sample spans two ticks. */
    const int64_t rise_q7 = (sum_q19 + (1 << 10)) >> 11;
    return rise_q7 > MAX_RISE_Q7    ? MAX_RISE_Q7
           : rise_q7 < -MAX_RISE_Q7 ? -MAX_RISE_Q7
                                    : (int32_t)rise_q7;
}

bool rtpat_ppg_slope_step(rtpat_ppg_slope *self, int32_t tick_q4)
{
    if (tick_q4 != RTPAT_LOST) {
        tick_q4 = RTPAT_SATURATE(tick_q4, 28);
    }
    const int32_t newest = self->ticks++;
    int32_t difference_q4 = 0;
    if (tick_q4 == RTPAT_LOST || self->last_tick_q4 == RTPAT_LOST) {
        self->unfilled = TAPS;
    } else {
        difference_q4 = tick_q4 - self->last_tick_q4;
        self->unfilled = (uint8_t)(self->unfilled - (self->unfilled > 0));
    }
    self->last_tick_q4 = tick_q4;
    self->differences_q4[newest & RING_MASK] = difference_q4;
    if (newest & 1) {
        return false;
    }
    self->stamp++;
    self->rises_q7[self->stamp % RTPAT_PPG_HISTORY] =
        filtered_rise_q7(self->differences_q4, newest);
    return true;
}

int32_t rtpat_ppg_slope_age_us(const rtpat_ppg_slope *self, uint16_t stamp, int32_t position_q10)
{
    const int32_t ticks = 2 * rtpat_ticks_between(stamp, self->stamp) + !(self->ticks & 1);
    const int32_t position_us = (position_q10 * (RTPAT_PPG_SAMPLE_US / 16) + 32) >> 6;
    return ticks * RTPAT_TICK_US + RTPAT_PPG_LEVEL_DELAY_US - position_us;
}
