#include "commands.h"
#include "flags.h"
#include "plot_file.h"
#include "simulate_output.h"

#include <beamtrain/codewords.h>

#include "simulation/experiment.h"

#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

typedef struct {
    beamtrain_simulation_config config;
    const char *snr_list;
    double snrs_db[BT_MAX_SNRS];
    const char *step_range;
    const char *plot;
    bool json;
    bool csv;
    bool force;
} request;

/* Up to three numbers between colons. Returns how many, or 0. */
static size_t take_numbers(const char **text, double numbers[3])
{
    for (size_t count = 0; count < 3; (*text)++) {
        char *end = NULL;
        numbers[count] = strtod(*text, &end);
        if (end == *text || !isfinite(numbers[count++]))
            return 0;
        *text = end;
        if (*end != ':')
            return count;
    }
    return 0;
}

static bool parse_snrs(request *asked, bt_error *error)
{
    size_t count = 0;
    for (const char *at = asked->snr_list;; at++) {
        double numbers[3] = {0, 1, 0};
        const size_t given = take_numbers(&at, numbers);
        const double steps = given == 3 ? (numbers[2] - numbers[0]) / numbers[1] : 0;
        if (given % 2 == 0 || (*at && *at != ',') || !(steps >= 0))
            return bt_refuse(error,
                             "--snr: \"%.60s\" is not a list such as 0,10,20 or, as "
                             "first:step:last, -10:5:20",
                             asked->snr_list);
        if (count + steps + 1 > BT_MAX_SNRS)
            return bt_refuse(error, "--snr: more than %d values", BT_MAX_SNRS);
        /* Rounded, so that 0:0.1:0.3 reaches its end and has no 5.55e-17 on the way. */
        for (size_t i = 0; i <= (size_t)(steps + 1e-9); i++)
            asked->snrs_db[count++] = round((numbers[0] + i * numbers[1]) * 1e9) / 1e9 + 0.0;
        if (!*at)
            break;
    }
    asked->config.snrs_db = asked->snrs_db;
    asked->config.n_snrs = count;
    return true;
}

static bool parse_steps(request *asked, bt_error *error)
{
    const char *text = asked->step_range;
    char *end = NULL;
    const unsigned long first = strtoul(text, &end, 10);
    const unsigned long last = *end == '-' && end[1] ? strtoul(end + 1, &end, 10) : first;
    if (*end || text[0] == '-' || last < first || last >= BT_MAX_STEPS)
        return bt_refuse(error, "--steps: \"%.60s\" is not a step or a rising range such as 0-99",
                         text);
    asked->config.first_step = first;
    asked->config.steps = last - first + 1;
    return true;
}

static bool check_overlap(const command_line *line, const beamtrain_simulation_config *config,
                          bt_error *error)
{
    static const char *const of_arrays[] = {"bs-antennas", "ue-antennas", "bs-design", "ue-design",
                                            "bs-codebook", "ue-codebook", "bits"};
    static const char *const of_models[] = {"snr", "users", "trials", "steps", "track", "plot"};
    for (size_t i = 0; (config->testbed || config->sweeps) && i < BT_COUNT(of_arrays); i++)
        if (flag_given(line, of_arrays[i]))
            return bt_refuse(error, "--%s does not go with --%s, which describes the arrays",
                             of_arrays[i], config->testbed ? "testbed" : "sweeps");
    for (size_t i = 0; config->sweeps && i < BT_COUNT(of_models); i++)
        if (flag_given(line, of_models[i]))
            return bt_refuse(
                error, "--%s does not go with --sweeps, which are each played once, as measured",
                of_models[i]);
    return true;
}

