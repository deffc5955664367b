#include "rtpat/resampler.h"

#include "fixed_math.h"

#define TICK_Q28 (1 << 28)
#define HALF_Q4_IN_Q28 (1 << 23)

rtpat_status rtpat_resampler_init(rtpat_resampler *self, const rtpat_resampler_config *config)
{
    const int32_t carry = config->period_low_bits != 0;
    if (!rtpat_within(config->period_ticks_q28, TICK_Q28 / 10,
                      TICK_Q28 * RTPAT_RESAMPLER_MAX_TICKS - carry) ||
        !rtpat_within(config->inverted, 0, 1)) {
        return RTPAT_BAD_RATE;
    }
    self->config = *config;
    rtpat_resampler_reset(self);
    return RTPAT_OK;
}

void rtpat_resampler_reset(rtpat_resampler *self)
{
    self->this_tick_q28 = self->next_tick_q28 = HALF_Q4_IN_Q28;
    self->phase_low_bits = 0;
    self->phase_q28 = 0;
    self->lost = 1;
}

/* The area under the triangle's rising side up to this phase. */
RTPAT_INLINE int32_t rising_area_q28(int32_t phase_q28)
{
    return (int32_t)(rtpat_mul(phase_q28, phase_q28 << 2) >> 31);
}

/* A stretch counts towards this tick under its falling side, and towards the next under its rising
 * side. As differences of one area function, a tick's weights add up to exactly 1. */
RTPAT_INLINE void add_stretch(rtpat_resampler *self, int32_t value, int32_t end_q28)
{
    const int32_t rising_q28 = rising_area_q28(end_q28) - rising_area_q28(self->phase_q28);
    self->this_tick_q28 += rtpat_mul(value, end_q28 - self->phase_q28 - rising_q28);
    self->next_tick_q28 += rtpat_mul(value, rising_q28);
    self->phase_q28 = end_q28;
}

RTPAT_INLINE int32_t step(rtpat_resampler *self, int32_t count, int32_t *ticks_q4)
{
    const uint32_t lost = count == RTPAT_LOST ? 3 : 0;
    const int32_t value = RTPAT_SATURATE(count, 24) ^ -self->config.inverted;
    const uint32_t low_bits = (uint32_t)self->config.period_low_bits;
    self->phase_low_bits += low_bits;
    int32_t end_q28 =
        self->phase_q28 + self->config.period_ticks_q28 + (self->phase_low_bits < low_bits);
    int32_t completed = 0;
    self->lost |= lost;
    for (; end_q28 >= TICK_Q28; end_q28 -= TICK_Q28) {
        add_stretch(self, value, TICK_Q28);
        ticks_q4[completed++] = self->lost & 1 ? RTPAT_LOST : (int32_t)(self->this_tick_q28 >> 24);
        self->this_tick_q28 = self->next_tick_q28;
        self->next_tick_q28 = HALF_Q4_IN_Q28;
        self->phase_q28 = 0;
        self->lost = self->lost >> 1 | (end_q28 > TICK_Q28 ? lost : 0);
    }
    add_stretch(self, value, end_q28);
    return completed;
}

int32_t rtpat_resampler_step(rtpat_resampler *self, int32_t count,
                             int32_t ticks_q4[RTPAT_RESAMPLER_MAX_TICKS])
{
    return step(self, count, ticks_q4);
}

int32_t rtpat_resampler_process(rtpat_resampler *self, const int32_t *counts, int32_t length,
                                int32_t *ticks_q4)
{
    /* A local copy stays in registers, since no output can alias it. */
    rtpat_resampler state = *self;
    int32_t completed = 0;
    for (int32_t i = 0; i < length; i++) {
        completed += step(&state, counts[i], ticks_q4 + completed);
    }
    *self = state;
    return completed;
}
