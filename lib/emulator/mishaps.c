#include "emulator/mishaps.h"

#include "air/burst.h"
#include "air/waveform.h"
#include "base/vector.h"
#include "emulator/wire.h"

/* The sine of the angle that an interferer arrives from. */
static const double interferer_sine = 0.3;

/* More than a frame's parity can mend. */
enum { GARBLED_SYMBOLS = 3 };

static void shift_clock(bt_radio *radio, bt_tick by)
{
    radio->clock.start_tick += (double)by;
    bt_panel_set_clock(radio->panel, &radio->clock);
    bt_transmitter_shift(&radio->transmitter, by);
}

static bt_frame_damage frame_damage(const double *values, const bt_air *air)
{
    const size_t beacon_end = BT_BURST_PADDING + bt_beacon_samples(air);
    bt_frame_damage damage = {.pilot_period = bt_pilot_period(air)};
    if (values[BT_MISHAP_LOST_FRAMES] != 0) {
        damage.until = beacon_end;
    } else if (values[BT_MISHAP_GARBLED_FRAMES] != 0) {
        /* The first symbol is the length. */
        damage.from = beacon_end + air->symbol_samples;
        damage.until = damage.from + (size_t)GARBLED_SYMBOLS * air->symbol_samples;
    }
    return damage;
}

void bt_mishaps_apply(bt_mishaps *mishaps, const bt_episodes *episodes, bt_radio *radio,
                      const bt_air *air, double sample_rate_hz, double time, size_t samples)
{
    const double per_ms = sample_rate_hz * 1e-3;
    const double *values = mishaps->values;
    const bool was_reset = values[BT_MISHAP_ARRAY_RESET] != 0;
    bt_episodes_during(episodes, time / per_ms, (time + samples) / per_ms, mishaps->values);

    const bt_tick shift = llround(values[BT_MISHAP_TIME_JUMP] * per_ms);
    if (shift != mishaps->clock_shift)
        shift_clock(radio, shift - mishaps->clock_shift);
    mishaps->clock_shift = shift;
    if (was_reset != (values[BT_MISHAP_ARRAY_RESET] != 0))
        bt_panel_set_power(radio->panel, was_reset);

    bt_transmitter *transmitter = &radio->transmitter;
    const bt_tick delay = llround(values[BT_MISHAP_LATE_BURSTS] * per_ms);
    transmitter->host_delay += delay - mishaps->burst_delay;
    mishaps->burst_delay = delay;
    transmitter->starved = values[BT_MISHAP_UNDERFLOW] != 0;
    transmitter->damage = frame_damage(values, air);

    const bool gone = values[BT_MISHAP_RADIO_GONE] != 0;
    const bool stalled = values[BT_MISHAP_STALL] != 0;
    if (gone)
        bt_transmitter_flush(transmitter);
    radio->hindrances = (stalled ? BT_SAMPLES_HELD : 0) |
                        (stalled || values[BT_MISHAP_LATE_GPIO] != 0 ? BT_COMMANDS_HELD : 0) |
                        (gone || values[BT_MISHAP_FULL_QUEUE] != 0 ? BT_COMMANDS_REFUSED : 0);
}

/* Noise from one direction, and so as strong as each beam lets it be. */
static void add_interferer(bt_mishaps *mishaps, const bt_radio *radio, size_t chain, double power,
                           bt_tick tick, bt_complex *samples, size_t n)
{
    for (size_t done = 0, count = 0; done < n; done += count) {
        const bt_tick at = tick + (bt_tick)done;
        const bt_clock clock = bt_antenna_clock(radio, BT_RECEIVE);
        double end = 0;
        const bt_beam_span *beam = bt_panel_beam_at(radio->panel, bt_clock_time(&clock, at), &end);
        count = n - done;
        if (!isinf(end))
            count = BT_MIN((bt_tick)count, BT_MAX(bt_clock_next_sample(&clock, end) - at, 1));
        bt_complex response = 0;
        bt_couple(&radio->aperture, beam->weights + chain * radio->antennas, interferer_sine,
                  &response);
        if (beam->receives)
            bt_random_add_noise(&mishaps->random, samples + done, count,
                                power * bt_power(response) / radio->antennas);
    }
}

void bt_mishaps_receive(bt_mishaps *mishaps, const bt_radio *radio, size_t chain,
                        double noise_power, bt_tick tick, bt_complex *samples, size_t n)
{
    const double *values = mishaps->values;
    if (values[BT_MISHAP_INTERFERER] != 0)
        add_interferer(mishaps, radio, chain,
                       noise_power * bt_from_db(values[BT_MISHAP_INTERFERER]), tick, samples, n);
    if (values[BT_MISHAP_CLIPPING] != 0)
        bt_scale(samples, sqrt(bt_from_db(values[BT_MISHAP_CLIPPING])), n);
}

bool bt_mishaps_lose_samples(const bt_mishaps *mishaps)
{
    return mishaps->values[BT_MISHAP_OVERFLOW] != 0 || mishaps->values[BT_MISHAP_RADIO_GONE] != 0;
}
