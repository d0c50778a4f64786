#include "base/random.h"

#include <math.h>

/* SplitMix64 (Steele, Lea and Flood, 2014): a counter through a mixing function. */
static uint64_t mix(uint64_t bits)
{
    bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9U;
    bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EBU;
    return bits ^ (bits >> 31);
}

bt_random bt_random_stream(uint64_t seed, uint64_t stream)
{
    return (bt_random){mix(mix(seed + 1) + stream)};
}

uint64_t bt_random_bits(bt_random *random)
{
    random->state += 0x9E3779B97F4A7C15U;
    return mix(random->state);
}

double bt_random_uniform(bt_random *random, double low, double high)
{
    return low + (high - low) * (double)(bt_random_bits(random) >> 11) * 0x1p-53;
}

void bt_random_add_noise(bt_random *random, bt_complex *x, size_t n, double power)
{
    /* Marsaglia's polar method: a point in the unit disc, stretched to a Rayleigh radius. The
     * points are gathered first, with no branch, as the CPU cannot predict which fall outside. */
    enum { BATCH = 64 };
    float *parts = (float *)x;
    for (size_t done = 0; done < n; done += BATCH) {
        const size_t count = BT_MIN(n - done, BATCH);
        float re[BATCH];
        float im[BATCH];
        float radius_squared[BATCH];
        for (size_t i = 0; i < count; i += (radius_squared[i] < 1) & (radius_squared[i] > 0)) {
            const uint64_t bits = bt_random_bits(random);
            re[i] = (float)(int32_t)bits * 0x1p-31F;
            im[i] = (float)(int32_t)(bits >> 32) * 0x1p-31F;
            radius_squared[i] = re[i] * re[i] + im[i] * im[i];
        }
        for (size_t i = 0; i < count; i++) {
            const float stretch =
                sqrtf(-(float)power * logf(radius_squared[i]) / radius_squared[i]);
            *parts++ += re[i] * stretch;
            *parts++ += im[i] * stretch;
        }
    }
}
