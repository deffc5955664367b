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
    self->period_ticks_q28 = config->period_ticks_q28;
    self->period_low_bits = (uint32_t)config->period_low_bits;
    self->invert_mask = (int8_t)-config->inverted;
    rtpat_resampler_reset(self);
    return RTPAT_OK;
}

void rtpat_resampler_reset(rtpat_resampler *self)
{
    self->this_tick_q28 = self->next_tick_q28 = HALF_Q4_IN_Q28;
    self->phase_low_bits = 0;
    self->phase_q28 = self->value = 0;
    self->lost = 1;
}

/* Each tick starts as if the latest value filled its triangle, and every step of the staircase
 * takes back the area that came before it. So a level passes exactly. Returns the end of the
 * ticks that it wrote. */
RTPAT_INLINE int32_t *step(rtpat_resampler *self, int32_t count, int32_t *ticks_q4)
{
    uint8_t lost = 0;
    if (RTPAT_RARELY(!rtpat_within(count, RTPAT_COUNT_MIN, RTPAT_COUNT_MAX))) {
        lost = count == RTPAT_LOST ? 3 : 0;
        self->lost |= lost;
        count = RTPAT_SATURATE(count, 24);
    }
    const int32_t value = count ^ self->invert_mask, fall = self->value - value;
    int32_t phase_q28 = self->phase_q28;
    const int32_t rising_area_q28 = (int32_t)(rtpat_mul(phase_q28, phase_q28) >> 29);
    self->this_tick_q28 += rtpat_mul(fall, phase_q28 - rising_area_q28);
    self->next_tick_q28 += rtpat_mul(fall, rising_area_q28);
    self->value = value;
    self->phase_low_bits += self->period_low_bits;
    phase_q28 += self->period_ticks_q28 + (self->phase_low_bits < self->period_low_bits);
    for (; phase_q28 >= TICK_Q28; phase_q28 -= TICK_Q28) {
        *ticks_q4++ = (int32_t)(self->this_tick_q28 >> 24) + value * 8;
        if (RTPAT_RARELY(self->lost)) {
            ticks_q4[-1] = RTPAT_LOST;
            self->lost = (uint8_t)(self->lost >> 1 | (phase_q28 > TICK_Q28 ? lost : 0));
        }
        self->this_tick_q28 = self->next_tick_q28 + (int64_t)value * (TICK_Q28 / 2);
        self->next_tick_q28 = HALF_Q4_IN_Q28;
    }
    self->phase_q28 = phase_q28;
    return ticks_q4;
}

int32_t rtpat_resampler_step(rtpat_resampler *self, int32_t count,
                             int32_t ticks_q4[RTPAT_RESAMPLER_MAX_TICKS])
{
    return (int32_t)(step(self, count, ticks_q4) - ticks_q4);
}

int32_t rtpat_resampler_process(rtpat_resampler *self, const int32_t *counts, int32_t length,
                                int32_t *ticks_q4)
{
    /* A local copy stays in registers, since no output can alias it. */
    rtpat_resampler state = *self;
    int32_t *end_q4 = ticks_q4;
    for (int32_t i = 0; i < length; i++) {
        end_q4 = step(&state, counts[i], end_q4);
    }
    *self = state;
    return (int32_t)(end_q4 - ticks_q4);
}
