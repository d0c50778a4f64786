/* The numbers and names of a testbed's stations. */
#ifndef BT_STATIONS_H
#define BT_STATIONS_H

#include "base/base.h"

/* Station 0 is the BS, and station 1 + k is user k. */
enum { BT_MAX_STATIONS = 1 + BEAMTRAIN_MAX_USERS, BT_STATION_NAME_BYTES = 16 };

/* "bs", "ue0", "ue1", ... */
void bt_station_name(unsigned station, char name[BT_STATION_NAME_BYTES]);
bool bt_station_of_name(const char *name, unsigned users, unsigned *station, bt_error *error);

#endif
