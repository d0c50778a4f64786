/* What the kinds of station share. Each kind's struct begins with a bt_station. */
#ifndef BT_ROLE_H
#define BT_ROLE_H

#include "protocol/timeline.h"
#include "station/health.h"
#include "station/holding.h"
#include "station/mapping.h"
#include "station/steerer.h"

struct bt_role {
    size_t size;
    bool (*init)(bt_station *station, bt_error *error); /* again when the paces change */
    void (*take_frame)(bt_station *station, const bt_reception *reception);
    void (*take_slots)(bt_station *station, const bt_slots *slots);
    void (*finish)(bt_station *station);

    /* The rest may be NULL. This takes a gap, or a frame that is garbled or foreign. */
    void (*take_trouble)(bt_station *station, const bt_event *event);
    /* Called after every other input, to do whatever has become due. */
    void (*advance)(bt_station *station);
    /* Before the timing or the scheme changes: drops the training under way, with no report. */
    void (*abandon)(bt_station *station);
};

extern const bt_role bt_bs_role, bt_ue_role;

struct bt_station {
    const bt_role *role;
    bt_testbed filed;   /* as its own file has it */
    bt_testbed testbed; /* at the paces that the stations have agreed on */
    bt_station_config config;
    bt_station_outputs outputs;
    const bt_scheme *scheme;
    bt_scheme_config scheme_config;
    const bt_beam_list *list; /* of its own array, if that is listed */
    bt_steerer steerer;       /* of a role that has called bt_station_take_array */
    bt_health health;
    bt_tick now;
    unsigned colour; /* of a live BS */
    bt_tick free_at; /* for a next frame, after those that nobody waits for */
    bt_users requested;
    bool waits_for_requests;
    bt_mapping mapping;
    bt_hold hold;
    bt_users has_beam; /* by its latest report */
    bt_beam beams[BEAMTRAIN_MAX_USERS];
    bt_users has_side_frame; /* whose latest frame from the side channel is waiting */
    bt_frame side_frames[BEAMTRAIN_MAX_USERS];
    bt_users counted; /* who has a tally, since the last training */
    bt_tally tallies[BEAMTRAIN_MAX_USERS];
    bool done;
    bt_error failure; /* why it stopped by itself, if it did. It sends nothing after that. */
    bool told_of_failure;
};

bool bt_station_take_array(bt_station *station, bt_error *error);

/* Steers at once to this beam, and sends the array any probes that it lacks. */
void bt_station_load_array(bt_station *station, const bt_beam *beam);

/* Has the BS's codebook make the wide beams that its scheme will ask for. */
bool bt_warm_up_codebook(const bt_station *station, bt_error *error);

/* When the BS's next frame can start. */
bt_tick bt_station_next_opening(bt_station *station);

void bt_station_transmit(bt_station *station, const bt_burst *burst);

/* A header's slots go with it, unless the BS has several chains. */
void bt_station_send_frame(bt_station *station, const bt_frame *frame, bt_tick start);

/* What a round's slots have in common, for the log. See bt_slot_record. */
typedef struct {
    const bt_frame *opening;
    const bt_slot_train *train;
    int user;
    unsigned bs_beams;
    bool on_time;
    const bt_measurement *measured; /* NULL at the end that sent them */
} bt_round_log;

void bt_station_log_slot(bt_station *station, const bt_round_log *log, unsigned slot,
                         const bt_beam *beam);
void bt_station_report(bt_station *station, const bt_report *report);
void bt_station_clear_tallies(bt_station *station);
void bt_station_warn(bt_station *station, const char *format, ...) BT_PRINTF(2);

/* Once the steerer is idle: BT_TRAINED if it made every switch since the last call, and otherwise
 * what went wrong, with advice given. */
bt_user_status bt_station_review_steering(bt_station *station);

/* Whether these are the slots that the train describes, and they and their noise are numbers. */
bool bt_slots_match(const bt_slots *slots, const bt_slot_train *train);

#endif
