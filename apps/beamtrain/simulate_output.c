#include "simulate_output.h"

#include "child.h"
#include "flags.h"

#include "simulation/fields.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

bool add_results(simulation_results *results, const beamtrain_simulation_result *rows, size_t count,
                 const varied_words *values, bt_error *error)
{
    const size_t total = results->count + count;
    void *more_rows = bt_resize(results->rows, total, sizeof *rows, error);
    results->rows = more_rows ? more_rows : results->rows;
    void *more_values = bt_resize(results->values, total, sizeof *values, error);
    results->values = more_values ? more_values : results->values;
    if (!more_rows || !more_values)
        return false;
    for (size_t i = 0; i < count; i++, results->count++) {
        results->rows[results->count] = rows[i];
        results->values[results->count] = values ? *values : (varied_words){0};
    }
    return true;
}

void free_results(simulation_results *results)
{
    bt_free(results->rows);
    bt_free(results->values);
}

/* A flag such as --users is a field of the result already. --air-time is not: that is the cost. */
static bool is_own_column(simulation_results results, size_t varied)
{
    for (size_t i = 0; bt_result_field_at(i); i++)
        if (strcmp(bt_result_field_at(i)->name, results.names.text[varied]) == 0)
            return false;
    return true;
}

/* With `row` past the last, the headings. */
static void print_varied(simulation_results results, size_t row)
{
    for (size_t i = 0; i < results.n_varied; i++)
        printf("%-*s ", (int)BT_MAX(strlen(results.names.text[i]), 10),
               (row < results.count ? &results.values[row] : &results.names)->text[i]);
}

static void print_value(FILE *stream, double value, const char *unknown)
{
    if (isnan(value))
        fputs(unknown, stream);
    else
        fprintf(stream, "%.10g", value);
}

void print_results_json(FILE *stream, simulation_results results)
{
    for (size_t row = 0; row < results.count; row++) {
        fprintf(stream, "{\"scheme\": \"%s\"", results.rows[row].scheme);
        for (size_t i = 0; i < results.n_varied; i++) {
            const char *value = results.values[row].text[i];
            const char *quote = parse_number(value, &(double){0}) ? "" : "\"";
            if (is_own_column(results, i))
                fprintf(stream, ", \"%s\": %s%s%s", results.names.text[i], quote, value, quote);
        }
        for (size_t i = 0; bt_result_field_at(i); i++) {
            fprintf(stream, ", \"%s\": ", bt_result_field_at(i)->name);
            print_value(stream, bt_result_value(&results.rows[row], bt_result_field_at(i)), "null");
        }
        fputs("}\n", stream);
    }
}

void print_results_csv(simulation_results results)
{
    fputs("scheme", stdout);
    for (size_t i = 0; i < results.n_varied; i++)
        if (is_own_column(results, i))
            printf(",%s", results.names.text[i]);
    for (size_t i = 0; bt_result_field_at(i); i++)
        printf(",%s", bt_result_field_at(i)->name);
    for (size_t row = 0; row < results.count; row++) {
        printf("\n%s", results.rows[row].scheme);
        for (size_t i = 0; i < results.n_varied; i++)
            if (is_own_column(results, i))
                printf(",%s", results.values[row].text[i]);
        for (size_t i = 0; bt_result_field_at(i); i++) {
            putchar(',');
            print_value(stdout, bt_result_value(&results.rows[row], bt_result_field_at(i)), "");
        }
    }
    putchar('\n');
}

static void print_estimate(beamtrain_estimate estimate, int decimals)
{
    const double reach = fmax(estimate.high - estimate.mean, estimate.mean - estimate.low);
    if (isnan(reach))
        printf(" %14.*f", decimals, estimate.mean);
    else
        printf(" %7.*f ±%-5.*f", decimals, estimate.mean, decimals, reach);
}

static void print_share(double share)
{
    if (isnan(share))
        printf(" %9s", "-");
    else
        printf(" %9.3f", share);
}

