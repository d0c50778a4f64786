/* Element weights for an array's real response, with phase shifters alone. */
#ifndef BT_SHAPER_H
#define BT_SHAPER_H

#include "antenna/model.h"
#include "codebook/beam.h"

/* Those of unit norm that come nearest to putting every element of this wave in phase. An element
 * that hears nothing gets 0. */
void bt_match_wave(const bt_complex *wave, size_t elements, unsigned phase_bits,
                   bt_complex *weights);

/* One thread at a time. */
typedef struct bt_shaper bt_shaper;

/* The model is of elements, and must outlive it. */
bt_shaper *bt_shaper_create(const bt_array_model *model, unsigned phase_bits, bt_error *error);

/* With the highest gain that it can find in the worst direction. Given another beam, it is strong
 * where that is weak. */
void bt_shape_wide(bt_shaper *shaper, const bt_complex *other, bt_complex *weights);

/* Even over a beam's sectors of the span, and weak elsewhere. */
void bt_shape_sectors(bt_shaper *shaper, const bt_span *span, const bt_beam *beam,
                      bt_complex *weights);

#endif
