#include "base/fft.h"

#include <complex.h>
#include <fftw3.h>
#include <stdlib.h>

static void hold_nothing(bool held)
{
    (void)held;
}

static void (*hold_shared_lock)(bool held) = hold_nothing;

__attribute__((constructor)) static void make_planner_safe(void)
{
    fftwf_make_planner_thread_safe();
}

void bt_fft_share_lock(void (*hold)(bool held))
{
    hold_shared_lock = hold;
}

bool bt_fft_init(bt_fft *fft, size_t size, bt_error *error)
{
    *fft = (bt_fft){.size = size,
                    .time = bt_allocate(size, sizeof(bt_complex), error),
                    .frequency = bt_allocate(size, sizeof(bt_complex), error)};
    if (!fft->time || !fft->frequency)
        return false;
    /* Measured plans differ from run to run, and so would the last bits of every result. */
    const unsigned flags = FFTW_ESTIMATE;
    hold_shared_lock(true);
    fft->forward = fftwf_plan_dft_1d((int)size, fft->time, fft->frequency, FFTW_FORWARD, flags);
    fft->inverse = fftwf_plan_dft_1d((int)size, fft->frequency, fft->time, FFTW_BACKWARD, flags);
    hold_shared_lock(false);
    if (!fft->forward || !fft->inverse)
        return bt_fail(error, "FFTW could not plan a transform of %zu points", size);
    return true;
}

void bt_fft_free(bt_fft *fft)
{
    hold_shared_lock(true);
    if (fft->forward)
        fftwf_destroy_plan(fft->forward);
    if (fft->inverse)
        fftwf_destroy_plan(fft->inverse);
    hold_shared_lock(false);
    free(fft->time);
    free(fft->frequency);
    *fft = (bt_fft){0};
}

void bt_fft_forward(const bt_fft *fft)
{
    fftwf_execute(fft->forward);
}

void bt_fft_inverse(const bt_fft *fft)
{
    fftwf_execute(fft->inverse);
}
