/* An array that a user's code steers, by one call for each beam. */
#ifndef BT_ARRAY_CODE_H
#define BT_ARRAY_CODE_H

#include "base/base.h"

typedef struct {
    unsigned elements;
    double switch_ms; /* that the testbed allows for a call */
    double carrier_hz;
    char args[64];
} bt_array_terms;

typedef struct {
    /* `source` is the code's own. The result is released by bt_free. */
    void *(*open)(void *source, const bt_array_terms *terms, bt_error *error);
    /* Weights are at most 1 in magnitude. Says how long it took. */
    bool (*set_beam)(void *array, const bt_complex *weights, bool transmit, double *took_s,
                     bt_error *error);
    void *source;
} bt_array_code;

#endif
