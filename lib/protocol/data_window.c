#include "protocol/data_window.h"

#include "base/vector.h"
#include "protocol/paces.h"

void bt_data_window_take_frame(bt_data_window *window, const bt_reception *reception)
{
    const bt_frame *frame = &reception->frame;
    bt_air_follow(&window->air, frame);
    if (frame->kind != BT_FRAME_PERIOD || frame->fingerprint != window->air.fingerprint ||
        !(frame->served & bt_user_bit(window->user)))
        return;
    window->span = bt_data_after(&window->air, frame, reception->start);
    window->opens = window->span.start - BT_WINDOW_LEAD;
    window->closes = window->span.end + window->air.symbol_samples;
    window->carrier_offset = reception->carrier_offset;
    window->pause_sum[0] = window->pause_sum[1] = 0;
    window->pause_samples = 0;
}

static void take_pause(bt_data_window *window, bt_tick tick, const bt_complex *in, size_t n)
{
    for (bt_tick at = BT_MAX(tick, window->span.pause); at < tick + (bt_tick)n; at++) {
        window->pause_sum[0] += crealf(in[at - tick]);
        window->pause_sum[1] += cimagf(in[at - tick]);
        window->pause_samples++;
    }
}

/* The phase is seeded at fixed steps from the opening. */
static void remove_offsets(const bt_data_window *window, size_t elapsed, const bt_complex *in,
                           bt_complex *out, size_t n)
{
    enum { STEP = 256 };
    const bt_complex dc =
        CMPLXF(window->pause_sum[0], window->pause_sum[1]) / BT_MAX(window->pause_samples, 1);
    const double turn = -2 * M_PI * window->carrier_offset;
    for (size_t count = 0; n > 0; in += count, out += count, elapsed += count, n -= count) {
        const size_t within = elapsed % STEP;
        bt_complex rotation[STEP];
        count = BT_MIN(n, STEP - within);
        bt_phase_ramp(rotation, turn * (elapsed - within), turn, within + count);
        for (size_t i = 0; i < count; i++)
            out[i] = (in[i] - dc) * rotation[within + i];
    }
}

bt_window_cut bt_data_window_process(bt_data_window *window, bt_tick tick, const bt_complex *in,
                                     bt_complex *out, size_t n)
{
    if (tick != window->now)
        window->opens = window->closes = INT64_MIN;
    bt_window_cut cut = {.taken = n};
    if (tick < window->opens) {
        cut.taken = BT_MIN((bt_tick)n, window->opens - tick);
        take_pause(window, tick, in, cut.taken);
    } else if (tick < window->closes) {
        cut.taken = cut.written = BT_MIN((bt_tick)n, window->closes - tick);
        cut.opened = tick == window->opens;
        remove_offsets(window, tick - window->opens, in, out, cut.written);
    }
    window->now = tick + (bt_tick)cut.taken;
    return cut;
}
