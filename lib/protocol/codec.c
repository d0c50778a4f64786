/* The layout of frames in every version. docs/wire-format.md gives it field by field. */
#include "protocol/protocol.h"

#include "base/crc.h"

#include <complex.h>
#include <math.h>

enum { MAX_WAIT_SYMBOLS = 1 << 20, MAX_DRIFT_SAMPLES = 1 << 20, MAX_PACING_STEPS = 1 << 27 };
enum { LAST_VERSION = 15, DIGEST_BITS = 8 };

/* One description of the layout serves both directions: each field is read or written in place. */
typedef struct {
    uint8_t *bytes;
    size_t capacity_bits;
    size_t position;
    bool writing;
    bool valid;
    unsigned version;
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

static bool code_flag(coder *c, bool flag)
{
    return c->version > 1 && code_bits(c, flag, 1);
}

static double code_sine(coder *c, double sine, unsigned width)
{
    return code_level(c, sine, -1, 1.0 / ((1 << (width - 1)) - 1), width);
}

/* A single antenna has no direction. */
static void code_listed_beam(coder *c, bt_outcome *outcome, bool from_ue)
{
    outcome->direction.theta = code_sine(c, outcome->direction.theta, 12);
    outcome->direction.up = code_sine(c, outcome->direction.up, c->version > 1 ? 10 : 12);
    outcome->has_entry = code_bits(c, outcome->has_entry, 1);
    outcome->entry = code_bits(c, outcome->entry, 11);
    outcome->echo = code_bits(c, outcome->echo, from_ue && c->version > 1 ? 0 : 12);
}

static void code_outcome(coder *c, bt_outcome *outcome, bool listed, bool from_ue)
{
    if (listed)
        code_listed_beam(c, outcome, from_ue);
    else
        outcome->direction.theta = code_level(c, outcome->direction.theta, -1, 0x1p-13, 14);
    outcome->confidence = code_level(c, outcome->confidence, 0, 0.01, 7);
    outcome->snr_db = code_level(c, outcome->snr_db, -30, 0.5, 8);
    outcome->age_ms =
        c->version > 1 ? exp2(code_level(c, log2(outcome->age_ms), -2, 0.125, 7)) : NAN;
    c->valid =
        c->valid && (listed || !isnan(outcome->direction.theta)) && !(outcome->confidence > 1);
}

static void code_ue_outcome(coder *c, bt_frame *frame)
{
    code_outcome(c, &frame->results[0].outcome, frame->listed, true);
    frame->digest = code_bits(c, frame->digest, c->version > 1 ? DIGEST_BITS : 0);
}

/* True if an outcome follows. */
static bool code_status(coder *c, bt_result *result)
{
    result->status = code_bits(c, result->status, 3);
    c->valid = c->valid && result->status != BT_DOUBTFUL; /* each end judges that from an outcome */
    return result->status == BT_TRAINED;
}

static unsigned code_samples(coder *c, unsigned samples, unsigned order)
{
    return BT_PACING_STEP * code_number(c, samples / BT_PACING_STEP, order, MAX_PACING_STEPS);
}

static void code_pacing(coder *c, bt_frame *frame)
{
    bt_pacing *pacing = &frame->pacing;
    if (c->version == 1 && frame->kind != BT_FRAME_SOUNDING)
        frame->pause_symbols = code_number(c, frame->pause_symbols, 4, MAX_WAIT_SYMBOLS);
    if (c->version == 1)
        return;
    pacing->least_period = code_samples(c, pacing->least_period, 2);
    if (frame->kind == BT_FRAME_SOUNDING)
        return;
    pacing->wait = code_samples(c, pacing->wait, frame->prompt ? 2 : 11);
    pacing->batch_slots = code_number(c, pacing->batch_slots, 0, BT_MAX_ROUND_SLOTS);
    pacing->pause = pacing->batch_slots ? code_samples(c, pacing->pause, 9) : 0;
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

static bool has_check_flag(const bt_round *round)
{
    return round->closes && round->feedback_bits == 0;
}

static void code_header(coder *c, bt_frame *frame)
{
    bt_round *round = &frame->round;
    round->uplink = code_bits(c, round->uplink, 1);
    round->silent = code_flag(c, round->silent);
    round->holds = code_flag(c, round->holds);
    frame->prompt = code_flag(c, frame->prompt);
    frame->after_silence = code_flag(c, frame->after_silence);
    c->valid = c->valid && !(round->uplink && (round->silent || round->holds || frame->prompt));
    code_slots(c, frame);
    frame->bs_beams = code_number(c, frame->bs_beams, 2, round->slots);
    code_pacing(c, frame);
    round->notice_bytes = code_number(c, round->notice_bytes, 0, BEAMTRAIN_MAX_NOTICE_BYTES);
    for (size_t i = 0; i < round->notice_bytes; i++)
        round->notice[i] = code_bits(c, round->notice[i], 8);
    /* Any other check ends with a one. Padding is zeros, so a header without it is no check. */
    const bool has_bit = c->writing ? round->is_control : c->position < c->capacity_bits;
    if (has_bit && round->feedback_bits <= 1 && !has_check_flag(round))
        round->is_control = code_flag(c, round->is_control);
}

static void code_closing(coder *c, bt_frame *frame)
{
    const unsigned count = bt_count_users(frame->round.users);
    frame->total_slots = code_number(c, frame->total_slots, 6, UINT32_MAX);
    c->valid = c->valid && count <= BT_MAX_CLOSING_USERS;
    for (size_t i = 0; i < count && c->valid; i++) {
        if (code_status(c, &frame->results[i]))
            code_outcome(c, &frame->results[i].outcome, frame->listed, false);
        frame->results[i].rounds = code_number(c, frame->results[i].rounds, 3, BT_MAX_ROUNDS);
    }
}

static void code_period(coder *c, bt_frame *frame)
{
    code_slots(c, frame);
    c->valid = c->valid && frame->round.slots % BT_SLOTS_PER_CHAIN == 0 &&
               frame->round.slots <= BT_SLOTS_PER_CHAIN * BT_MAX_CHAINS;
    code_pacing(c, frame);
    frame->served = code_users(c, frame->served) & frame->round.users;
    frame->data_samples = code_number(c, frame->data_samples, 12, BT_MAX_PERIOD_SAMPLES);
}

static void code_tally(coder *c, bt_link_state *link)
{
    link->packets_ok = code_level(c, link->packets_ok, 0, 1, 24);
    link->sinr_db = code_level(c, link->sinr_db, -30, 0.1, 10);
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
    code_tally(c, link);
}

/* In version 1, the closing and the receipt of listed arrays have numbers of their own. */
static void code_kind(coder *c, bt_frame *frame)
{
    if (c->version > 1) {
        frame->kind = code_bits(c, frame->kind, 3);
        frame->listed = code_flag(c, frame->listed);
        frame->is_short = code_flag(c, frame->is_short);
        return;
    }
    const unsigned shift = BT_FRAME_SLOWER + 1 - BT_FRAME_CLOSING;
    const bool has_outcomes = frame->kind == BT_FRAME_CLOSING || frame->kind == BT_FRAME_RECEIPT;
    const unsigned number = code_number(
        c, frame->kind + (frame->listed && has_outcomes ? shift : 0), 2, BT_FRAME_RECEIPT + shift);
    frame->listed = number > BT_FRAME_SLOWER;
    frame->kind = number - (frame->listed ? shift : 0);
}

/* Its length follows from the header alone, so the outcome's room is there even if it is empty. */
static void code_answer(coder *c, bt_frame *frame)
{
    const bt_round *round = &frame->round;
    frame->results[0].status = code_bits(c, frame->results[0].status, 2);
    for (unsigned sent = 0; sent < round->feedback_bits; sent += 64) {
        uint64_t *word = &frame->feedback.words[sent / 64];
        *word = code_bits(c, *word, BT_MIN(round->feedback_bits - sent, 64));
    }
    if (round->closes) {
        frame->has_outcome = code_flag(c, frame->has_outcome);
        code_ue_outcome(c, frame);
    }
    if (frame->tallies)
        code_tally(c, &frame->link);
}

static void code_addresses(coder *c, bt_frame *frame)
{
    bt_round *round = &frame->round;
    frame->cell = code_number(c, frame->cell, 0, UINT16_MAX);
    frame->colour = code_bits(c, frame->colour, c->version > 1 ? BT_COLOUR_BITS : 0);
    frame->training = code_number(c, frame->training, 2, UINT32_MAX);
    frame->attempt = code_number(c, frame->attempt, 0, UINT8_MAX);
    if (bt_frame_is_from_bs(frame)) {
        frame->fingerprint = code_bits(c, frame->fingerprint, 16);
        round->users = code_users(c, round->users);
        const bool calls_some =
            c->version > 1 ? code_flag(c, frame->called != round->users) : frame->attempt > 0;
        frame->called = calls_some ? code_users(c, frame->called) & round->users : round->users;
        frame->short_replies = code_flag(c, frame->short_replies);
    } else {
        frame->user = code_bits(c, frame->user, 6);
    }
    if (code_bits(c, frame->subset != 0, 1))
        frame->subset = code_users(c, frame->subset);
}

static void code_frame(coder *c, bt_frame *frame)
{
    bt_round *round = &frame->round;
    c->version = code_number(c, frame->protocol + 1, 1, LAST_VERSION);
    c->valid = c->valid && c->version > 0;
    frame->protocol = c->valid ? c->version - 1 : 0;
    if (!bt_protocol_at(frame->protocol)) {
        frame->kind = BT_FRAME_UNKNOWN;
        return;
    }
    code_kind(c, frame);
    code_addresses(c, frame);
    const bt_frame_kind kind = frame->kind;
    if (kind != BT_FRAME_CLOSING && kind != BT_FRAME_RECEIPT && kind != BT_FRAME_SLOWER)
        round->index = code_number(c, round->index, 2, BT_MAX_ROUNDS - 1);
    if (!bt_frame_is_reply(frame))
        frame->drift_samples = code_number(c, frame->drift_samples, 2, MAX_DRIFT_SAMPLES);
    if (kind == BT_FRAME_HEADER || kind == BT_FRAME_ANSWER) {
        round->feedback_bits =
            code_number(c, round->feedback_bits, c->version > 1 ? 5 : 1, BT_MAX_FEEDBACK_BITS);
        round->closes = code_flag(c, round->closes);
        frame->tallies = round->closes && code_flag(c, frame->tallies);
        if (kind == BT_FRAME_HEADER && has_check_flag(round))
            round->is_control = code_flag(c, round->is_control);
    }

    switch (kind) {
    case BT_FRAME_HEADER:
        code_header(c, frame);
        break;
    case BT_FRAME_SOUNDING:
        code_slots(c, frame);
        code_pacing(c, frame);
        break;
    case BT_FRAME_ANSWER:
        code_answer(c, frame);
        break;
    case BT_FRAME_CLOSING:
        code_closing(c, frame);
        break;
    case BT_FRAME_RECEIPT:
        if (code_status(c, &frame->results[0]))
            code_ue_outcome(c, frame);
        break;
    case BT_FRAME_PERIOD:
        code_period(c, frame);
        break;
    case BT_FRAME_GAINS:
        frame->results[0].status = code_bits(c, frame->results[0].status, 2);
        code_link_state(c, &frame->link);
        break;
    default:
        frame->pace = code_bits(c, frame->pace, 2);
    }
}

void bt_frame_encode(const bt_frame *frame, bt_payload *payload)
{
    *payload = (bt_payload){0};
    bt_frame copy = *frame;
    coder c = {payload->bytes, 8 * BT_MAX_PAYLOAD_BYTES, 0, .writing = true, .valid = true};
    code_frame(&c, &copy);
    payload->size = BT_MAX((c.position + 7) / 8, frame->received_bytes);
}

bool bt_frame_decode(const bt_payload *payload, bt_frame *frame)
{
    *frame = (bt_frame){.received_bytes = payload->size};
    bt_payload copy = *payload;
    coder c = {copy.bytes, 8 * copy.size, 0, .writing = false, .valid = true};
    code_frame(&c, frame);
    return c.valid;
}

bt_outcome bt_outcome_as_sent(bt_outcome outcome, unsigned protocol, bool listed, bool from_ue)
{
    uint8_t bytes[16] = {0};
    coder c = {bytes, 8 * sizeof bytes, 0, .writing = true, .valid = true, protocol + 1};
    code_outcome(&c, &outcome, listed, from_ue);
    return outcome;
}

unsigned bt_digest_add(unsigned digest, const bt_round *round, bt_feedback feedback)
{
    feedback = bt_feedback_cut(feedback, round->feedback_bits);
    unsigned crc = bt_crc16((const uint8_t[]){digest, round->index}, 2);
    for (unsigned bit = 0; bit < round->feedback_bits; bit += 8)
        crc = bt_crc16_continue(crc, (const uint8_t[]){bt_feedback_get(&feedback, bit, 8)}, 1);
    return (crc ^ crc >> DIGEST_BITS) & ((1U << DIGEST_BITS) - 1);
}
