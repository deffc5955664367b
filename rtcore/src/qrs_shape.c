/* QRS shapes as vectors of unit length. */
#include "qrs_parts.h"

#define UNIT_Q14 16384

void rtpat_qrs_shape_from(rtpat_qrs_shape *shape, const int32_t values[RTPAT_QRS_SHAPE_TICKS])
{
    uint32_t magnitudes = 0;
    for (int32_t i = 0; i < RTPAT_QRS_SHAPE_TICKS; i++) {
        magnitudes |= (uint32_t)rtpat_abs(values[i]);
    }
    /* At 13 bits each, the squares sum within 31. */
    const int32_t spare_bits = 31 - rtpat_bit_length(magnitudes);
    int32_t energy = 0;
    for (int32_t i = 0; i < RTPAT_QRS_SHAPE_TICKS; i++) {
        const int32_t value = (int32_t)((uint32_t)values[i] << spare_bits) >> 18;
        shape->unit_q14[i] = (int16_t)value;
        energy += value * value;
    }
    const int32_t scale_q16 = energy ? (UNIT_Q14 << 16) / (int32_t)rtpat_sqrt((uint32_t)energy) : 0;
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
    int32_t values[RTPAT_QRS_SHAPE_TICKS];
    for (int32_t i = 0; i < RTPAT_QRS_SHAPE_TICKS; i++) {
        values[i] = mean->unit_q14[i] * ((1 << shift) - 1) + shape->unit_q14[i];
    }
    rtpat_qrs_shape_from(mean, values);
}
