/* Listens to the partner through each beam, and asks which wiring best explains what was heard. */
#include <beamtrain/codewords.h>

#include "base/vector.h"
#include "bringup/fit.h"
#include "bringup/pilot.h"
#include "bringup/steps.h"

#include <string.h>

enum { MAX_BEAMS = BT_MAX(BT_MAX_LISTED_BEAMS, 2 * BEAMTRAIN_MAX_ANTENNAS) };

static const double least_contrast_db = 6;
static const double well_explained = 0.15;
/* A wiring fault is named only if it leaves this share of what the right wiring left unexplained,
 * and only if that was more than phase steps and noise account for. */
static const double decisive_share = 0.25;
static const double negligible = 0.003;

typedef struct {
    size_t count;
    bt_complex *weights;
    float magnitudes[MAX_BEAMS];
    double contrast_db;
    bt_prediction prediction;
    bt_fit fit;
} survey;

/* All that a table or a list holds, or else narrow beams half a beam apart. */
static bool choose_beams(bt_bringup *session, survey *heard, bt_error *error)
{
    const size_t antennas = session->antennas;
    heard->count = session->table  ? session->table->count
                   : session->list ? session->list->count
                                   : 2 * bt_array_beams(&session->equipment.array);
    heard->weights = bt_part(heard, heard->count * antennas, sizeof(bt_complex), error);
    for (size_t i = 0; heard->weights && i < heard->count; i++) {
        const bt_beam beam =
            session->table  ? session->table->beams[i]
            : session->list ? bt_beam_stored(i)
                            : bt_beam_pencil(bt_in_plane(beamtrain_beam_theta(heard->count, i)));
        bt_bringup_weights(session, &beam, heard->weights + i * antennas);
    }
    return heard->weights != NULL;
}

static bool take_survey(bt_checker *checker, survey *heard, bt_error *error)
{
    bt_bringup *session = checker->session;
    bt_complex gains[MAX_BEAMS];
    bt_gain_quality quality;
    if (!choose_beams(session, heard, error) ||
        !bt_pilot_gains(session, heard->weights, heard->count, NULL, gains, &quality, error) ||
        !bt_predict(session, heard->weights, heard->count, &heard->prediction, heard, error))
        return false;
    size_t weakest = 0;
    for (size_t i = 0; i < heard->count; i++) {
        heard->magnitudes[i] = cabsf(gains[i]);
        weakest = heard->magnitudes[i] < heard->magnitudes[weakest] ? i : weakest;
    }
    const size_t strongest = bt_argmax(heard->magnitudes, heard->count);
    const size_t row_bytes = session->antennas * sizeof(bt_complex);
    memcpy(checker->strong, heard->weights + strongest * session->antennas, row_bytes);
    memcpy(checker->weak, heard->weights + weakest * session->antennas, row_bytes);
    /* The largest of many noisy values is several times their mean. */
    heard->contrast_db = bt_to_db(bt_power(gains[strongest]) /
                                  (bt_power(gains[weakest]) + 10 * quality.noise_power));
    heard->fit = bt_fit_direction(&heard->prediction, heard->magnitudes, NULL);
    return true;
}

bool bt_check_beams_work(bt_checker *checker, bool *works, bt_error *error)
{
    BT_SCOPED survey *heard = bt_allocate(1, sizeof *heard, error);
    const bool done = heard && take_survey(checker, heard, error);
    *works =
        done && heard->contrast_db >= least_contrast_db && heard->fit.unexplained < well_explained;
    return done;
}

/* A fault on the lines of a parallel beam number. */
typedef struct {
    unsigned a;
    unsigned b; /* swapped with a; or the same, and stuck */
    bool high;
    double unexplained;
} number_fault;

static number_fault judge(const bt_bringup *session, const survey *heard, number_fault fault)
{
    const unsigned first = session->equipment.array.table.first_index;
    unsigned beams[MAX_BEAMS];
    for (size_t i = 0; i < heard->count; i++) {
        const unsigned sent =
            first + bt_beam_table_nearest(session->table, heard->weights + i * session->antennas);
        const unsigned wanted = fault.a == fault.b ? fault.high : sent >> fault.b & 1;
        const unsigned flips = (sent >> fault.a & 1) == wanted ? 0 : 1U << fault.a | 1U << fault.b;
        beams[i] = (sent ^ flips) - first;
    }
    fault.unexplained = bt_fit_direction(&heard->prediction, heard->magnitudes, beams).unexplained;
    return fault;
}

