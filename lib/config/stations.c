#include "config/stations.h"

#include <stdio.h>
#include <string.h>

void bt_station_name(unsigned station, char name[BT_STATION_NAME_BYTES])
{
    if (station == 0)
        snprintf(name, BT_STATION_NAME_BYTES, "bs");
    else
        snprintf(name, BT_STATION_NAME_BYTES, "ue%u", station - 1);
}

bool bt_station_of_name(const char *name, unsigned users, unsigned *station, bt_error *error)
{
    char known[BT_STATION_NAME_BYTES];
    for (*station = 0; *station <= users; ++*station) {
        bt_station_name(*station, known);
        if (strcmp(name, known) == 0)
            return true;
    }
    return bt_refuse(error, "\"%.40s\" is not a station; they are bs, and ue0 to ue%u", name,
                     users - 1);
}
