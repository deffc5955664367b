/* Finds pulses with the boxed slope sum on a narrow band, and times them on the wide one.
 *
 * A box is a stretch over which the slope sum climbs. An accepted box is held until the next one,
 * or for 1 s, so that a far stronger one can replace it. The foot is where the tangent at the
 * steepest rise meets the lowest level before it. Durations count the 10 ms samples of
 * ppg_slope.h. Sums saturate, so any input is safe. */
#ifndef RTPAT_PULSE_DETECTOR_H
#define RTPAT_PULSE_DETECTOR_H

#include "rtpat/iir.h"
#include "rtpat/ppg_slope.h"

RTPAT_BEGIN_C

#define RTPAT_PULSE_MAX_WINDOW 18

/* Pulses come out at least this many samples apart. */
#define RTPAT_PULSE_MIN_HOLD 8

typedef struct {
    rtpat_iir_config narrow_band; /* at 100 Hz */
    int32_t window;               /* of the slope sum: 1 to RTPAT_PULSE_MAX_WINDOW */
    int32_t refractory;           /* RTPAT_PULSE_MIN_HOLD to 100 */
    int32_t noise_margin;         /* a box must pass the roughness times this: 0 to 16 */
    int32_t nearest;  /* the steepest rise is sought from this long before a box's end, */
    int32_t farthest; /* to this long: 1 <= nearest <= farthest <= 100 */
} rtpat_pulse_detector_config;

typedef struct {
    uint16_t stamp; /* that the positions count from */
    bool gap;       /* ticks were lost on the upstroke */
    int32_t foot_q10;
    int32_t peak_q10;
    int32_t end_q10;      /* where the next pulse or a gap cuts this one off */
    int32_t interval_q10; /* since the foot before, up to 10 s; RTPAT_MISSING across a gap */
    uint32_t height_q7;   /* counts */
} rtpat_upstroke;

/* What the decision rule knows once it has accepted a box. Positions count from the box's end. */
typedef struct {
    uint32_t slope_sum_q4;
    int32_t strength_q16; /* the same, in octaves */
    int32_t level_q16;    /* the running strength */
    int32_t foot_q10;
    uint16_t period_q8;
    int16_t spacing; /* from the box before */
    int16_t age;     /* saturates */
    int8_t steepest;
    bool broken; /* ticks were lost since its trough */
} rtpat_pulse_rhythm;

typedef struct {
    rtpat_iir narrow_band;
    uint32_t entered_q4[RTPAT_PULSE_MAX_WINDOW];
    uint32_t slope_sum_q4;
    uint32_t fall_q4; /* since the latest accepted box */
    uint32_t roughness_q9;
    int32_t narrow_q4;
    rtpat_pulse_rhythm earlier, latest;
    rtpat_upstroke held; /* until it is released, its height reaches only to the steepest rise */
    uint8_t window, refractory, noise_margin, nearest, farthest;
    uint8_t oldest;              /* in entered_q4 */
    uint8_t lost_for, clean_for; /* samples; they saturate */
    bool climbing, holding, cut_off;
} rtpat_pulse_detector;

rtpat_status rtpat_pulse_detector_init(rtpat_pulse_detector *self,
                                       const rtpat_pulse_detector_config *config);
void rtpat_pulse_detector_reset(rtpat_pulse_detector *self);

/* Call it whenever `slope` has made a sample. Returns true when it has written `upstroke`. */
bool rtpat_pulse_detector_step(rtpat_pulse_detector *self, const rtpat_ppg_slope *slope,
                               rtpat_upstroke *upstroke);

/* No pulse still to come has a foot older than this. */
int32_t rtpat_pulse_detector_pending_us(const rtpat_pulse_detector *self,
                                        const rtpat_ppg_slope *slope);

RTPAT_END_C

#endif
