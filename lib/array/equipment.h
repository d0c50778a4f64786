/* One station's array, its radio, and the cable between them. */
#ifndef BT_EQUIPMENT_H
#define BT_EQUIPMENT_H

#include "array/driver.h"
#include "array/radio_profile.h"

#include <math.h>
#include <string.h>

typedef struct {
    bt_array_config array;
    unsigned design;
    char codebook[BT_PATH_BYTES];
    char device_args[BT_PATH_BYTES];
    double frequency_hz;
    double tx_gain_db;
    double rx_gain_db;
    char gpio_bank[BT_PATH_BYTES];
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
    char clock_source[BT_WORD_BYTES];
    char time_source[BT_WORD_BYTES];
    char subdev[BT_WORD_BYTES];
    char tx_antenna[BT_WORD_BYTES];
    char rx_antenna[BT_WORD_BYTES];
    unsigned packet_samples;
    bt_filter_delays delays;
    unsigned
        given; /* a mask of the keys set by a file, and so no longer following the other keys */
} bt_equipment;

static inline bool bt_is_emulated(const bt_equipment *equipment)
{
    return strstr(equipment->device_args, "type=beamtrain");
}

/* How much earlier than a station's timeline its bursts are timed, and its pins. The timeline is
 * that of the received samples, so the delays of two radios never add up on the air. */
static inline bt_tick bt_burst_advance(const bt_equipment *equipment)
{
    return llround(equipment->delays.tx_samples + equipment->delays.rx_samples);
}

static inline bt_tick bt_pin_advance(const bt_equipment *equipment)
{
    return llround(equipment->delays.rx_samples);
}

#endif
