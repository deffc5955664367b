/* Written by `python -m training.af` from the MIT-BIH AF database (Moody and Mark 1983). */
#ifndef RTPAT_AF_MODEL_H
#define RTPAT_AF_MODEL_H

#include <stdint.h>

#define AF_INTERCEPT_Q16 (-263424)

static const int32_t AF_WINDOW_WEIGHTS_Q16[] = {
    -216832, /* mean_rr_s */
    58880, /* sd_rr_s */
    -64768, /* sample_entropy */
    -64768, /* quadratic_entropy */
    133632, /* cosen */
};

static const int16_t AF_PATTERN_WEIGHTS_Q8[] = {
    -3293, /* drift */
    -2031, /* double_step */
    1325, /* unrest */
    3940, /* new_pair */
    1861, /* new_triple */
    -5119, /* pause */
    -1359, /* dip */
    1669, /* jump */
    786, /* off_wave */
};

#endif
