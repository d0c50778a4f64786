#include "base/fft.h"

#include <complex.h>
#include <fftw3.h>

static void hold_nothing(bool held)
{
    (void)held;
}

static void (*hold_shared_lock)(bool held) = hold_nothing;

__attribute__((constructor)) static void make_planner_safe(void)
{
    fftwf_init_threads(); /* if it comes after a plan, GNU Radio's wisdom file no longer fits */
    fftwf_make_planner_thread_safe();
}

void bt_fft_share_lock(void (*hold)(bool held))
{
    hold_shared_lock = hold;
}

static void destroy_plans(void *memory)
{
    fftwf_plan *plans = memory;
    hold_shared_lock(true);
    fftwf_destroy_plan(plans[0]);
    fftwf_destroy_plan(plans[1]);
    hold_shared_lock(false);
}

bool bt_fft_init(bt_fft *fft, void *owner, size_t size, bt_error *error)
{
    *fft = (bt_fft){size, bt_part(owner, size, sizeof(bt_complex), error),
                    bt_part(owner, size, sizeof(bt_complex), error),
                    bt_part(owner, 2, sizeof(fftwf_plan), error)};
    if (!fft->time || !fft->frequency || !fft->plans)
        return false;
    bt_on_free(fft->plans, destroy_plans);
    /* Measured plans differ from run to run, and so would the last bits of every result. */
    const unsigned flags = FFTW_ESTIMATE;
    hold_shared_lock(true);
    fft->plans[0] = fftwf_plan_dft_1d((int)size, fft->time, fft->frequency, FFTW_FORWARD, flags);
    fft->plans[1] = fftwf_plan_dft_1d((int)size, fft->frequency, fft->time, FFTW_BACKWARD, flags);
    hold_shared_lock(false);
    return (fft->plans[0] && fft->plans[1]) ||
           bt_fail(error, "FFTW could not plan a transform of %zu points", size);
}

void bt_fft_forward(const bt_fft *fft)
{
    fftwf_execute(fft->plans[0]);
}

void bt_fft_inverse(const bt_fft *fft)
{
    fftwf_execute(fft->plans[1]);
}
