#include "rtpat/pulse_detector.h"

#include "fixed_math.h"
#include "pulse_landmarks.h"

#define MIN_SLOPE_SUM_Q4 16u
#define MAX_NOISE_MARGIN 16
#define MAX_BEND_Q4 (1u << 26)

/* Thresholds, in octaves of the slope sum */
#define OCTAVE_Q16 65536
#define EARLY_DROP_Q16 (OCTAVE_Q16 / 2) /* below the last pulse, while a dicrotic wave may come */
#define LATE_DROP_Q16 (3 * OCTAVE_Q16)  /* below the running level, afterwards */
#define OVERDUE_DROP_Q8 5               /* more for each sample past 1.5 periods */
#define REPLACING_GAIN_Q16 OCTAVE_Q16
#define DICROTIC_DROP_Q16 (5 * OCTAVE_Q16 / 4)
#define MAX_LEVEL_STEP_Q16 (2 * OCTAVE_Q16)

/* Durations, in samples */
#define SLOWEST_PERIOD 200
#define LATEST_DICROTIC 44
#define FORGET 260
#define MAX_AGE 1000
#define HOLD 100
#define LONG_GAP 30
#define ROUGHNESS_SPAN 32
#define NEXT_FOOT_MARGIN 4

rtpat_status rtpat_pulse_detector_init(rtpat_pulse_detector *self,
                                       const rtpat_pulse_detector_config *config)
{
    if (!rtpat_within(config->window, 1, RTPAT_PULSE_MAX_WINDOW) ||
        !rtpat_within(config->refractory, RTPAT_PULSE_MIN_HOLD, HOLD) ||
        !rtpat_within(config->noise_margin, 0, MAX_NOISE_MARGIN) ||
        !rtpat_within(config->farthest, 1, HOLD) ||
        !rtpat_within(config->nearest, 1, config->farthest)) {
        return RTPAT_BAD_DETECTOR;
    }
    rtpat_zero(self, sizeof *self);
    self->window = (uint8_t)config->window;
    self->refractory = (uint8_t)config->refractory;
    self->noise_margin = (uint8_t)config->noise_margin;
    self->nearest = (uint8_t)config->nearest;
    self->farthest = (uint8_t)config->farthest;
    rtpat_pulse_detector_reset(self);
    return rtpat_iir_init(&self->narrow_band, &config->narrow_band);
}

void rtpat_pulse_detector_reset(rtpat_pulse_detector *self)
{
    rtpat_iir_reset(&self->narrow_band);
    rtpat_zero(self->entered_q4, sizeof self->entered_q4);
    rtpat_zero(&self->latest, sizeof self->latest);
    self->latest.age = MAX_AGE;
    self->latest.broken = true;
    self->earlier = self->latest;
    self->slope_sum_q4 = self->fall_q4 = self->roughness_q9 = 0;
    self->narrow_q4 = 0;
    self->oldest = self->clean_for = 0;
    self->lost_for = LONG_GAP;
    self->climbing = self->holding = self->cut_off = false;
}

static void learn(rtpat_pulse_rhythm *next, const rtpat_pulse_rhythm *last, int32_t strength_q16)
{
    next->strength_q16 = next->level_q16 = strength_q16;
    next->period_q8 = SLOWEST_PERIOD << 8;
    next->spacing = next->age = 0;
    if (last->age >= FORGET) {
        return;
    }
    const int32_t level_q16 = rtpat_min(last->level_q16, strength_q16 + LATE_DROP_Q16);
    next->level_q16 = level_q16 + rtpat_min(strength_q16 - level_q16, MAX_LEVEL_STEP_Q16) / 4;
    /* The longer of two spacings, so that a dicrotic wave let in once cannot halve the period. */
    const int32_t longer = rtpat_min(rtpat_max(last->age, last->spacing), SLOWEST_PERIOD);
    next->period_q8 = (uint16_t)((3 * last->period_q8 + (longer << 8) + 2) >> 2);
    next->spacing = last->age;
    /* Noise can leave the period so short that every dicrotic wave is let in. Count past them. */
    if (rtpat_within(last->spacing, 1, LATEST_DICROTIC) &&
        strength_q16 > last->strength_q16 + DICROTIC_DROP_Q16) {
        next->spacing = (int16_t)rtpat_min(last->age + last->spacing, SLOWEST_PERIOD);
        next->period_q8 = (uint16_t)((last->period_q8 + (next->spacing << 8) + 1) >> 1);
    }
}

