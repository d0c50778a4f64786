/* Chooses the best scheme that both ends' arrays can run, and the tables of beams for it. It reads
 * nothing but the testbed, so every station arrives at the same choice. */
#include "config/resolve.h"

#include "array/beam_table.h"
#include "config/schedule.h"

#include <stdio.h>
#include <string.h>

/* "BS", "UE", or such as "ue3". */
static bt_section_name name_of(const bt_testbed *testbed, unsigned index)
{
    static const bt_section_name sides[] = {[BT_BS] = {"BS"}, [BT_UE] = {"UE"}};
    return index <= BT_UE ? sides[index] : bt_equipment_name(&testbed->settings, index);
}

/* Declares `index`, and runs for each equipment that some station has. */
// NOLINTBEGIN(bugprone-macro-parentheses): a declaration takes none
#define FOR_EACH_EQUIPMENT(index, testbed)                                                         \
    for (unsigned index = 0; (index) < bt_equipment_count(&(testbed)->settings); (index)++)        \
        if (bt_equipment_is_used(&(testbed)->settings, index))

// NOLINTEND(bugprone-macro-parentheses)

BT_PRINTF(2) static void note(bt_testbed *testbed, const char *format, ...)
{
    char *text = testbed->scheme_note;
    const size_t used = strlen(text);
    BT_FORMAT(text + used, BT_TESTBED_NOTE_BYTES - used, format);
}

/* Sets an array's table for the scheme, and gives how many beams that needs with one wide beam. */
static size_t plan_table(bt_testbed *testbed, unsigned index, bt_beam_need needs)
{
    bt_equipment *end = &testbed->equipment[index];
    bt_array_config *array = &end->array;
    bt_table_config *table = &array->table;
    const unsigned layers = bt_array_layers(array);
    const bool shares_beams = index == BT_BS && needs == BT_NEEDS_UNIONS;
    table->design = end->design;
    memcpy(table->codebook, end->codebook, sizeof table->codebook);
    /* A table too small even for a sweep holds the narrowest beams that cover every direction. */
    table->bottom_layer =
        needs == BT_NEEDS_NARROW_BEAMS ? BT_MIN(layers, bt_log2(array->stored_beams)) : layers;
    table->top_layer = needs == BT_NEEDS_NARROW_BEAMS ? table->bottom_layer
                                                      : BT_MIN(testbed->cell.first_layer, layers);
    table->lobes = shares_beams ? testbed->cell.users : 1;
    table->any_unions = shares_beams && layers == bt_array_layers(bt_testbed_array(testbed, 1));
    table->wide_beams = table->kind == BT_TABLE_WIDE_THEN_NARROW;
    if (table->kind != BT_TABLE_EXPORTED)
        return array->stored_beams;
    const size_t beams = bt_beam_table_size(array);
    table->wide_beams = beams < array->stored_beams ? BT_MIN(array->stored_beams - beams, 2) : 0;
    return beams + 1;
}

/* False, with the cause in the note, if that array cannot run the scheme. */
static bool fits(bt_testbed *testbed, unsigned index, const bt_scheme *scheme)
{
    const bt_array_config *array = &testbed->equipment[index].array;
    const bt_section_name name = name_of(testbed, index);
    const char *who = name.text;
    if (!bt_array_only_selects(array) || array->antennas == 1 ||
        (array->list_use && array->list_use != BT_LISTED_FOR_SECTORS))
        return true;
    const size_t needed =
        scheme->needs == BT_NEEDS_ANY_BEAMS ? 0 : plan_table(testbed, index, scheme->needs);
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
        if (bt_side_timing(testbed, side).paced) {
            note(testbed, "The %s array switches too slowly for %s to compare phases. ",
                 name_of(testbed, side).text, scheme->name);
            return false;
        }
    }
    const bt_air air = bt_derive_air(testbed);
    const bt_scheme_config config = bt_testbed_scheme_config(testbed);
    const double holds_us = testbed->cell.coherence_us > 0 ? testbed->cell.coherence_us : INFINITY;
    unsigned slots = 0;
    double us = 0;
    bt_frame header = {.kind = BT_FRAME_HEADER, .pacing.least_period = air.switch_period};
    const unsigned batch = BT_MIN(air.batch_slots, BT_MIN(bt_side_timing(testbed, BT_BS).room,
                                                          bt_side_timing(testbed, BT_UE).room));
    for (unsigned number = 0; scheme->coherent_round(&config, number, &header.round); number++) {
        const bt_tick samples = header.round.slots * bt_slots_after(&air, &header, 0).period;
        slots = BT_MAX(slots, header.round.slots);
        us = fmax(us, 1e6 * (double)samples / testbed->cell.sample_rate_hz);
    }
    if (batch < slots)
        note(testbed, "The radios and arrays run %u slots without a pause, and %s needs %u. ",
             batch, scheme->name, slots);
    else if (us > holds_us)
        note(testbed, "The carrier keeps its phase for %.0f us, and %s needs %.0f. ", holds_us,
             scheme->name, us);
    return batch >= slots && us <= holds_us;
}

