/* What each family of USRP offers a station. The figures were read from the source of UHD 4.3 and
 * its FPGA images, and none was measured on a radio. */
#ifndef BT_RADIO_PROFILE_H
#define BT_RADIO_PROFILE_H

#include "base/base.h"

enum { BT_MAX_MASTER_CLOCKS = 6 };

typedef enum { BT_RADIO_VIRTUAL, BT_RADIO_USB, BT_RADIO_RFNOC } bt_radio_family;

typedef struct {
    const char *name;
    bt_radio_family family;
    const char *bank;
    unsigned pins;        /* bits 0 up to this */
    unsigned queue_depth; /* timed writes in flight */
    double volts;         /* at power-up; 0 for the virtual radio, which has no wires to harm */
    /* UHD's choice where none is asked for; 0 if it picks one to suit the rate. */
    double usual_clock_hz;
    /* The best first. With none listed, any up to the AD9361's limit will do. */
    double master_clocks_hz[BT_MAX_MASTER_CLOCKS];
    /* Its pins are on ports that must be routed, whose level can be set, with an SPI engine. */
    bool is_x4xx;
} bt_radio_profile;

/* The table of profiles; the first is the virtual radio's. bt_radio_profile_name is a bt_name_list.
 */
const bt_radio_profile *bt_radio_profile_at(size_t index);
const char *bt_radio_profile_name(size_t index);

bool bt_radio_has_clock(const bt_radio_profile *radio, double clock_hz);

/* The best master clock that gives exactly this rate on so many channels; 0 if none does. */
double bt_radio_clock_for(const bt_radio_profile *radio, double rate_hz, unsigned channels);

/* How much later than its timestamp a sample leaves the antenna, and how much earlier than its
 * timestamp one arrived there. */
typedef struct {
    double tx_samples;
    double rx_samples;
} bt_filter_delays;

/* `clock_hz` is 0 for UHD's own choice. */
bt_filter_delays bt_radio_delays(const bt_radio_profile *radio, double clock_hz, double rate_hz,
                                 unsigned channels);

/* Refuses a board that UHD opens and whose pins lead nowhere. `board` is UHD's name for it. */
bool bt_radio_check_board(const char *board, bt_error *error);

#endif
