/* A real array in both angles: where its elements are and what each does, or what was measured. */
#ifndef BT_MODEL_H
#define BT_MODEL_H

#include "antenna/lattice.h"
#include "antenna/response.h"

typedef struct {
    unsigned elements;
    unsigned element; /* a bt_element_kind */
    bt_position positions[BEAMTRAIN_MAX_ANTENNAS];
    bt_complex factors[BEAMTRAIN_MAX_ANTENNAS]; /* each element's error; 0 for a dead one */
    const bt_patterns *patterns;                /* in place of the kind and positions; or NULL */
    bt_span span;
} bt_array_model;

/* With no errors. The patterns must outlive it. */
void bt_model_init(bt_array_model *model, const bt_geometry *geometry, unsigned elements,
                   const bt_patterns *patterns);

/* Its columns are the elements in the driver's order, or the stored beams if those were measured.
 */
bt_response bt_model_response(const bt_array_model *model);

#endif
