/* Written by `python -m training.af` from the MIT-BIH AF database (Moody and Mark 1983). */
#ifndef RTPAT_AF_MODEL_H
#define RTPAT_AF_MODEL_H

#include <stdint.h>

#define AF_INTERCEPT_Q16 (-291328)

static const int32_t AF_WINDOW_WEIGHTS_Q16[] = {
    -252928, /* mean_rr_s */
    15616, /* sd_rr_s */
    -40704, /* sample_entropy */
    -40704, /* quadratic_entropy */
    88064, /* cosen */
};

static const int16_t AF_PATTERN_WEIGHTS_Q8[] = {
    -3214, /* drift */
    -1538, /* double_step */
    1733, /* unrest */
    3903, /* new_pair */
    1882, /* new_triple */
    -4799, /* pause */
    -1556, /* dip */
    1772, /* jump */
};

#endif
