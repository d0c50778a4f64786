#include "commands.h"

#include "bringup_station.h"

#include "base/relaxed_json.h"
#include "base/save.h"
#include "bringup/check.h"

#include <math.h>
#include <string.h>
#include <sys/utsname.h>

enum { TEXT_COLUMN = 20, TEXT_WIDTH = 60, REPORT_VERSION = 1 };

static const char *const outcome_names[] = {[BT_STEP_PASSED] = "ok",
                                            [BT_STEP_SKIPPED] = "skipped",
                                            [BT_STEP_DOUBTFUL] = "doubtful",
                                            [BT_STEP_FAULTY] = "fault"};

typedef struct {
    bool json;
    unsigned counts[BT_COUNT(outcome_names)];
    json_t *findings;
    json_t *summary; /* once the steps have ended */
} tally;

static void print_wrapped(const char *text)
{
    while (strlen(text) > TEXT_WIDTH) {
        const char *space = memrchr(text, ' ', TEXT_WIDTH + 1);
        if (!space)
            break;
        printf("%.*s\n%*s", (int)(space - text), text, TEXT_COLUMN, "");
        text = space + 1;
    }
    puts(text);
    fflush(stdout);
}

static void show(void *context, const bt_finding *finding)
{
    tally *seen = context;
    const char *outcome = outcome_names[finding->outcome];
    seen->counts[finding->outcome]++;
    json_t *pins = json_array();
    for (unsigned pin = 0; pin < BT_GPIO_BITS; pin++)
        if (finding->pins >> pin & 1)
            json_array_append_new(pins, json_integer(pin));
    json_t *line = json_pack("{ss ss ss? so ss}", "step", finding->step, "outcome", outcome,
                             "fault", finding->fault, "pins", pins, "text", finding->text);
    json_array_append_new(seen->findings, line);
    if (seen->json) {
        print_json_line(json_incref(line));
        return;
    }
    printf("%-10s%-10s", finding->step, finding->outcome == BT_STEP_FAULTY ? "FAULT" : outcome);
    print_wrapped(finding->text);
}

static void show_radio(const bringup_station *station, tally *seen)
{
    const bt_equipment *end = station->end;
    bt_finding finding = {"radio", BT_STEP_PASSED};
    snprintf(finding.text, sizeof finding.text,
             "The %s runs at %g MS/s from a %g MHz clock, at %g GHz, with the %s driver on bank "
             "%.32s%s.",
             station->radio.name, 1e-6 * station->testbed.cell.sample_rate_hz,
             1e-6 * station->radio.master_clock_hz, 1e-9 * end->frequency_hz,
             bt_driver_name(end->array.driver), end->gpio_bank,
             end->array.spi_engine ? " and the SPI engine" : "");
    show(seen, &finding);
}

static void suggest(json_t *section, const char *key, double value)
{
    if (isfinite(value))
        json_object_set_new(section, key, json_measure(value));
}

/* Laid out as in a testbed file. */
static json_t *suggested_keys(const bt_suggestions *values, const char *section)
{
    json_t *air = json_object();
    json_t *end = json_object();
    suggest(air, "guard_us", values->guard_us);
    suggest(air, "turnaround_ms", values->turnaround_ms);
    suggest(air, "coherence_us", values->coherence_us);
    suggest(end, "tx_delay_samples", values->delays.tx_samples);
    suggest(end, "rx_delay_samples", values->delays.rx_samples);
    suggest(end, "write_us", values->write_us);
    suggest(end, "gpio_delay_us", values->gpio_delay_us);
    if (values->write_repeats)
        json_object_set_new(end, "write_repeats", json_integer(values->write_repeats));
    if (values->pins.count)
        json_object_set_new(end, "pins", json_array());
    for (unsigned line = 0; line < values->pins.count; line++)
        json_array_append_new(json_object_get(end, "pins"), json_integer(values->pins.bits[line]));
    return json_pack("{so so}", "air", air, section, end);
}

static json_t *measured(const bt_check_figures *figures)
{
    return json_pack(
        "{so so so so so so so so so so}", "write_us", json_measure(figures->write_us), "read_us",
        json_measure(figures->read_us), "reaction_ms", json_measure(figures->reaction_ms),
        "carrier_offset_hz", json_measure(figures->carrier_offset_hz), "pilot_snr_db",
        json_measure(figures->pilot_snr_db), "coherence_us", json_measure(figures->coherence_us),
        "tx_delay_samples", json_measure(figures->tx_delay_samples), "rx_delay_samples",
        json_measure(figures->rx_delay_samples), "switch_delay_us",
        json_measure(figures->switch_delay_us), "settling_us", json_measure(figures->settling_us));
}

