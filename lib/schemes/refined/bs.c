/* The refined scheme's BS half. It keeps no belief of its own: it covers what users ask for. */
#include "schemes/refined/refined.h"

#include "schemes/refined/schedule.h"

#include <math.h>
#include <string.h>

typedef struct {
    bt_scheme_config config;
    bt_schedule schedule;
    bt_answer answers[BEAMTRAIN_MAX_USERS];
    double thetas[BEAMTRAIN_MAX_USERS];

    /* These outlast a training. */
    bt_users settled; /* can be tracked */
    bt_users silent;  /* did not answer their last round */

    unsigned rounds_planned;
    unsigned stages_planned;
    bt_users waiting;  /* may take part in the next stage */
    bt_users finished; /* gave a result */
    bt_notice notice;
} refined_bs;

static void *create(const bt_scheme_config *config, bt_error *error)
{
    refined_bs *bs = bt_allocate(1, sizeof *bs, error);
    if (bs) {
        bs->config = *config;
        bs->schedule = bt_schedule_make(config);
    }
    return bs;
}

static void begin(void *half)
{
    refined_bs *bs = half;
    bs->rounds_planned = bs->stages_planned = 0;
    bs->waiting = bt_all_users(bs->config.users);
    bs->finished = 0;
    /* The smallest arrays are searched in fewer slots than tracking takes. */
    if (!bs->config.tracking || bs->schedule.slots <= bs->schedule.tracking.slots) {
        bs->settled = bs->silent = 0;
        memset(bs->thetas, 0, sizeof bs->thetas);
    }
}

typedef struct {
    bt_lobe_map *map;
    unsigned beams;
    unsigned load[BT_REFINED_MOST_BEAMS + 1];    /* sectors in each beam */
    uint32_t beams_of_user[BEAMTRAIN_MAX_USERS]; /* as a bit set */
} painter;

/* A user tells sectors apart only if they are in different beams: above all its own, then any that
 * touch. After that the emptiest beam is best, since its lobes have the most gain. */
static unsigned best_beam(const painter *paint, unsigned user, unsigned first, unsigned width)
{
    const unsigned sectors = 1U << paint->map->layer;
    const unsigned before = paint->map->beam_of_sector[first > 0 ? first - 1 : sectors - 1];
    const unsigned after = paint->map->beam_of_sector[first + width < sectors ? first + width : 0];
    unsigned best = 1;
    unsigned least_cost = ~0U;
    for (unsigned beam = 1; beam <= paint->beams; beam++) {
        const unsigned clashes =
            3 * (paint->beams_of_user[user] >> beam & 1) + (beam == before) + (beam == after);
        const unsigned cost = clashes * sectors + paint->load[beam];
        if (cost < least_cost) {
            least_cost = cost;
            best = beam;
        }
    }
    return best;
}

/* What has a beam already keeps it. */
static void paint_sector(painter *paint, unsigned user, bt_sector sector)
{
    const unsigned width = 1U << (paint->map->layer - sector.layer);
    const unsigned beam = best_beam(paint, user, sector.sector * width, width);
    uint8_t *beams = paint->map->beam_of_sector + sector.sector * width;
    for (unsigned i = 0; i < width; i++)
        if (!beams[i]) {
            beams[i] = beam;
            paint->load[beam]++;
            paint->beams_of_user[user] |= 1U << beam;
        }
    if (width == 1)
        paint->beams_of_user[user] |= 1U << beams[0];
}

/* Narrow sectors go first, so that a wide one cannot blur them, and from left to right. */
static void paint_requests(refined_bs *bs, bt_users users, unsigned beams)
{
    const unsigned bottom = bt_log2(bs->config.bs.antennas);
    bs->notice.lobes = (bt_lobe_map){.layer = bottom};
    painter paint = {.map = &bs->notice.lobes, .beams = beams};
    for (unsigned layer = bottom; layer >= 1; layer--) {
        bt_users askers[BEAMTRAIN_MAX_ANTENNAS];
        memset(askers, 0, sizeof *askers << layer);
        BT_FOR_EACH_USER (user, users)
            for (unsigned i = 0; i < BT_REFINED_MOST_REQUESTS; i++)
                if (bs->answers[user].sectors[i].layer == layer)
                    askers[bs->answers[user].sectors[i].sector] |= bt_user_bit(user);
        for (unsigned sector = 0; sector < 1U << layer; sector++)
            BT_FOR_EACH_USER (user, askers[sector])
                paint_sector(&paint, user, (bt_sector){layer, sector});
    }
}

/* The two DFT beams on either side of each user. The round's last beam is left wide. */
static void paint_tracked(refined_bs *bs, bt_users users)
{
    const unsigned antennas = bs->config.bs.antennas;
    const unsigned bottom = bt_log2(antennas);
    bs->notice.lobes = (bt_lobe_map){.layer = bottom};
    BT_FOR_EACH_USER (user, users) {
        const unsigned above = lround((bs->thetas[user] + 1) / 2 * antennas);
        for (unsigned sector = above + antennas - 1; sector <= above + antennas; sector++)
            bs->notice.lobes.beam_of_sector[sector % antennas] = 1 + sector % 2;
    }
}

