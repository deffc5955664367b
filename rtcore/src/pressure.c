#include "rtpat/pressure.h"

#include "fixed_math.h"

#define ONE_Q30 ((int32_t)1 << 30)

static bool terms_within(const int32_t *terms, int32_t limit)
{
    for (int k = 0; k < RTPAT_PRESSURE_TERMS; k++) {
        if (!rtpat_within(terms[k], -limit, limit)) {
            return false;
        }
    }
    return true;
}

static bool is_acceptable(const rtpat_pressure_config *config)
{
    const bool none = config->valid_max_us == 0;
    const int32_t limit = none ? 0 : RTPAT_PRESSURE_TERM_MAX_Q12;
    const bool nested = config->valid_min_us <= config->covered_min_us &&
                        config->covered_min_us <= config->covered_max_us &&
                        config->covered_max_us <= config->valid_max_us &&
                        config->valid_max_us <= RTPAT_PRESSURE_PAT_MAX_US;
    const bool spans = config->valid_min_us > 0 && config->valid_min_us < config->valid_max_us;
    return nested && (none ? config->valid_min_us == 0 : spans) &&
           terms_within(config->sbp_mmhg_q12, limit) && terms_within(config->dbp_mmhg_q12, limit);
}

/* Long division, ten bits at a time, for 0 <= part <= whole < 2^22. */
static int32_t fraction_q30(int32_t part, int32_t whole)
{
    uint32_t rest = (uint32_t)part;
    uint32_t quotient = 0;
    for (int digit = 0; digit < 3; digit++) {
        rest <<= 10;
        const uint32_t next = rest / (uint32_t)whole;
        rest -= next * (uint32_t)whole;
        quotient = (quotient << 10) + next;
    }
    return (int32_t)quotient;
}

/* u = 2 (min / pat) (max - pat) / (max - min) - 1 */
static int32_t series_argument_q30(const rtpat_pressure_config *config, int32_t pat_us)
{
    const int32_t ratio_q30 = fraction_q30(config->valid_min_us, pat_us);
    const int32_t place_q30 =
        fraction_q30(config->valid_max_us - pat_us, config->valid_max_us - config->valid_min_us);
    return (int32_t)((rtpat_mul(ratio_q30, place_q30) >> 29) - ONE_Q30);
}

/* Clenshaw's recurrence. */
static int32_t series_q8(const int32_t *terms_q12, int32_t u_q30)
{
    int32_t last = 0;
    int32_t before = 0;
    for (int k = RTPAT_PRESSURE_TERMS - 1; k > 0; k--) {
        const int32_t next = terms_q12[k] + (int32_t)(rtpat_mul(u_q30, last) >> 29) - before;
        before = last;
        last = next;
    }
    return (terms_q12[0] + (int32_t)(rtpat_mul(u_q30, last) >> 30) - before + 8) >> 4;
}

rtpat_status rtpat_pressure_init(rtpat_pressure *self, const rtpat_pressure_config *config)
{
    if (!is_acceptable(config)) {
        return RTPAT_BAD_CALIBRATION;
    }
    self->config = *config;
    return RTPAT_OK;
}

void rtpat_pressure_reset(rtpat_pressure *self) { (void)self; }

uint32_t rtpat_pressure_step(const rtpat_pressure *self, int32_t pat_us, int32_t *sbp_mmhg_q8,
                             int32_t *dbp_mmhg_q8)
{
    const rtpat_pressure_config *config = &self->config;
    *sbp_mmhg_q8 = RTPAT_MISSING;
    *dbp_mmhg_q8 = RTPAT_MISSING;
    if (config->valid_max_us == 0 || pat_us == RTPAT_MISSING) {
        return 0;
    }
    if (rtpat_within(pat_us, config->valid_min_us, config->valid_max_us)) {
        const int32_t u_q30 = series_argument_q30(config, pat_us);
        *sbp_mmhg_q8 = series_q8(config->sbp_mmhg_q12, u_q30);
        *dbp_mmhg_q8 = series_q8(config->dbp_mmhg_q12, u_q30);
    }
    const bool covered = rtpat_within(pat_us, config->covered_min_us, config->covered_max_us);
    return covered ? 0 : RTPAT_FLAG_BP_EXTRAPOLATED;
}
