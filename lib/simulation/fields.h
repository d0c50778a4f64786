/* The numbers of a result by name, as JSON, CSV and NumPy all give them after `scheme`. */
#ifndef BT_FIELDS_H
#define BT_FIELDS_H

#include <beamtrain/simulation.h>

typedef struct {
    const char *name;
    size_t offset;
    bool is_count; /* an unsigned, where the others are doubles */
} bt_result_field;

/* NULL past the last. */
const bt_result_field *bt_result_field_at(size_t index);

double bt_result_value(const beamtrain_simulation_result *result, const bt_result_field *field);

#endif
