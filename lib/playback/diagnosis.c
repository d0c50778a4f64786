#include "playback/diagnosis.h"

#include "iq/resampler.h"
#include "phy/beacon.h"

#include <math.h>
#include <stdio.h>

typedef struct {
    const bt_symptoms *symptoms;
    char *cause;
    double best_purity;
    bool failed;
    bt_error *error;
} inquiry;

/* Frames are robust enough to pass under some wrong readings, so the cleanest is named. */
BT_PRINTF(3)
static void try_reading(inquiry *test, const bt_reading *reading, const char *format, ...)
{
    bt_findings found;
    test->failed =
        test->failed || !bt_survey(test->symptoms->excerpts, reading, &found, test->error);
    if (test->failed || found.purity <= test->best_purity)
        return;
    test->best_purity = found.purity;
    BT_FORMAT(test->cause, BT_DIAGNOSIS_BYTES, format);
}

static void try_swapping(inquiry *test, bt_reading reading)
{
    reading.swap_iq = !reading.swap_iq;
    try_reading(test, &reading, "%s",
                reading.swap_iq ? "I and Q are swapped, or the spectrum is mirrored; give --swap-iq"
                                : "I and Q are in the right order; leave out --swap-iq");
}

static void try_channels(inquiry *test, bt_reading reading)
{
    enum { MOST_TRIED = 16 };
    for (reading.channel = 0; reading.channel < BT_MIN(reading.channels, MOST_TRIED);
         reading.channel++)
        if (reading.channel != test->symptoms->reading.channel)
            try_reading(test, &reading, "the frames are on another channel; give --channel %u",
                        reading.channel);
}

static void try_formats(inquiry *test, bt_reading reading)
{
    static const char *const names[] = {"cf32", "sc16", "cs8",     "cu8",
                                        "cf64", "cs32", "cf32_be", "ci16_be"};
    char used[BT_SAMPLE_NAME_BYTES];
    bt_sample_type_name(reading.type, used);
    for (size_t i = 0; i < BT_COUNT(names); i++) {
        bt_sample_type_of_name(names[i], &reading.type, NULL);
        try_reading(test, &reading, "the sample format is %s, not %s%s; give --format %s", names[i],
                    used, test->symptoms->format_is_stated ? " as the file says" : "", names[i]);
    }
}

static void try_rates(inquiry *test, bt_reading reading)
{
    static const double ratios[] = {1, 2, 4, 5, 10, 8, 3, 2.5, 1.25, 1.5, 0.8, 16, 20, 0.5};
    for (size_t i = 0; i < BT_COUNT(ratios); i++) {
        const double rate_hz = ratios[i] * test->symptoms->testbed_rate_hz;
        reading.rate_ratio = ratios[i];
        if (ratios[i] < BT_MIN_RATE_RATIO)
            try_reading(test, &reading, "the sample rate is %.10g, too low for the testbed's %.10g",
                        rate_hz, test->symptoms->testbed_rate_hz);
        else
            try_reading(test, &reading, "the sample rate is %.10g; give --rate %.10g", rate_hz,
                        rate_hz);
    }
}

/* Together, since samples of half the size look much like twice the rate. */
static void try_formats_and_rates(inquiry *test, bt_reading reading)
{
    try_formats(test, reading);
    try_rates(test, reading);
}

static void try_control_lengths(inquiry *test, bt_reading reading)
{
    for (unsigned length = 512; length <= 8192; length *= 2) {
        reading.air.symbol_samples = length;
        reading.air.short_samples = 0;
        try_reading(test, &reading, "the stations had another testbed, with air.control_samples %u",
                    length);
    }
}

/* Of the station that is farthest out. */
static double widest_offset(const bt_findings *found)
{
    double widest = 0;
    for (unsigned station = 0; station < BT_MAX_STATIONS; station++)
        if (fabs(found->carrier_offsets[station]) > fabs(widest))
            widest = found->carrier_offsets[station];
    return widest;
}

static void describe_offset(const bt_symptoms *symptoms, double offset, char *cause)
{
    snprintf(cause, BT_DIAGNOSIS_BYTES,
             "the carrier offset is %+.0f Hz, %.1f%% of the sample rate where 5%% is the limit; "
             "shift the samples, or correct frequency_hz",
             offset * symptoms->testbed_rate_hz, 100 * fabs(offset));
}

static void try_shifts(inquiry *test, bt_reading reading)
{
    static const double shifts[] = {0.15, -0.15, 0.3, -0.3, 0.45, -0.45};
    for (size_t i = 0; i < BT_COUNT(shifts) && !test->failed; i++) {
        bt_findings found;
        reading.shift = shifts[i];
        test->failed = !bt_survey(test->symptoms->excerpts, &reading, &found, test->error);
        if (!test->failed && found.purity > test->best_purity) {
            test->best_purity = found.purity;
            describe_offset(test->symptoms, widest_offset(&found), test->cause);
        }
    }
}

