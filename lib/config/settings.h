/* What a testbed file says, key by key. docs/reference.md lists the keys. */
#ifndef BT_SETTINGS_H
#define BT_SETTINGS_H

#include "array/equipment.h"
#include "precoding/design.h"
#include "schemes/scheme.h"

#include <jansson.h>

/* The BS's equipment comes first, then that of `ue`, then that of each UE with keys of its own. */
enum { BT_TESTBED_VERSION = 2, BT_MAX_OWN_UES = 16, BT_MAX_EQUIPMENT = 2 + BT_MAX_OWN_UES };

typedef enum { BT_BS, BT_UE } bt_side;

/* Its section of the file. */
static inline const char *bt_side_key(bt_side side)
{
    return side == BT_BS ? "bs" : "ue";
}

typedef enum {
    BT_GIVEN_PINS = 1 << 0,
    BT_GIVEN_PHASE_BITS = 1 << 1,
    BT_GIVEN_STORED_BEAMS = 1 << 2,
    BT_GIVEN_LOGIC_VOLTS = 1 << 3,
    BT_GIVEN_GPIO_VOLTS = 1 << 4,
    BT_GIVEN_GPIO_BANK = 1 << 5,
    BT_GIVEN_QUEUE_DEPTH = 1 << 6,
    BT_GIVEN_PORT_VOLTS = 1 << 7,
    BT_GIVEN_MASTER_CLOCK = 1 << 8,
    BT_GIVEN_TX_DELAY = 1 << 9,
    BT_GIVEN_RX_DELAY = 1 << 10,
    BT_GIVEN_PACKET_SAMPLES = 1 << 11,
    BT_GIVEN_SPI_ENGINE = 1 << 12,
    BT_GIVEN_SPI_DIVIDER = 1 << 13,
    BT_GIVEN_WRITE_TIME = 1 << 14,
    BT_GIVEN_WRITE_REPEATS = 1 << 15,
    BT_GIVEN_COHERENCE = 1 << 16,
    BT_GIVEN_SCHEME = 1 << 17,
    BT_GIVEN_ANTENNAS = 1 << 18,
    BT_GIVEN_LAYOUT = 1 << 19,
    BT_GIVEN_PROTOCOL = 1 << 20,
    BT_GIVEN_SHORT_SAMPLES = 1 << 21,
    BT_GIVEN_PERIOD = 1 << 22,
    BT_GIVEN_DATA_PERIOD = 1 << 23,
    BT_GIVEN_LAYERS_PER_ROUND = 1 << 24,
} bt_given_key;

/* What all stations of one BS must agree on. */
typedef struct {
    unsigned id;
    unsigned users;
    unsigned scheme;
    unsigned first_layer;
    unsigned layers_per_round;
    double air_time_scale;
    unsigned tracking;
    double min_confidence;
    unsigned recheck;
    double period_ms;  /* of the running schedule; 0 for none */
    unsigned protocol; /* its version */
    double sample_rate_hz;
    double carrier_hz;
    double coherence_us; /* 0: not known */
    unsigned margin_samples;
    unsigned slot_samples;
    unsigned control_samples;
    unsigned short_samples;
    double guard_us;
    double delay_spread_ns;
    double turnaround_ms;
    unsigned side_channel;
} bt_cell;

/* What the BS sends between trainings. */
typedef struct {
    unsigned periods; /* for each user after each training; 0 for no data */
    double period_ms;
    bt_precoding_rule rule;
    double max_age_ms; /* of the effective channel */
} bt_data_config;

/* What each station may decide for itself. */
typedef struct {
    unsigned retrain_doubtful;
    double interval_ms;
    double clock_ppm;
    unsigned max_repeats;
    double amplitude;
    char side_channel_address[BT_PATH_BYTES];
    bt_data_config data;
} bt_policy;

/* A section such as ue3. */
typedef struct {
    unsigned user;
    uint64_t keys;  /* a bit for each that it has, in the table's order */
    unsigned given; /* as an equipment's, of those alone */
} bt_own_section;

/* Holds no pointers, so it can be copied. */
typedef struct {
    unsigned version; /* of the file, which chooses the defaults */
    unsigned given;   /* as an equipment's */
    bool keeps_lists; /* though the key that called for them was cleared; no file can say so */
    bt_cell cell;
    bt_policy policy;
    unsigned n_own;
    bt_own_section own[BT_MAX_OWN_UES];
    bt_equipment equipment[BT_MAX_EQUIPMENT];
} bt_settings;

static inline unsigned bt_equipment_count(const bt_settings *settings)
{
    return 2 + settings->n_own;
}

/* Station 0 is the BS, and station 1 + k is user k's UE. */
unsigned bt_equipment_index(const bt_settings *settings, unsigned station);

/* Whether some station has that equipment. */
bool bt_equipment_is_used(const bt_settings *settings, unsigned index);

/* Its section of the file: "bs", "ue" or such as "ue3". */
typedef struct {
    char text[16];
} bt_section_name;
bt_section_name bt_equipment_name(const bt_settings *settings, unsigned index);

/* Whether the arrays, as they are described, call for lists of beams whatever the scheme. */
bool bt_settings_need_lists(const bt_settings *settings);
bool bt_settings_steer_in_two_angles(const bt_settings *settings);

/* Those of version 1, which a file with no version has. */
void bt_settings_defaults(bt_settings *settings);

/* Sets the keys that the object has, and leaves the rest. Paths are taken from `folder`, or from
 * the working folder for NULL. Keys that were never set follow the driver, the radio and the rate.
 */
bool bt_settings_apply(bt_settings *settings, json_t *object, const char *folder, bt_error *error);
void bt_settings_follow_defaults(bt_settings *settings);

/* The defaults, then the file unless `path` is NULL or empty. */
bool bt_settings_load(bt_settings *settings, const char *path, bt_error *error);

/* Every key, so that a later release's defaults cannot change what was stored. Without `unused`,
 * it leaves out `chains` for one chain and `data` for none. NULL if out of memory. */
json_t *bt_settings_to_json(const bt_settings *settings, bool unused);

/* The file's JSON Schema, for editors. NULL if out of memory. */
json_t *bt_settings_schema(void);

/* It points into the settings. */
bt_scheme_config bt_settings_scheme_config(const bt_settings *settings);

#endif
