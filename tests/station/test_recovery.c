/* Faults, restarts, neighbours and mistakes: a station recovers, or says what happened. */
#include "base/names.h"
#include "support/check.h"
#include "support/checked_testbed.h"

#include <stdio.h>

static const char two_users[] = "0,0,0,-38.7,22,0\n1,-2,70,7.2,-38.7,0\n";

/* Of the testbed file, and so of the protocol. All the tests run for each. */
static unsigned version;

/* The simultaneous scheme ends in the uplink, so the BS measures too. */
static checked_testbed *open_lab(unsigned trial, const char *keys, const char *rows,
                                 const char *faults)
{
    char json[512];
    const char *scheme = trial % 2                  ? "simultaneous"
                         : version > 1 && trial % 4 ? "probe"
                                                    : "refined";
    snprintf(json, sizeof json, "{'version': %u, 'users': 2, 'training': {'scheme': '%s'}, %s}",
             version, scheme, keys);
    return checked_create(json, rows, 30, 1 + trial, faults);
}

#define ARRAYS "'bs': {'antennas': 8}"

static const station_log *log_of(const checked_testbed *o, unsigned station)
{
    return &o->loop->stations[station].log;
}

static const char *status_of(const checked_testbed *o, unsigned station, unsigned user)
{
    return bt_status_name(report_of(log_of(o, station), user)->status);
}

static void assert_logged(const checked_testbed *o, unsigned station, bt_incident incident,
                          const char *advice)
{
    const station_log *log = log_of(o, station);
    require(log->faults.of[incident] > 0 && strstr(log->warnings, advice),
            "station %u has no %s, or does not say \"%s\", but:\n%s", station,
            bt_incident_name(incident), advice, log->warnings);
}

typedef struct {
    const char *fault;  /* up to its start time */
    const char *length; /* what follows that */
    const char *counter;
    const char *advice;
    unsigned repeats; /* at most; one more under protocol 2, whose rounds are shorter */
} row;

static const row passing_faults[] = {
    {"overflow@bs", "+20", "gaps", "lower sample_rate_hz", 1},
    {"overflow@ue0", "+20", "gaps", "lower sample_rate_hz", 1},
    {"underflow@bs", "+20", "underflows", "ran out of samples", 2},
    {"underflow@ue0", "+20", "underflows", "ran out of samples", 2},
    {"late-bursts-ms@bs=10", "+20", "late_bursts", "raise turnaround_ms", 1},
    {"late-bursts-ms@ue0=10", "+20", "late_bursts", "raise turnaround_ms", 1},
    {"late-gpio@bs", "+20", "late_switches", "this host needs", 1},
    {"late-gpio@ue0", "+20", "late_switches", "this host needs", 1},
    {"full-queue@bs", "+20", "array_faults", "did not confirm its beams", 2},
    {"full-queue@ue0", "+20", "array_faults", "did not confirm its beams", 1},
    {"stall@bs", "+1000", "gaps", "give this host less to do", 1},
    {"stall@ue0", "+1000", "gaps", "give this host less to do", 16},
    {"time-jump-ms@bs=500", "", "gaps", "jumped ahead", 2},
    {"time-jump-ms@ue0=500", "", "gaps", "jumped ahead", 1},
    {"time-jump-ms@bs=-50", "", "time_reversals", "set the time only before starting", 2},
    {"time-jump-ms@ue0=-50", "", "time_reversals", "set the time only before starting", 3},
    {"lost-frames@bs", "+20", "unanswered", "", 1},
    {"lost-frames@ue0", "+20", "unanswered", "", 1},
    {"garbled-frames@bs", "+20", "garbled_frames", "part of it was spoilt", 1},
    {"garbled-frames@ue0", "+20", "garbled_frames", "part of it was spoilt", 1},
    {"interferer-db@bs=60", "+20", "unanswered", "", 1},
    {"interferer-db@ue0=26", "+20", "interfered_rounds", "look for another sender", 1},
    {"clipping-db@bs=30", "+20", "clipped_rounds", "lower rx_gain_db", 1},
    {"clipping-db@ue0=30", "+20", "clipped_rounds", "lower rx_gain_db", 1},
    {"array-reset@bs", "+20", "array_faults", "check its power", 2},
    {"array-reset@ue0", "+20", "array_faults", "check its power", 3},
    {"radio-gone@bs", "+300", "gaps", "samples were lost", 1},
    {"radio-gone@ue0", "+300", "unanswered", "does not answer", 8},
};

