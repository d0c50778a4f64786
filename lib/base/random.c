#include "base/random.h"

#include "base/vector/samples.h"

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

void bt_random_add_noise(bt_random *random, bt_complex *samples, size_t n, double power)
{
    /* Marsaglia's polar method: a point in the unit disc, stretched to a Rayleigh radius. The
     * points are gathered first, with no branch, as the CPU cannot predict which fall outside. */
    enum { BATCH = 256 };
    const uint64_t rim = (uint64_t)1 << 62;
    const uint64_t rounding = rim >> 22; /* keeps a point inside when its radius is a float */
    bt_random source = *random;
    for (size_t done = 0; done < n; done += BATCH) {
        const size_t count = BT_MIN(n - done, BATCH);
        int32_t re[BATCH];
        int32_t im[BATCH];
        size_t inside = 0;
        while (inside < count) {
            const uint64_t bits = bt_random_bits(&source);
            const int64_t x = re[inside] = (int32_t)bits;
            const int64_t y = im[inside] = (int32_t)(bits >> 32);
            inside += (uint64_t)(x * x) + (uint64_t)(y * y) - 1 < rim - rounding;
        }
        bt_add_stretched(samples + done, re, im, inside, (float)power);
    }
    *random = source;
}
