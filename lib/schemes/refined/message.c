#include "schemes/refined/message.h"

#include <beamtrain/codewords.h>

#include <math.h>
#include <string.h>

enum {
    KIND_BITS = 2,
    STAGE_BITS = 4,
    BEAM_COUNT_BITS = 4,
    QUESTION_BITS = 3,
    ASKS_FOR_RESULT = 7,
    LAYER_BITS = 4,
    STEPS_PER_BEAM = 32, /* of a result's direction */
    MOST_SHIFTS = 8,     /* of the wide beam, in a round */
    NOTICE_BITS = 8 * BEAMTRAIN_MAX_NOTICE_BYTES,
};

/* Past the end, bits are only counted: none are written, and ones are read. */
static void put(uint8_t *bytes, unsigned *at, unsigned value, unsigned bits)
{
    for (unsigned i = 0; i < bits; i++, (*at)++)
        if (*at < NOTICE_BITS)
            bytes[*at / 8] |= (value >> i & 1) << *at % 8;
}

static unsigned get(const uint8_t *bytes, unsigned *at, unsigned bits)
{
    unsigned value = 0;
    for (unsigned i = 0; i < bits; i++, (*at)++)
        value |= (*at < NOTICE_BITS ? bytes[*at / 8] >> *at % 8 & 1 : 1) << i;
    return value;
}

static bool has_lobes(const bt_notice *notice)
{
    return notice->kind == BT_ROUND_LOBES || notice->kind == BT_ROUND_TRACK;
}

/* Runs of sectors: each one's beam, then its length in Elias's gamma code. */
static void put_lobes(uint8_t *bytes, unsigned *at, const bt_notice *notice)
{
    const uint8_t *beams = notice->lobes.beam_of_sector;
    const unsigned sectors = 1U << notice->lobes.layer;
    put(bytes, at, notice->lobes.layer, LAYER_BITS);
    for (unsigned sector = 0, run = 0; sector < sectors; sector += run) {
        for (run = 1; sector + run < sectors && beams[sector + run] == beams[sector];)
            run++;
        put(bytes, at, beams[sector], bt_log2(notice->bs_beams) + 1);
        put(bytes, at, 1U << bt_log2(run), bt_log2(run) + 1);
        put(bytes, at, run, bt_log2(run));
    }
}

static bool get_lobes(const uint8_t *bytes, unsigned *at, unsigned bs_antennas, bt_notice *notice)
{
    notice->lobes.layer = get(bytes, at, LAYER_BITS);
    const unsigned sectors = 1U << notice->lobes.layer;
    if (sectors < 2 || sectors > bs_antennas)
        return false;
    for (unsigned sector = 0, run = 0; sector < sectors; sector += run) {
        const unsigned beam = get(bytes, at, bt_log2(notice->bs_beams) + 1);
        unsigned run_bits = 0;
        while (run_bits <= BT_MAX_LAYERS && !get(bytes, at, 1))
            run_bits++;
        run = 1U << run_bits | get(bytes, at, run_bits);
        if (beam > notice->bs_beams || sector + run > sectors)
            return false;
        memset(notice->lobes.beam_of_sector + sector, beam, run);
    }
    return true;
}

static void coarsen(bt_lobe_map *lobes)
{
    lobes->layer--;
    for (size_t sector = 0; sector < 1U << lobes->layer; sector++) {
        const uint8_t *pair = lobes->beam_of_sector + 2 * sector;
        lobes->beam_of_sector[sector] = pair[0] ? pair[0] : pair[1];
    }
}

static unsigned sector_bits(unsigned bs_antennas)
{
    return bt_log2(bs_antennas) + 1;
}

static unsigned feedback_bits(bt_question question, unsigned bs_antennas)
{
    return question.result ? bt_log2(bs_antennas * STEPS_PER_BEAM) + 1
                           : question.sectors * sector_bits(bs_antennas);
}

void bt_notice_write(bt_notice *notice, unsigned bs_antennas, bt_round *round)
{
    const bt_question question = notice->question;
    round->feedback_bits = feedback_bits(question, bs_antennas);
    for (;; coarsen(&notice->lobes)) {
        unsigned at = 0;
        memset(round->notice, 0, sizeof round->notice);
        put(round->notice, &at, notice->kind, KIND_BITS);
        put(round->notice, &at, notice->stage, STAGE_BITS);
        put(round->notice, &at, notice->bs_beams - 1, BEAM_COUNT_BITS);
        put(round->notice, &at, question.result ? ASKS_FOR_RESULT : question.sectors,
            QUESTION_BITS);
        if (question.sectors > 0)
            put(round->notice, &at, question.widest_layer, LAYER_BITS);
        if (has_lobes(notice))
            put_lobes(round->notice, &at, notice);
        round->notice_bytes = (at + 7) / 8;
        if (at <= NOTICE_BITS)
            return;
    }
}

static bool get_question(const uint8_t *bytes, unsigned *at, unsigned bs_antennas,
                         bt_question *question)
{
    const unsigned asked = get(bytes, at, QUESTION_BITS);
    *question = (bt_question){.result = asked == ASKS_FOR_RESULT};
    if (asked == 0 || question->result)
        return true;
    question->sectors = asked;
    question->widest_layer = get(bytes, at, LAYER_BITS);
    return asked <= BT_REFINED_MOST_REQUESTS && question->widest_layer >= 1 &&
           question->widest_layer <= bt_log2(bs_antennas);
}

