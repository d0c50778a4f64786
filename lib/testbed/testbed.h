/* The testbed file, which the BS, the UEs and playback all read. docs/testbed.md lists its keys. */
#ifndef BT_TESTBED_H
#define BT_TESTBED_H

#include "array/controller.h"
#include "precoding/design.h"
#include "training/scheme.h"

#include <jansson.h>

enum { BT_TESTBED_VERSION = 1, BT_TESTBED_TEXT_BYTES = BT_PATH_BYTES, BT_TESTBED_NOTE_BYTES = 512 };

typedef enum { BT_BS, BT_UE } bt_side;

typedef enum {
    BT_GIVEN_PINS = 1 << 0,
    BT_GIVEN_PHASE_BITS = 1 << 1,
    BT_GIVEN_STORED_BEAMS = 1 << 2,
    BT_GIVEN_LOGIC_VOLTS = 1 << 3,
    BT_GIVEN_GPIO_VOLTS = 1 << 4,
    BT_GIVEN_GPIO_BANK = 1 << 5,
    BT_GIVEN_QUEUE_DEPTH = 1 << 6,
} bt_given_key;

/* A station's array and radio. */
typedef struct {
    bt_array_config array;
    unsigned design;
    char codebook[BT_TESTBED_TEXT_BYTES];
    char device_args[BT_TESTBED_TEXT_BYTES];
    double frequency_hz;
    double tx_gain_db;
    double rx_gain_db;
    char gpio_bank[BT_TESTBED_TEXT_BYTES];
    unsigned queue_depth;
    double write_us;
    double latency_us;
    double gpio_delay_us;
    double edge_us;
    unsigned radio; /* a row of the table of radio profiles */
    double gpio_volts;
    double logic_volts;
    unsigned
        given; /* bt_given_key: set by a file, and so no longer following the driver or radio */
} bt_end;

/* What the BS sends between trainings. */
typedef struct {
    unsigned periods; /* for each user after each training; 0 for no data */
    double period_ms;
    bt_precoding_rule rule;
    double max_age_ms; /* of the effective channel */
} bt_data_config;

/* Holds no pointers, so it can be copied. */
typedef struct {
    unsigned cell;
    unsigned users;

    unsigned scheme;
    unsigned first_layer;
    unsigned layers_per_round;
    double air_time_scale;
    bool tracking;
    double min_confidence;
    bool retrain_doubtful;
    double interval_ms;

    double sample_rate_hz;
    unsigned slot_samples;
    unsigned control_samples;
    double guard_us;
    double delay_spread_ns;
    double turnaround_ms;
    double clock_ppm;
    unsigned max_repeats;
    double amplitude;
    bool side_channel;
    char side_channel_address[BT_TESTBED_TEXT_BYTES];

    bt_data_config data;

    bt_end ends[2];       /* by bt_side */
    unsigned fingerprint; /* set by bt_testbed_check */
    /* Where the arrays cannot run the scheme asked for, the check puts the best that they can in
     * `scheme`. The note says so, and what else they limit: show it unless it is empty. */
    char scheme_note[BT_TESTBED_NOTE_BYTES];
    unsigned asked_scheme;
} bt_testbed;

void bt_testbed_defaults(bt_testbed *testbed);

/* Sets the keys that the object has, and leaves the rest. Paths are taken from `folder`, or from
 * the working folder for NULL. An end's keys that were never set follow its driver and radio. */
bool bt_testbed_apply(bt_testbed *testbed, json_t *object, const char *folder, bt_error *error);

/* Checks the keys against each other. Call it after the last change, and before any use. */
bool bt_testbed_check(bt_testbed *testbed, bt_error *error);

/* Defaults, then the file, then the check. */
bool bt_testbed_load(bt_testbed *testbed, const char *path, bt_error *error);

/* Every key of the sections in use, so that a later release's defaults cannot change what was
 * stored. NULL if out of memory. */
json_t *bt_testbed_to_json(const bt_testbed *testbed);

/* The same with `chains` and `data`, even for one chain and no data. */
json_t *bt_testbed_every_key(const bt_testbed *testbed);

/* The file's JSON Schema, for editors. NULL if out of memory. */
json_t *bt_testbed_schema(void);

/* The testbed as each layer needs it. A scheme's config points into the testbed. */
bt_scheme_config bt_testbed_scheme_config(const bt_testbed *testbed);
bt_air bt_testbed_air(const bt_testbed *testbed);
bt_controller_config bt_testbed_controller_config(const bt_testbed *testbed, bt_side side);

bt_bank_setup bt_testbed_bank_setup(const bt_testbed *testbed, bt_side side);

/* Call it before any pin is driven. True, with a warning to show, if the radio's and the array's
 * logic levels differ or are not known. */
bool bt_testbed_level_warning(const bt_testbed *testbed, bt_side side,
                              char warning[BT_TESTBED_NOTE_BYTES]);

/* Rounded up. */
bt_tick bt_testbed_samples(const bt_testbed *testbed, double seconds);

/* Of the data in one period. */
bt_tick bt_testbed_period_samples(const bt_testbed *testbed);

/* How long that side needs to make ready for a batch with so many new beams. */
bt_tick bt_testbed_upload_samples(const bt_testbed *testbed, bt_side side, size_t beams);

/* For the keys and the check. */
unsigned bt_testbed_hash_shared_keys(const bt_testbed *testbed);
void bt_testbed_default_end(bt_end *end);
bool bt_testbed_check_chains(const bt_testbed *testbed, bt_error *error);
bool bt_testbed_is_hybrid(const bt_testbed *testbed);
void bt_testbed_fit_scheme(bt_testbed *testbed);
void bt_testbed_unfit_scheme(bt_testbed *testbed);

#endif
