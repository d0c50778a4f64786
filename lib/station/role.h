/* What the kinds of station share. Each kind's struct begins with a bt_station. */
#ifndef BT_ROLE_H
#define BT_ROLE_H

#include "air/timeline.h"
#include "station/health.h"
#include "station/steerer.h"

typedef struct {
    size_t size;
    bool (*init)(bt_station *station, bt_error *error);
    void (*release)(bt_station *station); /* also after a failed init */
    void (*take_frame)(bt_station *station, const bt_reception *reception);
    void (*take_slots)(bt_station *station, const bt_slots *slots);
    /* Called after every input, to do whatever has become due. */
    void (*advance)(bt_station *station);
    void (*finish)(bt_station *station);
    /* Before the timing or the scheme changes: drops the training under way, with no report. */
    void (*abandon)(bt_station *station);
} bt_role;

extern const bt_role bt_live_bs_role, bt_playback_bs_role, bt_ue_role;

struct bt_station {
    const bt_role *role;
    bt_testbed filed;   /* as its own file has it */
    bt_testbed testbed; /* at the paces that the stations have agreed on */
    bt_station_config config;
    bt_station_outputs outputs;
    bt_air air;
    const bt_scheme *scheme;
    bt_scheme_config scheme_config;
    bt_steerer steerer; /* unused in playback */
    bt_health health;
    bt_tick now;
    bt_users requested;
    bt_users has_aside; /* whose latest frame from the side channel is waiting */
    bt_frame asides[BEAMTRAIN_MAX_USERS];
    bt_users counted; /* who has a tally, since the last training */
    bt_tally tallies[BEAMTRAIN_MAX_USERS];
    bool done;
};

/* When the BS's next frame can start. */
bt_tick bt_station_next_opening(bt_station *station);

void bt_station_transmit(bt_station *station, const bt_burst *burst);

/* A header's slots go with it, unless the BS has several chains. */
void bt_station_send_frame(bt_station *station, const bt_frame *frame, bt_tick start);
void bt_station_log_slot(bt_station *station, const bt_slot_record *record);
void bt_station_report(bt_station *station, const bt_report *report);
void bt_station_clear_tallies(bt_station *station);
void bt_station_warn(bt_station *station, const char *format, ...) BT_PRINTF(2);

/* Once the steerer is idle: BT_TRAINED if it made every switch since the last call, and otherwise
 * what went wrong, with advice given. */
bt_user_status bt_station_review_steering(bt_station *station);

/* Whether these are the slots that the train describes, and they and their noise are numbers. */
bool bt_slots_match(const bt_slots *slots, const bt_slot_train *train);

#endif
