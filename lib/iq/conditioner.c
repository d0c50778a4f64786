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
