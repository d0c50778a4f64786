#include "array/loaded.h"

#include <beamtrain/codewords.h>

#include "array/corrections.h"
#include "base/vector.h"

struct bt_loaded_array {
    const bt_array_config *array;
    bt_codebook *codebook;
    bt_beam_table *table; /* NULL unless the array only selects stored beams */
    bt_complex corrections[BEAMTRAIN_MAX_ANTENNAS];
};

bt_loaded_array *bt_loaded_array_create(const bt_array_config *array,
                                        const bt_codebook_config *codebook, bt_error *error)
{
    BT_SCOPED bt_loaded_array *loaded = bt_allocate(1, sizeof *loaded, error);
    if (!loaded || !bt_array_corrections(array, loaded->corrections, error))
        return NULL;
    loaded->array = array;
    loaded->codebook = bt_adopt(loaded, bt_codebook_create(codebook, error));
    if (loaded->codebook && bt_array_only_selects(array))
        loaded->table = bt_adopt(
            loaded, bt_beam_table_create(array, bt_codebook_list(loaded->codebook), error));
    return bt_keep(&loaded);
}

int bt_loaded_weights(bt_loaded_array *loaded, const bt_beam *beam, bt_complex *weights)
{
    const bt_array_config *array = loaded->array;
    uint8_t uploaded[2 * BEAMTRAIN_MAX_ANTENNAS];
    const uint8_t *bytes = uploaded;
    int place = -1;
    const bt_beam made = beam->kind == BEAMTRAIN_BEAM_STORED && !array->list_use
                             ? bt_beam_table_entry(array, beam->entry)
                             : *beam;
    bt_codebook_weights(loaded->codebook, &made, weights);
    if (loaded->table) {
        place = bt_codebook_entry(loaded->codebook, beam);
        place = place < 0 ? (int)bt_beam_table_nearest(loaded->table, weights) : place;
        bytes = loaded->table->bytes + place * bt_beam_bytes(array);
    } else {
        bt_corrected_bytes(array, loaded->corrections, weights, uploaded);
    }
    bt_bytes_to_weights(array, bytes, weights);
    return place;
}

size_t bt_dft_directions(const bt_array_config *array, double up, bt_direction *directions)
{
    const size_t beams = bt_array_beams(array);
    for (size_t beam = 0; beam < beams; beam++)
        directions[beam] = (bt_direction){
            beamtrain_beam_theta(beams, beam) / (2 * array->geometry.spacing_wavelengths), up};
    return beams;
}

size_t bt_sweep_directions(const bt_array_config *array, const bt_patterns *truth,
                           bt_direction *directions)
{
    const bool is_makers = array->list_use && array->table.kind != BT_TABLE_EXPORTED;
    if (!truth && !is_makers && !bt_array_is_planar(array))
        return bt_dft_directions(array, 0, directions);
    bt_listing listing = bt_array_listing(array);
    listing.table = is_makers ? listing.table : BT_TABLE_EXPORTED;
    const bt_span span = bt_span_of(&array->geometry, array->antennas, truth);
    return bt_listing_narrow_beams(&listing, &span, 0, directions);
}

bt_patterns *bt_array_patterns_load(const bt_array_config *array, const char *path, bt_error *error)
{
    BT_SCOPED bt_patterns *patterns =
        bt_patterns_load(path, &array->geometry, array->antennas, error);
    if (patterns && patterns->of_beams &&
        (!bt_array_only_selects(array) || patterns->ports > array->stored_beams))
        return bt_no_object(
            bt_refuse(error, "%s: line %zu: it has stored beams 0 to %zu, and the array holds %u",
                      path, patterns->last_line, patterns->ports - 1,
                      bt_array_only_selects(array) ? array->stored_beams : 0));
    return bt_keep(&patterns);
}
