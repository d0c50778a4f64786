/* Prints training reports: a table for people, or a JSON object a line. */
#ifndef BT_RESULTS_H
#define BT_RESULTS_H

#include <jansson.h>
#include <stdbool.h>

typedef struct {
    bool json;
    bool elevations; /* in the table */
    bool has_heading;
    char advice[256]; /* the last that was given */
} result_printer;

/* `report` is as from bt_report_to_json. With a "loss_db", the table has that column too. */
void print_result(result_printer *printer, const json_t *report);

#endif
