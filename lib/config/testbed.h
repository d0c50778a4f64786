/* A testbed: checked settings, with all that follows from them worked out. It never changes. */
#ifndef BT_TESTBED_H
#define BT_TESTBED_H

#include "array/backend.h"
#include "config/settings.h"
#include "phy/air.h"

enum { BT_TESTBED_NOTE_BYTES = 512 };

/* It can be copied. */
typedef struct beamtrain_testbed {
    bt_settings settings; /* as they were given */
    bt_cell cell;         /* with the scheme that runs */
    bt_policy policy;
    bt_equipment equipment[BT_MAX_EQUIPMENT]; /* with the tables of beams for that scheme */
    bool listed;                              /* every array works from a list of beams */
    unsigned ue_probes;                       /* as in bt_scheme_config */
    unsigned ue_beams;
    /* Why it is not the scheme asked for, and what else the arrays limit: show it unless empty. */
    char scheme_note[BT_TESTBED_NOTE_BYTES];
    uint32_t codebook_hashes[2];
    unsigned designer_hash; /* see bt_designer_hash */
    bt_air air;
} bt_testbed;

/* Checks the keys against each other, and works out the rest. */
bool bt_testbed_resolve(const bt_settings *settings, bt_testbed *testbed, bt_error *error);

/* bt_settings_load, then that. */
bool bt_testbed_load(bt_testbed *testbed, const char *path, bt_error *error);

/* As bt_settings_to_json, with the scheme that runs. */
json_t *bt_testbed_to_json(const bt_testbed *testbed, bool unused);

/* Station 0 is the BS, and station 1 + k is user k's UE. */
static inline const bt_equipment *bt_testbed_equipment(const bt_testbed *testbed, unsigned station)
{
    return &testbed->equipment[bt_equipment_index(&testbed->settings, station)];
}

static inline const bt_array_config *bt_testbed_array(const bt_testbed *testbed, unsigned station)
{
    return &bt_testbed_equipment(testbed, station)->array;
}

static inline bt_section_name bt_testbed_section(const bt_testbed *testbed, unsigned station)
{
    return bt_equipment_name(&testbed->settings, bt_equipment_index(&testbed->settings, station));
}

/* The testbed as each layer needs it. They point into it. The scheme's UE is user 0's. */
bt_scheme_config bt_testbed_scheme_config(const bt_testbed *testbed);
bt_codebook_config bt_testbed_codebook_config(const bt_testbed *testbed, unsigned station);
bt_backend_config bt_testbed_backend_config(const bt_testbed *testbed, unsigned station);

/* The testbed as it would be with radios of these paces. */
void bt_testbed_at_paces(const bt_testbed *testbed, bt_pace bs, bt_pace ue, bt_testbed *paced);

/* The nearest to the equipment's own radio. */
bt_pace bt_equipment_pace(const bt_equipment *end);

/* What a station with this other fingerprint most likely has that differs, in words. False if no
 * one key explains it. */
bool bt_testbed_name_difference(const bt_testbed *testbed, unsigned fingerprint, char *text,
                                size_t capacity);

/* Call it before any pin is driven. True, with a warning to show, if the radio's and the array's
 * logic levels differ or are not known. */
bool bt_testbed_level_warning(const bt_testbed *testbed, unsigned station,
                              char warning[BT_TESTBED_NOTE_BYTES]);

/* The UHD address of a station's radio, with the clocks that it must be opened with. `address` is
 * NULL or empty for the testbed's own. */
void bt_testbed_device_args(const bt_testbed *testbed, unsigned station, const char *address,
                            char args[BT_PATH_BYTES]);

/* From device_args if that has one, or else the key's. */
double bt_equipment_master_clock_hz(const bt_equipment *end);

/* Refuses a radio's true sample rate unless it is the testbed's, and says what to change. */
bool bt_testbed_check_rate(const bt_testbed *testbed, unsigned station, double rate_hz,
                           bt_error *error);

/* Rounded up. */
bt_tick bt_testbed_samples(const bt_testbed *testbed, double seconds);

/* How long the slowest station of a side needs to make ready for a batch with so many new beams. */
bt_tick bt_testbed_upload_samples(const bt_testbed *testbed, bt_side side, size_t beams);

/* How many beams a side's arrays are sent before a training: its probes and wide beams, or none. */
unsigned bt_testbed_loaded_beams(const bt_testbed *testbed, bt_side side);

/* And how long the slowest of all needs at the start, to load its array. */
bt_tick bt_testbed_load_samples(const bt_testbed *testbed);

#endif
