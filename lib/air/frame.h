/* What stations say to each other, and its coding into bytes. */
#ifndef BT_FRAME_H
#define BT_FRAME_H

#include "air/packet.h"
#include "training/scheme.h"

typedef enum {
    BT_FRAME_HEADER,   /* BS: opens a round */
    BT_FRAME_SOUNDING, /* UE: its uplink slots follow */
    BT_FRAME_ANSWER,   /* UE: its feedback on a round */
    BT_FRAME_CLOSING,  /* BS: results */
    BT_FRAME_RECEIPT,  /* UE: its half of the result */
} bt_frame_kind;

/* How a user's training ended. In an answer, BT_TRAINED means "so far, so good". */
typedef enum {
    BT_TRAINED,
    BT_LATE,        /* a host kept missing its beam switches */
    BT_ARRAY_FAULT, /* an array did not confirm its beams */
    BT_LOST,        /* the UE stopped answering, or fell out of step */
    BT_MISSING,     /* the UE never answered */
    BT_DOUBTFUL,    /* trained, with low confidence */
    BT_MISMATCH,    /* the UE has another testbed file */
    BT_PARTIAL,     /* this station, or this recording, saw only part of the training */
} bt_user_status;

typedef struct {
    bt_user_status status;
    bt_outcome outcome; /* sent only with BT_TRAINED */
    unsigned rounds;    /* in a closing: how many the user took part in, so that a gap is noticed */
} bt_result;

enum { BT_MAX_CLOSING_USERS = 8 };

typedef struct {
    bt_frame_kind kind;
    unsigned cell;
    unsigned training;
    unsigned attempt;
    unsigned fingerprint; /* from the BS */
    bt_users called;      /* from the BS: who of round.users must reply. A repeat calls fewer. */
    unsigned user;        /* from a UE */
    bt_users subset;      /* the users of a training that is not for all; otherwise 0 */
    /* A header has all of it; a closing has `users`; a sounding, `index` and the slots; an answer,
     * `index` and `feedback_bits`. */
    bt_round round;
    unsigned bs_beams;      /* header: as in bt_plan, for the UE's log */
    unsigned pause_symbols; /* header: the wait before each batch of slots */
    unsigned drift_samples; /* how far the clocks may part before the round ends */
    uint64_t feedback;
    unsigned total_slots; /* closing */
    /* A closing has one for each of its users; an answer (its status) and a receipt have one. */
    bt_result results[BT_MAX_CLOSING_USERS];
} bt_frame;

void bt_frame_encode(const bt_frame *frame, bt_payload *payload);

/* False for another version of the protocol, or for fields out of range. */
bool bt_frame_decode(const bt_payload *payload, bt_frame *frame);

/* An outcome as a frame would deliver it, so that both ends report the same figures. */
bt_outcome bt_outcome_as_sent(bt_outcome outcome);

#endif
