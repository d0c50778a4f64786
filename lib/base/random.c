#include "base/random.h"

#include "base/simd.h"

#include <math.h>
#include <string.h>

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

/* For x from the least normal float to 1, to a float's precision. libm's does not vectorise. */
static inline float natural_log(float x)
{
    const int32_t root_half = 0x3f3504f3;
    int32_t bits;
    memcpy(&bits, &x, sizeof bits);
    /* x = m·2^exponent with m between the roots of 1/2 and 2, and ln m = 2·artanh(s). */
    const int32_t exponent = ((bits - root_half + 0x3f800000) >> 23) - 127;
    bits -= exponent * (1 << 23);
    float m;
    memcpy(&m, &bits, sizeof m);
    const float s = (m - 1) / (m + 1);
    const float q = s * s;
    return exponent * (float)M_LN2 + s * (2 + q * (2.F / 3 + q * (2.F / 5 + q * (2.F / 7))));
}

BT_VECTORISED static void add_stretched(float *parts, const int32_t *re, const int32_t *im,
                                        size_t n, float power)
{
    for (size_t i = 0; i < n; i++) {
        // NOLINTNEXTLINE(clang-analyzer-core.UndefinedBinaryOperatorResult): all n were written
        const float x = (float)re[i] * 0x1p-31F;
        const float y = (float)im[i] * 0x1p-31F;
        const float squared = x * x + y * y;
        const float stretch = sqrtf(-power * natural_log(squared) / squared);
        parts[2 * i] += x * stretch;
        parts[2 * i + 1] += y * stretch;
    }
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
        add_stretched((float *)(samples + done), re, im, inside, (float)power);
    }
    *random = source;
}
