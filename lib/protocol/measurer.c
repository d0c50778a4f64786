#include "protocol/measurer.h"

#include "base/vector.h"

#include <string.h>

enum { CHUNK_SAMPLES = 256 };

struct bt_measurer {
    bt_air air;
    bt_event_sink sink;
    void *context;
    bool has_samples;
    size_t chains;
    bt_meter *meters[BT_MAX_CHAINS];
    /* The rest is for the chains after the first. */
    double complex dc[BT_MAX_CHAINS];
    double carrier_offset;
    bt_mark window;
    size_t elapsed; /* in it */
    bt_complex gains[];
};

bt_tick bt_next_time_step(const bt_air *air, bt_tick now)
{
    const bt_tick step = BT_MAX(air->turnaround_samples / 8, 1);
    return now - (now % step + step) % step + step;
}

bt_measurer *bt_measurer_create(const bt_air *air, size_t chains, bt_event_sink sink, void *context,
                                bt_error *error)
{
    BT_SCOPED bt_measurer *measurer =
        bt_allocate(1, sizeof *measurer + chains * BT_MAX_ROUND_SLOTS * sizeof(bt_complex), error);
    if (measurer)
        *measurer = (bt_measurer){*air, sink, context, .chains = chains};
    for (size_t chain = 0; measurer && chain < chains; chain++)
        measurer->meters[chain] = bt_adopt(measurer, bt_meter_create(air, error));
    return bt_keep(&measurer);
}

bool bt_measurer_set_time(bt_measurer *measurer, bt_tick tick)
{
    const bt_tick due = bt_meter_now(measurer->meters[0]);
    if (tick == due)
        return false;
    if (measurer->has_samples)
        measurer->sink(measurer->context, &(bt_event){BT_EVENT_GAP, tick, due});
    measurer->window = (bt_mark){0};
    measurer->elapsed = 0;
    for (size_t chain = 0; chain < measurer->chains; chain++)
        bt_meter_restart(measurer->meters[chain], tick);
    return true;
}

void bt_measurer_mark(bt_measurer *measurer, const bt_mark *mark)
{
    if (mark->kind == BT_MARK_GARBLED || mark->kind == BT_MARK_FOREIGN) {
        const bt_event_kind kind =
            mark->kind == BT_MARK_GARBLED ? BT_EVENT_GARBLED : BT_EVENT_FOREIGN;
        measurer->sink(measurer->context, &(bt_event){kind, .reception = mark->reception});
    } else if (mark->kind != BT_MARK_NONE) {
        measurer->window = *mark;
        measurer->elapsed = 0;
        for (size_t chain = 0; chain < measurer->chains; chain++)
            bt_meter_mark(measurer->meters[chain], mark);
    }
    if (mark->kind == BT_MARK_QUIET)
        memset(measurer->dc, 0, sizeof measurer->dc);
    if (mark->kind == BT_MARK_FRAME) {
        measurer->carrier_offset = mark->reception->carrier_offset;
        measurer->sink(measurer->context,
                       &(bt_event){BT_EVENT_FRAME, .reception = mark->reception});
    }
}

/* Each slot's phase counts from its own start, as nothing compares phases on these chains. */
static const bt_slots *measure_other(bt_measurer *measurer, size_t chain, const bt_complex *samples,
                                     size_t n)
{
    const size_t in_window = BT_MIN(n, bt_mark_span(&measurer->window) - measurer->elapsed);
    const size_t period = BT_MAX(measurer->window.period, measurer->window.samples);
    const double turn = -2 * M_PI * measurer->carrier_offset;
    if (measurer->window.kind == BT_MARK_QUIET && in_window > 0)
        measurer->dc[chain] += bt_sum(samples, in_window) / (double)measurer->window.samples;
    const bt_slots *slots = NULL;
    size_t done = 0;
    for (size_t count = 0; measurer->window.kind == BT_MARK_SLOT && done < in_window;
         done += count) {
        bt_complex cleaned[CHUNK_SAMPLES];
        const size_t within = (measurer->elapsed + done) % period;
        count = BT_MIN(BT_MIN(in_window - done, period - within), CHUNK_SAMPLES);
        bt_phase_ramp(cleaned, turn * (double)within, turn, count);
        for (size_t i = 0; i < count; i++)
            cleaned[i] *= samples[done + i] - (bt_complex)measurer->dc[chain];
        slots = bt_meter_process(measurer->meters[chain], cleaned, count);
    }
    bt_meter_process(measurer->meters[chain], samples + done, n - done);
    return slots;
}

static void measure(bt_measurer *measurer, const bt_complex *const *chains, size_t offset, size_t n)
{
    const bt_slots *first = bt_meter_process(measurer->meters[0], chains[0] + offset, n);
    for (size_t chain = 1; chain < measurer->chains; chain++) {
        const bt_slots *slots = measure_other(measurer, chain, chains[chain] + offset, n);
        if (!slots || !first || slots->count != first->count)
            first = NULL;
        else
            memcpy(measurer->gains + chain * slots->count, slots->gains,
                   slots->count * sizeof(bt_complex));
    }
    measurer->elapsed = BT_MIN(measurer->elapsed + n, bt_mark_span(&measurer->window));
    if (!first)
        return;
    bt_slots all = *first;
    all.gains = memcpy(measurer->gains, first->gains, first->count * sizeof(bt_complex));
    all.more_chains = measurer->chains - 1;
    measurer->sink(measurer->context, &(bt_event){BT_EVENT_SLOTS, .slots = &all});
}

void bt_measurer_process(bt_measurer *measurer, const bt_complex *const *chains, size_t n)
{
    measurer->has_samples |= n > 0;
    for (size_t done = 0, count = 0; done < n; done += count) {
        const bt_tick now = bt_meter_now(measurer->meters[0]);
        const bt_tick next_step = bt_next_time_step(&measurer->air, now);
        count = BT_MIN(n - done, (size_t)(next_step - now));
        measure(measurer, chains, done, count);
        if (now + (bt_tick)count == next_step)
            measurer->sink(measurer->context, &(bt_event){BT_EVENT_TIME, next_step});
    }
}