/* Says why a rate is lower than the beams alone would give. */
static void print_notes(const beamtrain_simulation_result *first, bool is_varied, bool left_out,
                        bool sounded)
{
    if (is_varied)
        printf("\nEach line has its own run");
    else
        printf("\n%u trial%s of %u user%s", first->trials, first->trials == 1 ? "" : "s",
               first->users, first->users == 1 ? "" : "s");
    if (first->steps > 1)
        printf(" over %u steps", first->steps);
    puts(". ± reaches the far end of the 95% confidence interval.");
    if (left_out)
        puts("Users left out have rate 0: a stronger user has their beam, serving them would\n"
             "lower the total rate, or they hear nothing.");
    if (first->blocked > 0)
        printf("%.3g%% of users have no path at all, and count as failures.\n",
               100 * first->blocked);
    if (sounded)
        puts("The slots that measure the effective channel (sounding) come after the training's.");
}

void print_results_table(simulation_results results)
{
    bool confident = false;
    bool left_out = false;
    for (size_t i = 0; i < results.count; i++) {
        confident |= !isnan(results.rows[i].confident);
        left_out |= results.rows[i].left_out > 0;
    }
    const bool timed = !isnan(results.rows[0].duration_ms);
    const bool sounded = results.rows[0].sounding_slots > 0;
    print_varied(results, results.count);
    printf("%-12s %6s %7s %8s %9s %14s %14s %13s  %9s%s%s%s\n", "scheme", "SNR dB", "slots",
           "air time", "feedbacks", "success", "within 3 dB", "bit/s/Hz", "left out",
           confident ? " confident" : "", sounded ? "  sounding" : "", timed ? "        ms" : "");
    for (size_t i = 0; i < results.count; i++) {
        const beamtrain_simulation_result *row = &results.rows[i];
        print_varied(results, i);
        printf("%-12s %6g %7.*f %8.*f %9.4g", row->scheme, row->snr_db,
               row->slots != floor(row->slots), row->slots, row->air_time != floor(row->air_time),
               row->air_time, row->feedbacks);
        print_estimate(row->success, 3);
        print_estimate(row->within_3db, 3);
        print_estimate(row->rate, 2);
        print_share(row->left_out);
        if (confident)
            print_share(row->confident);
        if (sounded)
            printf(" %9.1f", row->sounding_slots);
        if (timed)
            printf(" %9.1f", row->duration_ms);
        putchar('\n');
    }
    print_notes(&results.rows[0], results.n_varied > 0, left_out, sounded);
}

void print_sweeps_table(simulation_results results)
{
    print_varied(results, results.count);
    printf("%-12s %7s %14s %14s %14s\n", "scheme", "slots", "the best beam", "within 1 dB",
           "within 3 dB");
    for (const beamtrain_simulation_result *row = results.rows; row < results.rows + results.count;
         row++) {
        print_varied(results, row - results.rows);
        printf("%-12s %7g", row->scheme, row->slots);
        print_estimate(row->success, 3);
        print_estimate(row->within_1db, 3);
        print_estimate(row->within_3db, 3);
        putchar('\n');
    }
    printf("\n%u sweeps. ± reaches the far end of the 95%% confidence interval, if they are "
           "independent.\n",
           results.rows->trials);
}

bool plot_results(simulation_results results, const char *path, const char *title, const char *x,
                  const char *y, bt_error *error)
{
    const char *arguments[5 + MAX_VARIED] = {path, title, x ? x : "", y ? y : ""};
    for (size_t i = 0; i < results.n_varied; i++)
        arguments[4 + i] = results.names.text[i];
    char *lines = NULL;
    size_t size = 0;
    FILE *stream = open_memstream(&lines, &size);
    if (stream)
        print_results_json(stream, results);
    const bool drawn = stream && fclose(stream) == 0
                           ? child_run_python("plot_simulation", arguments, lines, error)
                           : bt_fail(error, "no room for the plot's data: %s", strerror(errno));
    free(lines);
    return drawn;
}