static unsigned who_counts(const row *of, bt_incident incident)
{
    const bool at_bs = strstr(of->fault, "@bs");
    return incident == BT_INCIDENT_UNANSWERED ? 0
                                              : at_bs == (incident == BT_INCIDENT_GARBLED_FRAME);
}

static void check_row(const row *of)
{
    unsigned incident = 0;
    assert_true(bt_name_find(bt_incident_name, of->counter, &incident, NULL));
    const double length_ms = strtod(of->length, NULL);
    const unsigned trials = length_ms > 100 ? 3 : 12;
    unsigned most_repeats = 0;
    bool told = false;
    /* Some faults show only if they meet a few short slots, so further times lie between the first.
     */
    for (unsigned trial = 0; trial < trials || (!told && trial < 4 * trials); trial++) {
        const unsigned pass = trial / trials;
        const double start_ms = 60 + 132.0 * (trial % trials + pass / 4.0) / trials;
        char faults[128];
        snprintf(faults, sizeof faults, "%s:%g%s", of->fault, start_ms, of->length);
        checked_testbed *o = open_lab(trial, ARRAYS, two_users, faults);
        const station_log *bs = log_of(o, 0);
        unsigned repeats = 0;
        for (double began_ms = 0; began_ms <= start_ms + length_ms;) {
            began_ms = o->ms + o->testbed.policy.interval_ms;
            checked_train(o);
            repeats += bs->cost.repeats;
        }
        require(checked_trained(o) == 2, "no recovery: %s", o->name);
        most_repeats = BT_MAX(most_repeats, repeats);
        const station_log *log = log_of(o, who_counts(of, incident));
        told |= log->faults.of[incident] > 0 && strstr(log->warnings, of->advice);
        /* A short frame that lacks its samples has seldom begun. */
        told |= version > 1 && incident == BT_INCIDENT_UNDERFLOW &&
                log->faults.of[BT_INCIDENT_LATE_BURST] > 0;
        checked_destroy(o);
    }

    require(told, "%s never gives %s and \"%s\"", of->fault, of->counter, of->advice);
    require(most_repeats <= of->repeats + (version > 1), "%s costs %u repeats", of->fault,
            most_repeats);
}

TEST(each_passing_fault_is_told_and_costs_few_repeats)
{
    char planted[4096] = "";
    for (size_t i = 0; i < BT_COUNT(passing_faults); i++) {
        check_row(&passing_faults[i]);
        const size_t used = strlen(planted);
        snprintf(planted + used, sizeof planted - used, " %s", passing_faults[i].fault);
    }
    for (size_t kind = 0; bt_fault_kind_name(kind); kind++)
        require(strstr(planted, bt_fault_kind_name(kind)), "no row has %s",
                bt_fault_kind_name(kind));
}

TEST(with_no_fault_nothing_is_counted_or_logged)
{
    for (unsigned trial = 0; trial < 2; trial++) {
        checked_testbed *o = open_lab(trial, ARRAYS, two_users, "");
        for (int training = 0; training < 3; training++)
            checked_train(o);
        for (unsigned station = 0; station < 3; station++) {
            assert_memory_equal(&log_of(o, station)->faults, &(bt_incident_counts){0},
                                sizeof(bt_incident_counts));
            assert_string_equal(log_of(o, station)->warnings, "");
        }
        checked_destroy(o);
    }
}

