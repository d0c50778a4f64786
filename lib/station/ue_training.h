/* A UE's account of one training. It runs the scheme's UE half, and keeps the measurement of the
 * last attempt that called it, which is the one whose answer the BS keeps. That rule needs nothing
 * but the air, so any role at a UE can use it. */
#ifndef BT_UE_TRAINING_H
#define BT_UE_TRAINING_H

#include "station/motion.h"

typedef enum {
    BT_UE_NO_TRAINING,
    BT_UE_WATCHING, /* a training that has not called this UE */
    BT_UE_JOINED,
    BT_UE_CLOSED, /* and reported */
} bt_ue_phase;

/* Within a round. */
typedef enum { BT_UE_BETWEEN, BT_UE_IN_SLOTS, BT_UE_MEASURED, BT_UE_DECIDED } bt_ue_step;

typedef struct {
    double summed_ticks;
    unsigned count;
} bt_mean_time;

typedef struct {
    bt_station *station;
    void *usual_half;
    void *half; /* that one, or a power map's */
    bt_ue_phase phase;
    bt_ue_step step;
    bool out_of_step; /* for the rest of this training */
    unsigned rounds_committed;
    bool silence_committed; /* which may be done again, and counts once */
    bt_feedback feedback;   /* as decided */
    unsigned digest;        /* of that committed */
    bt_mean_time searched;  /* of those rounds' slots that were not checks */
    bool has_own;           /* this end's half of the result, with its age and the user's motion */
    bt_outcome own;
    bt_user_status reported; /* last */
    bt_motion motion;
    bt_motion motion_with_own;
    bt_frame header;          /* the last that called this UE */
    bt_frame_quality quality; /* of that */
    bt_timeline timeline;     /* of the last frame that called it */
    bt_slot_train train;
    unsigned ue_beams;
    bt_complex gains[BT_MAX_ROUND_SLOTS];
    double noise_power;
} bt_ue_training;

bool bt_ue_training_init(bt_ue_training *training, bt_station *station, bt_error *error);

/* Whether a header or closing is of another training. A BS that restarts may use a number again. */
bool bt_ue_training_is_new(const bt_ue_training *training, const bt_frame *frame);

/* Takes up that frame's training, after a report on one that was left unfinished. */
void bt_ue_training_begin(bt_ue_training *training, const bt_frame *frame);
void bt_ue_training_finish(bt_ue_training *training);

/* For a BS with another fingerprint: names the key, and reports. */
void bt_ue_training_refuse(bt_ue_training *training, const bt_frame *frame);

/* For a header or closing. False if it is not for this UE. */
bool bt_ue_training_join(bt_ue_training *training, const bt_reception *reception);

/* Then, for a header. BT_LOST if the UE is out of step, and BT_LATE if it lacks the silent round
 * before this one. */
bt_user_status bt_ue_training_prepare(bt_ue_training *training, const bt_reception *reception);

/* Its own sounding in an uplink round. */
bt_tick bt_ue_training_sounding(const bt_ue_training *training, bt_frame *sounding);

bool bt_ue_training_awaits(const bt_ue_training *training, const bt_slots *slots);
void bt_ue_training_take_slots(bt_ue_training *training, const bt_slots *slots);

/* Over how many of the measured slots the phase holds; 0 for all. */
unsigned bt_ue_training_coherent_slots(const bt_ue_training *training);

/* Logs the slots, and gives the feedback. Slots that were not on time decide nothing. */
bt_feedback bt_ue_training_decide(bt_ue_training *training, bool on_time);

/* Of all its feedback, with any that is only decided. */
unsigned bt_ue_training_digest(const bt_ue_training *training);

/* For a closing: this end's half of the result. */
bt_result bt_ue_training_close(bt_ue_training *training, const bt_frame *closing);

/* The closing's trained users whose beams lie where this UE's feedback leads, or as far from there
 * as `tolerance`. */
bt_users bt_ue_training_fitting(const bt_ue_training *training, const bt_frame *closing,
                                double tolerance);

/* Reports that result. False for a repeated closing, which needs no report. */
bool bt_ue_training_report(bt_ue_training *training, const bt_frame *closing, const bt_result *own);

#endif
