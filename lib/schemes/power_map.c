#include "schemes/power_map.h"

#include "base/vector.h"
#include "schemes/pick.h"

#include <string.h>

/* A notice has the two ends' numbers of beams. A UE tells its strongest power and its noise, in
 * hundredths of a dB, and then for each pair how far it lies below that power. */
enum { NOTICE_BYTES = 4, LEVEL_BYTES = 4, PART_BYTES = BT_MAX_FEEDBACK_BITS / 8 };
static const double step_db = 0.25;

typedef struct {
    unsigned bs_beams;
    unsigned ue_beams;
} shape;

static size_t bytes_of(shape map)
{
    return LEVEL_BYTES + (size_t)map.bs_beams * map.ue_beams;
}

static unsigned beams_in_round(shape map)
{
    return BT_MAX_ROUND_SLOTS / map.ue_beams;
}

static unsigned last_measuring_round(shape map)
{
    return (map.bs_beams - 1) / beams_in_round(map);
}

/* Where the bytes begin that a round fetches. */
static size_t part_start(shape map, unsigned number)
{
    return (size_t)(number - last_measuring_round(map)) * PART_BYTES;
}

static bool plan_for(shape map, unsigned number, bt_plan *plan)
{
    const bool measures = number <= last_measuring_round(map);
    const bool fetches = number >= last_measuring_round(map);
    if (fetches && part_start(map, number) >= bytes_of(map))
        return false;
    *plan = (bt_plan){
        .round = {.index = BEAMTRAIN_MAX_ROUNDS + number,
                  .slot_length = 1,
                  .notice_bytes = NOTICE_BYTES,
                  .notice = {map.bs_beams >> 8, map.bs_beams, map.ue_beams >> 8, map.ue_beams}},
        .bs_beams =
            measures ? BT_MIN(beams_in_round(map), map.bs_beams - number * beams_in_round(map)) : 1,
        .ue_beams = measures ? map.ue_beams : 1};
    plan->round.slots = plan->bs_beams * plan->ue_beams;
    if (fetches)
        plan->round.feedback_bits =
            8 * BT_MIN(bytes_of(map) - part_start(map, number), (size_t)PART_BYTES);
    return true;
}

static shape shape_of(const bt_power_map *map)
{
    return (shape){map->beams, map->ue_beams};
}

bool bt_power_map_measures(const bt_power_map *map, const bt_round *round)
{
    return round->index - BEAMTRAIN_MAX_ROUNDS <= last_measuring_round(shape_of(map));
}

size_t bt_power_map_bytes(const bt_power_map *map)
{
    return bytes_of(shape_of(map));
}

static uint8_t *told_by(const bt_power_map *map, unsigned user)
{
    return map->told + user * bt_power_map_bytes(map);
}

static double level_at(const uint8_t *bytes)
{
    return 0.01 * (int16_t)(bytes[0] << 8 | bytes[1]);
}

double bt_power_map_dbfs(const bt_power_map *map, unsigned user, size_t pair)
{
    return level_at(told_by(map, user)) - step_db * told_by(map, user)[LEVEL_BYTES + pair];
}

double bt_power_map_noise_dbfs(const bt_power_map *map, unsigned user)
{
    return level_at(told_by(map, user) + LEVEL_BYTES / 2);
}

bt_outcome bt_outcome_on(const bt_codebook_config *array, const bt_beam *beam)
{
    bt_outcome outcome = {beam->direction, 1, NAN};
    bt_direction reach;
    if (beam->kind == BEAMTRAIN_BEAM_SECTORS) {
        outcome.entry = beam->sectors[0];
        outcome.direction =
            bt_sector_direction(array, (bt_sector){beam->layer, outcome.entry}, &reach);
    } else if (array->list) {
        outcome.has_entry = beam->kind == BEAMTRAIN_BEAM_STORED || array->listing.room > 0;
        outcome.entry = beam->kind == BEAMTRAIN_BEAM_STORED
                            ? beam->entry
                            : bt_beam_list_nearest(array->list, beam->direction);
        outcome.direction =
            outcome.has_entry ? array->list->directions[outcome.entry] : beam->direction;
    }
    return outcome;
}

typedef struct {
    bt_codebook_config array;
    const bt_power_map *map;
    unsigned rounds_planned;
} map_bs;

static void *bs_create(const bt_scheme_config *config, bt_error *error)
{
    map_bs *bs = bt_allocate(1, sizeof *bs, error);
    if (bs)
        *bs = (map_bs){config->bs, config->map};
    return bs;
}

static void bs_begin(void *half)
{
    ((map_bs *)half)->rounds_planned = 0;
}

static bool bs_plan(void *half, bt_users present, bt_plan *plan)
{
    map_bs *bs = half;
    if (!present || !plan_for(shape_of(bs->map), bs->rounds_planned++, plan))
        return false;
    plan->round.users = present;
    return true;
}

static bt_beam bs_beam(const void *half, unsigned user, unsigned number)
{
    (void)user;
    const map_bs *bs = half;
    const size_t place =
        (size_t)(bs->rounds_planned - 1) * beams_in_round(shape_of(bs->map)) + number;
    return place < bs->map->beams ? bs->map->beam(bs->map->context, place) : bt_beam_wide(0);
}

static void bs_absorb(void *half, unsigned user, bt_feedback feedback, const bt_measurement *uplink)
{
    (void)uplink;
    const map_bs *bs = half;
    const shape map = shape_of(bs->map);
    bt_plan plan = {0};
    plan_for(map, bs->rounds_planned - 1, &plan);
    for (unsigned i = 0; i < plan.round.feedback_bits / 8; i++)
        told_by(bs->map, user)[part_start(map, bs->rounds_planned - 1) + i] =
            bt_feedback_get(&feedback, 8 * i, 8);
}

