#include "base/vector/samples.h"

#include "base/vector/simd.h"

#include <volk/volk.h>

void bt_derotate_plain(bt_complex *out, const bt_complex *in, const bt_complex *rotation, size_t n,
                       bt_complex dc, bt_complex turn)
{
    for (size_t i = 0; i < n; i++)
        out[i] = ((double complex)in[i] - dc) * rotation[i] * turn;
}

BT_VECTORISED static void derotate(bt_complex *restrict out, const bt_complex *restrict in,
                                   const bt_complex *rotation, size_t n, bt_complex dc,
                                   bt_complex turn)
{
    const bt_quad turns = BT_QUAD_OF(crealf(turn), cimagf(turn));
    size_t i = 0;
    for (; i + 4 <= n; i += 4) {
        const bt_quad centred = BT_QUAD_AT(in + i) - BT_QUAD_OF(crealf(dc), cimagf(dc));
        const bt_quad steps = BT_QUAD_AT(rotation + i);
        const bt_quad rotated = BT_PRODUCT(centred, steps);
        BT_QUAD_AT(out + i) = BT_PRODUCT(rotated, turns);
    }
    for (; i < n; i++)
        out[i] = (in[i] - dc) * rotation[i] * turn;
}

void bt_derotate(bt_complex *out, const bt_complex *in, const bt_complex *rotation, size_t n,
                 bt_complex dc, bt_complex turn)
{
    derotate(out, in, rotation, n, dc, turn);
}

void bt_match_windows_plain(bt_complex *sums, float *energies, const bt_windows *windows,
                            const bt_complex *tone, size_t phase)
{
    for (size_t k = 0; k < windows->count; k++, phase += windows->period) {
        const bt_complex *x = windows->first + k * windows->period;
        double complex sum = 0;
        for (size_t i = 0; i < windows->samples; i++)
            sum += (double complex)x[i] * tone[(phase + i) % BT_TONE_PERIOD];
        sums[k] = sum;
        energies[k] = bt_energy_plain(x, windows->samples);
    }
}

/* The periods of a window are added up first, so that only one is multiplied by the tone. */
BT_VECTORISED static void match_short_windows(bt_complex *sums, float *energies, bt_windows windows,
                                              const bt_complex *tone, size_t phase)
{
    const size_t whole = windows.samples - windows.samples % BT_TONE_PERIOD;
    const bt_complex *x = windows.first;
    for (size_t k = 0; k < windows.count; k++, x += windows.period, phase += windows.period) {
        const bt_complex *factors = tone + phase % BT_TONE_PERIOD;
        bt_quad early = {0}, late = {0}, squares = {0};
        for (size_t i = 0; i < whole; i += BT_TONE_PERIOD) {
            const bt_quad a = BT_QUAD_AT(x + i), b = BT_QUAD_AT(x + i + 4);
            early += a;
            late += b;
            squares += a * a + b * b;
        }
        const bt_quad early_factors = BT_QUAD_AT(factors), late_factors = BT_QUAD_AT(factors + 4);
        const bt_quad products = BT_PRODUCT(early, early_factors) + BT_PRODUCT(late, late_factors);
        bt_quad both =
            BT_CHOOSE(products, squares, 0, 4, 2, 6) + BT_CHOOSE(products, squares, 1, 5, 3, 7);
        both += BT_CHOOSE(both, both, 2, 3, 0, 1);
        sums[k] = CMPLXF(both[0], both[1]);
        energies[k] = both[2] + both[3];
        for (size_t i = whole; i < windows.samples; i++) {
            sums[k] += x[i] * factors[i - whole];
            energies[k] += bt_power(x[i]);
        }
    }
}

void bt_match_windows(bt_complex *sums, float *energies, const bt_windows *windows,
                      const bt_complex *tone, size_t phase)
{
    /* Up to here, starting and ending are much of the time of a call to VOLK. */
    const size_t n = windows->samples, longest_short = 64;
    if (n <= longest_short) {
        match_short_windows(sums, energies, *windows, tone, phase);
        return;
    }
    for (size_t k = 0; k < windows->count; k++, phase += windows->period) {
        const bt_complex *x = windows->first + k * windows->period;
        volk_32fc_x2_dot_prod_32fc_u(sums + k, x, tone + phase % BT_TONE_PERIOD, n);
        energies[k] = bt_dot_real((const float *)x, (const float *)x, 2 * n);
    }
}

void bt_fold_plain(bt_complex *sums, size_t width, const bt_complex *x, size_t n)
{
    for (size_t place = 0; place < width; place++) {
        double complex sum = 0;
        for (size_t i = place; i < n; i += width)
            sum += x[i];
        sums[place] = sum;
    }
}

BT_VECTORISED static void fold(float *restrict sums, size_t width, const float *parts, size_t n)
{
    memcpy(sums, parts, width * sizeof *sums);
    size_t done = width;
    for (; done + 4 * width <= n; done += 4 * width) {
        const float *rows = parts + done;
        for (size_t i = 0; i < width; i++)
            sums[i] += (rows[i] + rows[i + width]) + (rows[i + 2 * width] + rows[i + 3 * width]);
    }
    for (; done < n; done += width)
        for (size_t i = 0; i < BT_MIN(width, n - done); i++)
            sums[i] += parts[done + i];
}