TEST(a_restart_costs_at_most_the_training_under_way)
{
    for (unsigned trial = 0; trial < 12; trial++) {
        const unsigned station = trial / 2 % 2;
        checked_testbed *o = open_lab(trial, ARRAYS, two_users, "");
        while (version > 1 && log_of(o, 0)->slots_logged == 0)
            checked_run_until(o, o->ms + 1);
        checked_run_until(o, version == 1 ? 45 + 3 * trial : o->ms + 0.5 * trial);
        loopback_kill_station(o->loop, station);
        checked_run_until(o, o->ms + 10);
        loopback_restart_station(o->loop, station, &o->testbed);
        checked_train(o);
        if (station == 0) {
            assert_int_equal(checked_trained(o), 2);
            assert_logged(o, 1, BT_INCIDENT_OUT_OF_STEP, "a training was broken off");
        } else {
            assert_string_equal(status_of(o, 0, 0), "lost");
            assert_string_equal(status_of(o, 0, 1), "trained");
            assert_logged(o, 0, BT_INCIDENT_OUT_OF_STEP, "a training was broken off");
            checked_train(o);
            assert_int_equal(checked_trained(o), 2);
        }
        checked_destroy(o);
    }
}

/* The new BS's first slots come while some UE is still answering the old one. */
TEST(a_ue_uses_no_slots_from_while_it_was_sending)
{
    unsigned discards = 0;
    for (unsigned trial = 0; trial < 8; trial++) {
        checked_testbed *o = checked_create(
            "{'users': 3, 'bs': {'antennas': 16}, 'ue': {'antennas': 2}, 'training': {'scheme': "
            "'sweep'}, 'air': {'turnaround_ms': 2}}",
            "0,0,0,-26,30,0\n1,0,0,-43,-30,0\n2,0,0,43,30,0\n", 24, 1, "");
        checked_run_until(o, 14.5 + 0.5 * trial);
        loopback_restart_station(o->loop, 0, &o->testbed);
        checked_train(o);
        assert_int_equal(checked_trained(o), 3);
        discards += log_of(o, 3)->faults.of[BT_INCIDENT_OUT_OF_STEP];
        checked_destroy(o);
    }
    assert_true(discards > 0);
}

TEST(an_array_with_no_status_is_loaded_anew)
{
    static const char arrays[] = "'bs': {'antennas': 8, 'driver': 'adar1000'}, "
                                 "'ue': {'antennas': 2, 'driver': 'adar1000'}";
    static const char rows[] = "0,0,0,-38.7,30,0\n1,-2,70,7.2,-30,0\n";
    checked_testbed *o = open_lab(1, arrays, rows, "array-reset@bs:300+50");
    o->checks_slots = false; /* nothing tells the BS, and nobody hears those slots */
    checked_run_until(o, 350);
    checked_train(o);
    assert_int_equal(checked_trained(o), 2);
    assert_in_range(log_of(o, 0)->cost.repeats, 1, 2);
    checked_destroy(o);

    o = open_lab(1, arrays, rows, "array-reset@ue0:300+50");
    o->checks_slots = false;
    checked_run_until(o, 350);
    checked_train(o);
    assert_int_equal(checked_trained(o), 1);
    checked_run_until(o, 500 + 200e3 * o->testbed.air.turnaround_samples / 1e6);
    checked_train(o);
    checked_train(o);
    assert_int_equal(checked_trained(o), 2);
    checked_destroy(o);
}

/* The other testbed runs for a while. Returns how many users of 48 were trained in that time. */
static unsigned train_beside(unsigned cell, double gain_db, bt_incident incident,
                             const char *advice)
{
    unsigned trained = 0;
    bool told = false;
    for (unsigned trial = 0; trial < 6; trial++) {
        checked_testbed *o = open_lab(trial, ARRAYS, two_users, "");
        char keys[128];
        char start[64];
        snprintf(keys, sizeof keys, ARRAYS ", 'cell': %u", cell);
        snprintf(start, sizeof start, "stall@bs:0+%u", 1 + 7 * trial);
        checked_testbed *neighbour =
            open_lab(trial + (version > 1 ? 8 : 0), keys, two_users, start);
        checked_add_neighbour(o, neighbour, gain_db, 0.006 * (1 + trial));
        o->checks_ues = cell != 0; /* they may rightly train with the other BS */
        for (int training = 0; training < 4; training++) {
            checked_train(o);
            trained += checked_trained(o);
        }
        for (unsigned station = 0; station < 3; station++) {
            told |= log_of(o, station)->faults.of[incident] > 0 &&
                    strstr(log_of(o, station)->warnings, advice);
            neighbour->loop->stations[station].mute = true;
        }
        checked_train(o); /* it may have begun before the silence */
        checked_train(o);
        require(checked_trained(o) == 2, "no recovery from cell %u: %s", cell, o->name);
        checked_destroy(o);
        checked_destroy(neighbour);
    }
    assert_true(told);
    return trained;
}

