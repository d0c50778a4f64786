/* A station's part in a power map: its beams for one, and the half that stands in for its scheme's.
 */
#ifndef BT_MAPPING_H
#define BT_MAPPING_H

#include "config/testbed.h"
#include "schemes/power_map.h"

typedef struct {
    unsigned number; /* as in a report */
    double azimuth_deg;
    double elevation_deg;
} bt_mapped_beam;

/* A station's beams in a map, in order. `beams` is NULL, or has room for BT_MAX_LISTED_BEAMS.
 * Returns their number, or 0 if the array's files cannot be read. */
size_t bt_mapped_beams(const bt_testbed *testbed, unsigned station, bt_mapped_beam *beams,
                       bt_error *error);

typedef struct {
    bt_power_map map;
    void *half; /* made when it is first needed */
    bool is_requested;
    bool is_running;
    bt_tick first_slot;
    bt_tick last_slot;
} bt_mapping;

struct bt_station;

/* Sets the station's scheme for the training that begins. Returns the map's half, or `usual`. */
void *bt_mapping_choose(struct bt_station *station, bool maps, void *usual);

/* At the BS, before that: for what the UEs will tell. */
bool bt_mapping_make_room(struct bt_station *station, bt_error *error);

/* When the station's scheme or beams change. It also sets the scheme that goes on the air. */
void bt_mapping_forget(struct bt_station *station);

#endif
