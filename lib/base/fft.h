/* An FFTW transform pair with its buffers. Neither direction scales.
 *
 * FFTW's planner is global, so loading this library makes it take a lock for every caller. */
#ifndef BT_FFT_H
#define BT_FFT_H

#include "base/base.h"

typedef struct {
    size_t size;
    bt_complex *time;
    bt_complex *frequency;
    struct fftwf_plan_s **plans; /* forward and inverse */
} bt_fft;

/* GNU Radio also reads and writes the planner's wisdom, under a lock of its own. This has the
 * library take that one too. Call it before any other thread can plan. */
void bt_fft_share_lock(void (*hold)(bool held));

bool bt_fft_init(bt_fft *fft, void *owner, size_t size, bt_error *error);

/* time to frequency, and back. Each leaves its input as it was. */
void bt_fft_forward(const bt_fft *fft);
void bt_fft_inverse(const bt_fft *fft);

/* The transforms down the columns of a matrix, in place: forward, and then inverse. */
typedef struct fftwf_plan_s **bt_column_plans;
bt_column_plans bt_plan_columns(void *owner, bt_complex *matrix, size_t rows, size_t columns,
                                bt_error *error);
void bt_transform_columns(bt_column_plans plans, bool inverse);

#endif
