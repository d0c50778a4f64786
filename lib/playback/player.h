/* Plays a recording to a station that only listens. Results come from the samples alone. */
#ifndef BT_PLAYER_H
#define BT_PLAYER_H

#include "iq/reader.h"
#include "playback/diagnosis.h"

typedef struct {
    const char *path;
    bt_reader_options reading;
    bool swap_iq;
    /* With NULL, a station's own recording gives these. Any other is taken to be the BS's. */
    const char *testbed_path;
    const char *station; /* "bs", "ue0", ... */
} bt_player_config;

extern const bt_role bt_bs_listener, bt_ue_listener;

/* Station 0 is the BS, and station 1 + k is user k's UE. */
static inline bt_station_config bt_listener_config(unsigned station)
{
    const bt_station_config bs = {BT_BS, 0, &bt_bs_listener};
    const bt_station_config ue = {BT_UE, station - 1, &bt_ue_listener};
    return station ? ue : bs;
}

typedef struct bt_player bt_player;

/* The outputs' warn also gets what is odd about the file, each thing once. */
bt_player *bt_player_open(const bt_player_config *config, const bt_station_outputs *outputs,
                          bt_error *error);

const bt_testbed *bt_player_testbed(const bt_player *player);
bt_station_config bt_player_station(const bt_player *player);

/* Plays to the end. `progress`, if not NULL, is now and then given the share that is done. */
bool bt_player_run(bt_player *player, bool (*progress)(void *context, double done), void *context,
                   bt_error *error);

/* As bt_slot_record_to_json, with the power at the file's own level. */
json_t *bt_player_slot_to_json(const bt_player *player, const bt_slot_record *record);

/* After a run that gave no report. */
bool bt_player_diagnose(const bt_player *player, char cause[BT_DIAGNOSIS_BYTES], bt_error *error);

#endif