static bool plan_stage(refined_bs *bs, const bt_stage *stage, bt_users users, bt_plan *plan)
{
    bt_notice *notice = &bs->notice;
    notice->kind = stage->kind;
    notice->stage = bs->stages_planned;
    notice->bs_beams = stage->bs_beams;
    notice->question = stage->question;
    if (stage->kind == BT_ROUND_LOBES)
        paint_requests(bs, users, stage->bs_beams);
    else if (stage->kind == BT_ROUND_TRACK)
        paint_tracked(bs, users);

    *plan = (bt_plan){.round = {.index = bs->rounds_planned++,
                                .users = users,
                                .slots = stage->slots,
                                .slot_length = stage->slot_length,
                                .closes = stage->question.result},
                      .bs_beams = stage->bs_beams,
                      .ue_beams = stage->slots};
    bt_notice_write(notice, bs->config.bs.antennas, &plan->round);

    /* Until they answer. */
    bs->waiting &= ~users;
    bs->settled &= ~users;
    bs->finished &= ~users;
    bs->silent |= users;
    return true;
}

/* Follows the users that are settled, then searches for all the others. */
static bool plan_round(void *half, bt_users present, bt_plan *plan)
{
    static const bt_stage call = {BT_ROUND_CALL, 1, 1, 1.0 / BT_SLOT_LENGTH_STEPS};
    refined_bs *bs = half;
    bs->waiting &= present;
    if (bs->rounds_planned == 0 && bs->waiting & bs->settled)
        return plan_stage(bs, &bs->schedule.tracking, bs->waiting & bs->settled, plan);
    if (!bs->waiting || bs->stages_planned == bs->schedule.count)
        return false;
    if (!(bs->waiting & ~bs->silent))
        return plan_stage(bs, &call, bs->waiting, plan);
    plan_stage(bs, &bs->schedule.stages[bs->stages_planned], bs->waiting, plan);
    bs->stages_planned++;
    return true;
}

static bt_beam beam(const void *half, unsigned user, unsigned bs_beam)
{
    (void)user;
    const refined_bs *bs = half;
    return bt_notice_beam(&bs->notice, bs->config.bs.antennas, bs_beam);
}

static void absorb(void *half, unsigned user, bt_feedback feedback, const bt_measurement *uplink)
{
    (void)uplink;
    refined_bs *bs = half;
    const bt_users bit = bt_user_bit(user);
    const bt_answer answer =
        bt_answer_read(feedback.words[0], bs->notice.question, bs->config.bs.antennas);
    bs->answers[user] = answer;
    bs->silent &= ~bit;
    if (!bs->notice.question.result || (bs->notice.kind == BT_ROUND_TRACK && !answer.settled)) {
        bs->waiting |= bit;
        return;
    }
    bs->thetas[user] = answer.bs_theta;
    bs->finished |= bit;
    bs->settled |= answer.settled ? bit : 0;
}

/* The UE has measured everything, so its confidence is the whole of it. */
static bt_outcome outcome(const void *half, unsigned user)
{
    const refined_bs *bs = half;
    return (bt_outcome){.direction.theta = bs->thetas[user],
                        .confidence = bs->finished & bt_user_bit(user) ? 1 : 0,
                        .snr_db = NAN};
}

static bool coherent_round(const bt_scheme_config *config, unsigned number, bt_round *round)
{
    const bt_schedule schedule = bt_schedule_make(config);
    const bt_stage *stage = number < schedule.count ? &schedule.stages[number] : &schedule.tracking;
    *round = (bt_round){.slots = stage->slots, .slot_length = stage->slot_length};
    return number < schedule.count + config->tracking;
}

static bool outline(const bt_scheme_config *config, unsigned number, bt_plan *plan)
{
    const bool exists =
        number < bt_schedule_make(config).count && coherent_round(config, number, &plan->round);
    /* The notice has a sector or two for each user, and the answer names a few. */
    plan->round.notice_bytes = BT_MIN(2 + 2 * config->users, BEAMTRAIN_MAX_NOTICE_BYTES);
    plan->round.feedback_bits = 16;
    plan->round.closes = number + 1 == bt_schedule_make(config).count;
    plan->bs_beams = plan->ue_beams = (plan->round.slots + 1) / 2;
    return exists;
}

static const bt_bs_half bs_half = {create, begin, plan_round, beam, absorb, outcome};

static const bt_scheme search = {"search", &bs_half, &bt_refined_ue, .outline = outline};

#define REFINED_SCHEME(name, checks)                                                               \
    name, &bt_checked_bs, &bt_checked_ue,                                                          \
        &(const bt_checked){&search, checks, NULL, bt_refined_findings},                           \
        .options = BT_OPTION_LAYERS_PER_ROUND | BT_OPTION_AIR_TIME | BT_OPTION_TRACKING,           \
        .fallback = &bt_simultaneous_scheme, .recomputes_codewords = true,                         \
        .coherent_round = coherent_round, .outline = bt_checked_outline

const bt_scheme bt_refined_scheme = {REFINED_SCHEME("refined", BT_CHECKS_LOOKS)};
const bt_scheme bt_verified_scheme = {REFINED_SCHEME("verified", BT_CHECKS_ALWAYS)};