/* The strongest pair is the only one that is told as 0 dB down. */
static bt_outcome bs_outcome(const void *half, unsigned user)
{
    const map_bs *bs = half;
    const uint8_t *drops = told_by(bs->map, user) + LEVEL_BYTES;
    const uint8_t *best = memchr(drops, 0, bt_power_map_bytes(bs->map) - LEVEL_BYTES);
    const bt_beam beam =
        bs->map->beam(bs->map->context, best ? (best - drops) / bs->map->ue_beams : 0);
    return bt_outcome_on(&bs->array, &beam);
}

typedef struct {
    bt_codebook_config array;
    const bt_power_map *own;
    shape map;
    unsigned rounds_committed;
    bt_plan plan;
    double noise_power;
    size_t best;
    float powers[BT_MAX_MAP_PAIRS];
} map_ue;

static void *ue_create(const bt_scheme_config *config, unsigned user, bt_error *error)
{
    (void)user;
    map_ue *ue = bt_allocate(1, sizeof *ue, error);
    if (ue) {
        ue->array = config->ue;
        ue->own = config->map;
    }
    return ue;
}

static void ue_begin(void *half)
{
    map_ue *ue = half;
    ue->rounds_committed = ue->best = 0;
    ue->map = (shape){1, 1};
}

static unsigned ue_prepare(void *half, const bt_round *round)
{
    map_ue *ue = half;
    const uint8_t *notice = round->notice;
    const shape map = {notice[0] << 8 | notice[1], notice[2] << 8 | notice[3]};
    const size_t pairs = bytes_of(map) - LEVEL_BYTES;
    if (round->notice_bytes != NOTICE_BYTES || pairs == 0 || pairs > BT_MAX_MAP_PAIRS ||
        map.ue_beams > BT_MAX_ROUND_SLOTS ||
        (ue->rounds_committed > 0 && memcmp(&map, &ue->map, sizeof map) != 0) ||
        !plan_for(map, ue->rounds_committed, &ue->plan))
        return 0;
    ue->map = map;
    const bt_round *due = &ue->plan.round;
    return round->index == due->index && round->slots == due->slots && !round->uplink
               ? ue->plan.ue_beams
               : 0;
}

static bt_beam ue_beam(const void *half, unsigned number)
{
    const map_ue *ue = half;
    return ue->rounds_committed > last_measuring_round(ue->map)
               ? bt_beam_wide(0)
               : ue->own->beam(ue->own->context, number % ue->own->beams);
}

static uint8_t byte_at(const map_ue *ue, size_t place)
{
    const double best_db = bt_to_db(ue->powers[ue->best]);
    if (place < LEVEL_BYTES) {
        const double level_db = place < LEVEL_BYTES / 2 ? best_db : bt_to_db(ue->noise_power);
        return (uint16_t)lround(100 * fmin(level_db, 300)) >> (place % 2 ? 0 : 8);
    }
    const size_t pair = place - LEVEL_BYTES;
    const double steps = round((best_db - bt_to_db(ue->powers[pair])) / step_db);
    return (uint8_t)fmin(fmax(steps, pair != ue->best), UINT8_MAX);
}

static bt_feedback ue_decide(void *half, const bt_measurement *downlink)
{
    map_ue *ue = half;
    const unsigned number = ue->rounds_committed;
    if (number <= last_measuring_round(ue->map)) {
        const size_t done = (size_t)number * beams_in_round(ue->map) * ue->map.ue_beams;
        bt_powers(ue->powers + done, downlink->gains, ue->plan.round.slots);
        ue->best = bt_argmax(ue->powers, done + ue->plan.round.slots);
        ue->noise_power = downlink->noise_power;
    }
    bt_feedback feedback = bt_feedback_of(0);
    for (unsigned i = 0; i < ue->plan.round.feedback_bits / 8; i++)
        bt_feedback_put(&feedback, 8 * i, 8, byte_at(ue, part_start(ue->map, number) + i));
    return feedback;
}

static void ue_commit(void *half)
{
    ((map_ue *)half)->rounds_committed++;
}

static bt_outcome ue_outcome(const void *half)
{
    const map_ue *ue = half;
    bt_pick pick = {0};
    for (size_t pair = 0; pair < bytes_of(ue->map) - LEVEL_BYTES; pair++)
        if (pair % ue->map.ue_beams < ue->own->beams)
            bt_pick_add(&pick, ue->powers[pair] / ue->noise_power);
    const bt_beam beam =
        ue->own->beam(ue->own->context, ue->best % ue->map.ue_beams % BT_MAX(ue->own->beams, 1));
    bt_outcome outcome = bt_outcome_on(&ue->array, &beam);
    outcome.confidence = bt_pick_confidence(&pick);
    outcome.snr_db = bt_pick_snr_db(&pick, 1);
    return outcome;
}

static bt_expectation ue_expectation(const void *half)
{
    (void)half;
    return (bt_expectation){{NAN, NAN}};
}

const bt_scheme bt_power_map_scheme = {
    "power map",
    &(const bt_bs_half){bs_create, bs_begin, bs_plan, bs_beam, bs_absorb, bs_outcome},
    &(const bt_ue_half){ue_create, ue_begin, ue_prepare, ue_beam, ue_decide, ue_commit, ue_outcome,
                        ue_expectation},
};