TEST(a_weaker_testbed_of_another_cell_is_named_and_costs_no_user)
{
    assert_int_equal(train_beside(1, -10, BT_INCIDENT_OTHER_CELL, "another cell number"), 48);
}

/* Some users must be lost, or the case would be too easy to show that none gets a wrong beam. */
TEST(no_second_testbed_spoils_a_result_or_leaves_a_trace_when_it_stops)
{
    assert_true(train_beside(1, 6, BT_INCIDENT_OTHER_CELL, "another cell number") < 48);
    assert_true(train_beside(0, 6, BT_INCIDENT_OTHER_BS, "its own cell") < 48);
    train_beside(0, -10, BT_INCIDENT_OTHER_BS, "its own cell");
}

/* The UE that stands where user 1 would also calls itself user 0. */
static void train_twins(const char *keys, unsigned trial)
{
    char rows[128];
    snprintf(rows, sizeof rows, "0,0,0,-38.7,22,0\n1,%d,70,7.2,-38.7,0\n", -3 - 4 * (int)trial);
    char json[SCHEME_CASE_BYTES + 32];
    snprintf(json, sizeof json, "{'version': %u, %s", version, keys + 1);
    checked_testbed *o = checked_create(json, rows, 30, 1 + trial, "");
    o->checks_slots = false; /* it knows one chain only */
    loopback_restart_as(o->loop, 2, 0, &o->testbed);
    checked_train(o);
    /* A closing may follow the BS's reports. */
    for (const double until_ms = o->ms + 100; log_of(o, 2)->n_reports == 0 && o->ms < until_ms;)
        checked_run_until(o, o->ms + 1);
    require(report_of(log_of(o, 0), 0)->status == BT_TRAINED &&
                report_of(log_of(o, 0), 1)->status == BT_MISSING &&
                report_of(log_of(o, 2), 0)->status == BT_LOST,
            "the BS says %s and %s, and the twin %s: %s", status_of(o, 0, 0), status_of(o, 0, 1),
            status_of(o, 2, 0), o->name);
    assert_logged(o, 2, BT_INCIDENT_TWIN, "give each UE its own");
    checked_destroy(o);
}

TEST(of_two_ues_with_one_number_only_the_one_that_was_followed_is_trained)
{
    char keys[SCHEME_CASE_BYTES];
    for (size_t i = 0; scheme_case(i, keys); i++)
        if (*keys)
            train_twins(keys, i % 3);
}

TEST(a_ue_with_another_testbed_file_says_so_and_stays_out)
{
    checked_testbed *o = open_lab(0, ARRAYS, two_users, "");
    bt_settings settings = o->testbed.settings;
    apply_keys(&settings, "{'bs': {'antennas': 16}}");
    const bt_testbed other = resolved(&settings);
    loopback_restart_station(o->loop, 2, &other);
    checked_train(o);
    assert_string_equal(status_of(o, 2, 1), "mismatch");
    assert_logged(o, 2, BT_INCIDENT_MISMATCH, "same one. It seems that bs.antennas is 8 there");
    assert_string_equal(status_of(o, 0, 1), "missing");
    assert_logged(o, 0, BT_INCIDENT_UNANSWERED, "user 1 does not answer");
    assert_string_equal(status_of(o, 0, 0), "trained");
    checked_destroy(o);
}

