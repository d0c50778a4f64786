/* Chooses the best scheme that both ends' arrays can run, and the tables of beams for it. It reads
 * nothing but the testbed, so every station arrives at the same choice. */
#include "config/resolve.h"

#include "array/beam_table.h"
#include "protocol/timeline.h"

#include <stdio.h>
#include <string.h>

static const char *const side_names[] = {[BT_BS] = "BS", [BT_UE] = "UE"};

BT_PRINTF(2) static void note(bt_testbed *testbed, const char *format, ...)
{
    char *text = testbed->scheme_note;
    const size_t used = strlen(text);
    BT_FORMAT(text + used, BT_TESTBED_NOTE_BYTES - used, format);
}

/* Sets the side's table for the scheme, and gives how many beams that needs with one wide beam. */
static size_t plan_table(bt_testbed *testbed, bt_side side, bt_beam_need needs)
{
    bt_equipment *end = &testbed->equipment[side];
    bt_array_config *array = &end->array;
    bt_table_config *table = &array->table;
    const unsigned layers = bt_log2(bt_array_beams(array));
    const bool shares_beams = side == BT_BS && needs == BT_NEEDS_UNIONS;
    table->design = end->design;
    memcpy(table->codebook, end->codebook, sizeof table->codebook);
    /* A table too small even for a sweep holds the narrowest beams that cover every direction. */
    table->bottom_layer =
        needs == BT_NEEDS_NARROW_BEAMS ? BT_MIN(layers, bt_log2(array->stored_beams)) : layers;
    table->top_layer = needs == BT_NEEDS_NARROW_BEAMS ? table->bottom_layer
                                                      : BT_MIN(testbed->cell.first_layer, layers);
    table->lobes = shares_beams ? testbed->cell.users : 1;
    table->any_unions =
        shares_beams && bt_array_beams(array) == bt_array_beams(&testbed->equipment[BT_UE].array);
    table->wide_beams = table->kind == BT_TABLE_WIDE_THEN_NARROW;
    if (table->kind != BT_TABLE_EXPORTED)
        return array->stored_beams;
    const size_t beams = bt_beam_table_size(array);
    table->wide_beams = beams < array->stored_beams ? BT_MIN(array->stored_beams - beams, 2) : 0;
    return beams + 1;
}

/* False, with the cause in the note, if that side cannot run the scheme. */
static bool fits(bt_testbed *testbed, bt_side side, const bt_scheme *scheme)
{
    const bt_array_config *array = &testbed->equipment[side].array;
    const char *who = side_names[side];
    if (!bt_array_only_selects(array))
        return true;
    const size_t needed =
        scheme->needs == BT_NEEDS_ANY_BEAMS ? 0 : plan_table(testbed, side, scheme->needs);
    if (scheme->needs == BT_NEEDS_NARROW_BEAMS)
        return true;
    if (array->table.kind != BT_TABLE_EXPORTED) {
        *testbed->scheme_note = '\0';
        note(testbed, "The %s array holds only its maker's beams. ", who);
    } else if (scheme->needs == BT_NEEDS_ANY_BEAMS) {
        note(testbed, "The %s array only selects stored beams, and %s needs arbitrary ones. ", who,
             scheme->name);
    } else if (needed > array->stored_beams) {
        note(testbed, "The %s array stores %u beams, and %s needs %s%zu. ", who,
             array->stored_beams, scheme->name, needed > BT_MAX_TABLE_BEAMS ? "over " : "",
             BT_MIN(needed, BT_MAX_TABLE_BEAMS));
    } else {
        return true;
    }
    return false;
}

/* Phases drift apart over milliseconds, and a pause between batches lasts that long. */
static bool keeps_phase(bt_testbed *testbed, const bt_scheme *scheme)
{
    for (bt_side side = BT_BS; side <= BT_UE; side++) {
        const bt_backend_config backend = bt_testbed_backend_config(testbed, side);
        if (bt_backend_of(backend.equipment)->timing(&backend).paced) {
            note(testbed, "The %s array switches too slowly for %s to compare phases. ",
                 side_names[side], scheme->name);
            return false;
        }
    }
    const bt_air air = bt_derive_air(testbed);
    const bt_scheme_config config = bt_testbed_scheme_config(testbed);
    const double holds_us = testbed->cell.coherence_us > 0 ? testbed->cell.coherence_us : INFINITY;
    unsigned slots = 0;
    double us = 0;
    bt_frame header = {.kind = BT_FRAME_HEADER};
    for (unsigned number = 0; scheme->coherent_round(&config, number, &header.round); number++) {
        const bt_tick samples = header.round.slots * bt_slots_after(&air, &header, 0).period;
        slots = BT_MAX(slots, header.round.slots);
        us = fmax(us, 1e6 * (double)samples / testbed->cell.sample_rate_hz);
    }
    if (air.batch_slots < slots)
        note(testbed, "The radios and arrays run %u slots without a pause, and %s needs %u. ",
             air.batch_slots, scheme->name, slots);
    else if (us > holds_us)
        note(testbed, "The carrier keeps its phase for %.0f us, and %s needs %.0f. ", holds_us,
             scheme->name, us);
    return air.batch_slots >= slots && us <= holds_us;
}

static bool runs(bt_testbed *testbed, const bt_scheme *scheme)
{
    return fits(testbed, BT_BS, scheme) && fits(testbed, BT_UE, scheme) &&
           (!scheme->coherent_round || keeps_phase(testbed, scheme));
}

static void note_limits(bt_testbed *testbed, bt_side side)
{
    const bt_array_config *array = &testbed->equipment[side].array;
    const bt_table_config *table = &array->table;
    if (!bt_array_only_selects(array))
        return;
    if (table->kind == BT_TABLE_EXPORTED && 1U << table->bottom_layer < bt_array_beams(array))
        note(testbed, "The %s array tells only %u directions apart. ", side_names[side],
             1U << table->bottom_layer);
    if (table->wide_beams == 0)
        note(testbed, "The %s array has no wide beam, so control frames need a stronger signal. ",
             side_names[side]);
}

void bt_fit_scheme(bt_testbed *testbed)
{
    const bt_scheme *asked = bt_scheme_at(testbed->cell.scheme);
    const bt_scheme *chosen = asked;
    *testbed->scheme_note = '\0';
    while (!runs(testbed, chosen))
        chosen = chosen->fallback ? chosen->fallback : &bt_sweep_scheme;
    testbed->cell.scheme = bt_scheme_index(chosen);
    if (chosen != asked)
        note(testbed, "Training uses the %s scheme. ", chosen->name);
    note_limits(testbed, BT_BS);
    note_limits(testbed, BT_UE);
    if (*testbed->scheme_note)
        testbed->scheme_note[strlen(testbed->scheme_note) - 1] = '\0'; /* the last space */
}
