/* The BS's account of one training: who is still in it, and what each has said. It runs the
 * scheme's BS half, and knows nothing of time, so that any role at the BS can use it. */
#ifndef BT_BS_TRAINING_H
#define BT_BS_TRAINING_H

#include "station/motion.h"

typedef struct {
    bt_user_status status; /* if it gives no more good answers */
    unsigned rounds;
    bt_feedback feedback;
    /* The last sounding measured in this round. */
    bt_frame sounding;
    bt_slot_train sounding_train;
    bool sounded;
    bt_complex gains[BT_MAX_UPLINK_SLOTS];
    double noise_power;
    bt_result receipt;
    bool answer_has_receipt;
    bt_link_state tally; /* of an answer that has one */
    unsigned told_digest;
    unsigned digest; /* of the feedback that the scheme was given */
    bt_tick first_answer;
    bt_tick last_answer;
    bt_outcome outcome; /* once the scheme has run its course */
} bt_user_progress;

/* A silent round. It is sent, and repeated, along with the round after it. */
typedef struct {
    bt_plan plan; /* with no slots if there is none */
    bt_beam beams[BT_CONTROL_BEAMS];
} bt_lead_in;

typedef struct {
    bt_station *station;
    void *usual_half;
    void *half; /* that one, or a power map's */
    unsigned number;
    bt_users invited;
    bt_users present;
    bool in_round; /* false once the scheme has run its course */
    bt_plan plan;
    bt_lead_in lead_in;
    bt_users misled;    /* their answers were not all from one UE */
    bt_users answered;  /* in this round */
    bt_users receipted; /* after the last */
    unsigned total_slots;
    bt_tick waited_until; /* for the last answer, whether it came or not */
    int sounding_user;    /* whose slots are awaited, or -1 */
    bool warned_of_chains;
    bt_user_progress entries[BEAMTRAIN_MAX_USERS];
    bt_motion motions[BEAMTRAIN_MAX_USERS];
    /* Of the strong results so far, with the older ones counting less. */
    double summed_confidence;
    double results_summed;
} bt_bs_training;

bool bt_bs_training_init(bt_bs_training *training, bt_station *station, bt_error *error);

/* Plans the first round. A scheme that plans the impossible stops the station. */
void bt_bs_training_begin(bt_bs_training *training, unsigned number, bt_users invited);

/* Gives the scheme the answers, drops the users that gave none, and plans the next round. */
void bt_bs_training_next_round(bt_bs_training *training);

/* A UE's frame for the round under way, or its receipt. A later answer replaces an earlier one. */
void bt_bs_training_take_frame(bt_bs_training *training, const bt_reception *reception);
void bt_bs_training_take_slots(bt_bs_training *training, const bt_slots *slots);

/* In the round under way, or in its lead-in if the header is silent. */
bt_beam bt_bs_training_beam(const bt_bs_training *training, const bt_frame *header, unsigned user,
                            unsigned slot);

/* These log the slots that the BS sent, and those of a user's last sounding. */
void bt_bs_training_log_downlink(bt_bs_training *training, const bt_frame *header,
                                 const bt_slot_train *train, bool on_time);
void bt_bs_training_log_sounding(bt_bs_training *training, unsigned user, bool on_time);

/* What a closing tells the user. */
bt_result bt_bs_training_result(const bt_bs_training *training, unsigned user);

bt_report bt_bs_training_report(const bt_bs_training *training, unsigned user);

#endif
