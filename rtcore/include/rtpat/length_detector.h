/* The length-transform QRS detector of Zong, Moody and Jiang 2003, on ticks. It is the second
 * opinion of the ECG quality index, and places a beat only to within some 50 ms.
 *
 * The curve's time axis is scaled by the mean slope, so gain does not matter. Slopes are below
 * 2^25.4 and 26 are summed, so nothing overflows. */
#ifndef RTPAT_LENGTH_DETECTOR_H
#define RTPAT_LENGTH_DETECTOR_H

#include "rtpat/ecg_envelope.h"

RTPAT_BEGIN_C

#define RTPAT_LENGTH_WINDOW_TICKS 26
/* A beat is reported this long after it. */
#define RTPAT_LENGTH_DELAY_US 300000

typedef struct {
    rtpat_ecg_slope slope;
    rtpat_peak_hold peak;
    uint32_t position;
    int32_t mean_slope_q5, length, beat_length, quiet_ticks, oldest;
    int32_t segments[RTPAT_LENGTH_WINDOW_TICKS];
} rtpat_length_detector;

/* It has no settings, so this cannot fail. */
rtpat_status rtpat_length_detector_init(rtpat_length_detector *self);
void rtpat_length_detector_reset(rtpat_length_detector *self);

/* Takes a tick or RTPAT_LOST. Returns true if there was a beat RTPAT_LENGTH_DELAY_US ago. */
bool rtpat_length_detector_step(rtpat_length_detector *self, int32_t tick_q4);

RTPAT_END_C

#endif
