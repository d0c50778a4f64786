#include "phy/meter.h"

#include "base/vector/samples.h"
#include "phy/waveform.h"

#include <string.h>

/* A slot is summed in chunks that start with it, so that rounding ignores how the stream is cut. */
enum { CHUNK_SAMPLES = 2048, MAX_TAPS = BT_MAX_ECHO_SAMPLES / BT_TAP_SAMPLES + 1 };

/* A wideband pilot is matched at many delays. It repeats, so a long chunk is first folded onto a
 * few of its periods, by additions alone. This many samples at least keep the vector units busy. */
enum { LEAST_FOLD = 32, MAX_FOLD = BT_TAP_SAMPLES * MAX_TAPS };

/* Of the windows that are measured in one go. */
enum { MOST_AT_ONCE = 64 };

struct bt_meter {
    size_t taps;
    size_t period;
    size_t fold; /* a multiple of the period */
    /* Two periods longer than is matched at once, so that it can start at any phase. Narrowband, it
     * is conjugated. */
    bt_complex *pilot;
    bt_tick now;

    bt_mark_kind window;
    size_t window_samples;
    size_t remaining;
    size_t later_windows; /* of the row, after this one */
    size_t window_period;
    size_t wait;                     /* until the window begins */
    bt_complex chunk[CHUNK_SAMPLES]; /* holds a chunk that arrives in pieces */
    size_t chunk_held;
    double complex sums[MAX_TAPS];
    double energy; /* in the window */
    double worst_residual;
    double sample_noise_power;

    size_t expected_slots;
    size_t measured_slots;
    bt_complex *tap_gains; /* [slot][tap] */
    bt_complex gains[BT_MAX_ROUND_SLOTS];
    bt_tick starts[BT_MAX_ROUND_SLOTS];
    bt_slots result;
};

bt_meter *bt_meter_create(const bt_air *air, bt_error *error)
{
    BT_SCOPED bt_meter *meter = bt_allocate(1, sizeof *meter, error);
    if (!meter)
        return NULL;
    meter->taps = bt_pilot_taps(air);
    meter->period = bt_pilot_period(air);
    meter->fold = (LEAST_FOLD + meter->period - 1) / meter->period * meter->period;
    meter->sample_noise_power = NAN;
    const size_t length = 2 * meter->period + (meter->taps > 1 ? meter->fold : CHUNK_SAMPLES);
    meter->pilot = bt_part(meter, length, sizeof(bt_complex), error);
    meter->tap_gains = bt_part(meter, BT_MAX_ROUND_SLOTS * meter->taps, sizeof(bt_complex), error);
    if (!meter->pilot || !meter->tap_gains)
        return NULL;
    bt_pilot(air, meter->pilot, length);
    for (size_t i = 0; meter->taps == 1 && i < length; i++)
        meter->pilot[i] = conjf(meter->pilot[i]);
    return bt_keep(&meter);
}

void bt_meter_restart(bt_meter *meter, bt_tick tick)
{
    meter->now = tick;
    meter->remaining = meter->chunk_held = meter->expected_slots = meter->measured_slots = 0;
}

bt_tick bt_meter_now(const bt_meter *meter)
{
    return meter->now;
}

static void open_window(bt_meter *meter, size_t wait)
{
    meter->wait = wait;
    meter->remaining = meter->window_samples;
    meter->chunk_held = 0;
    meter->energy = 0;
    meter->sums[0] = 0;
    for (size_t tap = 1; tap < meter->taps; tap++)
        meter->sums[tap] = 0;
    meter->starts[meter->measured_slots] = meter->now + (bt_tick)wait;
}

void bt_meter_mark(bt_meter *meter, const bt_mark *mark)
{
    if (mark->kind == BT_MARK_NONE || mark->kind == BT_MARK_GARBLED ||
        mark->kind == BT_MARK_FOREIGN)
        return;
    if (mark->kind == BT_MARK_FRAME) {
        bt_meter_restart(meter, meter->now);
        meter->expected_slots = BT_MIN(mark->slots, BT_MAX_ROUND_SLOTS);
        return;
    }
    meter->window = mark->kind;
    meter->window_samples = mark->samples;
    meter->window_period = BT_MAX(mark->period, mark->samples);
    const size_t due = meter->expected_slots - BT_MIN(meter->measured_slots, meter->expected_slots);
    meter->later_windows = BT_MAX(BT_MIN(mark->slots, due), 1) - 1;
    open_window(meter, 0);
}

