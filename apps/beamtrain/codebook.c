#include "codebook_show.h"
#include "commands.h"
#include "flags.h"

#include <beamtrain/codewords.h>

#include "codebook/custom.h"
#include "codebook/files.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

typedef struct {
    bt_codebook_config config;
    unsigned layer; /* 0: not given */
    double start;   /* NAN: not given */
    double width;
    const char *beams;
    const char *output;
    const char *plot;
    bool force;
    bool json;
} settings;

static const char *take_number(const char *text, unsigned long *number)
{
    text += strspn(text, " ");
    char *end = NULL;
    *number = strtoul(text, &end, 10);
    return isdigit((unsigned char)*text) ? end + strspn(end, " ") : NULL;
}

static bool parse_beams(const char *list, unsigned antennas, bool *covered, bt_error *error)
{
    for (const char *at = list;; at++) {
        unsigned long first = 0;
        at = take_number(at, &first);
        unsigned long last = first;
        if (at && *at == '-')
            at = take_number(at + 1, &last);
        if (!at || (*at && *at != ',') || last < first)
            return bt_refuse(
                error, "--beams: \"%.60s\" is not a list of rising ranges such as 0-31,40,64-95",
                list);
        if (last >= antennas)
            return bt_refuse(error, "--beams: there is no beam %lu; %u antennas have beams 0 to %u",
                             last, antennas, antennas - 1);
        memset(covered + first, true, last - first + 1);
        if (!*at)
            return true;
    }
}

static bool design_lobes(beamtrain_designer *designer, const settings *asked,
                         codebook_result *result, bt_error *error)
{
    const bt_codebook_config *config = &asked->config;
    bt_complex *codeword = result->codewords.values;
    bool covered[BEAMTRAIN_MAX_ANTENNAS] = {false};
    if (!parse_beams(asked->beams, config->antennas, covered, error))
        return false;
    if (config->design == BT_DESIGN_MULTILOBE)
        return beamtrain_design_multilobe(designer, covered, codeword, error);
    if (config->design == BT_DESIGN_PHASE_ONLY)
        return beamtrain_design_phase_only(designer, covered, codeword, error);
    return bt_codewords_init(&result->analog, config->chains, config->antennas, error) &&
           bt_codewords_init(&result->digital, 1, config->chains, error) &&
           beamtrain_design_hybrid(designer, covered, config->chains, result->analog.values,
                                   result->digital.values, codeword, error);
}

/* What needs no hierarchy, and so suits an array of any size. */
static bool design_directly(beamtrain_designer *designer, const settings *asked,
                            codebook_result *result, bt_error *error)
{
    const size_t antennas = asked->config.antennas;
    const bool dft = asked->config.design == BT_DESIGN_DFT;
    if (!beamtrain_designer_set_phase_bits(designer, asked->config.phase_bits, error) ||
        !bt_codewords_init(&result->codewords, dft ? antennas : 1, antennas, error))
        return false;
    if (asked->beams)
        return design_lobes(designer, asked, result, error);
    if (!dft)
        return beamtrain_design_amcf(designer, asked->start, asked->width, result->codewords.values,
                                     error);
    for (size_t beam = 0; beam < antennas; beam++)
        beamtrain_design_pencil(designer, beamtrain_beam_theta(antennas, beam),
                                bt_codewords_row(&result->codewords, beam));
    return true;
}

static bool design(const settings *asked, codebook_result *result, bt_error *error)
{
    const bt_codebook_config *config = &asked->config;
    const int length = snprintf(result->title, sizeof result->title, "%s, %u antennas",
                                bt_design_name(config->design), config->antennas);
    if (config->phase_bits > 0)
        snprintf(result->title + length, sizeof result->title - length, ", %u-bit phases",
                 config->phase_bits);
    const bool dft_beams = config->design == BT_DESIGN_DFT && asked->layer == 0;
    if (!asked->beams && isnan(asked->start) && !dft_beams) {
        result->first_node = 1U << BT_MAX(asked->layer, 1);
        return bt_codewords_of_layer(config, asked->layer, &result->codewords, error);
    }
    beamtrain_designer *designer = beamtrain_designer_create(config->antennas, error);
    const bool done = designer && design_directly(designer, asked, result, error);
    beamtrain_designer_destroy(designer);
    return done;
}

/* Any shape can be shown or converted. Given --antennas, it must be one that training can use. */
static bool load(const settings *asked, bool for_training, codebook_result *result, bt_error *error)
{
    const bt_codewords *codewords = &result->codewords;
    if (!bt_codewords_load_for(asked->config.file, for_training ? asked->config.antennas : 0,
                               &result->codewords, error))
        return false;
    const size_t antennas = for_training ? asked->config.antennas : codewords->antennas;
    bt_error *unfit = for_training ? error : NULL;
    if (bt_custom_check_shape(codewords, antennas, unfit) &&
        bt_custom_check_order(codewords, unfit))
        result->first_node = 2 * antennas - codewords->count;
    else if (for_training)
        return bt_locate(error, "%s", asked->config.file);
    snprintf(result->title, sizeof result->title, "%zu antennas, fingerprint %08x", antennas,
             bt_custom_fingerprint(codewords));
    return true;
}

