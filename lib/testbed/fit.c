/* Chooses the best scheme that both ends' arrays can run, and the tables of beams for it. It reads
 * nothing but the testbed, so every station arrives at the same choice. */
#include "testbed/testbed.h"

#include "air/timeline.h"
#include "array/beam_table.h"
#include "base/names.h"
#include "training/refined/schedule.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

/* Those whose beams can be listed beforehand, from the fewest slots to the most. */
typedef enum { SIMULTANEOUS, TDMA, SWEEP, NOT_LISTED } listed_scheme;

static const char *const side_names[] = {[BT_BS] = "BS", [BT_UE] = "UE"};

static const char *listed_name(size_t index)
{
    static const char *const names[] = {"simultaneous", "tdma", "sweep"};
    return index < BT_COUNT(names) ? names[index] : NULL;
}

BT_PRINTF(2) static void note(bt_testbed *testbed, const char *format, ...)
{
    char *text = testbed->scheme_note;
    const size_t used = strlen(text);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text + used, BT_TESTBED_NOTE_BYTES - used, format, arguments);
    va_end(arguments);
}

/* Sets the side's table for the scheme, and gives how many beams that needs with one wide beam. */
static size_t plan_table(bt_testbed *testbed, bt_side side, listed_scheme scheme)
{
    bt_end *end = &testbed->ends[side];
    bt_array_config *array = &end->array;
    bt_table_config *table = &array->table;
    const unsigned layers = bt_log2(bt_array_beams(array));
    const bool shares_beams = side == BT_BS && scheme == SIMULTANEOUS;
    table->design = end->design;
    memcpy(table->codebook, end->codebook, sizeof table->codebook);
    /* A table too small even for a sweep holds the narrowest beams that cover every direction. */
    table->bottom_layer = scheme == SWEEP ? BT_MIN(layers, bt_log2(array->stored_beams)) : layers;
    table->top_layer = scheme == SWEEP ? table->bottom_layer : BT_MIN(testbed->first_layer, layers);
    table->lobes = shares_beams ? testbed->users : 1;
    table->any_unions =
        shares_beams && bt_array_beams(array) == bt_array_beams(&testbed->ends[BT_UE].array);
    table->wide_beams = table->kind == BT_TABLE_WIDE_THEN_NARROW;
    if (table->kind != BT_TABLE_EXPORTED)
        return array->stored_beams;
    const size_t beams = bt_beam_table_size(array);
    table->wide_beams = beams < array->stored_beams ? BT_MIN(array->stored_beams - beams, 2) : 0;
    return beams + 1;
}

/* False, with the cause in the note, if that side cannot run the scheme. */
static bool fits(bt_testbed *testbed, bt_side side, listed_scheme scheme, const char *name)
{
    const bt_array_config *array = &testbed->ends[side].array;
    const char *who = side_names[side];
    if (!bt_array_only_selects(array))
        return true;
    const size_t needed = scheme == NOT_LISTED ? 0 : plan_table(testbed, side, scheme);
    if (scheme == SWEEP)
        return true;
    if (array->table.kind != BT_TABLE_EXPORTED) {
        *testbed->scheme_note = '\0';
        note(testbed, "The %s array holds only its maker's beams. ", who);
    } else if (scheme == NOT_LISTED) {
        note(testbed, "The %s array only selects stored beams, and %s needs arbitrary ones. ", who,
             name);
    } else if (needed > array->stored_beams) {
        note(testbed, "The %s array stores %u beams, and %s needs %s%zu. ", who,
             array->stored_beams, name, needed > BT_MAX_TABLE_BEAMS ? "over " : "",
             BT_MIN(needed, BT_MAX_TABLE_BEAMS));
    } else {
        return true;
    }
    return false;
}

typedef struct {
    unsigned slots;
    double us;
} round_length;

