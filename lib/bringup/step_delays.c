/* Times the radio's own filters against its timestamps.
 *
 * A radio switches its receiver off the port that it sends on, right at a burst's timestamp. So a
 * burst of zeros cuts a hole in the partner's pilot, which is late by the receive filters alone.
 * A chirp then leaks from the transmitter to the receiver, and is late by both. */
#include "base/vector.h"
#include "bringup/steps.h"
#include "phy/waveform.h"

#include <stdio.h>

enum {
    BURSTS = 16,
    EARLIEST = 64, /* the delays that are tried run from minus this */
    DELAYS = 512,
    HOLE_SAMPLES = 2 * DELAYS,
    CHIRP_SAMPLES = 4096,
    CHIRP_BURST = DELAYS + CHIRP_SAMPLES + DELAYS,
};

/* NAN if there is no hole, as where the pilot comes in by a port of its own. */
static bool time_hole(bt_checker *checker, const bt_complex *zeros, double *delay, bt_error *error)
{
    enum { SAMPLES = HOLE_SAMPLES + DELAYS };
    bt_bringup *session = checker->session;
    double powers[SAMPLES] = {0};
    double total = 0;
    if (!bt_bringup_hold(session, checker->strong, BT_RECEIVE, error))
        return false;
    for (unsigned burst = 0; burst < BURSTS; burst++) {
        if (!bt_bringup_capture(session, &(bt_activity){NULL, zeros, HOLE_SAMPLES, EARLIEST},
                                SAMPLES, &(bt_tick){0}, error))
            return false;
        for (size_t i = 0; i < SAMPLES; i++)
            powers[i] += bt_power(session->samples[i]);
    }
    double inside = 0;
    for (size_t i = 0; i < SAMPLES; i++) {
        total += powers[i];
        inside += i < HOLE_SAMPLES ? powers[i] : 0;
    }
    double least = INFINITY;
    for (size_t first = 0; first < DELAYS; first++) {
        if (inside < least)
            *delay = (double)first - EARLIEST;
        least = fmin(least, inside);
        inside += powers[first + HOLE_SAMPLES] - powers[first];
    }
    if (!(2 * least / HOLE_SAMPLES < (total - least) / DELAYS))
        *delay = NAN;
    return true;
}

/* NAN if the chirp is not heard. `burst` is zeros. */
static bool time_leakage(bt_checker *checker, bt_complex *burst, double *delay, bt_error *error)
{
    const double standing_out = 4; /* over the mean, which noise alone never reaches */
    bt_bringup *session = checker->session;
    bt_complex *chirp = burst + DELAYS;
    float powers[DELAYS] = {0};
    bt_beacon_waveform(&(bt_air){.symbol_samples = CHIRP_SAMPLES / 4}, chirp);
    bt_scale(chirp, (float)session->testbed->policy.amplitude, CHIRP_SAMPLES);
    if (!bt_bringup_hold(session, checker->strong, BT_TRANSMIT, error))
        return false;
    for (unsigned i = 0; i < BURSTS; i++) {
        if (!bt_bringup_capture(session, &(bt_activity){NULL, burst, CHIRP_BURST, EARLIEST},
                                EARLIEST + CHIRP_BURST, &(bt_tick){0}, error))
            return false;
        for (size_t lag = 0; lag < DELAYS; lag++)
            powers[lag] += bt_power((bt_complex)bt_dot_conjugate(session->samples + DELAYS + lag,
                                                                 chirp, CHIRP_SAMPLES));
    }
    double mean = 0;
    for (size_t lag = 0; lag < DELAYS; lag++)
        mean += powers[lag] / DELAYS;
    const size_t peak = bt_argmax(powers, DELAYS);
    *delay = powers[peak] > standing_out * mean ? (double)peak - EARLIEST : NAN;
    return bt_bringup_hold(session, checker->strong, BT_RECEIVE, error);
}

static bool judge(bt_checker *checker, double round_trip, double receiving)
{
    bt_equipment *end = &checker->session->equipment;
    const bt_filter_delays stated = end->delays;
    /* Whatever is wrong in the share goes into the pins' own delay, which the next step measures.
     */
    const double rx = isnan(receiving)
                          ? round((round_trip + stated.rx_samples - stated.tx_samples) / 2)
                          : receiving;
    end->delays = checker->suggestions->delays = (bt_filter_delays){round_trip - rx, rx};
    checker->figures->tx_delay_samples = round_trip - rx;
    checker->figures->rx_delay_samples = rx;
    const char *note = isnan(receiving) ? " Only their sum could be measured." : "";
    const double error = fabs(round_trip - rx - stated.tx_samples) + fabs(rx - stated.rx_samples);
    const bt_air air = checker->session->testbed->air;
    const double rounding = 2.5;
    if (error <= rounding)
        return bt_check_passed(checker,
                               "Its filters take %.0f samples to send and %.0f to receive.%s",
                               round_trip - rx, rx, note);
    /* The partner's errors add to these in the uplink. */
    const bool harms = 2 * error > air.margin_samples + air.guard_samples / 4.0;
    char text[256];
    snprintf(
        text, sizeof text,
        "Its filters take %.0f samples to send and %.0f to receive, where the testbed has %.0f "
        "and %.0f.%s",
        round_trip - rx, rx, stated.tx_samples, stated.rx_samples, note);
    return harms
               ? bt_check_blames(checker, "wrong-delays", 0,
                                 "%s Slots may be measured on the wrong beam: take the suggested "
                                 "delays.",
                                 text)
               : bt_check_doubts(checker, "wrong-delays",
                                 "%s The margins cover that, but take the suggested delays.", text);
}

bool bt_check_delays(bt_checker *checker, bt_error *error)
{
    if (checker->options->silent)
        return bt_check_skipped(checker, "It needs to send a few short bursts.");
    BT_SCOPED bt_complex *burst = bt_allocate(CHIRP_BURST, sizeof *burst, error);
    double receiving = NAN;
    double round_trip = NAN;
    const bool done = burst && time_hole(checker, burst, &receiving, error) &&
                      time_leakage(checker, burst, &round_trip, error);
    if (done && isnan(round_trip))
        return bt_check_skipped(checker, "The radio does not hear itself send. Raise tx_gain_db or "
                                         "rx_gain_db.");
    return done && judge(checker, round_trip, receiving);
}
