/* How fast the host is, by the radio's clock. The steps after these take on any slower figure. */
#include "bringup/steps.h"

#include <math.h>

enum { TIMED_WRITES = 8192, REACTIONS = 32, REACTION_SAMPLES = 256 };

static const double write_margin = 1.25;

/* The blocks have work to do between the samples and the write, and this step has none. */
static const double turnaround_margin = 2;

static double round_up(double value, double steps_per_unit)
{
    return fmax(ceil(value * steps_per_unit), 1) / steps_per_unit;
}

/* Where each write needs a hold, the host has that to send as well. */
static bool write_then_read(bt_bringup *session, size_t writes, bt_tick *now, bt_error *error)
{
    const bt_gpio_operation hold = {BT_GPIO_HOLD, 0, BT_AT_ONCE};
    for (size_t i = 0; i < writes; i++)
        if (!bt_bringup_write(session, session->gpio, BT_AT_ONCE, error) ||
            (session->config.write_hold_s > 0 && !bt_bringup_operate(session, hold, NULL, error)))
            return false;
    return bt_bringup_now(session, now, error);
}

bool bt_check_write_time(bt_checker *checker, bt_error *error)
{
    bt_bringup *session = checker->session;
    bt_tick times[3];
    if (!write_then_read(session, 1, &times[0], error) ||
        !write_then_read(session, 1, &times[1], error) ||
        !write_then_read(session, 1 + TIMED_WRITES, &times[2], error))
        return false;
    const bt_tick round_trip = times[1] - times[0];
    const double write_us =
        bt_bringup_us(session, BT_MAX(times[2] - times[1] - round_trip, 0)) / TIMED_WRITES;
    const double allowed_us = session->equipment.write_us;
    checker->figures->write_us = write_us;
    checker->figures->read_us = bt_bringup_us(session, round_trip);
    checker->suggestions->write_us = round_up(write_margin * write_us, 10);
    if (write_us <= write_margin * allowed_us)
        return bt_check_passed(checker, "An untimed write takes %.1f us, and a read %.0f us.",
                               write_us, bt_bringup_us(session, round_trip));
    session->equipment.write_us = checker->suggestions->write_us;
    return bt_check_blames(checker, "slow-writes", 0,
                           "An untimed write takes %.1f us, and write_us allows %g. Uploads will "
                           "make rounds late.",
                           write_us, allowed_us) &&
           bt_bringup_reconfigure(session, error);
}

/* From a sample's arrival at the radio until a write that answers it has run. */
static bool react(bt_bringup *session, double *reaction_ms, bt_error *error)
{
    bt_tick start = 0;
    bt_tick now = 0;
    if (!bt_bringup_capture(session, &(bt_activity){0}, REACTION_SAMPLES, &start, error) ||
        !write_then_read(session, 1, &now, error))
        return false;
    /* A short capture comes at once, where a stream's sample waits for its packet to fill. */
    const bool is_real = bt_radio_profile_at(session->equipment.radio)->family != BT_RADIO_VIRTUAL;
    const bt_tick packet = is_real ? (bt_tick)session->radio->packet_samples : 0;
    *reaction_ms = 1e-3 * bt_bringup_us(session, now - start - REACTION_SAMPLES + packet);
    return true;
}

bool bt_check_turnaround(bt_checker *checker, bt_error *error)
{
    bt_bringup *session = checker->session;
    double worst_ms = 0;
    for (unsigned i = 0; i < REACTIONS; i++) {
        double reaction_ms = 0;
        if (!react(session, &reaction_ms, error))
            return false;
        worst_ms = fmax(worst_ms, reaction_ms);
    }
    checker->figures->reaction_ms = worst_ms;
    const double allowed_ms = session->turnaround_ms;
    const double needed_ms =
        round_up(turnaround_margin * worst_ms + 1e-3 * session->equipment.latency_us, 2);
    /* Only a training can show that a shorter one will do. */
    checker->suggestions->turnaround_ms = fmax(needed_ms, allowed_ms);
    if (needed_ms <= allowed_ms)
        return bt_check_passed(checker, "It answers a sample within %.2f ms, at worst of %d tries.",
                               worst_ms, REACTIONS);
    if (worst_ms > allowed_ms)
        bt_check_blames(checker, "slow-host", 0,
                        "It takes up to %.2f ms to answer a sample, and air.turnaround_ms allows "
                        "%g. Rounds will be late.",
                        worst_ms, allowed_ms);
    else
        bt_check_doubts(checker, "slow-host",
                        "It takes up to %.2f ms to answer a sample, which leaves little of "
                        "air.turnaround_ms, %g, for the training's own work.",
                        worst_ms, allowed_ms);
    session->turnaround_ms = needed_ms;
    return bt_bringup_reconfigure(session, error);
}
