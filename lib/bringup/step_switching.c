/* Times the changes between the weakest beam and the strongest. It averages power, so the partner's
 * carrier and phase do not matter. Power shows a small change only where it is high, so the start
 * is taken from the falling edges and the end from the rising ones. */
#include "base/vector.h"
#include "bringup/steps.h"

#include <string.h>

enum { EDGES = 64, MOST_ROUNDS = 8, FEWEST_WINDOW_SAMPLES = 512, MARGIN_SAMPLES = 2 };

/* As shares of the step in power. A tenth is 0.5 dB, and five times the noise that is left. */
static const double tolerance = 0.1;
static const double noise_wanted = 0.02;
static const double fine_enough_s = 1e-6;
static const double guard_margin = 1.25;

/* The summed power around a switch, whose tick is `lead` samples in. The first and last `flat`
 * samples are taken to be steady. */
typedef struct {
    double *rising;
    double *falling;
    size_t length;
    size_t lead;
    size_t flat;
} envelope;

static bool add_edges(bt_checker *checker, envelope *edge, bt_error *error)
{
    bt_bringup *session = checker->session;
    bt_complex pair[2 * BEAMTRAIN_MAX_ANTENNAS];
    memcpy(pair, checker->weak, session->antennas * sizeof *pair);
    memcpy(pair + session->antennas, checker->strong, session->antennas * sizeof *pair);
    const size_t per_play = (bt_bringup_max_dwells(session) - 1) / 2;
    for (size_t done = 0; done < EDGES; done += per_play) {
        bt_dwells dwells = {2, pair, 1 + 2 * BT_MIN(per_play, EDGES - done),
                            .period = edge->length};
        for (size_t i = 0; i < dwells.n_dwells; i++)
            dwells.beams[i] = i % 2;
        if (!bt_bringup_play(session, &dwells, error))
            return false;
        for (size_t i = 1; i < dwells.n_dwells; i++) {
            const bt_complex *samples = session->samples + i * edge->length - edge->lead;
            double *powers = i % 2 ? edge->rising : edge->falling;
            for (size_t at = 0; at < edge->length; at++)
                powers[at] += bt_power(samples[at]);
        }
    }
    return true;
}

static double mean(const double *values, size_t n)
{
    double sum = 0;
    for (size_t i = 0; i < n; i++)
        sum += values[i];
    return sum / n;
}

/* In samples from the switch's tick. */
typedef struct {
    bool clear;
    bt_tick begins;
    bt_tick settles;
    size_t resolution;
} transition;

static transition find_transition(const envelope *edge)
{
    const double *tail = edge->rising + edge->length - edge->flat;
    const double low = mean(edge->rising, edge->flat);
    const double high = mean(tail, edge->flat);
    double variance = 0;
    for (size_t i = 0; i < edge->flat; i++)
        variance += pow(tail[i] - high, 2) / edge->flat;
    const double smoothing = ceil(variance / pow(noise_wanted * (high - low), 2));
    if (!(high > 2 * low && smoothing <= edge->flat / 4.0))
        return (transition){false};
    const size_t width = BT_MAX((size_t)smoothing, 1);
    const double band = tolerance * (high - low);
    size_t first = 0;
    while (first + width < edge->length && fabs(mean(edge->falling + first, width) - high) < band)
        first++;
    size_t last = edge->length - width;
    while (last > 0 && fabs(mean(edge->rising + last - 1, width) - high) < band)
        last--;
    /* A window strays once its end reaches the change, and is steady once its start is past it. */
    const bt_tick lead = (bt_tick)edge->lead;
    const bt_tick settles = (bt_tick)(last + width / 10) - lead;
    const bt_tick begins = (bt_tick)(first + width - 1 - width / 10) - lead;
    return (transition){true, BT_MIN(begins, settles), settles, width};
}

static bool judge(bt_checker *checker, transition found)
{
    const bt_bringup *session = checker->session;
    /* The air's guard is guard_us on top of the time that the writes of a switch take. */
    const bt_tick writing = session->switch_samples;
    const bt_tick lag = found.begins < 0 ? found.begins : BT_MAX(found.begins - writing, 0);
    const double settled_us = bt_bringup_us(session, found.settles - writing);
    const double guard_us = session->testbed->cell.guard_us;
    const double moving = BT_MAX(found.settles - writing - lag, 0);
    checker->figures->switch_delay_us = bt_bringup_us(session, found.begins);
    checker->figures->settling_us = bt_bringup_us(session, found.settles - found.begins);
    checker->suggestions->gpio_delay_us =
        round(1e3 * bt_bringup_us(session, session->config.gpio_delay - lag)) / 1e3;
    checker->suggestions->guard_us =
        ceil(bt_bringup_us(session, guard_margin * (moving + found.resolution) + MARGIN_SAMPLES));
    if (settled_us > guard_us)
        return bt_check_blames(checker, "short-guard", 0,
                               "The guard is too short: the beam settles %.1f us after its last "
                               "write is due, and air.guard_us is %g. Raise that to %.0f, or take "
                               "both the suggested guard_us and gpio_delay_us.",
                               settled_us, guard_us, ceil(guard_margin * settled_us));
    if (-found.begins > (bt_tick)found.resolution)
        return bt_check_blames(checker, "early-pins", 0,
                               "The beam changes %.1f us before it is due, which spoils the end of "
                               "each slot. Take the suggested gpio_delay_us.",
                               bt_bringup_us(session, -found.begins));
    return bt_check_passed(checker,
                           "The beam starts to change %.1f us after it is due and settles in %.1f "
                           "us more, give or take %.1f.",
                           bt_bringup_us(session, found.begins),
                           bt_bringup_us(session, found.settles - found.begins),
                           bt_bringup_us(session, found.resolution));
}

bool bt_check_switching(bt_checker *checker, bt_error *error)
{
    bt_bringup *session = checker->session;
    /* A switch may come half the settling time early, or the whole of it late. */
    const size_t settle =
        BT_MAX(bt_bringup_ticks(session, session->settle_s), FEWEST_WINDOW_SAMPLES);
    envelope edge = {
        .length = 2 * settle + session->switch_samples, .lead = 3 * settle / 4, .flat = settle / 4};
    BT_SCOPED double *room = edge.rising = bt_allocate(2 * edge.length, sizeof *room, error);
    if (!room)
        return false;
    edge.falling = room + edge.length;
    transition found = {false};
    const size_t fine = BT_MAX(bt_bringup_ticks(session, fine_enough_s), 1);
    for (unsigned round = 0; round < MOST_ROUNDS; round++) {
        if (!add_edges(checker, &edge, error))
            return false;
        found = find_transition(&edge);
        /* A burst of noise can pass for slow settling, so that is believed only after more edges.
         */
        const double settled_us = bt_bringup_us(session, found.settles - session->switch_samples);
        if (found.clear && found.resolution <= fine &&
            (settled_us <= session->testbed->cell.guard_us || round >= 3))
            break;
    }

    return found.clear ? judge(checker, found)
                       : bt_check_skipped(checker,
                                          "No clean step is seen. The pilot is too weak, or the "
                                          "array takes more than %.0f us to change beam.",
                                          bt_bringup_us(session, settle));
}