static bool all_fit(bt_testbed *testbed, const bt_scheme *scheme)
{
    bool fit = true;
    FOR_EACH_EQUIPMENT (index, testbed)
        fit = fit && fits(testbed, index, scheme);
    return fit;
}

static void set_lists(bt_testbed *testbed, bt_list_use use, bt_beam_need needs)
{
    testbed->listed = use != BT_UNLISTED;
    testbed->ue_probes = testbed->ue_beams = 0;
    FOR_EACH_EQUIPMENT (index, testbed) {
        bt_array_config *array = &testbed->equipment[index].array;
        const bool whole_list = use && use != BT_LISTED_FOR_SECTORS;
        array->list_use = use;
        array->layers = 0;
        array->preloaded = whole_list && needs != BT_NEEDS_OWN_WEIGHTS &&
                           bt_driver_at(array->driver)->memory_beams > 0;
        const bt_listing listing = bt_array_listing(array);
        if (whole_list && index != BT_BS) {
            testbed->ue_probes = BT_MAX(testbed->ue_probes, bt_listing_probes(&listing));
            testbed->ue_beams = BT_MAX(testbed->ue_beams, bt_listing_swept_beams(&listing));
        }
    }
}

/* As many as its DFT beams take, and up to one more along each axis. */
static unsigned layers_of(const bt_array_config *array, unsigned finer)
{
    const unsigned rows = BT_MAX(array->geometry.layout.rows, 1);
    const unsigned axes = (array->antennas > 1) + (rows > 1);
    return BT_MIN(bt_log2(bt_array_beams(array)) + bt_log2(2 * rows - 1) + BT_MIN(finer, axes),
                  BT_MAX_LAYERS);
}

/* A hierarchy over both angles, with the finest bottom layer that the arrays can store. */
static bool fits_hierarchy(bt_testbed *testbed, const bt_scheme *scheme)
{
    const size_t noted = strlen(testbed->scheme_note);
    for (unsigned finer = 3; finer-- > 0;) {
        testbed->scheme_note[noted] = '\0';
        unsigned layers[2] = {0};
        FOR_EACH_EQUIPMENT (index, testbed) {
            const unsigned own = layers_of(&testbed->equipment[index].array, finer);
            layers[index != BT_BS] = BT_MAX(layers[index != BT_BS], own);
        }
        FOR_EACH_EQUIPMENT (index, testbed)
            testbed->equipment[index].array.layers = layers[index != BT_BS];
        if (layers[BT_BS] <= testbed->cell.first_layer || layers[BT_UE] > layers[BT_BS])
            note(testbed, "The BS's array is too small beside the UEs' for %s. ", scheme->name);
        else if (all_fit(testbed, scheme))
            return true;
    }
    return false;
}

/* A row's sweep is short, and has both arrays' gain in its best slot. Probes match that for weak
 * users only with more energy, which costs little time beside a turnaround. */
static void lengthen_probes(bt_testbed *testbed, const bt_scheme *scheme)
{
    const bt_settings *settings = &testbed->settings;
    const bool lengthens = bt_scheme_at(settings->cell.scheme)->choices &&
                           scheme->needs == BT_NEEDS_PROBES && settings->cell.air_time_scale == 0 &&
                           !bt_settings_steer_in_two_angles(settings);
    testbed->cell.air_time_scale = lengthens ? 8 : settings->cell.air_time_scale;
}

/* Leaves the testbed set up for the scheme. */
static bool runs(bt_testbed *testbed, const bt_scheme *scheme)
{
    const bool listed = bt_scheme_needs_lists(scheme) || bt_settings_need_lists(&testbed->settings);
    if (listed && !scheme->listed) {
        note(testbed, "The %s scheme needs ideal rows of antennas, alike at every UE. ",
             scheme->name);
        return false;
    }
    const bt_list_use use = listed ? bt_list_use_of(scheme->needs) : BT_UNLISTED;
    testbed->cell.scheme = bt_scheme_index(scheme);
    set_lists(testbed, use, scheme->needs);
    lengthen_probes(testbed, scheme);
    if (!(use == BT_LISTED_FOR_SECTORS ? fits_hierarchy(testbed, scheme)
                                       : all_fit(testbed, scheme)))
        return false;
    const bt_scheme_config config = bt_testbed_scheme_config(testbed);
    return bt_scheme_config_check(&config, NULL) &&
           (!scheme->coherent_round || keeps_phase(testbed, scheme));
}

