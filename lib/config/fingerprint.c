/* The fingerprint of all that stations must agree on, and those that other radios would give.
 * Recordings hold it in their frames, so it must never change for a given testbed. */
#include "config/keys.h"

#include "base/crc.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

/* Keys at their `unhashed` value are left out, so that a new shared key disturbs nothing. */
static unsigned hash_shared_keys(const bt_settings *settings)
{
    unsigned crc = BT_CRC16_START;
    for (const section *part = bt_key_sections; part < bt_key_sections_end; part++) {
        for (const key *entry = part->keys; entry->name; entry++) {
            const void *field = (const char *)settings + part->offset + entry->offset;
            if (!entry->shared || bt_key_section_is_unused(part, settings))
                continue;
            const double number =
                entry->kind == NUMBER ? *(const double *)field : *(const unsigned *)field;
            char text[128];
            if (entry->kind == CHOICE)
                snprintf(text, sizeof text, "%s.%s=%s", part->name, entry->name,
                         entry->choices((size_t)number));
            else /* in thousandths, as a decimal point would depend on the locale */
                snprintf(text, sizeof text, "%s.%s=%lld", part->name, entry->name,
                         llround(number * 1000));
            if (number != entry->unhashed || entry->kind == CHOICE)
                crc = bt_crc16_continue(crc, text, strlen(text));
        }
    }
    return crc;
}

/* Stations may differ in their arrays, but not in the timing that follows from them. */
static unsigned hash_timing(const bt_testbed *testbed, unsigned crc)
{
    const bt_air *air = &testbed->air;
    bool all_ues_alike = true;
    for (unsigned i = 2; i < bt_equipment_count(&testbed->settings); i++)
        all_ues_alike &= !bt_equipment_is_used(&testbed->settings, i);
    if (all_ues_alike && !testbed->listed && air->protocol == 0 &&
        bt_driver_at(bt_testbed_array(testbed, BT_BS)->driver)->plain_timing &&
        bt_driver_at(bt_testbed_array(testbed, BT_UE)->driver)->plain_timing)
        return crc;
    char text[64];
    snprintf(text, sizeof text, "%u %u %lld", air->guard_samples, air->batch_slots,
             (long long)air->turnaround_samples);
    if (air->protocol > 0)
        snprintf(text + strlen(text), sizeof text - strlen(text), " %u", air->switch_period);
    return bt_crc16_continue(crc, text, strlen(text));
}

/* The codewords follow from how many live elements each column has, and not from their order. A row
 * with none dead is told by `antennas` alone. */
static unsigned hash_columns(const bt_array_config *array, bt_side side, unsigned crc)
{
    uint16_t elements_at[BEAMTRAIN_MAX_ANTENNAS];
    bt_geometry_count(&array->geometry, array->antennas, elements_at);
    for (unsigned column = 0, beams = bt_array_beams(array); column < beams; column++) {
        const uint8_t bytes[] = {side, column >> 8, column, elements_at[column] >> 8,
                                 elements_at[column]};
        if (elements_at[column] != (column < array->antennas))
            crc = bt_crc16_continue(crc, bytes, sizeof bytes);
    }
    return crc;
}

static unsigned hash_word(uint32_t word, unsigned crc)
{
    return bt_crc16_continue(crc, (const uint8_t[]){word >> 24, word >> 16, word >> 8, word}, 4);
}

unsigned bt_derive_fingerprint(const bt_testbed *testbed)
{
    bt_settings running = testbed->settings;
    running.cell = testbed->cell;
    unsigned crc = hash_timing(testbed, hash_shared_keys(&running));
    for (bt_side side = BT_BS; side <= BT_UE; side++)
        crc = hash_columns(&testbed->equipment[side].array, side, crc);
    if (testbed->listed)
        crc = hash_word(bt_testbed_array(testbed, 0)->layers << 8 |
                            bt_testbed_array(testbed, 1)->layers,
                        hash_word(testbed->ue_probes << 16 | testbed->ue_beams, crc));
    crc =
        hash_word(testbed->codebook_hashes[BT_UE], hash_word(testbed->codebook_hashes[BT_BS], crc));
    const bt_array_config *bs = bt_testbed_array(testbed, BT_BS);
    if (testbed->air.protocol > 0 && bs->keeps_first_halves && bs->antennas == 4)
        crc = hash_word(bs->antennas, crc);
    const bool matters = bt_scheme_at(testbed->cell.scheme)->recomputes_codewords;
    return matters && testbed->designer_hash ? hash_word(testbed->designer_hash, crc) : crc;
}

bt_pace bt_equipment_pace(const bt_equipment *end)
{
    return bt_radio_profile_at(end->radio)->family == BT_RADIO_USB ? BT_PACE_USB
           : end->array.spi_engine                                 ? BT_PACE_ENGINE
                                                                   : BT_PACE_QUEUE;
}

static void set_pace(bt_equipment *end, bt_pace pace)
{
    static const char *const radios[] = {
        [BT_PACE_USB] = "b2xx", [BT_PACE_QUEUE] = "x3x0", [BT_PACE_ENGINE] = "x410"};
    if (pace == BT_PACE_AS_FILED)
        return;
    bt_name_find(bt_radio_profile_name, radios[pace], &end->radio, NULL);
    end->array.spi_engine = pace == BT_PACE_ENGINE && bt_array_suits_engine(&end->array);
    end->given = (end->given & ~BT_GIVEN_QUEUE_DEPTH) | BT_GIVEN_SPI_ENGINE;
}

void bt_testbed_at_paces(const bt_testbed *testbed, bt_pace bs, bt_pace ue, bt_testbed *paced)
{
    *paced = *testbed;
    for (unsigned i = 0; i < bt_equipment_count(&testbed->settings); i++)
        set_pace(&paced->settings.equipment[i], i == BT_BS ? bs : ue);
    bt_settings_follow_defaults(&paced->settings);
    bt_derive(paced);
}

/* An array that holds a list of beams can run only the scheme which that was made for. */
static bool holds_list(const bt_testbed *testbed)
{
    bool holds = false;
    for (unsigned i = 0; i < bt_equipment_count(&testbed->settings); i++) {
        const bt_array_config *array = &testbed->equipment[i].array;
        holds |= testbed->listed && bt_equipment_is_used(&testbed->settings, i) &&
                 array->antennas > 1 && (bt_array_only_selects(array) || array->preloaded);
    }
    return holds;
}

void bt_list_timings(bt_testbed *testbed)
{
    for (bt_pace bs = 0; bs < BT_PACES; bs++) {
        for (bt_pace ue = 0; ue < BT_PACES; ue++) {
            bt_testbed paced;
            bt_testbed_at_paces(testbed, bs, ue, &paced);
            const bt_air *air = &paced.air;
            const bool can_follow = paced.cell.scheme == testbed->cell.scheme ||
                                    !(holds_list(&paced) || holds_list(testbed));
            testbed->air.timings[bs][ue] = (bt_air_timing){
                air->fingerprint, air->guard_samples, can_follow ? air->batch_slots : 0,
                air->switch_period, air->turnaround_samples};
        }
    }
}
