#include "commands.h"

#include "bringup_station.h"

#include "base/save.h"
#include "base/vector.h"
#include "bringup/calibrate.h"

static json_t *elements_as_json(const bt_calibration *calibration)
{
    json_t *elements = json_array();
    for (unsigned n = 0; n < calibration->elements; n++) {
        const bt_complex response = calibration->responses[n];
        json_array_append_new(
            elements, json_pack("{si so so}", "element", n + 1, "gain_db",
                                json_measure(10 * log10f(bt_power(response))), "phase_deg",
                                json_measure(response == 0 ? NAN : cargf(response) * 180 / M_PI)));
    }
    return elements;
}

static void print_table(const bt_calibration_result *result)
{
    puts("element  gain (dB)  phase (deg)");
    for (unsigned n = 0; n < result->calibration.elements; n++) {
        const bt_complex response = result->calibration.responses[n];
        if (response == 0)
            printf("%7u  %9s\n", n + 1, "dead");
        else
            printf("%7u  %9.2f  %11.1f\n", n + 1, bt_to_db(bt_power(response)),
                   cargf(response) * 180 / M_PI);
    }
    printf("\nFrom %zu beams, with the pilot at %.0f dB, the phases are good to %.1f deg rms.\n",
           result->beams, result->snr_db, result->phase_error_deg);
    if (isfinite(result->loss_after_db))
        printf("The beam towards the partner was %.2f dB below this array's best, and is now %.2f "
               "dB below.\n",
               result->loss_before_db, fmax(result->loss_after_db, 0));
}

static void advise(const bringup_station *station, const bt_calibration_result *result,
                   const char *path)
{
    const bt_section_name name = station_section(station);
    const char *section = name.text;
    fprintf(stderr, "Saved %s. Name it as %s.calibration in this station's testbed file%s.\n", path,
            section,
            bt_array_only_selects(&station->end->array)
                ? ", then export the table again and load it into the array"
                : "");
    for (unsigned n = 0; n < result->calibration.elements; n++)
        if (result->found_dead[n])
            fprintf(stderr, "Element %u is dead: add it to %s.dead_elements at every station.\n",
                    n + 1, section);
}

static bool calibrate(bringup_station *station, bt_direction partner, const char *path,
                      bool replace, bt_error *error)
{
    const bt_array_config *array = &station->end->array;
    if (!path)
        return bt_refuse(error, "name the file to write, as in --output bs-calibration.json");
    if (!bt_can_calibrate(array, error) || !bt_can_save(path, replace, error))
        return false;
    /* The file that the testbed names may be the one about to be made. */
    bt_calibration_result result;
    if (!station_forget(station, !bt_array_only_selects(array), false, error) ||
        !station_open(station, error) || !bt_calibrate(station->session, partner, &result, error) ||
        !bt_calibration_save(path, &result.calibration, replace, error))
        return false;
    if (station->json)
        print_json_line(json_pack(
            "{ss so so so so so}", "station", station->name, "snr_db", json_measure(result.snr_db),
            "phase_error_deg", json_measure(result.phase_error_deg), "loss_before_db",
            json_measure(result.loss_before_db), "loss_after_db",
            json_measure(result.loss_after_db), "elements", elements_as_json(&result.calibration)));
    else
        print_table(&result);
    fflush(stdout);
    advise(station, &result, path);
    return true;
}

bool command_calibrate(int argc, char **argv, bt_error *error)
{
    bringup_station station;
    const char *path = NULL;
    double partner_deg = 0;
    double elevation_deg = 0;
    bool replace = false;
    flag flags[] = {
        [STATION_FLAGS] = {"output", FLAG_TEXT, &path, "FILE",
                           "The calibration file to write: JSON, or CSV if so named"},
        {"partner", FLAG_NUMBER, &partner_deg, "DEG",
         "Where the second station stands, from this array's broadside", -90, 90},
        {"partner-elevation", FLAG_NUMBER, &elevation_deg, "DEG",
         "And how far above it, for a planar array", -90, 90},
        {"force", FLAG_SWITCH, &replace, NULL, "Replace the file if it exists"},
    };
    station_init(&station, flags);
    const command_line line = {
        "calibrate --output FILE [flags]",
        "Measures each element's phase and gain, with all of them on. It listens to `beamtrain\n"
        "steer --transmit` at a second station, which should be in plain sight.\n",
        "calibrate --testbed lab.json --station bs --partner 0 --output bs-calibration.json", flags,
        BT_COUNT(flags)};
    const bool done =
        flags_parse(&line, argc, argv, error) && station_load(&station, error) &&
        calibrate(&station,
                  bt_array_beam_towards(&station.end->array, partner_deg, elevation_deg).direction,
                  path, replace, error);
    station_close(&station);
    return done;
}