bool bt_notice_read(const bt_round *round, unsigned bs_antennas, bt_notice *notice)
{
    unsigned at = 0;
    notice->kind = get(round->notice, &at, KIND_BITS);
    notice->stage = get(round->notice, &at, STAGE_BITS);
    notice->bs_beams = get(round->notice, &at, BEAM_COUNT_BITS) + 1;
    return get_question(round->notice, &at, bs_antennas, &notice->question) &&
           (!has_lobes(notice) || get_lobes(round->notice, &at, bs_antennas, notice)) &&
           at <= NOTICE_BITS && round->notice_bytes == (at + 7) / 8 &&
           round->feedback_bits == feedback_bits(notice->question, bs_antennas) && !round->uplink &&
           round->slots >= 1 && round->slots <= BT_REFINED_MOST_SLOTS &&
           round->slots % notice->bs_beams == 0 && notice->stage < BT_REFINED_MOST_STAGES &&
           round->slot_length * BT_SLOT_LENGTH_STEPS >= 1 && isfinite(round->slot_length);
}

/* The wide beam is close to a chirp, so shifting it by m beams turns its phase by pi·m·theta, as
 * moving an antenna by m places would. A round's shifts thus make up a small array of their own.
 * It is compact, which leaves no directions alike, unless the question calls for a long one. */
static bt_beam wide_beam(const bt_notice *notice, unsigned bs_antennas, unsigned bs_beam)
{
    const unsigned count = BT_MIN(notice->bs_beams, MOST_SHIFTS);
    const unsigned number = bs_beam % count;
    const bt_question question = notice->question;
    const double length = question.result ? bs_antennas / 2.0 : (1U << question.widest_layer) / 4.0;
    const unsigned sparse = number ? lround(pow(length, number / (count - 1.0))) : 0;
    const unsigned shift = BT_MAX(number + 1, sparse) - 1;
    return bt_beam_wide(2.0 * (shift % bs_antennas) / bs_antennas);
}

/* In the finest layer that has room for them all. */
static bt_beam gather_lobes(const bt_lobe_map *lobes, unsigned bs_beam)
{
    for (unsigned merged = 0;; merged++) {
        bt_beam beam = bt_beam_sectors(lobes->layer - merged);
        for (unsigned sector = 0; sector < 1U << lobes->layer; sector++)
            if (lobes->beam_of_sector[sector] == bs_beam + 1)
                bt_beam_add_sector(&beam, sector >> merged);
        if (beam.n_sectors < BT_MAX_BEAM_SECTORS || 1U << beam.layer <= BT_MAX_BEAM_SECTORS)
            return beam;
    }
}

bt_beam bt_notice_beam(const bt_notice *notice, unsigned bs_antennas, unsigned bs_beam)
{
    if (!has_lobes(notice))
        return wide_beam(notice, bs_antennas, bs_beam);
    const bt_beam beam = gather_lobes(&notice->lobes, bs_beam);
    return beam.n_sectors > 0 ? beam : bt_beam_wide(2.0 * (bs_beam % 2) / bs_antennas);
}

bool bt_notice_has_same_beams(const bt_notice *notice, const bt_notice *other)
{
    if (notice->kind != other->kind || notice->bs_beams != other->bs_beams)
        return false;
    if (!has_lobes(notice))
        return notice->question.result == other->question.result &&
               notice->question.widest_layer == other->question.widest_layer;
    return notice->lobes.layer == other->lobes.layer &&
           memcmp(notice->lobes.beam_of_sector, other->lobes.beam_of_sector,
                  (size_t)1 << notice->lobes.layer) == 0;
}

bool bt_notice_covers(const bt_notice *notice, double bs_theta)
{
    const bt_lobe_map *lobes = &notice->lobes;
    return !has_lobes(notice) ||
           lobes->beam_of_sector[beamtrain_beam_of_theta(1U << lobes->layer, bs_theta)];
}

uint64_t bt_answer_write(const bt_answer *answer, bt_question question, unsigned bs_antennas)
{
    if (question.result)
        return beamtrain_beam_of_theta(bs_antennas * STEPS_PER_BEAM, answer->bs_theta) << 1 |
               answer->settled;
    /* A sector goes as its number in the tree, whose highest bit gives the layer. */
    uint64_t feedback = 0;
    for (unsigned i = 0; i < question.sectors; i++)
        feedback |= (uint64_t)(1U << answer->sectors[i].layer | answer->sectors[i].sector)
                    << i * sector_bits(bs_antennas);
    return feedback;
}

bt_answer bt_answer_read(uint64_t feedback, bt_question question, unsigned bs_antennas)
{
    bt_answer answer = {0};
    if (question.result) {
        const size_t steps = bs_antennas * STEPS_PER_BEAM;
        answer.bs_theta = beamtrain_beam_theta(steps, (feedback >> 1) % steps);
        answer.settled = feedback & 1;
    }
    for (unsigned i = 0; i < question.sectors; i++) {
        const unsigned number = (feedback >> i * sector_bits(bs_antennas)) % (2 * bs_antennas);
        const unsigned layer = bt_log2(number | 1);
        if (layer >= question.widest_layer)
            answer.sectors[i] = (bt_sector){layer, number - (1U << layer)};
    }
    return answer;
}
