#include "array/beam_table.h"

#include "array/corrections.h"
#include "base/vector.h"
#include "codebook/codebook.h"

/* It keeps `room` beams from place `first` on, and only counts the others. */
typedef struct {
    bt_beam *beams;
    size_t first;
    size_t room;
    size_t count;
} beam_window;

static void add(beam_window *list, bt_beam beam)
{
    if (list->count > BT_MAX_TABLE_BEAMS)
        return;
    if (list->count - list->first < list->room)
        list->beams[list->count - list->first] = beam;
    list->count++;
}

/* Steps through the sets of up to `largest` of a layer's sectors. False after the last. */
static bool next_set(bt_beam *set, unsigned largest)
{
    const unsigned sectors = 1U << set->layer;
    const unsigned following = set->n_sectors ? set->sectors[set->n_sectors - 1] + 1U : 0;
    if (following < sectors && set->n_sectors < largest) {
        set->sectors[set->n_sectors++] = following;
        return true;
    }
    while (set->n_sectors > 0 && ++set->sectors[set->n_sectors - 1] == sectors)
        set->n_sectors--;
    return set->n_sectors > 0;
}

static void add_unions(beam_window *list, unsigned layer, unsigned lobes)
{
    for (bt_beam set = bt_beam_sectors(layer);
         list->count <= BT_MAX_TABLE_BEAMS && next_set(&set, lobes);)
        add(list, set);
}

/* Wherever the users are in the layer above: all their left halves, then all their right ones. */
static void add_halves(beam_window *list, unsigned layer, unsigned lobes)
{
    for (bt_beam set = bt_beam_sectors(layer - 1);
         list->count <= BT_MAX_TABLE_BEAMS && next_set(&set, lobes);) {
        for (unsigned half = 0; half < 2; half++) {
            bt_beam beam = bt_beam_sectors(layer);
            for (unsigned i = 0; i < set.n_sectors; i++)
                bt_beam_add_sector(&beam, 2 * set.sectors[i] + half);
            add(list, beam);
        }
    }
}

static void add_layers(beam_window *list, const bt_table_config *table)
{
    for (unsigned layer = table->top_layer; layer <= table->bottom_layer; layer++) {
        if (table->any_unions && layer + 1 == table->bottom_layer)
            add_unions(list, layer, table->lobes);
        else if (layer == table->top_layer || layer == table->bottom_layer)
            add_unions(list, layer, 1);
        else
            add_halves(list, layer, table->lobes);
    }
}

static size_t list_beams(const bt_array_config *array, beam_window list)
{
    const bt_table_config *table = &array->table;
    for (unsigned shift = 0; shift < table->wide_beams; shift++)
        add(&list, bt_beam_wide(shift));
    if (table->kind == BT_TABLE_EXPORTED) {
        add_layers(&list, table);
        return list.count;
    }
    const unsigned narrow = array->stored_beams - table->wide_beams;
    for (unsigned i = 0; i < narrow; i++) {
        const double share = narrow > 1 ? 2.0 * i / (narrow - 1) - 1 : 0;
        add(&list, bt_beam_pencil(
                       bt_in_plane(bt_geometry_theta(&array->geometry, share * table->scan_deg))));
    }
    return list.count;
}

size_t bt_beam_table_size(const bt_array_config *array)
{
    return list_beams(array, (beam_window){0});
}

bt_beam bt_beam_table_entry(const bt_array_config *array, unsigned place)
{
    bt_beam beam = bt_beam_wide(0);
    list_beams(array, (beam_window){&beam, place, 1});
    return beam;
}

bt_beam_table *bt_beam_table_create(const bt_array_config *array, const bt_beam_list *list,
                                    bt_error *error)
{
    bt_complex corrections[BEAMTRAIN_MAX_ANTENNAS];
    BT_SCOPED bt_beam_table *table = bt_allocate(1, sizeof *table, error);
    if (!table || !bt_array_corrections(array, corrections, error))
        return NULL;
    bt_codebook_config config =
        bt_array_codebook_config(array, array->table.design, array->table.codebook);
    if (array->list_use && !(config.list = list ? list : bt_list_of(&config, false, table, error)))
        return NULL;
    table->list =
        array->list_use != BT_LISTED_FOR_SECTORS || array->antennas == 1 ? config.list : NULL;
    table->antennas = array->antennas;
    table->count = table->list ? table->list->count : bt_beam_table_size(array);
    table->beams = bt_part(table, table->count, sizeof(bt_beam), error);
    table->weights = bt_part(table, table->count * table->antennas, sizeof(bt_complex), error);
    table->bytes = bt_part(table, table->count, bt_beam_bytes(array), error);
    BT_SCOPED bt_codebook *codebook = bt_codebook_create(&config, error);
    if (!codebook || !bt_is_whole(table))
        return NULL;
    if (!table->list)
        list_beams(array, (beam_window){table->beams, 0, table->count});
    for (size_t place = 0; place < table->count; place++) {
        if (table->list)
            table->beams[place] = bt_beam_stored(place);
        bt_complex *weights = table->weights + place * table->antennas;
        bt_codebook_weights(codebook, &table->beams[place], weights);
        bt_corrected_bytes(array, corrections, weights,
                           table->bytes + place * bt_beam_bytes(array));
    }
    return bt_keep(&table);
}

unsigned bt_beam_table_nearest(const bt_beam_table *table, const bt_complex *weights)
{
    float likeness[BT_MAX_TABLE_BEAMS + 1];
    for (size_t place = 0; place < table->count; place++)
        likeness[place] = cabs(
            bt_dot_conjugate(weights, table->weights + place * table->antennas, table->antennas));
    return bt_argmax(likeness, table->count);
}

bt_beam bt_control_beam(const bt_array_config *array, unsigned attempt)
{
    if (array->list_use && array->list_use != BT_LISTED_FOR_SECTORS)
        return bt_beam_wide(attempt % BT_CONTROL_BEAMS);
    /* The second wide beam is strong where the first is weak. */
    const unsigned wide_beams = bt_array_only_selects(array) ? array->table.wide_beams : 2;
    if (wide_beams > 0)
        return bt_beam_wide(attempt % wide_beams);
    /* With none, control frames ride on a narrow beam's side lobes. Steps of the golden ratio move
     * the nulls every time, and spread the main lobes evenly however few the tries. */
    const double share = remainder(attempt * (sqrt(5) - 1), 2);
    if (array->table.kind == BT_TABLE_EXPORTED)
        return bt_beam_pencil(bt_in_plane(share));
    const double sine = share * sin(array->table.scan_deg * M_PI / 180);
    return bt_beam_pencil(
        bt_in_plane(bt_geometry_theta(&array->geometry, bt_theta_to_degrees(sine))));
}