static bool parse_flags(request *asked, int argc, char **argv, bt_error *error)
{
    beamtrain_simulation_config *config = &asked->config;
    unsigned seed = config->seed;
    unsigned bs_design = BT_DESIGN_MULTILOBE;
    unsigned ue_design = BT_DESIGN_AMCF;
    char schemes[160] = "One or a list of: ";
    bt_name_join(bt_scheme_name, schemes + strlen(schemes), sizeof schemes - strlen(schemes));
    flag flags[] = {
        {"scheme", FLAG_TEXT, &config->schemes, "NAME,...", schemes},
        {"testbed", FLAG_TEXT, &config->testbed, "FILE",
         "That lab's arrays and timing, and unless given its scheme and users"},
        {"bs-true-patterns", FLAG_TEXT, &config->bs_true_patterns, "FILE",
         "What its BS's array really does, unknown to the station"},
        {"ue-true-patterns", FLAG_TEXT, &config->ue_true_patterns, "FILE", "The same for every UE"},
        {"sweeps", FLAG_TEXT, &config->sweeps, "FILE",
         "Train on each of these measured sweeps: .npy or CSV"},
        {"learn", FLAG_TEXT, &config->learn, "FILE", "Earlier sweeps, which the scheme sees whole"},
        {"sweeps-db", FLAG_SWITCH, &config->sweeps_in_db, NULL, "Both tables are in dB"},
        {"probes", FLAG_COUNT, &config->probes, "N",
         "The entries that it may see of each sweep [one in 8]", 1, 1000},
        {"snr", FLAG_TEXT, &asked->snr_list, "DB,...", "Before array gain; or first:step:last"},
        {"bs-antennas", FLAG_COUNT, &config->bs_antennas, "N", "A power of two", 2,
         BEAMTRAIN_MAX_ANTENNAS},
        {"ue-antennas", FLAG_COUNT, &config->ue_antennas, "N", "A power of two, at most the BS's",
         2, BEAMTRAIN_MAX_ANTENNAS},
        {"users", FLAG_COUNT, &config->users, "K", "[8, or fewer if the channel file has fewer]", 1,
         BEAMTRAIN_MAX_USERS},
        {"trials", FLAG_COUNT, &config->trials, "N", "Draws of the channel and noise", 1, UINT_MAX},
        {"seed", FLAG_COUNT, &seed, "N", "The same seed gives the same channels", 0, UINT_MAX},
        {"bs-design", FLAG_CHOICE, &bs_design, "NAME", "The BS's codewords",
         .choices = bt_design_name},
        {"ue-design", FLAG_CHOICE, &ue_design, "NAME", "The UE's", .choices = bt_design_name},
        {"bs-codebook", FLAG_TEXT, &config->bs_codebook, "FILE", "Your own codewords for the BS"},
        {"ue-codebook", FLAG_TEXT, &config->ue_codebook, "FILE", "Your own codewords for the UE"},
        {"bits", FLAG_COUNT, &config->bits, "B", "Of both ends' phase shifters; 0 allows any phase",
         0, BEAMTRAIN_MAX_PHASE_BITS},
        {"chains", FLAG_COUNT, &config->chains, "N",
         "The BS's RF chains [hybrid: 2; split and sounding: one a user]", 1, BEAMTRAIN_MAX_USERS},
        {"first-layer", FLAG_COUNT, &config->first_layer, "S",
         "Sweep this layer in full, then descend", 1, BT_MAX_LAYERS},
        {"layers-per-round", FLAG_COUNT, &config->layers_per_round, "N",
         "Refined: fewer rounds for more slots", 1, BT_MAX_LAYERS},
        {"air-time", FLAG_NUMBER, &config->air_time, "X",
         "Refined: as a multiple of the paper's scheme's", 0.01, 1000},
        {"channel", FLAG_TEXT, &config->channel, "FILE",
         "Paths CSV, NIST Q-D or 3GPP CDL [the paper's random model]"},
        {"bs-heading", FLAG_NUMBER, &config->bs_heading_deg, "DEG",
         "Q-D and CDL: the azimuth of broadside [random]", -360, 360},
        {"ue-heading", FLAG_NUMBER, &config->ue_heading_deg, "DEG", "The same for every UE", -360,
         360},
        {"carrier", FLAG_NUMBER, &config->carrier_hz, "HZ", "Of a Q-D trace", 1e6, 1e13},
        {"steps", FLAG_TEXT, &asked->step_range, "A-B", "Play these steps, one training each [0]"},
        {"track", FLAG_SWITCH, &config->track, NULL,
         "Refined: start from the last step's result; alone, plays all steps"},
        {"water-filling", FLAG_SWITCH, &config->water_filling, NULL, "In place of equal powers"},
        {"measured", FLAG_SWITCH, &config->measured, NULL,
         "Precode on an effective channel measured with noise"},
        {"threads", FLAG_COUNT, &config->threads, "N",
         "The results do not depend on it [all cores]", 1, BT_MAX_THREADS},
        {"json", FLAG_SWITCH, &asked->json, NULL, "Print one JSON object a line"},
        {"csv", FLAG_SWITCH, &asked->csv, NULL, "Print CSV"},
        {"plot", FLAG_TEXT, &asked->plot, "FILE", "Draw the results: .png, .svg or .pdf"},
        {"force", FLAG_SWITCH, &asked->force, NULL, "Replace an existing plot"},
    };
    const command_line line = {
        "simulate [flags]",
        "Trains over many channels, slot by slot, with the scheme code that the radios run.\n"
        "Gives one line for each scheme and SNR. All of them meet the same channels.\n",
        "simulate --scheme simultaneous,tdma,sweep --snr -5:5:20 --plot schemes.png", flags,
        BT_COUNT(flags)};
    if (!flags_parse(&line, argc, argv, error))
        return false;
    if ((config->testbed || config->sweeps) && !flag_given(&line, "scheme"))
        config->schemes = NULL;
    if (!check_overlap(&line, config, error))
        return false;
    config->seed = seed;
    config->bs_design = bt_design_name(bs_design);
    config->ue_design = bt_design_name(ue_design);
    if (asked->json && asked->csv)
        return bt_refuse(error, "--json and --csv cannot both have standard output");
    return parse_snrs(asked, error) && (!asked->step_range || parse_steps(asked, error));
}

