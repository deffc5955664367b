/* Written by `python -m training.af` from the MIT-BIH AF database (Moody and Mark 1983). */
#ifndef RTPAT_AF_MODEL_H
#define RTPAT_AF_MODEL_H

#include <stdint.h>

#define AF_INTERCEPT_Q16 (-269824)

static const int32_t AF_WINDOW_WEIGHTS_Q16[] = {
    -97792, /* mean_rr_s */
    -565760, /* sd_rr_s */
    -55808, /* sample_entropy */
    -55808, /* quadratic_entropy */
    130048, /* cosen */
};

static const int16_t AF_PATTERN_WEIGHTS_Q8[] = {
    -916, /* step */
    -1505, /* double_step */
    1388, /* unrest */
    3431, /* new_pair */
    2087, /* new_triple */
    -4838, /* pause */
    -2140, /* dip */
    2432, /* jump */
};

#endif