static void conclude(const tally *seen)
{
    const unsigned *counts = seen->counts;
    if (seen->json) {
        print_json_line(json_incref(seen->summary));
        return;
    }
    printf(
        "\nFaults: %u. Doubts: %u. Steps skipped: %u.\nSuggested for the testbed file. Under "
        "\"air\", take the longest guard and turnaround that\nany station needs, and the shortest "
        "coherence:\n",
        counts[BT_STEP_FAULTY], counts[BT_STEP_DOUBTFUL], counts[BT_STEP_SKIPPED]);
    const char *name = NULL;
    json_t *section = NULL;
    json_object_foreach (json_object_get(seen->summary, "suggested"), name, section) {
        printf("  \"%s\": ", name);
        print_json_line(json_incref(section));
    }
}

static bool check(const bringup_station *station, bt_check_options options, tally *seen,
                  bt_error *error)
{
    options.context = seen;
    options.report = show;
    show_radio(station, seen);
    bt_suggestions suggestions;
    bt_check_figures figures;
    const bool done = bt_check(station->session, &options, &suggestions, &figures, error);
    const unsigned *counts = seen->counts;
    seen->summary = json_pack("{si si si so so}", "faults", counts[BT_STEP_FAULTY], "doubts",
                              counts[BT_STEP_DOUBTFUL], "skipped", counts[BT_STEP_SKIPPED],
                              "measured", measured(&figures), "suggested",
                              suggested_keys(&suggestions, station_section(station).text));
    if (done)
        conclude(seen);
    return done;
}

static void write_report(FILE *file, const void *report)
{
    json_dumpf(report, file, JSON_INDENT(2) | JSON_REAL_PRECISION(12));
    fputc('\n', file);
}

/* Also of a check that failed, which is when it is wanted most. */
static bool save_report(const bringup_station *station, const tally *seen, const char *failure,
                        const char *path, bool force, bt_error *error)
{
    const bt_radio_io *radio = &station->radio;
    struct utsname host = {0};
    uname(&host);
    json_t *report = json_pack(
        "{si ss ss++ ss s{ss ss sf sI} so? sO so}", "version", REPORT_VERSION, "beamtrain",
        beamtrain_version(), "system", host.sysname, " ", host.release, "station", station->name,
        "radio", "board", radio->name, "uhd", radio->uhd_version, "master_clock_rate_hz",
        radio->master_clock_hz, "packet_samples", (json_int_t)radio->packet_samples, "error",
        failure ? json_string(failure) : NULL, "findings", seen->findings, "testbed",
        bt_testbed_to_json(&station->testbed, false));
    json_object_update(report, seen->summary);
    const bool saved = report ? bt_json_check_names(report, error) &&
                                    bt_save(path, write_report, report, force, error)
                              : bt_fail(error, "%s: the report cannot be put as JSON", path);
    json_decref(report);
    if (saved)
        fprintf(stderr, "Wrote %s.\n", path);
    return saved;
}

bool command_check(int argc, char **argv, bt_error *error)
{
    bringup_station station;
    bt_check_options options = {0};
    const char *report_path = NULL;
    bool force = false;
    flag flags[] = {
        [STATION_FLAGS] =
            {"alone", FLAG_SWITCH, &options.alone, NULL,
             "Leave out the steps that need a second station; it then never transmits"},
        {"silent", FLAG_SWITCH, &options.silent, NULL,
         "Never transmit, and so leave the radio's delays unmeasured"},
        {"try-swaps", FLAG_SWITCH, &options.try_swaps, NULL,
         "If the beams are wrong, try each pair of pins exchanged; sends stray words"},
        {"report", FLAG_TEXT, &report_path, "FILE",
         "Also write all that it measured, and the testbed, as JSON for a bug report"},
        {"force", FLAG_SWITCH, &force, NULL, "Replace a report that exists"},
    };
    station_init(&station, flags);
    const command_line line = {
        "check [flags]",
        "Finds what is wrong with a station's radio, cable and array, and suggests testbed "
        "values.\n"
        "Its last steps listen to `beamtrain steer --transmit` at another. One of those sends a "
        "few\n"
        "short bursts, to time the radio's own filters.\n",
        "check --testbed lab.json --station bs --report check.json", flags, BT_COUNT(flags)};
    if (!flags_parse(&line, argc, argv, error) || !station_load(&station, error) ||
        (report_path && !bt_can_save(report_path, force, error)))
        return false;
    tally seen = {station.json, .findings = json_array()};
    const bool done = station_open(&station, error) && check(&station, options, &seen, error);
    station_close(&station);
    bt_error lesser;
    const bool saved = !report_path || save_report(&station, &seen, done ? NULL : error->message,
                                                   report_path, force, done ? error : &lesser);
    json_decref(seen.findings);
    json_decref(seen.summary);
    return done && saved;
}
