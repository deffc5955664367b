/* QRS shapes as vectors of unit length. */
#include "qrs_parts.h"

#define UNIT_Q14 16384

void rtpat_qrs_shape_normalise(rtpat_qrs_shape *shape)
{
    const int32_t energy = rtpat_dot(shape->unit_q14, shape->unit_q14, RTPAT_QRS_SHAPE_TICKS, 0);
    const int32_t scale_q16 =
        (UNIT_Q14 << 16) / rtpat_max((int32_t)rtpat_sqrt((uint32_t)energy), 1);
    for (int32_t i = 0; i < RTPAT_QRS_SHAPE_TICKS; i++) {
        shape->unit_q14[i] = (int16_t)((shape->unit_q14[i] * scale_q16 + (1 << 15)) >> 16);
    }
}

int32_t rtpat_qrs_shape_likeness_q10(const rtpat_qrs_shape *a, const rtpat_qrs_shape *b)
{
    return rtpat_dot(a->unit_q14, b->unit_q14, RTPAT_QRS_SHAPE_TICKS, 1 << 17) >> 18;
}

void rtpat_qrs_shape_blend(rtpat_qrs_shape *mean, const rtpat_qrs_shape *shape, int32_t shift)
{
    for (int32_t i = 0; i < RTPAT_QRS_SHAPE_TICKS; i++) {
        int32_t value_q14 = mean->unit_q14[i];
        rtpat_approach(&value_q14, shape->unit_q14[i], shift);
        mean->unit_q14[i] = (int16_t)value_q14;
    }
    rtpat_qrs_shape_normalise(mean);
}