static bool check_file_flags(const command_line *line, bt_error *error)
{
    static const char *const for_designs[] = {"design", "layer",  "start", "width",
                                              "beams",  "chains", "bits"};
    for (size_t i = 0; i < BT_COUNT(for_designs); i++)
        if (flag_given(line, for_designs[i]))
            return bt_refuse(error, "--%s is for designing, and --file reads codewords as they are",
                             for_designs[i]);
    return true;
}

static bool check_design_flags(const command_line *line, const settings *asked, bt_error *error)
{
    const bt_design chosen = asked->config.design;
    const bool range = flag_given(line, "start");
    const bool has_lobes = chosen == BT_DESIGN_MULTILOBE || chosen == BT_DESIGN_PHASE_ONLY ||
                           chosen == BT_DESIGN_HYBRID;
    if (range != flag_given(line, "width"))
        return bt_refuse(error, "--start and --width go together");
    if (range + (asked->layer > 0) + (asked->beams != NULL) > 1)
        return bt_refuse(error, "give only one of --layer, --beams, and --start with --width");
    if (range && chosen != BT_DESIGN_AMCF)
        return bt_refuse(error, "--start and --width need --design amcf");
    if (asked->beams && !has_lobes)
        return bt_refuse(error, "--beams needs --design multilobe, phase-only or hybrid");
    /* A script may pass the same --chains to all three. */
    if (flag_given(line, "chains") && !has_lobes)
        return bt_refuse(error, "--chains needs --design hybrid");
    return true;
}

static bool check_free(const char *path, const settings *asked, bt_error *error)
{
    return !path || asked->force || access(path, F_OK) != 0 ||
           bt_refuse(error, "%s exists; --force replaces it", path);
}

static bool deliver(const settings *asked, const codebook_result *result, bt_error *error)
{
    if ((asked->output &&
         !bt_codewords_save(asked->output, &result->codewords, asked->force, error)) ||
        (asked->plot && !codebook_plot(result, asked->plot, error)))
        return false;
    if (!asked->json)
        return codebook_print_table(result, error);
    codebook_print_json(result);
    return true;
}

static bool run(const command_line *line, const settings *asked, bt_error *error)
{
    const bool reading = asked->config.file != NULL;
    if (!(reading ? check_file_flags(line, error) : check_design_flags(line, asked, error)) ||
        !check_free(asked->output, asked, error) || !check_free(asked->plot, asked, error))
        return false;
    codebook_result result = {0};
    const bool done = (reading ? load(asked, flag_given(line, "antennas"), &result, error)
                               : design(asked, &result, error)) &&
                      deliver(asked, &result, error);
    bt_free(result.codewords.values);
    bt_free(result.analog.values);
    bt_free(result.digital.values);
    return done;
}

bool command_codebook(int argc, char **argv, bt_error *error)
{
    settings asked = {.config = {.antennas = 32, .design = BT_DESIGN_AMCF, .chains = 2},
                      .start = NAN,
                      .width = NAN};
    bt_codebook_config *config = &asked.config;
    flag flags[] = {
        {"design", FLAG_CHOICE, &config->design, "NAME", "One of", .choices = bt_design_name},
        {"antennas", FLAG_COUNT, &config->antennas, "N", "Elements of the array", 1,
         BEAMTRAIN_MAX_ANTENNAS},
        {"layer", FLAG_COUNT, &asked.layer, "S", "The 2^S cells of one layer", 1, BT_MAX_LAYERS},
        {"start", FLAG_NUMBER, &asked.start, "THETA", "Where one AMCF beam begins", -1, 1},
        {"width", FLAG_NUMBER, &asked.width, "THETA", "Its width", 0, 2},
        {"beams", FLAG_TEXT, &asked.beams, "LIST", "The DFT beams that one codeword covers"},
        {"chains", FLAG_COUNT, &config->chains, "N", "RF chains of the hybrid design", 1,
         BEAMTRAIN_MAX_CHAINS},
        {"bits", FLAG_COUNT, &config->phase_bits, "N", "Of the phase shifters; 0 allows any phase",
         0, BEAMTRAIN_MAX_PHASE_BITS},
        {"file", FLAG_TEXT, &config->file, "FILE",
         "Read codewords; with --antennas, check that they can train"},
        {"output", FLAG_TEXT, &asked.output, "FILE", "Save the codewords as .json, .csv or .npy"},
        {"plot", FLAG_TEXT, &asked.plot, "FILE", "Draw the patterns as .png, .svg or .pdf"},
        {"force", FLAG_SWITCH, &asked.force, NULL, "Replace files that exist"},
        {"json", FLAG_SWITCH, &asked.json, NULL, "Print the codewords as one line of JSON"},
    };
    const command_line line = {
        .usage = "codebook [flags]",
        .description =
            "Designs codewords for a uniform linear array, and prints, saves or draws them.\n"
            "With none of --layer, --start and --beams it gives every layer (dft: the bottom "
            "one).\n"
            "THETA is the sine of the angle from broadside.\n",
        .example =
            "codebook --design phase-only --antennas 128 --beams 0-31,64-95 --plot lobes.png",
        .flags = flags,
        .n_flags = BT_COUNT(flags)};
    return flags_parse(&line, argc, argv, error) && run(&line, &asked, error);
}
