#include "emulator/fault_injection.h"

#include "base/vector.h"
#include "emulator/wire.h"
#include "phy/waveform.h"
#include "protocol/burst.h"

/* The sine of the angle that an interferer arrives from. */
static const double interferer_sine = 0.3;

/* More than a frame's parity can mend. */
enum { GARBLED_SYMBOLS = 3 };

static void shift_clock(bt_radio *radio, bt_tick by)
{
    radio->clock.start_tick += (double)by;
    bt_gpio_bank_set_clock(radio->bank, &radio->clock);
    bt_transmitter_shift(&radio->transmitter, by);
}

static bt_frame_damage frame_damage(const double *values, const bt_air *air)
{
    bt_frame_damage damage = {.pilot_period = bt_pilot_period(air),
                              .symbol_samples = air->symbol_samples,
                              .short_samples = air->short_samples};
    if (values[BT_FAULT_LOST_FRAMES] != 0) {
        damage.until = BT_BEACON_SYMBOLS;
    } else if (values[BT_FAULT_GARBLED_FRAMES] != 0) {
        /* The first symbol is the length. */
        damage.from = BT_BEACON_SYMBOLS + 1;
        damage.until = damage.from + GARBLED_SYMBOLS;
    }
    return damage;
}

void bt_fault_injection_apply(bt_fault_injection *injection, const bt_fault_schedule *schedule,
                              bt_radio *radio, const bt_air *air, double sample_rate_hz,
                              double time, size_t samples)
{
    const double per_ms = sample_rate_hz * 1e-3;
    const double *values = injection->values;
    const bool was_reset = values[BT_FAULT_ARRAY_RESET] != 0;
    bt_fault_schedule_during(schedule, time / per_ms, (time + samples) / per_ms, injection->values);

    const bt_tick shift = llround(values[BT_FAULT_TIME_JUMP] * per_ms);
    if (shift != injection->clock_shift)
        shift_clock(radio, shift - injection->clock_shift);
    injection->clock_shift = shift;
    if (was_reset != (values[BT_FAULT_ARRAY_RESET] != 0))
        bt_gpio_bank_set_power(radio->bank, was_reset);

    bt_transmitter *transmitter = &radio->transmitter;
    const bt_tick delay = llround(values[BT_FAULT_LATE_BURSTS] * per_ms);
    transmitter->host_delay += delay - injection->burst_delay;
    injection->burst_delay = delay;
    transmitter->starved = values[BT_FAULT_UNDERFLOW] != 0;
    transmitter->damage = frame_damage(values, air);

    const bool gone = values[BT_FAULT_RADIO_GONE] != 0;
    const bool stalled = values[BT_FAULT_STALL] != 0;
    if (gone)
        bt_transmitter_flush(transmitter);
    radio->hindrances = (stalled ? BT_SAMPLES_HELD : 0) |
                        (stalled || values[BT_FAULT_LATE_GPIO] != 0 ? BT_COMMANDS_HELD : 0) |
                        (gone || values[BT_FAULT_FULL_QUEUE] != 0 ? BT_COMMANDS_REFUSED : 0);
}

/* Noise from one direction, and so as strong as each beam lets it be. */
static void add_interferer(bt_fault_injection *injection, const bt_radio *radio, size_t chain,
                           double power, bt_tick tick, bt_complex *samples, size_t n)
{
    for (size_t done = 0, count = 0; done < n; done += count) {
        const bt_tick at = tick + (bt_tick)done;
        const bt_clock clock = bt_antenna_clock(radio, BT_RECEIVE);
        double end = 0;
        const bt_beam_span *beam =
            bt_gpio_bank_beam_at(radio->bank, bt_clock_time(&clock, at), &end);
        count = n - done;
        if (!isinf(end))
            count = BT_MIN((bt_tick)count, BT_MAX(bt_clock_next_sample(&clock, end) - at, 1));
        bt_complex response = 0;
        bt_couple(&radio->aperture, beam->weights + chain * radio->antennas, beam->entry,
                  bt_in_plane(interferer_sine), &response);
        if (beam->receives)
            bt_random_add_noise(&injection->random, samples + done, count,
                                power * bt_power(response) / radio->antennas);
    }
}

void bt_fault_injection_receive(bt_fault_injection *injection, const bt_radio *radio, size_t chain,
                                double noise_power, bt_tick tick, bt_complex *samples, size_t n)
{
    const double *values = injection->values;
    if (values[BT_FAULT_INTERFERER] != 0)
        add_interferer(injection, radio, chain,
                       noise_power * bt_from_db(values[BT_FAULT_INTERFERER]), tick, samples, n);
    if (values[BT_FAULT_CLIPPING] != 0)
        bt_scale(samples, sqrt(bt_from_db(values[BT_FAULT_CLIPPING])), n);
}

bool bt_fault_injection_lose_samples(const bt_fault_injection *injection)
{
    return injection->values[BT_FAULT_OVERFLOW] != 0 || injection->values[BT_FAULT_RADIO_GONE] != 0;
}