void bt_fold(bt_complex *sums, size_t width, const bt_complex *x, size_t n)
{
    fold((float *)sums, 2 * width, (const float *)x, 2 * n);
}

/* One side of a half-band filter. The noise that it lets fold over costs 0.2 dB. */
enum { TAPS = 4 };
static const float half_band[TAPS] = {0.62F, -0.175F, 0.07F, -0.02F};

void bt_halve_rate_plain(bt_complex *out, const bt_complex *in, size_t n)
{
    for (size_t i = 0; i < n; i++) {
        double complex sum = in[2 * i];
        for (size_t tap = 0; tap < TAPS; tap++)
            sum += half_band[tap] * ((double complex)in[2 * ((i + tap) % n) + 1] +
                                     in[2 * ((i + n - 1 - tap) % n) + 1]);
        out[i] = sum;
    }
}

/* Samples 0, 4, 2 and 6, which in this order need no lane to be moved. */
#define EVERY_OTHER(x) BT_CHOOSE(BT_QUAD_AT(x), BT_QUAD_AT((x) + 3), 0, 5, 2, 7)

/* It reads 2·TAPS samples beyond each end. */
BT_VECTORISED static void halve_rate(bt_complex *restrict out, const bt_complex *restrict in,
                                     size_t n)
{
    bt_quad before[TAPS], after[TAPS];
    for (size_t tap = 0; tap < TAPS; tap++)
        before[tap] = EVERY_OTHER(in - 1 - 2 * tap);
    for (size_t i = 0; i < n; i += 4, in += 8) {
        bt_quad sum = EVERY_OTHER(in);
#pragma GCC unroll 4
        for (size_t tap = 0; tap < TAPS; tap++) {
            after[tap] = EVERY_OTHER(in + 1 + 2 * tap);
            sum += half_band[tap] * (after[tap] + before[tap]);
        }
#pragma GCC unroll 4
        for (size_t tap = 0; tap < TAPS; tap++)
            before[tap] = after[TAPS - 1 - tap];
        BT_QUAD_AT(out + i) = BT_CHOOSE(sum, sum, 0, 2, 1, 3);
    }
}

void bt_halve_rate(bt_complex *out, const bt_complex *in, size_t n)
{
    bt_complex seam[8 * TAPS], across[2 * TAPS];
    memcpy(seam, in + 2 * n - 4 * TAPS, sizeof seam / 2);
    memcpy(seam + 4 * TAPS, in, sizeof seam / 2);
    halve_rate(out + TAPS, in + 2 * TAPS, n - 2 * TAPS);
    halve_rate(across, seam + 2 * TAPS, 2 * TAPS);
    memcpy(out + n - TAPS, across, sizeof across / 2);
    memcpy(out, across + TAPS, sizeof across / 2);
}

/* The value half-way from the second of four to the third, with this many times the power. These
 * taps gather 90% of a peak that lies there, and noise passes a threshold as often there. */
#define BETWEEN(a, b, c, d) (3 * ((b) + (c)) - ((a) + (d)))
static const float between_gain = 21;

void bt_peak_powers_plain(float *powers, const bt_complex *y, size_t n)
{
    for (size_t i = 0; i < n; i++, y++) {
        const double complex between =
            BETWEEN((double complex)y[-1], (double complex)y[0], y[1], y[2]);
        powers[i] = fmax(bt_power(y[0]), creal(between * conj(between)) / between_gain);
    }
}

BT_VECTORISED static void peak_powers(float *restrict powers, const bt_complex *y, size_t n)
{
    for (size_t i = 0; i < n; i += 4, y += 4) {
        bt_quad on = BT_QUAD_AT(y);
        bt_quad between = BETWEEN(BT_QUAD_AT(y - 1), on, BT_QUAD_AT(y + 1), BT_QUAD_AT(y + 2));
        on *= on;
        between *= between;
        on += BT_SWAPPED(on);
        between = (between + BT_SWAPPED(between)) / between_gain;
        const bt_quad larger = BT_LARGER(on, between);
        for (size_t lane = 0; lane < 4; lane++)
            powers[i + lane] = larger[2 * lane];
    }
}

void bt_peak_powers(float *powers, const bt_complex *y, size_t n)
{
    peak_powers(powers, y, n);
}

unsigned bt_segments_with_peaks_plain(const bt_complex *y, size_t n, size_t segments, float ratio)
{
    unsigned found = 0;
    for (size_t segment = 0; segment < segments; segment++, y += n) {
        const double threshold = ratio * bt_energy_plain(y, n) / n;
        for (size_t i = 0; i < n; i++) {
            float power;
            bt_peak_powers_plain(&power, y + i, 1);
            found |= (unsigned)(power > threshold) << segment;
        }
    }
    return found;
}

