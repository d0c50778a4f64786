/* What `check`, `steer`, `pattern` and `calibrate` share: one station, opened through UHD. */
#ifndef BT_BRINGUP_STATION_H
#define BT_BRINGUP_STATION_H

#include "bringup/session.h"
#include "flags.h"

enum { STATION_FLAGS = 5 };

typedef struct {
    const char *testbed_path;
    const char *name;
    const char *device_args;
    bool json;
    bt_testbed testbed;
    unsigned number;
    const bt_equipment *end;
    char address[BT_PATH_BYTES];
    bt_radio_io radio;
    bt_bringup *session;
} bringup_station;

/* Sets the defaults, and describes the flags in the first STATION_FLAGS places of a table. */
void station_init(bringup_station *station, flag *flags);

/* In this order. Loading touches no radio, so bad input can be refused between them. */
bool station_load(bringup_station *station, bt_error *error);
bool station_open(bringup_station *station, bt_error *error);

/* Leaves the pins idle. It may follow any of the above. */
void station_close(bringup_station *station);

/* Its section of the testbed file. */
bt_section_name station_section(const bringup_station *station);

/* For a command that measures what one of the array's files holds, and so must do without it. */
bool station_forget(bringup_station *station, bool calibration, bool patterns, bt_error *error);

/* From station_open on, Ctrl-C and the like only make the procedures fail, and this true. */
bool station_stopped(void);

/* False if a stop comes first. */
bool station_wait_for_input(int descriptor);

/* Prints the object on one line, and releases it. */
void print_json_line(json_t *object);

/* Rounded to a thousandth; null unless it is finite. */
json_t *json_measure(double value);

#endif
