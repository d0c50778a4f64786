#include "commands.h"

#include "beam_flags.h"
#include "bringup_station.h"
#include "child.h"
#include "plot_file.h"

#include "base/vector.h"
#include "bringup/pattern.h"
#include "bringup/pilot.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

typedef struct {
    bringup_station station;
    beam_choice choice;
    double partner_deg;
    double step_deg;
    bool turntable;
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
    if (!bt_pattern_scan(j->station.session, &j->choice.beam, j->partner_deg, j->step_deg,
                         &j->pattern, error))
        return false;
    for (size_t i = 0; i < j->pattern.count; i++)
        print_point(j, i);
    return true;
}

/* Each point is printed as it is measured, which tells a script that it may turn the array. */
static bool follow_turntable(job *j, bt_error *error)
{
    if (isatty(STDIN_FILENO))
        fputs("Turn the array, and type the angle at which it sees the partner. Ctrl-D ends.\n",
              stderr);
    setvbuf(stdin, NULL, _IONBF, 0); /* a line held in a buffer would not end the wait */
    char text[128];
    for (size_t line = 1; station_wait_for_input(STDIN_FILENO) && fgets(text, sizeof text, stdin);
         line++) {
        for (size_t end = strlen(text); end > 0 && isspace((unsigned char)text[end - 1]);)
            text[--end] = '\0';
        double angle_deg = 0;
        if (!*text)
            continue;
        if (!parse_number(text, &angle_deg) || fabs(angle_deg) > 180)
            return bt_refuse(error,
                             "standard input, line %zu: \"%.40s\" is not an angle from -180 to 180",
                             line, text);
        if (!bt_pattern_add(j->station.session, &j->choice.beam, angle_deg, &j->pattern, error))
            return station_stopped();
        print_point(j, j->pattern.count - 1);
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

static bool run(job *j, const command_line *line, bt_error *error)
{
    const bt_array_config *array = &j->station.end->array;
    if (j->turntable && (flag_given(line, "partner") || flag_given(line, "step")))
        return bt_refuse(error, "--turntable reads its angles, and takes no --partner or --step");
    bt_pilot_signal signal;
    if (!beam_choice_resolve(&j->choice, line, array, false, error) ||
        !(j->turntable || bt_can_scan(array, &j->choice.beam, error)) ||
        (j->plot_path && !plot_file_check(j->plot_path, j->force, error)) ||
        !station_open(&j->station, error) ||
        !bt_pilot_require(j->station.session, &signal, error) ||
        !(j->turntable ? follow_turntable(j, error) : scan(j, error)))
        return false;
    station_close(&j->station);
    if (j->pattern.clipped)
        fputs("warning: the receiver clipped, which flattens the peak; lower rx_gain_db\n", stderr);
    return !j->plot_path || draw(j, error);
}

bool command_pattern(int argc, char **argv, bt_error *error)
{
    job j = {.step_deg = 1};
    flag flags[] = {
        [STATION_FLAGS + BEAM_FLAGS] = {"partner", FLAG_NUMBER, &j.partner_deg, "DEG",
                                        "Where the second station stands, from broadside", -90, 90},
        {"step", FLAG_NUMBER, &j.step_deg, "DEG", "Between the points", 0.05, 90},
        {"turntable", FLAG_SWITCH, &j.turntable, NULL,
         "Measure a point for each angle on standard input, as you turn the array"},
        {"plot", FLAG_TEXT, &j.plot_path, "FILE", "Draw it beside the ideal: .png, .svg or .pdf"},
        {"force", FLAG_SWITCH, &j.force, NULL, "Replace an existing plot"},
    };
    station_init(&j.station, flags);
    beam_choice_init(&j.choice, flags + STATION_FLAGS);
    const command_line line = {
        "pattern [flags]",
        "Measures a receive beam, the one at broadside unless told otherwise. It listens to\n"
        "`beamtrain steer --transmit` at a second station, and slides the beam past that.\n",
        "pattern --testbed lab.json --angle 20 --plot beam.png", flags, BT_COUNT(flags)};
    const bool done = flags_parse(&line, argc, argv, error) && station_load(&j.station, error) &&
                      run(&j, &line, error);
    station_close(&j.station);
    return done;
}