static void take_longer(const bt_testbed *testbed, const bt_stage *stage, round_length *longest)
{
    const bt_air air = bt_testbed_air(testbed);
    const bt_frame header = {.kind = BT_FRAME_HEADER,
                             .round = {.slots = stage->slots, .slot_length = stage->slot_length}};
    const double samples = (double)(stage->slots * bt_slots_after(&air, &header, 0).period);
    longest->slots = BT_MAX(longest->slots, stage->slots);
    longest->us = fmax(longest->us, 1e6 * samples / testbed->sample_rate_hz);
}

static round_length longest_refined_round(const bt_testbed *testbed)
{
    const bt_scheme_config config = bt_testbed_scheme_config(testbed);
    const bt_schedule schedule = bt_schedule_make(&config);
    round_length longest = {0};
    if (testbed->tracking)
        take_longer(testbed, &schedule.tracking, &longest);
    for (unsigned i = 0; i < schedule.count; i++)
        take_longer(testbed, &schedule.stages[i], &longest);
    return longest;
}

/* The refined scheme compares the phases of a round's slots, which drift apart over milliseconds.
 */
static bool keeps_phase(bt_testbed *testbed)
{
    for (bt_side side = BT_BS; side <= BT_UE; side++) {
        if (bt_testbed_controller_config(testbed, side).paced_switch_time) {
            note(testbed, "The %s array switches too slowly for refined to compare phases. ",
                 side_names[side]);
            return false;
        }
    }
    const unsigned batch = bt_testbed_air(testbed).batch_slots;
    const round_length needed = longest_refined_round(testbed);
    if (batch < needed.slots) {
        note(testbed, "The radios and arrays run %u slots without a pause, and refined needs %u. ",
             batch, needed.slots);
        return false;
    }
    const bool holds = testbed->coherence_us == 0 || needed.us <= testbed->coherence_us;
    if (!holds)
        note(testbed, "The carrier keeps its phase for %.0f us, and refined needs %.0f. ",
             testbed->coherence_us, needed.us);
    return holds;
}

static bool runs(bt_testbed *testbed, listed_scheme scheme)
{
    const char *name = scheme == NOT_LISTED ? bt_scheme_name(testbed->scheme) : listed_name(scheme);
    const bool compares_phases = strcmp(name, "refined") == 0 || strcmp(name, "verified") == 0;
    return fits(testbed, BT_BS, scheme, name) && fits(testbed, BT_UE, scheme, name) &&
           (!compares_phases || keeps_phase(testbed));
}

static void note_limits(bt_testbed *testbed, bt_side side)
{
    const bt_array_config *array = &testbed->ends[side].array;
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

void bt_testbed_fit_scheme(bt_testbed *testbed)
{
    unsigned asked = NOT_LISTED;
    for (unsigned each = 0; each < NOT_LISTED; each++)
        if (strcmp(listed_name(each), bt_scheme_name(testbed->scheme)) == 0)
            asked = each;
    /* Whoever asks for a kind of sweep wants every pair measured. */
    const listed_scheme next_best =
        strstr(bt_scheme_name(testbed->scheme), "sweep") ? SWEEP : SIMULTANEOUS;
    unsigned chosen = asked;
    while (!runs(testbed, chosen))
        chosen = chosen == NOT_LISTED ? next_best : chosen + 1;
    testbed->asked_scheme = testbed->scheme;
    if (chosen != asked) {
        bt_name_find(bt_scheme_name, listed_name(chosen), &testbed->scheme, NULL);
        note(testbed, "Training uses the %s scheme. ", listed_name(chosen));
    }
    note_limits(testbed, BT_BS);
    note_limits(testbed, BT_UE);
    if (*testbed->scheme_note)
        testbed->scheme_note[strlen(testbed->scheme_note) - 1] = '\0'; /* the last space */
}

void bt_testbed_unfit_scheme(bt_testbed *testbed)
{
    if (*testbed->scheme_note)
        testbed->scheme = testbed->asked_scheme;
    *testbed->scheme_note = '\0';
}
