#include "protocol/frame.h"

#include <complex.h>
#include <math.h>

enum { PROTOCOL_VERSION = 1, MAX_WAIT_SYMBOLS = 1 << 20, MAX_DRIFT_SAMPLES = 1 << 20 };

/* One description of the layout serves both directions: each field is read or written in place. */
typedef struct {
    uint8_t *bytes;
    size_t capacity_bits;
    size_t position;
    bool writing;
    bool valid;
} coder;

static uint64_t code_bits(coder *c, uint64_t value, unsigned width)
{
    uint64_t coded = 0;
    c->valid = c->valid && c->position + width <= c->capacity_bits;
    for (unsigned bit = width; c->valid && bit-- > 0; c->position++) {
        const unsigned shift = 7 - c->position % 8;
        if (c->writing)
            c->bytes[c->position / 8] |= (value >> bit & 1) << shift;
        coded = coded << 1 | (c->bytes[c->position / 8] >> shift & 1);
    }
    return coded;
}

/* Exponential-Golomb: short for the small values that are usual, since every byte costs air time.
 * Values below 2^order take order + 1 bits. */
static unsigned code_number(coder *c, unsigned value, unsigned order, unsigned largest)
{
    const uint64_t shifted = value + ((uint64_t)1 << order);
    unsigned width = order;
    while (code_bits(c, width < bt_log2(shifted), 1) && c->valid)
        c->valid = ++width <= 32;
    const uint64_t coded =
        ((uint64_t)1 << width | code_bits(c, shifted, width)) - ((uint64_t)1 << order);
    c->valid = c->valid && coded <= largest;
    return c->valid ? (unsigned)coded : 0;
}

static bt_users code_users(coder *c, bt_users users)
{
    const unsigned span = code_number(c, users ? bt_log2(users) + 1 : 0, 3, BEAMTRAIN_MAX_USERS);
    return code_bits(c, users, span);
}

/* A value on a scale of steps from `lowest`. The top code stands for NAN. */
static double code_level(coder *c, double value, double lowest, double step, unsigned width)
{
    const uint64_t unknown = ((uint64_t)1 << width) - 1;
    const double steps = fmin(fmax(round((value - lowest) / step), 0), unknown - 1);
    const uint64_t coded = code_bits(c, isnan(value) ? unknown : (uint64_t)steps, width);
    return coded == unknown ? NAN : lowest + coded * step;
}

/* A single antenna has no direction. */
static void code_listed_beam(coder *c, bt_outcome *outcome)
{
    outcome->direction.theta = code_level(c, outcome->direction.theta, -1, 1.0 / 2047, 12);
    outcome->direction.up = code_level(c, outcome->direction.up, -1, 1.0 / 2047, 12);
    outcome->has_entry = code_bits(c, outcome->has_entry, 1);
    outcome->entry = code_bits(c, outcome->entry, 11);
    outcome->echo = code_bits(c, outcome->echo, 12);
}

static void code_outcome(coder *c, bt_outcome *outcome, bool listed)
{
    if (listed)
        code_listed_beam(c, outcome);
    else
        outcome->direction.theta = code_level(c, outcome->direction.theta, -1, 0x1p-13, 14);
    outcome->confidence = code_level(c, outcome->confidence, 0, 0.01, 7);
    outcome->snr_db = code_level(c, outcome->snr_db, -30, 0.5, 8);
    c->valid =
        c->valid && (listed || !isnan(outcome->direction.theta)) && !(outcome->confidence > 1);
}

static void code_result(coder *c, bt_result *result, bool listed)
{
    result->status = code_bits(c, result->status, 3);
    c->valid = c->valid && result->status != BT_DOUBTFUL; /* each end judges that from an outcome */
    if (result->status == BT_TRAINED)
        code_outcome(c, &result->outcome, listed);
}

static void code_slots(coder *c, bt_frame *frame)
{
    bt_round *round = &frame->round;
    round->slots = code_number(c, round->slots, 3, BT_MAX_ROUND_SLOTS);
    const unsigned steps = code_number(c, lround(round->slot_length * BT_SLOT_LENGTH_STEPS), 6,
                                       2048 * BT_SLOT_LENGTH_STEPS);
    round->slot_length = (double)steps / BT_SLOT_LENGTH_STEPS;
    c->valid = c->valid && round->slots > 0 && steps > 0;
}

static void code_header(coder *c, bt_frame *frame)
{
    bt_round *round = &frame->round;
    round->uplink = code_bits(c, round->uplink, 1);
    code_slots(c, frame);
    frame->bs_beams = code_number(c, frame->bs_beams, 2, round->slots);
    frame->pause_symbols = code_number(c, frame->pause_symbols, 4, MAX_WAIT_SYMBOLS);
    round->notice_bytes = code_number(c, round->notice_bytes, 0, BT_MAX_NOTICE_BYTES);
    for (size_t i = 0; i < round->notice_bytes; i++)
        round->notice[i] = code_bits(c, round->notice[i], 8);
}

static void code_closing(coder *c, bt_frame *frame)
{
    const unsigned count = bt_count_users(frame->round.users);
    frame->total_slots = code_number(c, frame->total_slots, 6, UINT32_MAX);
    c->valid = c->valid && count <= BT_MAX_CLOSING_USERS;
    for (size_t i = 0; i < count && c->valid; i++) {
        code_result(c, &frame->results[i], frame->listed);
        frame->results[i].rounds = code_number(c, frame->results[i].rounds, 3, BT_MAX_ROUNDS);
    }
}