static void take_quiet(bt_meter *meter, const bt_complex *samples, size_t n)
{
    double complex sum = meter->sums[0];
    double energy = meter->energy;
    for (size_t i = 0; i < n; i++) {
        sum += samples[i];
        energy += bt_power(samples[i]);
    }
    meter->sums[0] = sum;
    meter->energy = energy;
    meter->remaining -= n;
    if (meter->remaining > 0 || meter->window_samples < 2)
        return;
    const double dc_energy = pow(cabs(meter->sums[0]), 2) / meter->window_samples;
    /* The floor keeps ratios finite when there is no noise at all. */
    meter->sample_noise_power =
        fmax((meter->energy - dc_energy) / (meter->window_samples - 1), 1e-18);
}

/* Without it, a residual has nothing to be compared with. */
static bool has_noise_power(const bt_meter *meter)
{
    return !isnan(meter->sample_noise_power);
}

/* The pilot's phase is counted from the group's first slot, so that all its slots share it. */
static size_t pilot_phase(const bt_meter *meter)
{
    const size_t elapsed = meter->starts[meter->measured_slots] - meter->starts[0] +
                           meter->window_samples - meter->remaining;
    return elapsed % meter->period;
}

static void correlate(bt_meter *meter, const bt_complex *chunk, size_t n)
{
    const size_t phase = pilot_phase(meter);
    meter->remaining -= n;
    if (meter->taps == 1) {
        bt_complex sum;
        float energy;
        bt_match_windows(&sum, &energy, &(bt_windows){chunk, n, n, 1}, meter->pilot, phase);
        meter->sums[0] += sum;
        meter->energy += energy;
        return;
    }
    if (has_noise_power(meter))
        meter->energy += bt_energy(chunk, n);
    bt_complex folded[MAX_FOLD];
    if (n > meter->fold) {
        bt_fold(folded, meter->fold, chunk, n);
        chunk = folded;
        n = meter->fold;
    }
    const bt_complex *pilot = meter->pilot + meter->period + phase;
    for (size_t tap = 0; tap < meter->taps; tap++)
        meter->sums[tap] += bt_dot_conjugate(chunk, pilot - tap * BT_TAP_SAMPLES, n);
}

/* Gives each slot the energy of every delay at which some slot rose above the noise, and the phase
 * of the strongest delay. Taking all delays would add all their noise. */
static void gather_echoes(bt_meter *meter, size_t slots, double noise_power)
{
    const size_t taps = meter->taps;
    float peaks[MAX_TAPS] = {0};
    for (size_t i = 0; i < slots * taps; i++)
        peaks[i % taps] = fmaxf(peaks[i % taps], bt_power(meter->tap_gains[i]));
    const size_t strongest = bt_argmax(peaks, taps);
    const double threshold = noise_power * log(20.0 * slots * taps); /* noise passes once in 20 */

    for (size_t slot = 0; slot < slots; slot++) {
        const bt_complex *tap_gains = meter->tap_gains + slot * taps;
        double power = 0;
        for (size_t tap = 0; tap < taps; tap++)
            if (tap == strongest || !(peaks[tap] < threshold))
                power += bt_power(tap_gains[tap]);
        meter->gains[slot] = (float)sqrt(power) * bt_phasor(cargf(tap_gains[strongest]));
    }
}

static void note_residual(bt_meter *meter, double residual)
{
    const double earlier = meter->measured_slots > 0 ? meter->worst_residual : 0;
    meter->worst_residual = residual > earlier ? residual : earlier;
}

static void finish_slot(bt_meter *meter)
{
    bt_complex *tap_gains = meter->tap_gains + meter->measured_slots * meter->taps;
    const double share = 1.0 / meter->window_samples;
    double residual = meter->energy * share;
    for (size_t tap = 0; tap < meter->taps; tap++) {
        tap_gains[tap] = (bt_complex)(meter->sums[tap] * share);
        residual -= bt_power(tap_gains[tap]);
    }
    note_residual(meter, residual);
    meter->measured_slots++;
}

