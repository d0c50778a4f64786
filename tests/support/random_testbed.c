#include "support/random_testbed.h"

#include "support/check.h"

#include <stdarg.h>
#include <stdio.h>

typedef struct {
    char text[1024];
} words;

BT_PRINTF(2) static void append(words *to, const char *format, ...)
{
    const size_t used = strlen(to->text);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(to->text + used, sizeof to->text - used, format, arguments);
    va_end(arguments);
}

static unsigned below(bt_random *random, unsigned count)
{
    return bt_random_bits(random) % count;
}

static double log_uniform(bt_random *random, double low, double high)
{
    return exp(bt_random_uniform(random, log(low), log(high)));
}

static words draw_testbed(bt_random *random)
{
    static const char *const schemes[] = {"refined", "refined", "simultaneous", "tdma",
                                          "sweep",   "probe",   "probe"};
    static const unsigned bs_sizes[] = {8, 8, 12, 16};
    /* With 4 elements, hierarchical schemes can go wrong with no fault at all. */
    static const unsigned ue_sizes[] = {2, 8};
    const char *scheme = schemes[below(random, BT_COUNT(schemes))];
    const unsigned bs_antennas = bs_sizes[below(random, BT_COUNT(bs_sizes))];
    const unsigned ue_antennas = ue_sizes[below(random, BT_COUNT(ue_sizes))];
    const unsigned users = 1 + below(random, 3);
    const bool tracking = strstr("refined probe", scheme) && below(random, 3) == 0;
    /* A short queue splits the slots into batches. */
    static const char *const arrays[] = {
        "", "", "", "", ", 'queue_depth': 6", ", 'driver': 'index'"};
    const char *array = arrays[below(random, BT_COUNT(arrays))];
    const unsigned version = 1 + (below(random, 3) > 0);
    /* Each at a low rate that its master clock allows. */
    static const struct {
        const char *name;
        double rate_hz;
    } radios[] = {
        {"virtual", 1e6}, {"virtual", 1e6}, {"x410", 1.92e6}, {"x3x0", 1e6}, {"b2xx", 1e6}};
    const unsigned radio =
        version > 1 && !strstr(array, "queue") ? below(random, BT_COUNT(radios)) : 0;
    words keys = {""};
    append(&keys, "{'version': %u, 'users': %u, ", version, users);
    append(&keys, "'bs': {'radio': '%s', 'antennas': %u%s}, ", radios[radio].name, bs_antennas,
           array);
    append(&keys, "'ue': {'radio': '%s', 'antennas': %u%s}, ", radios[radio].name, ue_antennas,
           array);
    append(&keys, "'training': {'scheme': '%s', 'tracking': %s, 'interval_ms': 2}, ", scheme,
           tracking && !*array ? "true" : "false");
    append(&keys, "'air': {'turnaround_ms': 2, 'sample_rate_hz': %g}}", radios[radio].rate_hz);
    return keys;
}

/* Near a beam's centre, where a scheme that meets no fault cannot go wrong. */
static double draw_angle_deg(bt_random *random, unsigned beams)
{
    const double place = below(random, beams) + bt_random_uniform(random, 0.35, 0.65);
    return asin(2 * place / beams - 1) * 180 / M_PI;
}

/* A line of sight and a weak echo for each user. */
static words draw_paths(bt_random *random, const bt_testbed *testbed)
{
    words rows = {""};
    for (unsigned user = 0; user < testbed->cell.users; user++) {
        const double gain_db = bt_random_uniform(random, -6, 0);
        for (int echo = 0; echo < 2; echo++) {
            const double bs_deg =
                draw_angle_deg(random, bt_array_beams(bt_testbed_array(testbed, 0)));
            const double ue_deg =
                draw_angle_deg(random, bt_array_beams(bt_testbed_array(testbed, 1)));
            append(&rows, "%u,%.1f,%u,%.2f,%.2f,0\n", user, gain_db - 25 * echo, below(random, 360),
                   bs_deg, ue_deg);
        }
    }
    return rows;
}

