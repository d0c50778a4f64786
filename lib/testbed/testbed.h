/* The testbed file, which the BS, the UEs and playback all read. docs/testbed.md lists its keys. */
#ifndef BT_TESTBED_H
#define BT_TESTBED_H

#include "array/controller.h"
#include "precoding/design.h"
#include "training/scheme.h"

#include <jansson.h>

enum {
    BT_TESTBED_VERSION = 2,
    BT_TESTBED_TEXT_BYTES = BT_PATH_BYTES,
    BT_TESTBED_WORD_BYTES = 64,
    BT_TESTBED_NOTE_BYTES = 512
};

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
    double port_volts;
    /* These are 0 or empty to leave the choice to UHD. */
    double master_clock_rate_hz;
    char clock_source[BT_TESTBED_WORD_BYTES];
    char time_source[BT_TESTBED_WORD_BYTES];
    char subdev[BT_TESTBED_WORD_BYTES];
    char tx_antenna[BT_TESTBED_WORD_BYTES];
    char rx_antenna[BT_TESTBED_WORD_BYTES];
    unsigned packet_samples;
    bt_filter_delays delays;
    unsigned given; /* bt_given_key: set by a file, and so no longer following the other keys */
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
    unsigned version; /* of the file, which chooses the defaults */
    unsigned given;   /* as an end's */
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
    double carrier_hz;
    double coherence_us; /* 0: not known */
    unsigned margin_samples;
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
    unsigned fingerprint; /* set by bt_testbed_check, as are the next two */
    uint32_t codebook_hashes[2];
    bt_air_timing timings[BT_PACES][BT_PACES];
    /* Where the arrays cannot run the scheme asked for, the check puts the best that they can in
     * `scheme`. The note says so, and what else they limit: show it unless it is empty. */
    char scheme_note[BT_TESTBED_NOTE_BYTES];
    unsigned asked_scheme;
} bt_testbed;

/* Those of version 1, which a file with no version has. */
void bt_testbed_defaults(bt_testbed *testbed);

/* Sets the keys that the object has, and leaves the rest. Paths are taken from `folder`, or from
 * the working folder for NULL. An end's keys that were never set follow its driver and radio. */
bool bt_testbed_apply(bt_testbed *testbed, json_t *object, const char *folder, bt_error *error);

/* Checks the keys against each other. Call it after the last change, and before any use. */
bool bt_testbed_check(bt_testbed *testbed, bt_error *error);

/* A checked testbed as it would be with radios of these paces. */
void bt_testbed_set_paces(bt_testbed *testbed, bt_pace bs, bt_pace ue);

/* The nearest to the end's own radio. */
bt_pace bt_end_pace(const bt_end *end);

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

/* The UHD address of a station's radio, with the clocks that it must be opened with. `address` is
 * NULL or empty for the testbed's own. */
void bt_testbed_device_args(const bt_testbed *testbed, unsigned station, const char *address,
                            char args[BT_TESTBED_TEXT_BYTES]);

/* From device_args if that has one, or else the key's. */
double bt_end_master_clock_hz(const bt_end *end);

/* Refuses a radio's true sample rate unless it is the testbed's, and says what to change. */
bool bt_testbed_check_rate(const bt_testbed *testbed, bt_side side, double rate_hz,
                           bt_error *error);

/* How much earlier than a station's timeline its bursts are timed, and its pins. The timeline is
 * that of the received samples, so the delays of two radios never add up on the air. */
bt_tick bt_testbed_burst_advance(const bt_testbed *testbed, bt_side side);
bt_tick bt_testbed_pin_advance(const bt_testbed *testbed, bt_side side);

/* Rounded up. */
bt_tick bt_testbed_samples(const bt_testbed *testbed, double seconds);

/* Of the data in one period. */
bt_tick bt_testbed_period_samples(const bt_testbed *testbed);

/* How long that side needs to make ready for a batch with so many new beams. */
bt_tick bt_testbed_upload_samples(const bt_testbed *testbed, bt_side side, size_t beams);

/* For the keys and the check. */
unsigned bt_testbed_hash_shared_keys(const bt_testbed *testbed);
void bt_testbed_set_fingerprint(bt_testbed *testbed);
void bt_testbed_list_timings(bt_testbed *testbed);
void bt_testbed_follow_defaults(bt_testbed *testbed);
bool bt_testbed_check_radio(const bt_end *end, bt_error *error);
bool bt_testbed_check_chains(const bt_testbed *testbed, bt_error *error);
bool bt_testbed_is_hybrid(const bt_testbed *testbed);
void bt_testbed_fit_scheme(bt_testbed *testbed);
void bt_testbed_unfit_scheme(bt_testbed *testbed);

#endif
