#include "simulate_request.h"

#include <beamtrain/codewords.h>

#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

static BT_NAME_LIST(measure_name, "success", "within_3db", "within_1db", "rate");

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

static bool parse_snrs(simulate_request *asked, bt_error *error)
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

static bool parse_steps(simulate_request *asked, bt_error *error)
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
    static const char *const of_models[] = {"snr",   "users", "trials", "steps",
                                            "track", "plot",  "part"};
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

bool is_presentation(const flag *option)
{
    static const char *const names[] = {"threads", "json", "csv",   "plot", "plot-x",
                                        "plot-y",  "part", "merge", "force"};
    for (size_t i = 0; i < BT_COUNT(names); i++)
        if (strcmp(option->name, names[i]) == 0)
            return true;
    return false;
}

static bool check_outputs(const simulate_request *asked, bt_error *error)
{
    const command_line *line = &asked->line;
    for (const flag *each = line->flags; each < line->flags + line->n_flags; each++) {
        if (asked->merge && each->given && !is_presentation(each))
            return bt_refuse(error, "--%s does not go with --merge, whose parts have been run",
                             each->name);
        if (flag_is_list(each) && is_presentation(each))
            return bt_refuse(error, "--%s takes one value", each->name);
    }
    if (asked->json && asked->csv)
        return bt_refuse(error, "--json and --csv cannot both have standard output");
    if (asked->part && (asked->csv || asked->plot || asked->merge))
        return bt_refuse(error, "a part is one line for --merge, which then takes --csv or --plot");
    return asked->plot || !(asked->plot_x || flag_given(line, "plot-y")) ||
           bt_refuse(error, "--plot-x and --plot-y need --plot");
}

bool parse_simulate_flags(simulate_request *asked, int argc, char **argv, bt_error *error)
{
    *asked = (simulate_request){.config = beamtrain_simulation_defaults(),
                                .snr_list = "0,10,20",
                                .bs_design = BT_DESIGN_MULTILOBE,
                                .ue_design = BT_DESIGN_AMCF,
                                .plot_y = UINT_MAX};
    beamtrain_simulation_config *config = &asked->config;
    asked->seed = config->seed;
    static char schemes[320];
    const int said =
        snprintf(schemes, sizeof schemes, "One or a list of your own files (.py or .so) and: ");
    bt_name_join(bt_scheme_name, schemes + said, sizeof schemes - said);
    const flag flags[] = {
        {"scheme", FLAG_TEXT, &config->schemes, "NAME,...", schemes},
        CODE_FLAG,
        {"testbed", FLAG_TEXT, &config->testbed, "FILE",
         "That lab's arrays and timing, and unless given its scheme and users"},
        {"bs-true-patterns", FLAG_TEXT, &config->bs_true_patterns, "FILE",
         "What its BS's array really does, unknown to the station"},
        {"ue-true-patterns", FLAG_TEXT, &config->ue_true_patterns, "FILE", "The same for every UE"},
        {"sweeps", FLAG_TEXT, &config->sweeps, "FILE",
         "Train on each of these measured sweeps: .npy, CSV or a data set"},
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
        {"seed", FLAG_COUNT, &asked->seed, "N", "The same seed gives the same channels", 0,
         UINT_MAX},
        {"bs-design", FLAG_CHOICE, &asked->bs_design, "NAME", "The BS's codewords",
         .choices = bt_design_name},
        {"ue-design", FLAG_CHOICE, &asked->ue_design, "NAME", "The UE's",
         .choices = bt_design_name},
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
         "Refined: as a multiple of the paper's scheme's", BT_MIN_AIR_TIME, BT_MAX_AIR_TIME},
        {"channel", FLAG_TEXT, &config->channel, "FILE",
         "Paths CSV, Q-D, Sionna, DeepMIMO, InSite or CDL [the paper's model]"},
        {"bs-heading", FLAG_NUMBER, &config->bs_heading_deg, "DEG",
         "Traced and CDL: the azimuth of broadside [random]", -360, 360},
        {"ue-heading", FLAG_NUMBER, &config->ue_heading_deg, "DEG", "The same for every UE", -360,
         360},
        {"carrier", FLAG_NUMBER, &config->carrier_hz, "HZ", "Of a ray tracer's file", 1e6, 1e13},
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
        {"plot-y", FLAG_CHOICE, &asked->plot_y, "FIELD", "Draw one panel, a paper's column wide",
         .choices = measure_name},
        {"plot-x", FLAG_TEXT, &asked->plot_x, "NAME",
         "Against snr, duration, slots, or a flag that was given a list"},
        {"part", FLAG_TEXT, &asked->part, "I/N",
         "Run only the Ith of N shares of the trials, from 1, and print it as one line"},
        {"merge", FLAG_TEXT, &asked->merge, "FILE",
         "Add up all such lines, in place of a run; - is standard input"},
        {"force", FLAG_SWITCH, &asked->force, NULL, "Replace an existing plot"},
    };
    _Static_assert(sizeof flags <= sizeof asked->flags, "the request holds the flags");
    memcpy(asked->flags, flags, sizeof flags);
    asked->line = (command_line){
        "simulate [flags]",
        "Trains over many channels, slot by slot, with the scheme code that the radios run.\n"
        "Gives one line for each scheme and SNR. All of them meet the same channels.\n"
        "Any number or design may be a list, such as --users 2,4,8, and each is then run.\n",
        "simulate --scheme simultaneous,tdma,sweep --snr -5:5:20 --plot schemes.png",
        asked->flags,
        BT_COUNT(flags),
        .takes_lists = true};
    const command_line *line = &asked->line;
    if (!flags_parse(line, argc, argv, error))
        return false;
    if ((config->testbed || config->sweeps) && !flag_given(line, "scheme"))
        config->schemes = NULL;
    asked->plot_y_name = measure_name(asked->plot_y);
    return check_overlap(line, config, error) && check_outputs(asked, error) &&
           parse_snrs(asked, error) && (!asked->step_range || parse_steps(asked, error));
}
