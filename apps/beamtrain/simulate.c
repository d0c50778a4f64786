#include "commands.h"
#include "plot_file.h"
#include "progress.h"
#include "simulate_parts.h"
#include "simulate_request.h"

#include <stdlib.h>
#include <string.h>

enum { MAX_CASES = 4096 };

static bool heeds(const bt_scheme *scheme, const char *name,
                  const beamtrain_simulation_config *config)
{
    static const struct {
        const char *flag;
        unsigned option;
    } options[] = {{"first-layer", BT_OPTION_FIRST_LAYER},
                   {"layers-per-round", BT_OPTION_LAYERS_PER_ROUND},
                   {"air-time", BT_OPTION_AIR_TIME},
                   {"track", BT_OPTION_TRACKING}};
    for (size_t i = 0; i < BT_COUNT(options); i++)
        if (strcmp(name, options[i].flag) == 0)
            return scheme->options & options[i].option;
    if (strstr(name, "-design"))
        return !bt_scheme_needs_lists(scheme) && scheme->needs != BT_NEEDS_NARROW_BEAMS;
    if (strstr(name, "-codebook"))
        return !bt_scheme_needs_lists(scheme);
    if (strcmp(name, "chains") == 0)
        return scheme->chains_at_once || config->measured ||
               strcmp(config->bs_design, bt_design_name(BT_DESIGN_HYBRID)) == 0;
    return !(strcmp(name, "probes") == 0 || strcmp(name, "learn") == 0) ||
           scheme->needs == BT_NEEDS_PROBES;
}

/* A setting that a scheme does not heed would otherwise pass for one that made no difference. */
static void warn_of_idle_flags(const simulate_request *asked, simulation_results results)
{
    for (const flag *each = asked->flags; each < asked->flags + asked->line.n_flags; each++) {
        char deaf[512] = "";
        for (size_t index = 0; each->given && bt_scheme_at(index); index++) {
            const bt_scheme *scheme = bt_scheme_at(index);
            bool ran = false;
            for (size_t row = 0; row < results.count; row++)
                ran |= strcmp(results.rows[row].scheme, scheme->name) == 0;
            if (ran && !heeds(scheme, each->name, &asked->config))
                snprintf(deaf + strlen(deaf), sizeof deaf - strlen(deaf), "%s%s", *deaf ? "," : "",
                         scheme->name);
        }
        if (*deaf)
            fprintf(stderr, "warning: --%s means nothing to %s, and is ignored there\n", each->name,
                    deaf);
    }
}

static bool plot(const simulate_request *asked, simulation_results results, bt_error *error)
{
    const beamtrain_simulation_config *config = &asked->config;
    const unsigned users = results.rows[0].users;
    char title[128] = "";
    char arrays[64];
    snprintf(arrays, sizeof arrays, "%u × %u antennas", config->bs_antennas, config->ue_antennas);
    if (!asked->merge && results.n_varied == 0)
        snprintf(title, sizeof title, "%s, %u user%s, %u trials",
                 config->testbed ? "The testbed's arrays" : arrays, users, users == 1 ? "" : "s",
                 config->trials);
    return plot_results(results, asked->plot, title, asked->plot_x, asked->plot_y_name, error);
}

static void show_note(void *context, const char *text)
{
    (void)context;
    fprintf(stderr, "%s\n", text);
}

/* The names of the flags that have lists, and their values as they are now. */
static size_t describe_case(const simulate_request *asked, varied_words *names,
                            varied_words *values)
{
    size_t count = 0;
    for (const flag *each = asked->flags; each < asked->flags + asked->line.n_flags; each++) {
        if (!flag_is_list(each) || count++ >= MAX_VARIED)
            continue;
        char *name = names->text[count - 1], *value = values->text[count - 1];
        /* A result's air_time is what was spent. */
        snprintf(name, VARIED_BYTES, "%s%s", each->name,
                 each->value == &asked->config.air_time ? "-scale" : "");
        for (char *dash = name; (dash = strchr(dash, '-'));)
            *dash = '_';
        if (each->kind == FLAG_CHOICE)
            snprintf(value, VARIED_BYTES, "%s", each->choices(*(unsigned *)each->value));
        else
            snprintf(value, VARIED_BYTES, "%.10g",
                     each->kind == FLAG_COUNT ? *(unsigned *)each->value : *(double *)each->value);
    }
    return count;
}

