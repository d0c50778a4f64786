/* Kernels for streams of samples. No output may overlap an input. */
#ifndef BT_VECTOR_SAMPLES_H
#define BT_VECTOR_SAMPLES_H

#include "base/vector.h"

/* out[i] = (in[i] - dc)·rotation[i]·turn. No bit depends on how a stream is cut into calls. */
void bt_derotate(bt_complex *out, const bt_complex *in, const bt_complex *rotation, size_t n,
                 bt_complex dc, bt_complex turn);

typedef struct {
    const bt_complex *first;
    size_t samples; /* in each, and at most 4096 */
    size_t period;
    size_t count;
} bt_windows;

/* For each window, the sum of its samples times a tone that runs on from `phase`, in samples; and
 * its energy. The tone is a period longer than a window, and at least two. No bit depends on the
 * other windows, or on where one lies in memory. */
enum { BT_TONE_PERIOD = 8 };
void bt_match_windows(bt_complex *sums, float *energies, const bt_windows *windows,
                      const bt_complex *tone, size_t phase);

/* sums[i] is the sum of x[i], x[i + width], and so on. n is at least the width. */
void bt_fold(bt_complex *sums, size_t width, const bt_complex *x, size_t n);

/* Filters 2n samples to the middle half of their band, and keeps the even ones. It takes them as a
 * circle, so that DC stays DC at their ends too. n is a multiple of 4, and at least 8. */
void bt_halve_rate(bt_complex *out, const bt_complex *in, size_t n);

/* The power at each y[i], or half-way to the next if that is more. It reads from y[-1] to y[n + 1],
 * and n is a multiple of 4. */
void bt_peak_powers(float *powers, const bt_complex *y, size_t n);

/* Sets a bit, from the lowest, for each segment of n values in which one of those powers is above
 * `ratio` times the mean power of the values. */
unsigned bt_segments_with_peaks(const bt_complex *y, size_t n, size_t segments, float ratio);

/* How many samples have a power above `highest`, or are not numbers. */
size_t bt_count_beyond(const bt_complex *x, size_t n, float highest);

/* out[i] is the sum of inputs[k][i]·weights[k]. No bit depends on how a stream is cut. */
void bt_combine(bt_complex *out, const bt_complex *const *inputs, const bt_complex *weights,
                size_t count, size_t n);

/* Adds Gaussian noise, made by stretching points of the unit disc. They are given times 2^31. */
void bt_add_stretched(bt_complex *samples, const int32_t *re, const int32_t *im, size_t n,
                      float power);

#endif