static bool admits(const rtpat_pulse_detector *self, int32_t strength_q16)
{
    const rtpat_pulse_rhythm *last = &self->latest;
    if (last->age < self->refractory || last->age >= FORGET) {
        return last->age >= FORGET;
    }
    const int32_t spacing_q8 = last->age << 8;
    /* The dicrotic wave has passed by 170 ms and a fifth of the period. Both sides are times 5. */
    const int32_t dicrotic_end_q8 = (85 << 8) + last->period_q8;
    const int32_t past_q8 = rtpat_max(5 * spacing_q8 - dicrotic_end_q8, 0);
    const int32_t late_q15 = rtpat_ratio_q15(5 * (uint32_t)past_q8, 2 * (uint32_t)dicrotic_end_q8);
    const int64_t least_fall_q4 =
        rtpat_mul((int32_t)(last->slope_sum_q4 / 2), 5 * RTPAT_ONE_Q15 - 3 * late_q15) >> 17;
    if (5 * spacing_q8 < 4 * last->period_q8 && self->fall_q4 < least_fall_q4) {
        return false; /* the same rise goes on, as it does in an upside-down pulse */
    }
    const int32_t early_q16 = last->strength_q16 - EARLY_DROP_Q16;
    const int32_t change_q16 = last->level_q16 - LATE_DROP_Q16 - early_q16;
    const int32_t overdue_q8 = rtpat_max(spacing_q8 - 3 * last->period_q8 / 2, 0);
    return strength_q16 >= early_q16 + (int32_t)(rtpat_mul(late_q15, change_q16) >> 15) -
                               OVERDUE_DROP_Q8 * overdue_q8;
}

static bool outweighs_held(const rtpat_pulse_detector *self, int32_t strength_q16)
{
    const rtpat_pulse_rhythm *held = &self->latest;
    if (held->age < self->refractory) {
        return strength_q16 > held->strength_q16;
    }
    return 10 * (held->age << 8) < 7 * held->period_q8 &&
           strength_q16 > held->strength_q16 + REPLACING_GAIN_Q16;
}

static void end_held_by(rtpat_pulse_detector *self, int32_t position_now_q10)
{
    const int32_t end_q10 = self->latest.age * RTPAT_SAMPLE_Q10 + position_now_q10;
    self->held.end_q10 = rtpat_min(self->held.end_q10, end_q10);
}

static void release(rtpat_pulse_detector *self, const rtpat_ppg_slope *slope,
                    rtpat_upstroke *upstroke)
{
    *upstroke = self->held;
    rtpat_pulse_place_peak(slope, self->latest.steepest, upstroke);
    self->holding = false;
}

/* Holds the pulse that follows `self->earlier`. */
static void hold(rtpat_pulse_detector *self, uint16_t stamp, const rtpat_pulse_foot *foot)
{
    const rtpat_pulse_rhythm *before = &self->earlier;
    self->held.stamp = stamp;
    self->held.gap = self->latest.broken = -self->clean_for >= foot->trough;
    self->held.foot_q10 = self->latest.foot_q10 = foot->foot_q10;
    self->held.end_q10 = (HOLD - self->nearest) * RTPAT_SAMPLE_Q10;
    self->held.height_q7 = foot->depth_q7;
    self->held.interval_q10 =
        before->broken ? RTPAT_MISSING
                       : before->age * RTPAT_SAMPLE_Q10 + foot->foot_q10 - before->foot_q10;
    self->latest.steepest = (int8_t)foot->steepest;
    self->fall_q4 = 0;
    self->holding = true;
    self->cut_off = false;
}

/* Returns true when the box brought the held pulse out. */
static RTPAT_NOINLINE bool judge_box(rtpat_pulse_detector *self, const rtpat_ppg_slope *slope,
                                     uint32_t slope_sum_q4, rtpat_upstroke *upstroke)
{
    const int32_t strength_q16 = rtpat_log2_q16(slope_sum_q4);
    const bool replaces = self->holding && outweighs_held(self, strength_q16);
    if (!replaces && !admits(self, strength_q16)) {
        return false;
    }
    const rtpat_pulse_rhythm *before = replaces ? &self->earlier : &self->latest;
    const int32_t earliest = before->steepest - before->age + 1;
    rtpat_pulse_foot foot;
    if (!rtpat_pulse_place_foot(slope, earliest, rtpat_max(-self->farthest, earliest + 1),
                                -self->nearest, &foot)) {
        return false;
    }
    const bool releases = self->holding && !replaces;
    if (releases) {
        end_held_by(self, foot.foot_q10 - NEXT_FOOT_MARGIN * RTPAT_SAMPLE_Q10);
        release(self, slope, upstroke);
    }
    if (!replaces) {
        self->earlier = self->latest;
    }
    learn(&self->latest, &self->earlier, strength_q16);
    self->latest.slope_sum_q4 = slope_sum_q4;
    hold(self, slope->stamp, &foot);
    return releases;
}