static void code_period(coder *c, bt_frame *frame)
{
    code_slots(c, frame);
    c->valid = c->valid && frame->round.slots % BT_SLOTS_PER_CHAIN == 0 &&
               frame->round.slots <= BT_SLOTS_PER_CHAIN * BT_MAX_CHAINS;
    frame->pause_symbols = code_number(c, frame->pause_symbols, 4, MAX_WAIT_SYMBOLS);
    frame->served = code_users(c, frame->served) & frame->round.users;
    frame->data_samples = code_number(c, frame->data_samples, 12, BT_MAX_PERIOD_SAMPLES);
}

/* Its length depends on the number of chains alone, as the timeline needs. */
static void code_link_state(coder *c, bt_link_state *link)
{
    const double step = 1.0 / 511;
    link->chains = code_number(c, link->chains, 2, BT_MAX_CHAINS);
    for (size_t chain = 0; chain < link->chains; chain++) {
        const float real = code_level(c, crealf(link->gains[chain]), -1, step, 10);
        link->gains[chain] = CMPLXF(real, code_level(c, cimagf(link->gains[chain]), -1, step, 10));
    }
    link->snr_db = code_level(c, link->snr_db, -30, 0.1, 10);
    link->packets_ok = code_level(c, link->packets_ok, 0, 1, 24);
    link->sinr_db = code_level(c, link->sinr_db, -30, 0.1, 10);
}

/* The closing and the receipt of listed arrays have numbers of their own, after the rest. */
static void code_kind(coder *c, bt_frame *frame)
{
    const unsigned shift = BT_FRAME_SLOWER + 1 - BT_FRAME_CLOSING;
    const bool has_outcomes = frame->kind == BT_FRAME_CLOSING || frame->kind == BT_FRAME_RECEIPT;
    const unsigned number = code_number(
        c, frame->kind + (frame->listed && has_outcomes ? shift : 0), 2, BT_FRAME_RECEIPT + shift);
    frame->listed = number > BT_FRAME_SLOWER;
    frame->kind = number - (frame->listed ? shift : 0);
}

static void code_frame(coder *c, bt_frame *frame)
{
    bt_round *round = &frame->round;
    c->valid = code_number(c, PROTOCOL_VERSION, 1, UINT32_MAX) == PROTOCOL_VERSION;
    code_kind(c, frame);
    frame->cell = code_number(c, frame->cell, 0, UINT16_MAX);
    frame->training = code_number(c, frame->training, 2, UINT32_MAX);
    frame->attempt = code_number(c, frame->attempt, 0, UINT8_MAX);
    const bt_frame_kind kind = frame->kind;

    if (bt_frame_is_from_bs(frame)) {
        frame->fingerprint = code_bits(c, frame->fingerprint, 16);
        round->users = code_users(c, round->users);
        frame->called = frame->attempt ? code_users(c, frame->called) & round->users : round->users;
    } else {
        frame->user = code_bits(c, frame->user, 6);
    }
    if (code_bits(c, frame->subset != 0, 1))
        frame->subset = code_users(c, frame->subset);
    if (kind != BT_FRAME_CLOSING && kind != BT_FRAME_RECEIPT && kind != BT_FRAME_SLOWER)
        round->index = code_number(c, round->index, 2, BT_MAX_ROUNDS - 1);
    if (!bt_frame_is_reply(frame))
        frame->drift_samples = code_number(c, frame->drift_samples, 2, MAX_DRIFT_SAMPLES);
    if (kind == BT_FRAME_HEADER || kind == BT_FRAME_ANSWER)
        round->feedback_bits = code_number(c, round->feedback_bits, 1, BT_MAX_FEEDBACK_BITS);

    switch (kind) {
    case BT_FRAME_HEADER:
        code_header(c, frame);
        break;
    case BT_FRAME_SOUNDING:
        code_slots(c, frame);
        break;
    case BT_FRAME_ANSWER:
        frame->results[0].status = code_bits(c, frame->results[0].status, 2);
        for (unsigned sent = 0; sent < round->feedback_bits; sent += 64) {
            uint64_t *word = &frame->feedback.words[sent / 64];
            *word = code_bits(c, *word, BT_MIN(round->feedback_bits - sent, 64));
        }
        break;
    case BT_FRAME_CLOSING:
        code_closing(c, frame);
        break;
    case BT_FRAME_RECEIPT:
        code_result(c, &frame->results[0], frame->listed);
        break;
    case BT_FRAME_PERIOD:
        code_period(c, frame);
        break;
    case BT_FRAME_GAINS:
        frame->results[0].status = code_bits(c, frame->results[0].status, 2);
        code_link_state(c, &frame->link);
        break;
    case BT_FRAME_SLOWER:
        frame->pace = code_bits(c, frame->pace, 2);
        break;
    }
}

void bt_v1_encode(const bt_frame *frame, bt_payload *payload)
{
    *payload = (bt_payload){0};
    bt_frame copy = *frame;
    coder c = {payload->bytes, 8 * BT_MAX_PAYLOAD_BYTES, 0, .writing = true, .valid = true};
    code_frame(&c, &copy);
    payload->size = (c.position + 7) / 8;
}

bool bt_v1_decode(const bt_payload *payload, bt_frame *frame)
{
    *frame = (bt_frame){0};
    bt_payload copy = *payload;
    coder c = {copy.bytes, 8 * copy.size, 0, .writing = false, .valid = true};
    code_frame(&c, frame);
    return c.valid;
}

bt_outcome bt_outcome_as_sent(bt_outcome outcome, bool listed)
{
    uint8_t bytes[16] = {0};
    coder c = {bytes, 8 * sizeof bytes, 0, .writing = true, .valid = true};
    code_outcome(&c, &outcome, listed);
    return outcome;
}