/* The quick way, for narrowband windows of one chunk: all that lie whole among the samples at once.
 * Returns how far they reach. */
static size_t measure_row(bt_meter *meter, const bt_complex *samples, size_t n)
{
    const size_t length = meter->window_samples, period = meter->window_period;
    const size_t most = BT_MIN(MOST_AT_ONCE, meter->later_windows + 1);
    const size_t count = BT_MIN((n - length) / period + 1, most);
    const bt_windows windows = {samples, length, period, count};
    bt_complex *gains = meter->tap_gains + meter->measured_slots;
    float residuals[MOST_AT_ONCE];
    bt_match_windows(gains, residuals, &windows, meter->pilot, pilot_phase(meter));
    const float share = 1 / (float)length;
    bt_scale(gains, share, count);
    for (size_t i = 0; i < count; i++)
        residuals[i] = residuals[i] * share - bt_power(gains[i]);
    note_residual(meter, bt_largest(residuals, count));

    bt_tick *starts = meter->starts + meter->measured_slots;
    bt_tick start = starts[0];
    for (size_t i = 0; i < count; i++, start += (bt_tick)period)
        starts[i] = start;
    meter->measured_slots += count;
    meter->later_windows -= count - 1;
    meter->remaining = 0;
    return (count - 1) * period + length;
}

static const bt_slots *finish_group(bt_meter *meter)
{
    const bool judged = has_noise_power(meter) && meter->window_samples > meter->taps;
    const size_t spare = judged ? meter->window_samples - meter->taps : 0;
    meter->result = (bt_slots){.count = meter->measured_slots,
                               .gains = meter->taps > 1 ? meter->gains : meter->tap_gains,
                               .starts = meter->starts,
                               .slot_samples = meter->window_samples,
                               .noise_power = meter->sample_noise_power / meter->window_samples,
                               .residual_power = spare ? meter->worst_residual / spare : 0,
                               .residual_samples = spare};
    if (meter->taps > 1)
        gather_echoes(meter, meter->result.count, meter->result.noise_power);
    meter->expected_slots = meter->measured_slots = 0;
    return &meter->result;
}

/* Takes samples up to the end of a chunk or of some windows. Returns how many. */
static size_t take_slots(bt_meter *meter, const bt_complex *samples, size_t n)
{
    const size_t length = BT_MIN(meter->remaining, CHUNK_SAMPLES);
    const size_t count = BT_MIN(n, length - meter->chunk_held);
    const bool is_row = meter->taps == 1 && meter->window_samples <= CHUNK_SAMPLES;
    if (is_row && count == length)
        return measure_row(meter, samples, n);
    if (count < length) {
        memcpy(meter->chunk + meter->chunk_held, samples, count * sizeof *samples);
        meter->chunk_held += count;
        if (meter->chunk_held < length)
            return count;
        meter->chunk_held = 0;
        samples = meter->chunk;
    }
    if (is_row) {
        measure_row(meter, samples, length);
        return count;
    }
    correlate(meter, samples, length);
    if (meter->remaining == 0)
        finish_slot(meter);
    return count;
}

const bt_slots *bt_meter_process(bt_meter *meter, const bt_complex *samples, size_t n)
{
    const bt_slots *slots = NULL;
    if (meter->window == BT_MARK_QUIET && meter->remaining > 0)
        take_quiet(meter, samples, BT_MIN(n, meter->remaining));
    while (n > 0 && meter->window == BT_MARK_SLOT && meter->remaining > 0) {
        const size_t waited = BT_MIN(n, meter->wait);
        const size_t taken = waited + take_slots(meter, samples + waited, n - waited);
        meter->wait -= waited;
        meter->now += (bt_tick)taken;
        samples += taken, n -= taken;
        if (meter->remaining == 0 && meter->later_windows > 0) {
            meter->later_windows--;
            open_window(meter, meter->window_period - meter->window_samples);
        } else if (meter->remaining == 0 && meter->measured_slots >= meter->expected_slots) {
            slots = finish_group(meter);
        }
    }
    meter->now += (bt_tick)n;
    return slots;
}