/* Gives the time by which the fault has ended, and the radio has worked off what it held up. */
static double draw_fault(bt_random *random, const bt_testbed *testbed, double span_ms,
                         words *faults)
{
    /* An array with no status pin cannot tell of a reset. */
    const bool has_status = bt_driver_at(bt_testbed_array(testbed, BT_BS)->driver)->confirm;
    bt_fault_kind kind = below(random, BT_FAULT_KINDS);
    while (kind == BT_FAULT_ARRAY_RESET && !has_status)
        kind = below(random, BT_FAULT_KINDS);
    char station[BT_STATION_NAME_BYTES];
    bt_station_name(below(random, 2) ? 0 : 1 + below(random, testbed->cell.users), station);
    append(faults, "%s%s@%s", *faults->text ? "," : "", bt_fault_kind_name(kind), station);
    double held_ms = 0;
    if (kind == BT_FAULT_LATE_BURSTS || kind == BT_FAULT_TIME_JUMP) {
        held_ms = log_uniform(random, 0.2, 100);
        append(faults, "=%.2f",
               kind == BT_FAULT_TIME_JUMP && below(random, 2) ? -held_ms : held_ms);
    } else if (kind == BT_FAULT_INTERFERER || kind == BT_FAULT_CLIPPING) {
        append(faults, "=%u", 10 + below(random, 40));
    }
    const double start_ms = bt_random_uniform(random, 0, span_ms);
    const double length_ms = log_uniform(random, 0.2, 200);
    append(faults, ":%.2f+%.2f", start_ms, length_ms);
    return start_ms + length_ms + held_ms;
}

static void count_results(const station_log *log, run_tally *tally, unsigned users)
{
    assert_in_range(log->n_reports, 0, LOOPBACK_KEPT_REPORTS);
    for (size_t i = 0; i < log->n_reports; i++)
        tally->trained += log->reports[i].status == BT_TRAINED;
    tally->results += log->n_reports;
    tally->trainings += log->n_reports / users;
}

static void kill_and_restart(checked_testbed *o, bt_random *random, double span_ms,
                             run_tally *tally)
{
    const unsigned station = below(random, 1 + o->testbed.cell.users);
    checked_run_until(o, bt_random_uniform(random, 0, span_ms));
    if (station == 0)
        count_results(&o->loop->stations[0].log, tally, o->testbed.cell.users);
    loopback_kill_station(o->loop, station);
    checked_run_until(o, o->ms + log_uniform(random, 1, 100));
    loopback_restart_station(o->loop, station, &o->testbed);
    tally->faults++;
}

void run_random_testbed(uint64_t seed, unsigned trainings, run_tally *tally)
{
    bt_random random = bt_random_stream(seed, 0);
    const words keys = draw_testbed(&random);
    const bt_testbed testbed = testbed_with(keys.text);
    const words rows = draw_paths(&random, &testbed);
    const double span_ms = 120.0 * trainings;
    const unsigned count = 1 + below(&random, BT_MIN(2 * trainings, BT_MAX_TIMED_FAULTS));
    words faults = {""};
    double calm_ms = 0;
    for (unsigned i = 0; i < count; i++)
        calm_ms = fmax(calm_ms, draw_fault(&random, &testbed, span_ms, &faults));
    tally->faults += count;

    checked_testbed *o =
        checked_create(keys.text, rows.text, 28 + below(&random, 10), seed, faults.text);
    const unsigned extra = below(&random, 4);
    if (extra == 0)
        kill_and_restart(o, &random, span_ms, tally);
    else if (extra == 1)
        checked_add_shadows(o);
    checked_run_until(o, calm_ms);
    /* On a running schedule, one update notices that a user is back, and the next searches. */
    for (int training = 0; training < (testbed.cell.period_ms > 0 ? 3 : 2); training++)
        checked_train(o);
    require(checked_trained(o) == testbed.cell.users, "no recovery by %.0f ms: %s", o->ms, o->name);
    count_results(&o->loop->stations[0].log, tally, testbed.cell.users);
    tally->played_back += o->reports_compared;
    checked_destroy(o);
}
