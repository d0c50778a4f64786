/* What the refined scheme's halves tell each other: a round's notice, and the feedback. */
#ifndef BT_REFINED_MESSAGE_H
#define BT_REFINED_MESSAGE_H

#include "schemes/scheme.h"

enum {
    BT_REFINED_MOST_BEAMS = 16, /* of the BS, in a round */
    BT_REFINED_MOST_SLOTS = 32, /* in a round: few enough to share a phase */
    BT_REFINED_MOST_STAGES = 12,
    BT_REFINED_MOST_REQUESTS = 4,
};

/* Beam 0 is none, so a zeroed map is empty. */
typedef struct {
    unsigned layer;
    uint8_t beam_of_sector[BEAMTRAIN_MAX_ANTENNAS]; /* counted from 1 */
} bt_lobe_map;

typedef enum {
    BT_ROUND_CALL,  /* only asks who is there */
    BT_ROUND_WIDE,  /* a stage of a search, on wide BS beams */
    BT_ROUND_LOBES, /* a stage of a search, on the sectors that users asked for */
    BT_ROUND_TRACK, /* on the sectors where the last training left them */
} bt_round_kind;

/* What a user is to feed back: so many sectors for the next round to cover, or its result. */
typedef struct {
    unsigned sectors;
    unsigned widest_layer;
    bool result;
} bt_question;

typedef struct {
    bt_round_kind kind;
    unsigned stage; /* 0 starts afresh */
    unsigned bs_beams;
    bt_question question;
    bt_lobe_map lobes; /* a beam with no lobes is a wide one */
} bt_notice;

/* Sets the round's notice and feedback_bits. Lobes that do not fit are made coarser. */
void bt_notice_write(bt_notice *notice, unsigned bs_antennas, bt_round *round);

/* False if the round is not one that bt_notice_write could have made. */
bool bt_notice_read(const bt_round *round, unsigned bs_antennas, bt_notice *notice);

bt_beam bt_notice_beam(const bt_notice *notice, unsigned bs_antennas, unsigned bs_beam);

bool bt_notice_has_same_beams(const bt_notice *notice, const bt_notice *other);

/* Whether some beam of the round is meant to reach that direction. */
bool bt_notice_covers(const bt_notice *notice, double bs_theta);

typedef struct {
    bt_sector sectors[BT_REFINED_MOST_REQUESTS]; /* most wanted first; layer 0 for none */
    double bs_theta;
    bool settled; /* this result is worth following; otherwise a search is due */
} bt_answer;

uint64_t bt_answer_write(const bt_answer *answer, bt_question question, unsigned bs_antennas);
bt_answer bt_answer_read(uint64_t feedback, bt_question question, unsigned bs_antennas);

#endif
