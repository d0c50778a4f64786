#include "commands.h"

#include "bench_station.h"

#include "bringup/check.h"

#include <math.h>
#include <string.h>

enum { TEXT_COLUMN = 20, TEXT_WIDTH = 60 };

static const char *const outcome_names[] = {[BT_STEP_PASSED] = "ok",
                                            [BT_STEP_SKIPPED] = "skipped",
                                            [BT_STEP_DOUBTFUL] = "doubtful",
                                            [BT_STEP_FAULTY] = "fault"};

typedef struct {
    bool json;
    unsigned counts[BT_COUNT(outcome_names)];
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
    if (!seen->json) {
        printf("%-10s%-10s", finding->step, finding->outcome == BT_STEP_FAULTY ? "FAULT" : outcome);
        print_wrapped(finding->text);
        return;
    }
    json_t *pins = json_array();
    for (unsigned pin = 0; pin < BT_GPIO_BITS; pin++)
        if (finding->pins >> pin & 1)
            json_array_append_new(pins, json_integer(pin));
    print_json_line(json_pack("{ss ss ss? so ss}", "step", finding->step, "outcome", outcome,
                              "fault", finding->fault, "pins", pins, "text", finding->text));
}

static void show_radio(const bench_station *station, tally *seen)
{
    const bt_end *end = station->end;
    bt_finding finding = {"radio", BT_STEP_PASSED};
    snprintf(finding.text, sizeof finding.text,
             "The %s runs at %g MS/s and %g GHz, with the %s driver on bank %.32s.",
             station->radio.name, 1e-6 * station->testbed.sample_rate_hz, 1e-9 * end->frequency_hz,
             bt_driver_name(end->array.driver), end->gpio_bank);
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

static void conclude(const tally *seen, json_t *keys)
{
    const unsigned *counts = seen->counts;
    if (seen->json) {
        print_json_line(json_pack("{si si si so}", "faults", counts[BT_STEP_FAULTY], "doubts",
                                  counts[BT_STEP_DOUBTFUL], "skipped", counts[BT_STEP_SKIPPED],
                                  "suggested", keys));
        return;
    }
    printf("\nFaults: %u. Doubts: %u. Steps skipped: %u.\nSuggested for the testbed file, where "
           "each time must be the longest that any station needs:\n",
           counts[BT_STEP_FAULTY], counts[BT_STEP_DOUBTFUL], counts[BT_STEP_SKIPPED]);
    const char *name = NULL;
    json_t *section = NULL;
    json_object_foreach (keys, name, section) {
        printf("  \"%s\": ", name);
        print_json_line(json_incref(section));
    }
    json_decref(keys);
}

static bool check(const bench_station *station, bt_check_options options, bt_error *error)
{
    tally seen = {station->json};
    options.context = &seen;
    options.report = show;
    show_radio(station, &seen);
    bt_suggestions suggestions;
    if (!bt_check(station->bench, &options, &suggestions, error))
        return false;
    conclude(&seen, suggested_keys(&suggestions, station_section(station)));
    return true;
}

bool command_check(int argc, char **argv, bt_error *error)
{
    bench_station station;
    bt_check_options options = {0};
    flag flags[] = {
        [STATION_FLAGS] = {"alone", FLAG_SWITCH, &options.alone, NULL,
                           "Leave out the steps that need a second station"},
        {"try-swaps", FLAG_SWITCH, &options.try_swaps, NULL,
         "If the beams are wrong, try each pair of pins exchanged; sends stray words"},
    };
    station_init(&station, flags);
    const command_line line = {
        "check [flags]",
        "Finds what is wrong with a station's radio, cable and array, and suggests testbed "
        "values.\n"
        "It never transmits. Its last steps listen to `beamtrain steer --transmit` at another.\n",
        "check --testbed lab.json --station bs", flags, BT_COUNT(flags)};
    const bool done = flags_parse(&line, argc, argv, error) && station_load(&station, error) &&
                      station_open(&station, error) && check(&station, options, error);
    station_close(&station);
    return done;
}