static void grow_older(rtpat_pulse_detector *self, bool lost)
{
    self->earlier.age = (int16_t)rtpat_min(self->earlier.age + 1, MAX_AGE);
    self->latest.age = (int16_t)rtpat_min(self->latest.age + 1, MAX_AGE);
    if (!lost) {
        self->lost_for = 0;
        self->clean_for = (uint8_t)rtpat_min(self->clean_for + 1, UINT8_MAX);
        return;
    }
    self->lost_for = (uint8_t)rtpat_min(self->lost_for + 1, LONG_GAP);
    self->clean_for = 0;
    self->earlier.broken = self->latest.broken = self->cut_off = true;
    end_held_by(self, -self->nearest * RTPAT_SAMPLE_Q10);
}

/* Returns true when the sum has just stopped climbing. */
static bool advance_slope_sum(rtpat_pulse_detector *self, int32_t rise_q7)
{
    self->narrow_q4 = rtpat_iir_step_q4(&self->narrow_band, (rise_q7 + 4) >> 3);
    const uint32_t entering_q4 = (uint32_t)rtpat_max(self->narrow_q4, 0);
    const uint32_t leaving_q4 = self->entered_q4[self->oldest];
    self->entered_q4[self->oldest] = entering_q4;
    self->oldest = (uint8_t)(self->oldest + 1 < self->window ? self->oldest + 1 : 0);
    self->slope_sum_q4 += entering_q4 - leaving_q4;
    if (self->fall_q4 <= INT32_MAX) {
        self->fall_q4 += entering_q4 - (uint32_t)self->narrow_q4;
    }
    const bool climbed = self->climbing;
    self->climbing = entering_q4 > leaving_q4;
    return climbed && !self->climbing;
}

/* The running mean of the slope's second difference, which noise raises and a pulse hardly does. */
static void advance_roughness(rtpat_pulse_detector *self, const rtpat_ppg_slope *slope)
{
    const int32_t now = slope->stamp;
    const int32_t bend_q6 =
        ((rtpat_ppg_slope_rise_q7(slope, now) + rtpat_ppg_slope_rise_q7(slope, now - 2)) >> 1) -
        rtpat_ppg_slope_rise_q7(slope, now - 1);
    const uint32_t bend_q4 = ((uint32_t)rtpat_abs(bend_q6) + 2) >> 2;
    self->roughness_q9 += (bend_q4 < MAX_BEND_Q4 ? bend_q4 : MAX_BEND_Q4) -
                          self->roughness_q9 / ROUGHNESS_SPAN;
}

static bool stands_out(const rtpat_pulse_detector *self, uint32_t slope_sum_q4)
{
    return slope_sum_q4 >= MIN_SLOPE_SUM_Q4 &&
           slope_sum_q4 / 2 >= self->roughness_q9 / 16 * self->noise_margin / 4;
}

bool rtpat_pulse_detector_step(rtpat_pulse_detector *self, const rtpat_ppg_slope *slope,
                               rtpat_upstroke *upstroke)
{
    grow_older(self, rtpat_ppg_slope_lost(slope));
    bool released =
        self->holding && self->latest.age >= (self->cut_off ? RTPAT_PULSE_MIN_HOLD : HOLD);
    if (released) {
        release(self, slope, upstroke);
    }
    advance_roughness(self, slope);
    const uint32_t top_q4 = self->slope_sum_q4;
    if (advance_slope_sum(self, rtpat_ppg_slope_rise_q7(slope, slope->stamp)) &&
        stands_out(self, top_q4) && self->lost_for < LONG_GAP) {
        released |= judge_box(self, slope, top_q4, upstroke);
    }
    return released;
}

int32_t rtpat_pulse_detector_pending_us(const rtpat_pulse_detector *self,
                                        const rtpat_ppg_slope *slope)
{
    int32_t oldest_q10 = -(self->farthest + RTPAT_TROUGH_SPAN) * RTPAT_SAMPLE_Q10;
    if (self->holding) {
        oldest_q10 =
            rtpat_min(oldest_q10, self->held.foot_q10 - self->latest.age * RTPAT_SAMPLE_Q10);
    }
    return rtpat_ppg_slope_age_us(slope, slope->stamp, oldest_q10);
}