static number_fault likeliest_fault(const bt_bringup *session, const survey *heard)
{
    const unsigned lines = bt_log2(bt_array_traits(&session->equipment.array).capacity);
    number_fault best = {.unexplained = 1};
    for (unsigned a = 0; a < lines; a++) {
        for (unsigned b = a; b < lines; b++) {
            for (int high = 0; high <= (a == b); high++) {
                const number_fault fault = judge(session, heard, (number_fault){a, b, high});
                best = fault.unexplained < best.unexplained ? fault : best;
            }
        }
    }
    return best;
}

/* A number that is past the table is as silent as one sent to another line, so the cure is tried.
 */
static bool blame_number_lines(bt_checker *checker, number_fault fault, bool *found,
                               bt_error *error)
{
    if (fault.a != fault.b)
        return bt_check_swap(checker, fault.a, fault.b, error) &&
               bt_check_beams_work(checker, found, error) &&
               (*found
                    ? bt_check_blames_swap(checker, fault.a, fault.b, "each number gives its beam")
                    : bt_check_swap(checker, fault.a, fault.b, error));
    *found = true;
    const unsigned pin = bt_check_pin(checker, fault.a);
    checker->obstacle = "The pins must be mended first.";
    return bt_check_blames(checker, "stuck-pin", 1U << pin,
                           "GPIO %u is stuck %s at the array: each number gives the beam that it "
                           "would with that bit %s. Look for a broken wire, or a short.",
                           pin, fault.high ? "high" : "low", fault.high ? "set" : "clear");
}

static bool explain_deafness(bt_checker *checker)
{
    const bool has_status = bt_driver_at(checker->session->equipment.array.driver)->confirm != NULL;
    checker->obstacle = "The beam must change first.";
    return bt_check_blames(
        checker, "no-response", 0,
        "The pilot is the same through every beam, or is a spur and no partner is sending. %s",
        has_status ? "The controller takes them, so look between it and the phase shifters."
        : checker->options->try_swaps ? "No exchange of two pins helps. Look for a broken or "
                                        "shorted wire, or an array that is not set "
                                        "up to obey its pins."
                                      : "Look for a broken, shorted or swapped wire, or an array "
                                        "that is not set up to obey its pins. "
                                        "--try-swaps tries each pair.");
}

static bool tell_path(bt_checker *checker, const survey *heard)
{
    const bt_bringup *session = checker->session;
    char height[32] = "";
    if (session->list && session->list->model.span.height > 0)
        snprintf(height, sizeof height, " and %.1f deg up", bt_elevation_deg(heard->fit.direction));
    return bt_check_passed(checker,
                           "One path from %.1f deg%s explains %.0f%% of what %zu beams heard.",
                           bt_array_azimuth_deg(&session->equipment.array, heard->fit.direction),
                           height, 100 * (1 - heard->fit.unexplained), heard->count);
}

static bool explain(bt_checker *checker, const survey *heard, bt_error *error)
{
    const bt_bringup *session = checker->session;
    const double unexplained = heard->fit.unexplained;
    const bool changes = heard->contrast_db >= least_contrast_db;
    bool found = false;
    if (changes && bt_driver_at(session->equipment.array.driver)->parallel_number &&
        unexplained > negligible) {
        const number_fault fault = likeliest_fault(session, heard);
        if (fault.unexplained < fmin(decisive_share * unexplained, well_explained) &&
            !blame_number_lines(checker, fault, &found, error))
            return false;
    }
    if (!found && changes && unexplained < well_explained)
        return tell_path(checker, heard);
    if (!found && !bt_check_try_swaps(checker, bt_check_beams_work, &found, error))
        return false;
    if (found)
        return true;
    if (!changes)
        return explain_deafness(checker);
    return bt_check_doubts(
        checker, "misshapen",
        "The beam changes, but no one path explains more than %.0f%% of what %zu "
        "beams heard. %s, or the room has strong echoes.",
        100 * (1 - unexplained), heard->count,
        session->table ? "The table is old or uncalibrated, a wire is wrong (see --try-swaps)"
                       : "The elements need `beamtrain calibrate`, their layout is wrong");
}

bool bt_check_beams(bt_checker *checker, bt_error *error)
{
    BT_SCOPED survey *heard = bt_allocate(1, sizeof *heard, error);
    return heard && take_survey(checker, heard, error) && explain(checker, heard, error);
}
