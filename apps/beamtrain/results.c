#include "results.h"

#include "base/timed_json.h"

#include "base/base.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

typedef struct {
    const char *key;
    const char *heading;
    int decimals;
    const char *unit;
} column;

static const column training_columns[] = {
    {"training", "training", 0, ""},
    {"user", "user", 0, ""},
    {"status", "status     ", 0, ""},
    {"bs_beam", "BS beam", 0, ""},
    {"bs_angle_deg", " BS angle", 1, " deg"},
    {"bs_elevation_deg", "   up", 1, ""},
    {"ue_beam", "UE beam", 0, ""},
    {"ue_angle_deg", " UE angle", 1, " deg"},
    {"ue_elevation_deg", "   up", 1, ""},
    {"slots", "slots", 0, ""},
    {"confidence", "confidence", 2, ""},
    {"snr_db", "     SNR", 1, " dB"},
    {"loss_db", "    loss", 1, " dB"},
    {NULL},
};

/* Some of those make room for the data's. */
static const column data_columns[] = {
    {"training", "training", 0, ""},   {"user", "user", 0, ""},
    {"status", "status     ", 0, ""},  {"bs_beam", "BS beam", 0, ""},
    {"ue_beam", "UE beam", 0, ""},     {"slots", "slots", 0, ""},
    {"loss_db", "   loss", 1, " dB"},  {"turn", "turn", 0, ""},
    {"sinr_db", "   SINR", 1, " dB"},  {"predicted_sinr_db", "predicted", 1, " dB"},
    {"packets_sent", "sent", 0, ""},   {"packets_ok", "delivered", 0, ""},
    {"held_back", "held back", 0, ""}, {NULL},
};

static void print_item(const column *entry, const json_t *value)
{
    const int width = (int)strlen(entry->heading);
    const char *unit = entry->unit;
    const double scale = pow(10, entry->decimals);
    if (json_is_string(value))
        printf("%-*s", width, json_string_value(value));
    else if (json_is_number(value)) /* adding 0 turns -0 into 0 */
        printf("%*.*f%s", width - (int)strlen(unit), entry->decimals,
               round(json_number_value(value) * scale) / scale + 0.0, unit);
    else
        printf("%*s", width, "-");
}

static void print_row(const result_printer *printer, const json_t *report, bool heading)
{
    const column *columns = json_object_get(report, "served") ? data_columns : training_columns;
    for (const column *entry = columns; entry->key; entry++) {
        const json_t *value = json_object_get(report, entry->key);
        if (!value || (!printer->elevations && strstr(entry->key, "elevation")))
            continue;
        fputs(entry > columns ? "  " : "", stdout);
        if (heading)
            fputs(entry->heading, stdout);
        else
            print_item(entry, value);
    }
    putchar('\n');
}

/* On standard error, which leaves the table whole. */
static void print_advice(result_printer *printer, const json_t *report)
{
    const char *advice = json_string_value(json_object_get(report, "advice"));
    if (!advice || strcmp(advice, printer->advice) == 0)
        return;
    fflush(stdout);
    fprintf(stderr, "That is doubtful, as %s.\n", advice);
    snprintf(printer->advice, sizeof printer->advice, "%s", advice);
}

void print_result(result_printer *printer, const json_t *report)
{
    if (printer->json) {
        bt_json_write(stdout, report);
        putchar('\n');
    } else {
        if (!printer->has_heading)
            print_row(printer, report, true);
        printer->has_heading = true;
        print_row(printer, report, false);
        print_advice(printer, report);
    }
    fflush(stdout);
}