/* One of the runs that the lists make. */
typedef struct {
    size_t number;
    size_t cases;
} case_share;

static bool tell_share(void *context, double done)
{
    const case_share *share = context;
    progress_tell((share->number + done) / share->cases, "");
    return true;
}

static bool run_case(simulate_request *asked, const study_part *part, case_share share,
                     simulation_results *results, bt_error *error)
{
    asked->config.seed = asked->seed;
    asked->config.bs_design = bt_design_name(asked->bs_design);
    asked->config.ue_design = bt_design_name(asked->ue_design);
    beamtrain_simulation_config config = asked->config;
    if (part->parts > config.trials)
        return bt_refuse(error, "--part: %u trials cannot be shared among %u parts", config.trials,
                         part->parts);
    config.first_trial = (uint64_t)config.trials * (part->number - 1) / part->parts;
    config.trials = (uint64_t)config.trials * part->number / part->parts - config.first_trial;
    config.progress = tell_share;
    config.progress_context = &share;
    config.note = show_note;
    varied_words values = {0};
    if ((results->n_varied = describe_case(asked, &results->names, &values)) > MAX_VARIED)
        return bt_refuse(error, "at most %d flags can have lists", MAX_VARIED);
    size_t count = 0;
    beamtrain_simulation_result *rows = beamtrain_simulate(&config, &count, error);
    const bool added = rows && add_results(results, rows, count, &values, error);
    free(rows);
    return added;
}

static bool parse_part(const simulate_request *asked, study_part *part, bt_error *error)
{
    static char study[8192];
    *part = (study_part){1, 1, study};
    for (const flag *each = asked->flags; each < asked->flags + asked->line.n_flags; each++)
        if (each->given && !is_presentation(each))
            snprintf(study + strlen(study), sizeof study - strlen(study), "%s--%s %s",
                     *study ? " " : "", each->name, each->text ? each->text : "");
    if (!asked->part)
        return true;
    char *end = NULL;
    const unsigned long number = strtoul(asked->part, &end, 10);
    const unsigned long parts = *end == '/' ? strtoul(end + 1, &end, 10) : 0;
    *part = (study_part){number, parts, study};
    return (!*end && number >= 1 && number <= parts && parts <= MAX_PARTS) ||
           bt_refuse(error, "--part: \"%.40s\" is not such as 3/10, from 1/10 to 10/10",
                     asked->part);
}

static bool run(simulate_request *asked, study_part *part, simulation_results *results,
                bt_error *error)
{
    const size_t cases = flags_count_cases(&asked->line);
    if (cases > MAX_CASES)
        return bt_refuse(error, "the lists make more than %d runs", MAX_CASES);
    if (!parse_part(asked, part, error))
        return false;
    for (size_t number = 0; number < cases; number++) {
        flags_choose_case(&asked->line, number);
        if (!run_case(asked, part, (case_share){number, cases}, results, error))
            return false;
    }
    warn_of_idle_flags(asked, *results);
    return true;
}

static bool show(const simulate_request *asked, const study_part *part, simulation_results results,
                 bt_error *error)
{
    if (asked->part)
        return print_part(part, results, error);
    if (asked->json)
        print_results_json(stdout, results);
    else if (asked->csv)
        print_results_csv(results);
    else if (asked->config.sweeps)
        print_sweeps_table(results);
    else
        print_results_table(results);
    return !asked->plot || plot(asked, results, error);
}

bool command_simulate(int argc, char **argv, bt_error *error)
{
    static simulate_request asked;
    study_part part = {0};
    simulation_results results = {0};
    const bool done = parse_simulate_flags(&asked, argc, argv, error) &&
                      (!asked.plot || plot_file_check(asked.plot, asked.force, error)) &&
                      (asked.merge ? merge_parts(asked.merge, &results, error)
                                   : run(&asked, &part, &results, error)) &&
                      results.count > 0 && show(&asked, &part, results, error);
    free_results(&results);
    return done;
}
