/* State of the steps that the ECG kernels have in common. It is not for callers to use. */
#ifndef RTPAT_ECG_ENVELOPE_H
#define RTPAT_ECG_ENVELOPE_H

#include "rtpat/types.h"

typedef struct {
    int32_t ticks_q4[4];
    int32_t rise, sum1, sum2;
    int32_t clear_ticks; /* since the last lost tick; it saturates */
} rtpat_ecg_slope;

typedef struct {
    int32_t latest, height;
    int32_t wait_ticks; /* 0 while no peak is held */
} rtpat_peak_hold;

#endif