static void note_limits(bt_testbed *testbed, unsigned index)
{
    const bt_array_config *array = &testbed->equipment[index].array;
    const bt_table_config *table = &array->table;
    const bt_listing listing = bt_array_listing(array);
    const bool whole_list = array->list_use && array->list_use != BT_LISTED_FOR_SECTORS;
    if (testbed->settings.version == 1 && array->geometry.layout.rows > 1)
        note(testbed, "The %s array is steered in azimuth alone; version 2 finds elevations too. ",
             name_of(testbed, index).text);
    if (!bt_array_only_selects(array) || array->antennas == 1)
        return;
    if (!array->list_use && table->kind == BT_TABLE_EXPORTED &&
        1U << table->bottom_layer < bt_array_beams(array))
        note(testbed, "The %s array tells only %u directions apart. ", name_of(testbed, index).text,
             1U << table->bottom_layer);
    if (array->list_use == BT_LISTED_FOR_SECTORS && array->layers < layers_of(array, 2))
        note(testbed, "The %s array has room to tell only %u directions apart with this scheme. ",
             name_of(testbed, index).text, 1U << array->layers);
    if (array->list_use == BT_LISTED_FOR_PROBES && !bt_listing_suits_probes(&listing))
        note(testbed, "The %s array has too few beams for probes to match a sweep. ",
             name_of(testbed, index).text);
    if (whole_list ? bt_listing_wide_beams(&listing) == 0 && !listing.patterns
                   : table->wide_beams == 0)
        note(testbed, "The %s array has no wide beam, so control frames need a stronger signal. ",
             name_of(testbed, index).text);
}

/* Whether a scheme that runs would find the beams that a sweep finds. */
static bool matches_sweep(const bt_testbed *testbed)
{
    bool matches = true;
    FOR_EACH_EQUIPMENT (index, testbed) {
        const bt_equipment *end = &testbed->equipment[index];
        const bt_listing listing = bt_array_listing(&end->array);
        /* Earlier sweeps are given to be used. */
        matches &= listing.use == BT_LISTED_FOR_PROBES
                       ? bt_listing_suits_probes(&listing) && !*end->codebook
                       : !*end->array.sweeps;
    }
    return matches;
}

static double training_ms(bt_testbed *testbed)
{
    testbed->air = bt_derive_air(testbed);
    const bt_scheme_config config = bt_testbed_scheme_config(testbed);
    bt_tick samples = bt_schedule_closing_samples(testbed) - bt_schedule_lead_samples(testbed);
    bt_plan plan = {0};
    for (unsigned number = 0; config.scheme->outline(&config, number, &plan); number++) {
        plan.round.users = bt_all_users(config.users);
        samples += bt_schedule_round_samples(testbed, &plan);
    }
    return 1e3 * (double)samples / testbed->cell.sample_rate_hz;
}

static const bt_scheme *choose_quickest(bt_testbed *testbed, const bt_scheme *asked)
{
    const bt_scheme *quickest = &bt_probe_scheme; /* which any arrays can run */
    double least_ms = INFINITY;
    char times[BT_TESTBED_NOTE_BYTES / 2] = "";
    for (const bt_scheme *const *choice = asked->choices; *choice; choice++) {
        if ((testbed->cell.tracking && !((*choice)->options & BT_OPTION_TRACKING)) ||
            !runs(testbed, *choice) || !matches_sweep(testbed))
            continue;
        const double ms = training_ms(testbed);
        snprintf(times + strlen(times), sizeof times - strlen(times), "%s%s %.0f ms",
                 *times ? ", " : ": ", (*choice)->name, ms);
        if (ms < least_ms)
            least_ms = ms, quickest = *choice;
    }
    *testbed->scheme_note = '\0';
    note(testbed, "Training uses the %s scheme, the quickest with a sweep's quality here%s. ",
         quickest->name, times);
    return quickest;
}

void bt_fit_scheme(bt_testbed *testbed)
{
    *testbed->scheme_note = '\0';
    const bt_scheme *asked = bt_scheme_at(testbed->cell.scheme);
    asked = asked->choices ? choose_quickest(testbed, asked) : asked;
    const bool listed = bt_settings_need_lists(&testbed->settings);
    const bt_scheme *last_resort = listed ? &bt_probe_scheme : &bt_sweep_scheme;
    const bt_scheme *chosen = asked;
    while (!runs(testbed, chosen) && chosen != last_resort)
        chosen = chosen->fallback && (chosen->listed || !listed) ? chosen->fallback : last_resort;
    if (chosen != asked)
        note(testbed, "Training uses the %s scheme. ", chosen->name);
    FOR_EACH_EQUIPMENT (index, testbed)
        note_limits(testbed, index);
    if (*testbed->scheme_note)
        testbed->scheme_note[strlen(testbed->scheme_note) - 1] = '\0'; /* the last space */
}
