#include "iq/conditioner.h"

#include "base/vector.h"

#include <stdlib.h>

/* Levels from 2^-20 to 2^20 are left as they are. */
enum { USUAL_EXPONENT = 20 };

/* Once and for all, so that slots stay comparable. A mean of exponents shrugs off a glitch. */
static void find_level(bt_conditioner *conditioner, const float *parts, size_t n)
{
    long sum = 0;
    long count = 0;
    for (size_t i = 0; i < n; i++) {
        if (isfinite(parts[i]) && parts[i] != 0) {
            sum += ilogbf(parts[i]);
            count++;
        }
    }
    conditioner->level_known = count > 0;
    if (count > 0 && labs(sum / count) > USUAL_EXPONENT)
        conditioner->gain_exponent = (int)(-sum / count);
}

/* A rate that cannot be the true one is a stand-in, such as the 48000 of an audio tool. */
double bt_rate_ratio(const bt_capture_info *info, double wanted_hz,
                     char advice[BT_RATE_ADVICE_BYTES])
{
    const double rate_hz = info->sample_rate_hz;
    const double ratio = rate_hz / wanted_hz;
    *advice = '\0';
    if (!(fabs(ratio - 1) > 1e-6))
        return 1;
    if (info->rate_may_count_parts && fabs(ratio - 2) < 1e-6) {
        snprintf(advice, BT_RATE_ADVICE_BYTES,
                 "its rate of %.10g is taken to count I and Q apart; if it counts samples, give "
                 "--rate %.10g",
                 rate_hz, rate_hz);
        return 1;
    }
    if (fabs(ratio - 1) < 0.05)
        snprintf(
            advice, BT_RATE_ADVICE_BYTES,
            "it was recorded at %.0f S/s and is resampled to the testbed's %.0f; if the stations "
            "too ran at the first, give --rate %.0f",
            rate_hz, wanted_hz, wanted_hz);
    if (ratio >= BT_MIN_RATE_RATIO && ratio <= BT_MAX_RATE_RATIO)
        return ratio;
    snprintf(advice, BT_RATE_ADVICE_BYTES,
             "a sample rate of %.10g cannot be brought to the testbed's %.10g, and is ignored",
             rate_hz, wanted_hz);
    return 1;
}

void bt_conditioner_process(bt_conditioner *conditioner, bt_tick tick, bt_complex *samples,
                            size_t n)
{
    float *parts = (float *)samples;
    if (!conditioner->level_known)
        find_level(conditioner, parts, 2 * n);
    const double gain = ldexp(1, conditioner->gain_exponent);
    for (size_t i = 0; gain != 1 && i < 2 * n; i++)
        parts[i] = (float)(parts[i] * gain);
    for (size_t i = 0; conditioner->swap_iq && i < n; i++)
        samples[i] = CMPLXF(cimagf(samples[i]), crealf(samples[i]));

    const bool all_finite = isfinite(bt_energy(samples, n));
    for (size_t start = 0; start < n;) {
        size_t end = all_finite ? n : start;
        while (end < n && isfinite(bt_power(samples[end])))
            end++;
        if (end > start)
            bt_resampler_process(conditioner->resampler, tick + (bt_tick)start, samples + start,
                                 end - start);
        conditioner->not_finite += end < n;
        start = end + 1;
    }
}
