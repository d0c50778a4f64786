#include "air/chain_meter.h"

#include "base/vector.h"

#include <stdlib.h>
#include <string.h>

enum { CHUNK_SAMPLES = 256 };

struct bt_chain_meter {
    size_t chains;
    bt_meter *meters[BT_MAX_CHAINS]; /* from 1 */
    double complex dc[BT_MAX_CHAINS];
    double carrier_offset;
    bt_mark window;
    size_t elapsed; /* in it */
    bt_slots result;
    bt_complex gains[];
};

bt_chain_meter *bt_chain_meter_create(const bt_air *air, size_t chains, bt_error *error)
{
    bt_chain_meter *meter =
        bt_allocate(1, sizeof *meter + chains * BT_MAX_ROUND_SLOTS * sizeof(bt_complex), error);
    if (!meter)
        return NULL;
    for (meter->chains = 1; meter->chains < chains; meter->chains++) {
        meter->meters[meter->chains] = bt_meter_create(air, error);
        if (!meter->meters[meter->chains]) {
            bt_chain_meter_destroy(meter);
            return NULL;
        }
    }
    return meter;
}

void bt_chain_meter_destroy(bt_chain_meter *meter)
{
    for (size_t chain = 1; meter && chain < meter->chains; chain++)
        bt_meter_destroy(meter->meters[chain]);
    free(meter);
}

void bt_chain_meter_restart(bt_chain_meter *meter, bt_tick tick)
{
    meter->window.samples = meter->elapsed = 0;
    for (size_t chain = 1; chain < meter->chains; chain++)
        bt_meter_restart(meter->meters[chain], tick);
}

void bt_chain_meter_mark(bt_chain_meter *meter, const bt_mark *mark, double carrier_offset)
{
    if (mark->kind != BT_MARK_FRAME && mark->kind != BT_MARK_QUIET && mark->kind != BT_MARK_SLOT)
        return;
    if (mark->kind == BT_MARK_FRAME)
        meter->carrier_offset = carrier_offset;
    if (mark->kind == BT_MARK_QUIET)
        memset(meter->dc, 0, sizeof meter->dc);
    meter->window = *mark;
    meter->elapsed = 0;
    for (size_t chain = 1; chain < meter->chains; chain++)
        bt_meter_mark(meter->meters[chain], mark);
}

/* Each slot's phase counts from its own start, as nothing compares phases on these chains. */
static const bt_slots *measure(bt_chain_meter *meter, size_t chain, const bt_complex *samples,
                               size_t n)
{
    const size_t in_window = BT_MIN(n, meter->window.samples - meter->elapsed);
    const double turn = -2 * M_PI * meter->carrier_offset;
    if (meter->window.kind == BT_MARK_QUIET && in_window > 0)
        meter->dc[chain] += bt_sum(samples, in_window) / (double)meter->window.samples;
    const bt_slots *slots = NULL;
    size_t done = 0;
    for (size_t count = 0; meter->window.kind == BT_MARK_SLOT && done < in_window; done += count) {
        bt_complex cleaned[CHUNK_SAMPLES];
        count = BT_MIN(in_window - done, CHUNK_SAMPLES);
        bt_phase_ramp(cleaned, turn * (double)(meter->elapsed + done), turn, count);
        for (size_t i = 0; i < count; i++)
            cleaned[i] *= samples[done + i] - (bt_complex)meter->dc[chain];
        slots = bt_meter_process(meter->meters[chain], cleaned, count);
    }
    bt_meter_process(meter->meters[chain], samples + done, n - done);
    return slots;
}

const bt_slots *bt_chain_meter_process(bt_chain_meter *meter, const bt_complex *const *chains,
                                       size_t offset, size_t n, const bt_slots *first)
{
    if (meter->chains == 1)
        return first;
    for (size_t chain = 1; chain < meter->chains; chain++) {
        const bt_slots *slots = measure(meter, chain, chains[chain] + offset, n);
        if (!slots || !first || slots->count != first->count)
            first = NULL;
        else
            memcpy(meter->gains + chain * slots->count, slots->gains,
                   slots->count * sizeof(bt_complex));
    }
    meter->elapsed = BT_MIN(meter->elapsed + n, meter->window.samples);
    if (!first)
        return NULL;
    meter->result = *first;
    meter->result.gains = memcpy(meter->gains, first->gains, first->count * sizeof(bt_complex));
    meter->result.more_chains = meter->chains - 1;
    return &meter->result;
}