TEST(stations_of_two_protocols_name_both)
{
    checked_testbed *o = open_lab(0, ARRAYS, two_users, "");
    bt_settings settings = o->testbed.settings;
    apply_keys(&settings, version == 1 ? "{'air': {'protocol': 2}}" : "{'air': {'protocol': 1}}");
    const bt_testbed other = resolved(&settings);
    loopback_restart_station(o->loop, 2, &other);
    checked_train(o);
    assert_string_equal(status_of(o, 2, 1), "mismatch");
    assert_logged(o, 2, BT_INCIDENT_MISMATCH,
                  version == 1 ? "version 1 of the air protocol, and this one version 2"
                               : "version 2 of the air protocol, and this one version 1");
    assert_string_equal(status_of(o, 0, 0), "trained");
    checked_destroy(o);
}

TEST(users_30_db_apart_both_train_with_no_repeat)
{
    static const char *const rows[] = {"0,0,0,-38.7,22,0\n1,-30,70,7.2,-38.7,0\n",
                                       "0,-30,0,-38.7,22,0\n1,0,70,7.2,-38.7,0\n"};
    for (unsigned trial = 0; trial < 4; trial++) {
        char keys[128];
        snprintf(keys, sizeof keys, "{'version': %u, 'users': 2, 'training': {'scheme': '%s'}}",
                 version, trial % 2 ? "simultaneous" : "refined");
        checked_testbed *o = checked_create(keys, rows[trial / 2], 50, 1, "");
        checked_train(o);
        assert_int_equal(checked_trained(o), 2);
        assert_int_equal(log_of(o, 0)->cost.repeats, 0);
        checked_destroy(o);
    }
}

TEST(a_fault_is_read_with_its_time_or_refused)
{
    static bt_faults faults[BT_MAX_STATIONS];
    bt_error error;
    assert_ok(bt_faults_parse("interferer-db@ue1=30:100+20/500", 2, faults, &error), error);
    static const double moments[][2] = {{98, 0},  {100, 30},  {119, 30},
                                        {120, 0}, {1610, 30}, {1630, 0}};
    for (size_t i = 0; i < BT_COUNT(moments); i++) {
        double values[BT_FAULT_KINDS];
        bt_fault_schedule_during(&faults[2].schedule, moments[i][0], moments[i][0] + 1, values);
        assert_near(values[BT_FAULT_INTERFERER], moments[i][1], 0);
    }
    static const char *const refusals[][2] = {
        {"stall@bs=5", "takes no value"},      {"clipping-db@bs:5", "needs a value"},
        {"stall@bs:5+", "START+LENGTH"},       {"stall@bs:5+20/10", "period longer"},
        {"stall@bs:-1", "START+LENGTH"},       {"stall@bs:5ms", "START+LENGTH"},
        {"absent@ue0:5", "takes no time"},     {"stall:5", "needs a station"},
        {"stal@bs", "array-reset, radio-gone"}};
    for (size_t i = 0; i < BT_COUNT(refusals); i++)
        assert_refused(bt_faults_parse(refusals[i][0], 2, faults, &error), error, refusals[i][1]);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_passing_fault_is_told_and_costs_few_repeats),
        cmocka_unit_test(with_no_fault_nothing_is_counted_or_logged),
        cmocka_unit_test(a_restart_costs_at_most_the_training_under_way),
        cmocka_unit_test(a_ue_uses_no_slots_from_while_it_was_sending),
        cmocka_unit_test(an_array_with_no_status_is_loaded_anew),
        cmocka_unit_test(a_weaker_testbed_of_another_cell_is_named_and_costs_no_user),
        cmocka_unit_test(no_second_testbed_spoils_a_result_or_leaves_a_trace_when_it_stops),
        cmocka_unit_test(of_two_ues_with_one_number_only_the_one_that_was_followed_is_trained),
        cmocka_unit_test(a_ue_with_another_testbed_file_says_so_and_stays_out),
        cmocka_unit_test(stations_of_two_protocols_name_both),
        cmocka_unit_test(users_30_db_apart_both_train_with_no_repeat),
        cmocka_unit_test(a_fault_is_read_with_its_time_or_refused),
    };
    int failures = 0;
    for (version = 1; version <= BT_TESTBED_VERSION; version++)
        failures += cmocka_run_group_tests(tests, NULL, NULL);
    return failures;
}
