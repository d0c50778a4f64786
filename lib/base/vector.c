#include "base/vector.h"

#include <volk/volk.h>

/* VOLK sums in single precision, which is good for about this many terms. */
enum { DOT_CHUNK = 4096 };

double complex bt_dot_conjugate(const bt_complex *a, const bt_complex *b, size_t n)
{
    double complex sum = 0;
    for (size_t done = 0; done < n; done += DOT_CHUNK) {
        bt_complex part;
        /* The aligned kernel may add in another order, so only the unaligned one is used. */
        volk_32fc_x2_conjugate_dot_prod_32fc_u(&part, a + done, b + done,
                                               BT_MIN(DOT_CHUNK, n - done));
        sum += part;
    }
    return sum;
}

double bt_energy(const bt_complex *x, size_t n)
{
    return creal(bt_dot_conjugate(x, x, n));
}

double complex bt_sum(const bt_complex *x, size_t n)
{
    double complex sum = 0;
    for (size_t i = 0; i < n; i++)
        sum += x[i];
    return sum;
}

void bt_multiply(bt_complex *out, const bt_complex *a, const bt_complex *b, size_t n)
{
    volk_32fc_x2_multiply_32fc_u(out, a, b, n);
}

void bt_multiply_conjugate(bt_complex *out, const bt_complex *a, const bt_complex *b, size_t n)
{
    volk_32fc_x2_multiply_conjugate_32fc_u(out, a, b, n);
}

void bt_conjugate(bt_complex *out, const bt_complex *x, size_t n)
{
    volk_32fc_conjugate_32fc_u(out, x, n);
}

void bt_powers(float *out, const bt_complex *x, size_t n)
{
    volk_32fc_magnitude_squared_32f_u(out, x, n);
}

void bt_scale(bt_complex *x, float factor, size_t n)
{
    volk_32f_s32f_multiply_32f_u((float *)x, (const float *)x, factor, 2 * n);
}

void bt_add_scaled(bt_complex *restrict sum, const bt_complex *restrict x, const bt_complex *factor,
                   size_t n)
{
    /* VOLK has this only with x conjugated. */
    const bt_complex scale = *factor;
    for (size_t i = 0; i < n; i++)
        sum[i] += x[i] * scale;
}

void bt_add_scaled_conjugate(bt_complex *sum, const bt_complex *x, const bt_complex *factor,
                             size_t n)
{
#if VOLK_VERSION_MAJOR * 100 + VOLK_VERSION_MINOR >= 301
    volk_32fc_x2_s32fc_multiply_conjugate_add2_32fc_u(sum, sum, x, factor, n);
#else
    volk_32fc_x2_s32fc_multiply_conjugate_add_32fc_u(sum, sum, x, *factor, n);
#endif
}

void bt_normalise(bt_complex *x, size_t n)
{
    const double energy = bt_energy(x, n);
    if (energy > 0)
        bt_scale(x, 1 / sqrt(energy), n);
}

void bt_set_magnitudes(bt_complex *x, float magnitude, size_t n)
{
    /* No branch, so that the compiler vectorises it. The nudge is lost in any normal value. */
    const float nudge = 1e-18F;
    float *parts = (float *)x;
    for (size_t i = 0; i < n; i++) {
        const float re = parts[2 * i] + nudge;
        const float im = parts[2 * i + 1];
        const float factor = magnitude / sqrtf(re * re + im * im);
        parts[2 * i] = re * factor;
        parts[2 * i + 1] = im * factor;
    }
}

void bt_phase_ramp(bt_complex *out, double start, double step, size_t n)
{
    /* In double, a million steps lose less than a float can show. */
    const double complex turn = cexp(I * step);
    double complex value = cexp(I * start);
    for (size_t i = 0; i < n; i++) {
        out[i] = (bt_complex)value;
        value *= turn;
    }
}

size_t bt_argmax(const float *x, size_t n)
{
    /* Not VOLK's, whose choice among equal values depends on the CPU. */
    size_t best = 0;
    for (size_t i = 1; i < n; i++)
        if (x[i] > x[best])
            best = i;
    return best;
}
