/* The BS's account of one training: who is still in it, and what each has said. It runs the
 * scheme's BS half, and knows nothing of time, so that the live BS and playback can share it. */
#ifndef BT_ROSTER_H
#define BT_ROSTER_H

#include "station/role.h"

enum { BT_MAX_SOUNDING_SLOTS = BT_MAX_STORED_BEAMS };

typedef struct {
    bt_user_status status; /* if it gives no more good answers */
    unsigned rounds;
    uint64_t feedback;
    /* The last sounding measured in this round. */
    bt_frame sounding;
    bt_slot_train sounding_train;
    bool sounded;
    bt_complex gains[BT_MAX_SOUNDING_SLOTS];
    double noise_power;
    bt_result receipt;
} bt_roster_entry;

typedef struct {
    bt_station *station;
    void *half;
    unsigned training;
    bt_users invited;
    bt_users present;
    bool in_round; /* false once the scheme has run its course */
    bt_plan plan;
    bt_users answered;  /* in this round */
    bt_users receipted; /* after the last */
    unsigned total_slots;
    int sounding_user; /* whose slots are awaited, or -1 */
    bool warned_of_chains;
    bt_roster_entry entries[BEAMTRAIN_MAX_USERS];
} bt_roster;

bool bt_roster_init(bt_roster *roster, bt_station *station, bt_error *error);
void bt_roster_free(bt_roster *roster);

/* Plans the first round. */
void bt_roster_begin(bt_roster *roster, unsigned training, bt_users invited);

/* Gives the scheme the answers, drops the users that gave none, and plans the next round. */
void bt_roster_next_round(bt_roster *roster);

/* A UE's frame for the round under way, or its receipt. A later answer replaces an earlier one. */
void bt_roster_take_frame(bt_roster *roster, const bt_reception *reception);
void bt_roster_take_slots(bt_roster *roster, const bt_slots *slots);

/* Logs the slots of a user's last sounding. */
void bt_roster_log_sounding(bt_roster *roster, unsigned user, bool on_time);

/* What a closing tells the user. */
bt_result bt_roster_result(const bt_roster *roster, unsigned user);

bt_report bt_roster_report(const bt_roster *roster, unsigned user);

#endif
