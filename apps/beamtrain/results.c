#include "results.h"

#include "base/base.h"

#include <stdio.h>
#include <string.h>

static const struct {
    const char *key;
    const char *heading;
    int decimals;
    const char *unit;
} columns[] = {
    {"training", "training", 0, ""},          {"user", "user", 0, ""},
    {"status", "status     ", 0, ""},         {"bs_beam", "BS beam", 0, ""},
    {"bs_angle_deg", " BS angle", 1, " deg"}, {"ue_beam", "UE beam", 0, ""},
    {"ue_angle_deg", " UE angle", 1, " deg"}, {"slots", "slots", 0, ""},
    {"confidence", "confidence", 2, ""},      {"snr_db", "     SNR", 1, " dB"},
    {"loss_db", "    loss", 1, " dB"},
};

static void print_cell(size_t column, const json_t *value)
{
    const int width = (int)strlen(columns[column].heading);
    const char *unit = columns[column].unit;
    if (json_is_string(value))
        printf("%-*s", width, json_string_value(value));
    else if (json_is_number(value))
        printf("%*.*f%s", width - (int)strlen(unit), columns[column].decimals,
               json_number_value(value), unit);
    else
        printf("%*s", width, "-");
}

static void print_row(const json_t *report, bool heading)
{
    for (size_t column = 0; column < BT_COUNT(columns); column++) {
        const json_t *value = json_object_get(report, columns[column].key);
        if (!value)
            continue;
        fputs(column ? "  " : "", stdout);
        if (heading)
            fputs(columns[column].heading, stdout);
        else
            print_cell(column, value);
    }
    putchar('\n');
}

void print_result(result_printer *printer, const json_t *report)
{
    if (printer->json) {
        json_dumpf(report, stdout, JSON_REAL_PRECISION(15));
        putchar('\n');
    } else {
        if (!printer->has_heading)
            print_row(report, true);
        printer->has_heading = true;
        print_row(report, false);
    }
    fflush(stdout);
}