/* A setting that no scheme heeds would otherwise pass for one that made no difference. */
static void warn_of_idle_options(const beamtrain_simulation_config *config,
                                 simulation_results results)
{
    unsigned heeded = 0;
    for (size_t row = 0; row < results.count; row++) {
        unsigned index = 0;
        bt_name_find(bt_scheme_name, results.rows[row].scheme, &index, NULL);
        heeded |= bt_scheme_at(index)->options;
    }
    const beamtrain_simulation_config usual = beamtrain_simulation_defaults();
    const struct {
        const char *flag;
        unsigned option;
        bool set;
    } options[] = {
        {"first-layer", BT_OPTION_FIRST_LAYER, config->first_layer != usual.first_layer},
        {"layers-per-round", BT_OPTION_LAYERS_PER_ROUND,
         config->layers_per_round != usual.layers_per_round},
        {"air-time", BT_OPTION_AIR_TIME, config->air_time != usual.air_time},
    };
    for (size_t i = 0; i < BT_COUNT(options); i++)
        if (options[i].set && !(heeded & options[i].option))
            fprintf(stderr, "warning: --%s means nothing to %s\n", options[i].flag,
                    config->schemes ? config->schemes : results.rows->scheme);
}

static bool plot(const request *asked, simulation_results results, bt_error *error)
{
    const beamtrain_simulation_config *config = &asked->config;
    const unsigned users = results.rows[0].users;
    char title[128];
    char arrays[64];
    snprintf(arrays, sizeof arrays, "%u × %u antennas", config->bs_antennas, config->ue_antennas);
    snprintf(title, sizeof title, "%s, %u user%s, %u trials",
             config->testbed ? "The testbed's arrays" : arrays, users, users == 1 ? "" : "s",
             config->trials);
    return plot_results(results, asked->plot, title, error);
}

static void show_note(void *context, const char *text)
{
    (void)context;
    fprintf(stderr, "%s\n", text);
}

bool command_simulate(int argc, char **argv, bt_error *error)
{
    request asked = {.config = beamtrain_simulation_defaults(), .snr_list = "0,10,20"};
    if (!parse_flags(&asked, argc, argv, error) ||
        (asked.plot && !plot_file_check(asked.plot, asked.force, error)))
        return false;
    if (isatty(STDERR_FILENO))
        asked.config.progress = show_progress;
    asked.config.note = show_note;
    simulation_results results = {0};
    results.rows = beamtrain_simulate(&asked.config, &results.count, error);
    if (!results.rows)
        return false;
    warn_of_idle_options(&asked.config, results);
    if (asked.json)
        print_results_json(stdout, results);
    else if (asked.csv)
        print_results_csv(results);
    else if (asked.config.sweeps)
        print_sweeps_table(results);
    else
        print_results_table(results);
    const bool done = !asked.plot || plot(&asked, results, error);
    free(results.rows);
    return done;
}
