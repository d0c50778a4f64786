#include "commands.h"

#include "beam_flags.h"
#include "bringup_station.h"
#include "child.h"
#include "plot_file.h"
#include "progress.h"

#include "array/loaded.h"
#include "base/save.h"
#include "base/vector.h"
#include "bringup/calibrate.h"
#include "bringup/chamber.h"
#include "bringup/pilot.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

typedef struct {
    bringup_station station;
    beam_choice choice;
    bt_angles partner;
    double step_deg;
    bool turntable;
    const char *output_path;
    bool elements;
    bt_chamber *chamber;
    const char *plot_path;
    bool force;
    bt_pattern pattern;
} job;

static double magnitude_db(double magnitude)
{
    return bt_to_db(magnitude * magnitude);
}

static json_t *point_as_json(const bt_pattern_point *point)
{
    return json_pack("{so so so}", "angle_deg", json_measure(point->angle_deg), "power_dbfs",
                     json_measure(magnitude_db(point->measured)), "ideal_db",
                     json_measure(magnitude_db(point->ideal)));
}

static void print_point(const job *j, size_t index)
{
    const bt_pattern_point *point = &j->pattern.points[index];
    if (j->station.json) {
        print_json_line(point_as_json(point));
        return;
    }
    if (index == 0)
        puts("angle (deg)  power (dBFS)  ideal (dB)");
    printf("%11.1f  %12.1f  %10.1f\n", point->angle_deg, magnitude_db(point->measured),
           fmax(magnitude_db(point->ideal), -99));
    fflush(stdout);
}

static bool scan(job *j, bt_error *error)
{
    if (!bt_pattern_scan(j->station.session, &j->choice.beam, j->partner, j->step_deg, &j->pattern,
                         error))
        return false;
    for (size_t i = 0; i < j->pattern.count; i++)
        print_point(j, i);
    return true;
}

static bool parse_angles(const char *text, bt_angles *at)
{
    char azimuth[64];
    const size_t length = strspn(text, " \t") + strcspn(text + strspn(text, " \t"), " \t,;");
    const char *elevation = text + length + strspn(text + length, " \t,;");
    snprintf(azimuth, sizeof azimuth, "%.*s", (int)length, text);
    *at = (bt_angles){0};
    return parse_number(azimuth, &at->azimuth_deg) && fabs(at->azimuth_deg) <= 180 &&
           (!text[length] ||
            (parse_number(elevation, &at->elevation_deg) && fabs(at->elevation_deg) <= 90));
}

static bool add_point(job *j, bt_angles at, bt_error *error)
{
    if (!bt_pattern_add(j->station.session, &j->choice.beam, at, &j->pattern, error))
        return false;
    print_point(j, j->pattern.count - 1);
    return true;
}

static bool add_direction(job *j, bt_angles at, bt_error *error)
{
    const bt_chamber *chamber = j->chamber;
    if (!bt_chamber_add(j->chamber, j->station.session, at, error))
        return false;
    const bt_complex *gains = chamber->gains + (chamber->count - 1) * chamber->ports;
    const size_t best = bt_strongest(gains, chamber->ports);
    const char *port = chamber->of_beams ? "beam" : "element";
    const double power_dbfs = bt_to_db(bt_power(gains[best]));
    if (j->station.json)
        print_json_line(json_pack("{sf sf si so}", "angle_deg", at.azimuth_deg, "elevation_deg",
                                  at.elevation_deg, port, (int)best + !chamber->of_beams,
                                  "power_dbfs", json_measure(power_dbfs)));
    else
        printf("At %g deg and %g deg up, %s %zu is the strongest, with %.1f dBFS.\n",
               at.azimuth_deg, at.elevation_deg, port, best + !chamber->of_beams, power_dbfs);
    fflush(stdout);
    return true;
}

/* Each point is printed as it is measured, which tells a script that it may turn the array. */
static bool follow_turntable(job *j, bt_error *error)
{
    progress_end();
    if (isatty(STDIN_FILENO))
        fputs("Turn the array, and type the angle at which it sees the partner. Ctrl-D ends.\n",
              stderr);
    setvbuf(stdin, NULL, _IONBF, 0); /* a line held in a buffer would not end the wait */
    char text[128];
    for (size_t line = 1; station_wait_for_input(STDIN_FILENO) && fgets(text, sizeof text, stdin);
         line++) {
        for (size_t end = strlen(text); end > 0 && isspace((unsigned char)text[end - 1]);)
            text[--end] = '\0';
        bt_angles at;
        if (!*text)
            continue;
        if (!parse_angles(text, &at))
            return bt_refuse(error,
                             "standard input, line %zu: \"%.40s\" is not an angle from -180 to "
                             "180, with or without an elevation",
                             line, text);
        if (!(j->chamber ? add_direction : add_point)(j, at, error))
            return station_stopped();
    }
    return true;
}

static bool draw(const job *j, bt_error *error)
{
    if (j->pattern.count == 0)
        return bt_refuse(error, "no angle was given, so %s is not drawn", j->plot_path);
    json_t *points = json_array();
    for (size_t i = 0; i < j->pattern.count; i++)
        json_array_append_new(points, point_as_json(&j->pattern.points[i]));
    json_t *plot =
        json_pack("{ss ss so so}", "station", j->station.name, "beam", j->choice.description,
                  "noise_dbfs", json_measure(magnitude_db(j->pattern.noise)), "points", points);
    char *text = json_dumps(plot, JSON_COMPACT);
    const bool drawn =
        text ? child_run_python("plot_pattern", (const char *[]){j->plot_path, NULL}, text, error)
             : bt_fail(error, "out of memory");
    free(text);
    json_decref(plot);
    return drawn;
}

