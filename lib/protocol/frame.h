/* What stations say to each other, and its coding into bytes. */
#ifndef BT_FRAME_H
#define BT_FRAME_H

#include "phy/quality.h"
#include "phy/symbols.h"
#include "schemes/scheme.h"

typedef enum {
    BT_FRAME_HEADER,   /* BS: opens a round */
    BT_FRAME_SOUNDING, /* UE: its uplink slots follow */
    BT_FRAME_ANSWER,   /* UE: its feedback on a round */
    BT_FRAME_CLOSING,  /* BS: results */
    BT_FRAME_RECEIPT,  /* UE: its half of the result */
    BT_FRAME_PERIOD,   /* BS: data follows on the trained beams, then a sounding of each chain */
    BT_FRAME_GAINS,    /* UE: its row of the effective channel, and its count of packets */
    BT_FRAME_SLOWER,   /* UE: in place of an answer, that its radio cannot switch so fast */
    BT_FRAME_UNKNOWN,  /* of a later version of the protocol, which is all that can be read of it */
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

/* Two BSs of one cell may run in step, and each would take the answers to the other for its own. */
enum { BT_COLOUR_BITS = 6 };

enum { BT_MAX_CLOSING_USERS = 8, BT_SLOTS_PER_CHAIN = 2, BT_MAX_PERIOD_SAMPLES = 1 << 25 };

/* What a UE tells after a data period. */
typedef struct {
    unsigned chains;
    bt_complex gains[BT_MAX_CHAINS]; /* from each chain, with the strongest as 1 */
    double snr_db;                   /* of the strongest, in one sample */
    /* Since the training. NAN if nothing counts them. */
    double packets_ok;
    double sinr_db;
} bt_link_state;

/* How a frame's slots are spaced, in samples. Version 2 sends it in steps of BT_PACING_STEP. */
enum { BT_PACING_STEP = 16 };
typedef struct {
    unsigned wait;  /* before the first batch */
    unsigned pause; /* before each other */
    unsigned batch_slots;
    unsigned least_period; /* of a slot */
} bt_pacing;

typedef struct {
    bt_frame_kind kind;
    unsigned protocol;       /* a row of the table of protocols */
    unsigned received_bytes; /* its length on the air; 0 for a frame that is yet to be sent */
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
    unsigned pause_symbols; /* header of version 1: the wait before each batch of slots */
    unsigned drift_samples; /* how far the clocks may part before the round ends */
    bt_feedback feedback;
    unsigned total_slots; /* closing */
    bool listed;          /* a closing or receipt has the outcomes of listed arrays */
    /* A closing has one for each of its users; an answer (its status) and a receipt have one. */
    bt_result results[BT_MAX_CLOSING_USERS];
    /* A period is a header whose users sound the chains, after those `served` have had data. */
    bt_users served;
    unsigned data_samples;
    bt_link_state link; /* gains */
    unsigned pace;      /* slower: the UE's own bt_pace */

    /* The rest is of version 2. There a closing calls only those who owe a receipt. */
    unsigned colour; /* that a BS draws at its start, and its UEs echo: see BT_COLOUR_BITS */
    bool is_short;
    bool short_replies; /* from the BS */
    bool prompt;        /* header: as in bt_plan, and so it has no wait */
    bool after_silence; /* header: a silent round of the same attempt came before */
    bt_pacing pacing;
    bool tallies;     /* header and answer: the answer counts the packets since the last training */
    bool has_outcome; /* answer to a round that closes: `results[0]` is a receipt as well */
    unsigned digest;  /* with the UE's outcome: of all its feedback in the training */
} bt_frame;

/* A frame as it arrived. */
typedef struct bt_reception {
    bt_frame frame;
    bt_tick start;         /* of its beacon */
    double carrier_offset; /* as a share of the sample rate */
    bt_frame_quality quality;
} bt_reception;

static inline bool bt_frame_is_from_bs(const bt_frame *frame)
{
    return frame->kind == BT_FRAME_HEADER || frame->kind == BT_FRAME_CLOSING ||
           frame->kind == BT_FRAME_PERIOD;
}

/* One that a side channel can carry. */
static inline bool bt_frame_is_reply(const bt_frame *frame)
{
    return !bt_frame_is_from_bs(frame) && frame->kind != BT_FRAME_SOUNDING &&
           frame->kind != BT_FRAME_UNKNOWN;
}

void bt_frame_encode(const bt_frame *frame, bt_payload *payload);

/* False for fields out of range. */
bool bt_frame_decode(const bt_payload *payload, bt_frame *frame);

/* An outcome as a frame would deliver it, so that both ends report the same figures. */
bt_outcome bt_outcome_as_sent(bt_outcome outcome, unsigned protocol, bool listed, bool from_ue);

/* Adds one round's feedback to a digest, which starts from 0. */
unsigned bt_digest_add(unsigned digest, const bt_round *round, bt_feedback feedback);

#endif
