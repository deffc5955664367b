/* Turns a smoothed pulse arrival time (PAT) into systolic and diastolic pressure.
 *
 * Every PAT model is smooth in 1 / PAT, so one form serves them all: a Chebyshev series in u, which
 * is linear in 1 / PAT and runs from -1 at valid_max_us to +1 at valid_min_us.
 * Calibration.kernel_config() and `rtpat export --calibration` work out the terms.
 *
 * Headroom: init bounds each term to 2^22, so no partial sum passes 2^29 and nothing overflows. */
#ifndef RTPAT_PRESSURE_H
#define RTPAT_PRESSURE_H

#include "rtpat/beat.h"

RTPAT_BEGIN_C

#define RTPAT_PRESSURE_TERMS 12
#define RTPAT_PRESSURE_TERM_MAX_Q12 4194304 /* 1024 mmHg */
#define RTPAT_PRESSURE_PAT_MAX_US 4000000

/* All zero means no calibration. Otherwise
 * 0 < valid_min_us <= covered_min_us <= covered_max_us <= valid_max_us <= RTPAT_PRESSURE_PAT_MAX_US
 * and valid_min_us < valid_max_us. */
typedef struct {
    int32_t valid_min_us; /* no estimate for a PAT outside these two */
    int32_t valid_max_us;
    int32_t covered_min_us; /* an estimate outside these two is an extrapolation */
    int32_t covered_max_us;
    int32_t sbp_mmhg_q12[RTPAT_PRESSURE_TERMS]; /* from T0 up; within +-TERM_MAX_Q12 */
    int32_t dbp_mmhg_q12[RTPAT_PRESSURE_TERMS];
} rtpat_pressure_config;

typedef struct {
    rtpat_pressure_config config;
} rtpat_pressure;

/* Copies the calibration. Call it again between steps to take a new one; one that is refused with
 * RTPAT_BAD_CALIBRATION leaves the old in force. */
rtpat_status rtpat_pressure_init(rtpat_pressure *self, const rtpat_pressure_config *config);

/* Keeps the calibration. An estimate depends on no earlier beat, so there is nothing to forget. */
void rtpat_pressure_reset(rtpat_pressure *self);

/* Returns RTPAT_FLAG_BP_EXTRAPOLATED for a PAT that the calibration does not cover, or else 0.
 * Both pressures are RTPAT_MISSING without a calibration, for a pat_us of RTPAT_MISSING, and
 * outside the valid range. */
uint32_t rtpat_pressure_step(const rtpat_pressure *self, int32_t pat_us, int32_t *sbp_mmhg_q8,
                             int32_t *dbp_mmhg_q8);

RTPAT_END_C

#endif
