#include "base/vector/design.h"

#include "base/vector/simd.h"

/* Sums are kept in this many lanes on every CPU, and so have the same bits. */
enum { LANES = 8 };

static inline float total_of(const float sums[LANES])
{
    float total = 0;
    for (size_t i = 0; i < LANES; i++)
        total += sums[i];
    return total;
}

void bt_impose_magnitudes_plain(bt_complex *x, const float *magnitudes, size_t n)
{
    for (size_t i = 0; i < n; i++)
        bt_set_magnitudes_plain(x + i, magnitudes[i], 1);
}

BT_VECTORISED static void impose_magnitudes(float *restrict parts, const float *restrict magnitudes,
                                            size_t n)
{
    for (size_t i = 0; i < n; i++) {
        const float re = parts[2 * i] + 1e-18F;
        const float im = parts[2 * i + 1];
        const float factor = magnitudes[i] / sqrtf(re * re + im * im);
        parts[2 * i] = re * factor;
        parts[2 * i + 1] = im * factor;
    }
}

void bt_impose_magnitudes(bt_complex *x, const float *magnitudes, size_t n)
{
    impose_magnitudes((float *)x, magnitudes, n);
}

float bt_mask_overlap_plain(const bt_complex *pattern, const float *mask, size_t n)
{
    double overlap = 0;
    for (size_t i = 0; i < n; i++)
        overlap += mask[i] * cabs(pattern[i]);
    return overlap;
}

BT_VECTORISED static float mask_overlap(const float *parts, const float *mask, size_t n)
{
    float sums[LANES] = {0};
    for (; n > 0; n -= LANES, parts += 2 * LANES, mask += LANES) {
#pragma omp simd
        for (size_t i = 0; i < LANES; i++)
            sums[i] +=
                mask[i] * sqrtf(parts[2 * i] * parts[2 * i] + parts[2 * i + 1] * parts[2 * i + 1]);
    }
    return total_of(sums);
}

float bt_mask_overlap(const bt_complex *pattern, const float *mask, size_t n)
{
    return mask_overlap((const float *)pattern, mask, n);
}

void bt_phases_in_steps_plain(float *out, const bt_complex *x, size_t n, float steps, float offset)
{
    for (size_t i = 0; i < n; i++)
        out[i] = (0.5 + carg(-x[i]) / (2 * M_PI)) * steps + offset;
}

static inline float turns_of(bt_complex z)
{
    static const float minimax_fit[] = {-0.0018651161F, 0.0083789739F, -0.018529742F,
                                        0.030802862F,   -0.05293856F,  0.15915132F};
    const float x = fabsf(crealf(z));
    const float y = fabsf(cimagf(z));
    const float tangent = BT_MIN(x, y) / (BT_MAX(x, y) + 1e-30F);
    float sum = 0;
    for (size_t i = 0; i < BT_COUNT(minimax_fit); i++)
        sum = sum * tangent * tangent + minimax_fit[i];
    /* Reflections from the first octant, with no branch. */
    const float in_quadrant = 0.125F - copysignf(0.125F - sum * tangent, x - y);
    const float in_half = 0.25F - copysignf(0.25F - in_quadrant, crealf(z));
    return 0.5F - copysignf(0.5F - in_half, cimagf(z));
}

BT_VECTORISED static void phases_in_steps(float *restrict out, const float *parts, size_t n,
                                          float steps, float offset)
{
    for (size_t i = 0; i < n; i++)
        out[i] = turns_of(CMPLXF(parts[2 * i], parts[2 * i + 1])) * steps + offset;
}

void bt_phases_in_steps(float *out, const bt_complex *x, size_t n, float steps, float offset)
{
    phases_in_steps(out, (const float *)x, n, steps, offset);
}

float bt_stress_nulls_plain(bt_complex *pattern, size_t n, float softness)
{
    double total = 0;
    for (size_t i = 0; i < n; i++) {
        const double weight = pow(creal(pattern[i] * conj(pattern[i])) + softness, -4);
        pattern[i] *= weight;
        total += weight;
    }
    return total;
}

BT_VECTORISED static float stress_nulls(bt_complex *pattern, size_t n, float softness)
{
    bt_quad sums = {0};
    for (size_t i = 0; i < n; i += LANES) {
        const bt_quad a = BT_QUAD_AT(pattern + i), b = BT_QUAD_AT(pattern + i + 4);
        const bt_quad re = BT_SHUFFLE(a, b, bt_verdicts, 0, 2, 4, 6, 8, 10, 12, 14);
        const bt_quad im = BT_SHUFFLE(a, b, bt_verdicts, 1, 3, 5, 7, 9, 11, 13, 15);
        const bt_quad level = re * re + im * im + softness;
        const bt_quad weight = 1 / (level * level * level * level);
        BT_QUAD_AT(pattern + i) =
            a * BT_SHUFFLE(weight, weight, bt_verdicts, 0, 0, 1, 1, 2, 2, 3, 3);
        BT_QUAD_AT(pattern + i + 4) =
            b * BT_SHUFFLE(weight, weight, bt_verdicts, 4, 4, 5, 5, 6, 6, 7, 7);
        sums += weight;
    }
    float lanes[LANES];
    memcpy(lanes, &sums, sizeof lanes);
    return total_of(lanes);
}

float bt_stress_nulls(bt_complex *pattern, size_t n, float softness)
{
    return stress_nulls(pattern, n, softness);
}

float bt_least_power_plain(const bt_complex *x, size_t n)
{
    double least = INFINITY;
    for (size_t i = 0; i < n; i++)
        least = fmin(least, creal(x[i] * conj(x[i])));
    return least;
}

/* Powers are not negative, so their bits are in their order. Clang vectorises only this minimum. */
BT_VECTORISED static float least_power(const float *parts, size_t n)
{
    union {
        float power;
        uint32_t bits;
    } least = {INFINITY}, each;
    uint32_t bits = least.bits;
    for (size_t i = 0; i < n; i++) {
        each.power = bt_power(CMPLXF(parts[2 * i], parts[2 * i + 1]));
        bits = BT_MIN(bits, each.bits);
    }
    least.bits = bits;
    return least.power;
}

float bt_least_power(const bt_complex *x, size_t n)
{
    return least_power((const float *)x, n);
}

float bt_shape_cost_plain(const bt_shape *shape, const bt_complex *pattern, const bt_complex *wave,
                          bt_complex change)
{
    double cost = 0;
    for (size_t i = 0; i < shape->points; i++) {
        const double complex gain = pattern[i] + (double complex)change * wave[i];
        const double power = creal(gain * conj(gain));
        cost +=
            shape->fills[i] / pow(power + shape->floors[i], 2) + shape->spills[i] * pow(power, 2);
    }
    return cost;
}

BT_VECTORISED static float shape_cost(bt_shape shape, const float *pattern, const float *wave,
                                      bt_complex change)
{
    const float re = crealf(change), im = cimagf(change);
    float cost = 0;
#pragma omp simd reduction(+ : cost)
    for (size_t i = 0; i < shape.points; i++) {
        const float x = pattern[2 * i] + re * wave[2 * i] - im * wave[2 * i + 1];
        const float y = pattern[2 * i + 1] + re * wave[2 * i + 1] + im * wave[2 * i];
        const float power = x * x + y * y;
        const float level = power + shape.floors[i];
        cost += shape.fills[i] / (level * level) + shape.spills[i] * power * power;
    }
    return cost;
}

float bt_shape_cost(const bt_shape *shape, const bt_complex *pattern, const bt_complex *wave,
                    bt_complex change)
{
    return shape_cost(*shape, (const float *)pattern, (const float *)wave, change);
}