static void warn_of_clipping(bool clipped)
{
    if (clipped)
        fputs("warning: the receiver clipped, which flattens the peak; lower rx_gain_db\n", stderr);
}

/* What is about to be measured must not steer the array, unless its stored beams came from that. */
static bool open_for_survey(job *j, bool of_beams, bt_error *error)
{
    const bt_array_config *array = &j->station.end->array;
    const bool stores = bt_array_only_selects(array);
    BT_SCOPED bt_patterns *old =
        stores && *array->patterns ? bt_array_patterns_load(array, array->patterns, &(bt_error){0})
                                   : NULL;
    return (of_beams || bt_can_calibrate(array, error)) &&
           bt_can_save(j->output_path, j->force, error) &&
           station_forget(&j->station, !stores, !old || old->of_beams, error) &&
           station_open(&j->station, error) &&
           bt_pilot_require(j->station.session, &(bt_pilot_signal){0}, error) &&
           (j->chamber = bt_chamber_create(j->station.session, of_beams, error));
}

/* Whatever ends it, the directions so far are saved. */
static bool survey(job *j, const command_line *line, bt_error *error)
{
    static const char *const others[] = {"angle",   "elevation",         "beam", "layer", "wide",
                                         "partner", "partner-elevation", "step", "plot"};
    for (size_t i = 0; i < BT_COUNT(others); i++)
        if (flag_given(line, others[i]))
            return bt_refuse(error, "--output measures the whole array, and takes no --%s",
                             others[i]);
    if (!j->turntable)
        return bt_refuse(
            error,
            "--output needs --turntable: an element's pattern shows only as the array turns");
    if (!open_for_survey(j, bt_array_only_selects(&j->station.end->array) && !j->elements, error))
        return false;
    const bool followed = follow_turntable(j, error);
    station_close(&j->station);
    if (j->chamber->count == 0)
        return followed &&
               bt_refuse(error, "no direction was measured, so %s is not written", j->output_path);
    if (!bt_chamber_save(j->output_path, j->chamber, j->force, error))
        return false;
    warn_of_clipping(j->chamber->clipped);
    fprintf(stderr, "Saved %zu directions in %s. Name it as %s.patterns in the testbed file.\n",
            j->chamber->count, j->output_path, station_section(&j->station).text);
    return followed;
}

static bool run(job *j, const command_line *line, bt_error *error)
{
    const bt_array_config *array = &j->station.end->array;
    if (j->turntable && (flag_given(line, "partner") || flag_given(line, "step")))
        return bt_refuse(error, "--turntable reads its angles, and takes no --partner or --step");
    if (j->elements)
        return bt_refuse(error, "--elements needs --output");
    bt_pilot_signal signal;
    if (!beam_choice_resolve(&j->choice, line, &j->station, false, error) ||
        !(j->turntable || bt_can_scan(array, &j->choice.beam, error)) ||
        (j->plot_path && !plot_file_check(j->plot_path, j->force, error)) ||
        !station_open(&j->station, error) ||
        !bt_pilot_require(j->station.session, &signal, error) ||
        !(j->turntable ? follow_turntable(j, error) : scan(j, error)))
        return false;
    station_close(&j->station);
    warn_of_clipping(j->pattern.clipped);
    return !j->plot_path || draw(j, error);
}

bool command_pattern(int argc, char **argv, bt_error *error)
{
    job j = {.step_deg = 1};
    flag flags[] = {
        [STATION_FLAGS + BEAM_FLAGS] = {"partner", FLAG_NUMBER, &j.partner.azimuth_deg, "DEG",
                                        "Where the second station stands, from broadside", -90, 90},
        {"partner-elevation", FLAG_NUMBER, &j.partner.elevation_deg, "DEG",
         "And how far above it, for a planar array", -90, 90},
        {"step", FLAG_NUMBER, &j.step_deg, "DEG", "Between the points", 0.05, 90},
        {"turntable", FLAG_SWITCH, &j.turntable, NULL,
         "Measure a point for each line of standard input, as you turn the array: its azimuth, and "
         "any elevation"},
        {"output", FLAG_TEXT, &j.output_path, "FILE",
         "With --turntable: measure every stored beam or element, and write a patterns file"},
        {"elements", FLAG_SWITCH, &j.elements, NULL,
         "Measure the elements, even if the array selects stored beams"},
        {"plot", FLAG_TEXT, &j.plot_path, "FILE", "Draw it beside the ideal: .png, .svg or .pdf"},
        {"force", FLAG_SWITCH, &j.force, NULL, "Replace an existing plot or file"},
    };
    station_init(&j.station, flags);
    beam_choice_init(&j.choice, flags + STATION_FLAGS);
    const command_line line = {
        "pattern [flags]",
        "Measures a receive beam, the one at broadside unless told otherwise. It listens to\n"
        "`beamtrain steer --transmit` at a second station, and slides the beam past that.\n",
        "pattern --testbed lab.json --angle 20 --plot beam.png", flags, BT_COUNT(flags)};
    const bool done = flags_parse(&line, argc, argv, error) && station_load(&j.station, error) &&
                      (j.output_path ? survey : run)(&j, &line, error);
    bt_free(j.chamber);
    station_close(&j.station);
    return done;
}