static bool blame_phase_noise(const bt_findings *found, char *cause)
{
    if (found->wandering_frames < 2 || 2 * found->wandering_frames < found->strong_frames)
        return false;
    snprintf(cause, BT_DIAGNOSIS_BYTES,
             "phase noise spoils the frames: it moves the carrier by about %.0f deg in a control "
             "symbol. Shorter symbols, as at a higher sample rate, would bear it",
             found->wander_rad * 180 / M_PI);
    return true;
}

static size_t count_ues(const bt_findings *found)
{
    size_t count = 0;
    for (unsigned station = 1; station < BT_MAX_STATIONS; station++)
        count += found->heard[station] > 0;
    return count;
}

/* A radio's own frames leak into its receiver with no carrier offset. Returns the one station that
 * is heard so, if others are heard otherwise, and if not, -1. */
static int station_by_leakage(const bt_findings *found)
{
    int own = -1;
    bool others = false;
    for (int station = 0; station < BT_MAX_STATIONS; station++) {
        const double offset = fabs(found->carrier_offsets[station]);
        /* A faint frame's offset is known to about a third of this. */
        const unsigned symbol = BT_MIN(BT_MAX(found->symbol_samples[station], 1), 512);
        const double none = 0.03 / symbol * (symbol < 512 ? 3 : 1);
        if (found->heard[station] && offset < none && own >= 0)
            return -1;
        if (found->heard[station] && offset < none)
            own = station;
        others |= offset > 5 * none;
    }
    return others && found->heard[0] ? own : -1;
}

static bool is_another_stations(const bt_symptoms *symptoms, const bt_findings *found, char *cause)
{
    const int played = symptoms->station.side == BT_BS ? 0 : 1 + (int)symptoms->station.user;
    const int own = station_by_leakage(found);
    /* A UE's recording looks like that if its carrier offset has been taken out. */
    const bool corrected = own == 0 && found->heard[played] && count_ues(found) == 1;
    if (own < 0 || own == played || corrected || symptoms->station_is_stated)
        return false;
    if (own == 0)
        snprintf(cause, BT_DIAGNOSIS_BYTES, "it was recorded at the BS; give --bs");
    else
        snprintf(cause, BT_DIAGNOSIS_BYTES, "it was recorded at a UE; give --user %d", own - 1);
    return true;
}

/* Frames can be read as the samples are, so the fault is in whose they were taken to be. */
static void explain_frames(const bt_symptoms *symptoms, const bt_findings *found, char *cause)
{
    const size_t room = BT_DIAGNOSIS_BYTES;
    const bool at_bs = symptoms->station.side == BT_BS;
    if (found->cell != symptoms->reading.air.cell)
        snprintf(cause, room, "the frames are of cell %u, and the testbed's cell is %u",
                 found->cell, symptoms->reading.air.cell);
    else if (fabs(widest_offset(found)) >= BT_MAX_CARRIER_OFFSET)
        describe_offset(symptoms, widest_offset(found), cause);
    else if (blame_phase_noise(found, cause) || is_another_stations(symptoms, found, cause))
        return;
    else if (symptoms->station_is_stated && (at_bs ? count_ues(found) == 0 : !found->heard[0]))
        snprintf(cause, room,
                 "this station heard only its own frames, and none from the other end");
    else if (at_bs && count_ues(found) == 0)
        snprintf(cause, room, "only the BS is heard; if it was recorded at a UE, give --user");
    else if (at_bs)
        snprintf(cause, room, "the frames are not from this testbed's users");
    else if (!found->heard[0])
        snprintf(cause, room, "only UEs are heard; if it was recorded at the BS, give --bs");
    else
        snprintf(cause, room, "the BS is heard, but never calls user %u; check --user",
                 symptoms->station.user);
}

bool bt_is_from_another_station(const bt_symptoms *symptoms)
{
    bt_findings found;
    char cause[BT_DIAGNOSIS_BYTES];
    return bt_survey(symptoms->excerpts, &symptoms->reading, &found, NULL) &&
           is_another_stations(symptoms, &found, cause);
}

bool bt_diagnose(const bt_symptoms *symptoms, char cause[BT_DIAGNOSIS_BYTES], bt_error *error)
{
    static void (*const trials[])(inquiry *, bt_reading) = {
        try_swapping, try_channels, try_formats_and_rates, try_shifts, try_control_lengths};
    bt_findings found;
    if (!bt_survey(symptoms->excerpts, &symptoms->reading, &found, error))
        return false;
    if (found.frames > 0) {
        explain_frames(symptoms, &found, cause);
        return true;
    }
    inquiry test = {symptoms, cause, .error = error};
    for (size_t i = 0; i < BT_COUNT(trials) && test.best_purity == 0; i++)
        trials[i](&test, symptoms->reading);
    if (test.best_purity == 0 && !blame_phase_noise(&found, cause))
        snprintf(cause, BT_DIAGNOSIS_BYTES, "%s",
                 found.beacons > 0
                     ? "there are chirps like a beacon's, but no frame after them can be read"
                     : "it has no beacon, under any usual format, rate, carrier offset or order of "
                       "I and Q");
    return !test.failed;
}
