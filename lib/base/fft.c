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

/* `count` transforms of `size` points each, side by side. */
static fftwf_plan *plan_pair(void *owner, bt_complex *time, bt_complex *frequency, int size,
                             int count, bt_error *error)
{
    fftwf_plan *plans = bt_part(owner, 2, sizeof(fftwf_plan), error);
    if (!time || !frequency || !plans)
        return NULL;
    bt_on_free(plans, destroy_plans);
    /* Measured plans differ from run to run, and so would the last bits of every result. */
    const unsigned flags = FFTW_ESTIMATE;
    hold_shared_lock(true);
    plans[0] = fftwf_plan_many_dft(1, &size, count, time, NULL, count, 1, frequency, NULL, count, 1,
                                   FFTW_FORWARD, flags);
    plans[1] = fftwf_plan_many_dft(1, &size, count, frequency, NULL, count, 1, time, NULL, count, 1,
                                   FFTW_BACKWARD, flags);
    hold_shared_lock(false);
    return plans[0] && plans[1]
               ? plans
               : bt_no_object(bt_fail(error, "FFTW could not plan a transform of %d points", size));
}

bool bt_fft_init(bt_fft *fft, void *owner, size_t size, bt_error *error)
{
    *fft = (bt_fft){size, bt_part(owner, size, sizeof(bt_complex), error),
                    bt_part(owner, size, sizeof(bt_complex), error)};
    fft->plans = plan_pair(owner, fft->time, fft->frequency, (int)size, 1, error);
    return fft->plans;
}

void bt_fft_forward(const bt_fft *fft)
{
    fftwf_execute(fft->plans[0]);
}

void bt_fft_inverse(const bt_fft *fft)
{
    fftwf_execute(fft->plans[1]);
}

bt_column_plans bt_plan_columns(void *owner, bt_complex *matrix, size_t rows, size_t columns,
                                bt_error *error)
{
    return plan_pair(owner, matrix, matrix, (int)rows, (int)columns, error);
}

void bt_transform_columns(bt_column_plans plans, bool inverse)
{
    fftwf_execute(plans[inverse]);
}