BT_VECTORISED static unsigned segments_with_peaks(const bt_complex *y, size_t n, size_t segments,
                                                  float ratio)
{
    const float share = ratio / (float)n;
    unsigned found = 0;
    for (size_t segment = 0; segment < segments; segment++) {
        /* Even lanes are for the values, and odd ones for what lies between them. */
        bt_quad sums = {0};
        bt_quad highest = {0};
        for (const bt_complex *end = y + n; y < end; y += 4) {
            bt_quad on = BT_QUAD_AT(y);
            bt_quad between = BETWEEN(BT_QUAD_AT(y - 1), on, BT_QUAD_AT(y + 1), BT_QUAD_AT(y + 2));
            on *= on;
            between *= between;
            const bt_quad straight = BT_PARTS_OF(on, between);
            const bt_quad crossed = BT_PARTS_OF(between, on);
            const bt_quad powers = straight + BT_SWAPPED(crossed);
            sums += powers;
            highest = BT_LARGER(powers, highest);
        }
        const float threshold = share * BT_TOTAL(sums, 0);
        const bt_places above = (bt_places)(highest > threshold * BT_QUAD_OF(1, between_gain));
        found |= (unsigned)((above[0] | above[1] | above[2] | above[3]) != 0) << segment;
    }
    return found;
}

unsigned bt_segments_with_peaks(const bt_complex *y, size_t n, size_t segments, float ratio)
{
    return segments_with_peaks(y, n, segments, ratio);
}

size_t bt_count_beyond_plain(const bt_complex *x, size_t n, float highest)
{
    size_t beyond = 0;
    for (size_t i = 0; i < n; i++)
        if (!(cabs(x[i]) <= sqrt(highest)))
            beyond++;
    return beyond;
}

BT_VECTORISED static size_t count_within(const bt_complex *x, size_t n, float highest)
{
    bt_verdicts counts = {0};
    size_t i = 0;
    for (; i + 4 <= n; i += 4) {
        const bt_quad squares = BT_QUAD_AT(x + i) * BT_QUAD_AT(x + i);
        counts -= squares + BT_SWAPPED(squares) <= highest;
    }
    size_t within = BT_TOTAL(counts, 0);
    for (; i < n; i++)
        within += bt_power(x[i]) <= highest;
    return within;
}

size_t bt_count_beyond(const bt_complex *x, size_t n, float highest)
{
    return n - count_within(x, n, highest);
}

void bt_combine_plain(bt_complex *out, const bt_complex *const *inputs, const bt_complex *weights,
                      size_t count, size_t n)
{
    for (size_t i = 0; i < n; i++) {
        double complex sum = 0;
        for (size_t k = 0; k < count; k++)
            sum += (double complex)inputs[k][i] * weights[k];
        out[i] = sum;
    }
}

/* The sums stay in registers, and the weights' imaginary parts are turned by j once for all. */
BT_VECTORISED static void combine(bt_complex *restrict out, const bt_complex *const *inputs,
                                  const bt_complex *weights, size_t count, size_t n)
{
    size_t i = 0;
    for (; i + 16 <= n; i += 16) {
        bt_quad by_re[4] = {{0}};
        bt_quad by_im[4] = {{0}};
        for (size_t k = 0; k < count; k++) {
            for (size_t part = 0; part < 4; part++) {
                const bt_quad x = BT_QUAD_AT(inputs[k] + i + 4 * part);
                by_re[part] += x * crealf(weights[k]);
                by_im[part] += x * cimagf(weights[k]);
            }
        }
        for (size_t part = 0; part < 4; part++)
            BT_QUAD_AT(out + i + 4 * part) =
                by_re[part] + BT_SWAPPED(by_im[part]) * BT_QUAD_OF(-1, 1);
    }
    for (; i < n; i++) {
        bt_complex by_re = 0;
        bt_complex by_im = 0;
        for (size_t k = 0; k < count; k++) {
            by_re += inputs[k][i] * crealf(weights[k]);
            by_im += inputs[k][i] * cimagf(weights[k]);
        }
        out[i] = CMPLXF(crealf(by_re) - cimagf(by_im), cimagf(by_re) + crealf(by_im));
    }
}

void bt_combine(bt_complex *out, const bt_complex *const *inputs, const bt_complex *weights,
                size_t count, size_t n)
{
    combine(out, inputs, weights, count, n);
}

void bt_add_stretched_plain(bt_complex *samples, const int32_t *re, const int32_t *im, size_t n,
                            float power)
{
    for (size_t i = 0; i < n; i++) {
        const double complex point = 0x1p-31 * CMPLX(re[i], im[i]);
        const double squared = creal(point * conj(point));
        samples[i] += point * sqrt(-power * log(squared) / squared);
    }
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
        const float x = (float)re[i] * 0x1p-31F;
        const float y = (float)im[i] * 0x1p-31F;
        const float squared = x * x + y * y;
        const float stretch = sqrtf(-power * natural_log(squared) / squared);
        parts[2 * i] += x * stretch;
        parts[2 * i + 1] += y * stretch;
    }
}

void bt_add_stretched(bt_complex *samples, const int32_t *re, const int32_t *im, size_t n,
                      float power)
{
    add_stretched((float *)samples, re, im, n, power);
}
