#include "schemes/refined/schedule.h"

#include <math.h>

enum { LEAST_SLOTS = 4 }; /* of a round: two bits */

static bt_stage stage_of(bt_round_kind kind, unsigned bs_beams, unsigned slots_per_beam)
{
    return (bt_stage){.kind = kind, .bs_beams = bs_beams, .slots = bs_beams * slots_per_beam};
}

static bt_stage wide_stage(unsigned slots)
{
    slots = BT_MIN(slots, BT_REFINED_MOST_SLOTS);
    const unsigned slots_per_beam = (slots + BT_REFINED_MOST_BEAMS - 1) / BT_REFINED_MOST_BEAMS;
    return stage_of(BT_ROUND_WIDE, slots / slots_per_beam, slots_per_beam);
}

/* The UE's gain comes first, because it is not shared with other users. */
static bt_stage opening_stage(const bt_scheme_config *config, unsigned slots)
{
    const unsigned affordable = 1U << bt_log2(BT_MIN(slots / 2, BT_REFINED_MOST_SLOTS));
    const unsigned ue_beams = BT_MIN(affordable, config->ue.antennas);
    return stage_of(BT_ROUND_WIDE, BT_MAX(BT_MIN(affordable, LEAST_SLOTS) / ue_beams, 1), ue_beams);
}

static void share_slots(const bt_scheme_config *config, unsigned slots, bt_schedule *schedule)
{
    bt_stage *stages = schedule->stages;
    if (slots < 2 * LEAST_SLOTS) {
        stages[0] = stage_of(BT_ROUND_WIDE, slots / 2, 2);
        schedule->count = 1;
        return;
    }
    stages[0] = opening_stage(config, slots);
    slots -= stages[0].slots;

    /* The second round gets the slots of two, unless that would leave under five rounds. */
    const unsigned layers = bt_log2(config->bs.antennas);
    const unsigned per_round = BT_MAX(config->layers_per_round, 1);
    const unsigned wanted = BT_MAX((layers + per_round - 1) / per_round, 2);
    const unsigned affordable = slots / LEAST_SLOTS + (slots / LEAST_SLOTS <= 3);
    schedule->count = BT_MIN(wanted, affordable);

    const unsigned later = schedule->count - 2;
    const bool plenty = slots >= 2 * LEAST_SLOTS * (later + 2);
    for (unsigned i = 2; i < schedule->count; i++) {
        /* Only the last needs two UE beams on each BS beam, to place the UE between them. */
        const unsigned slots_per_beam = i + 1 == schedule->count ? 2 : 1;
        const unsigned share = plenty ? 2 * LEAST_SLOTS : LEAST_SLOTS;
        stages[i] = stage_of(BT_ROUND_LOBES, share / slots_per_beam, slots_per_beam);
        slots -= share;
    }
    stages[1] = wide_stage(slots);
}

/* Each round has a few times the gain of the one before, and needs that much less time. The floor
 * keeps enough for placing the beams finely. */
static double time_weight(unsigned stage)
{
    return fmax(pow(0.4, stage), 1.0 / 6);
}

/* From the last round back, so that what rounding leaves goes to the first. */
static void share_time(double air_time, bt_schedule *schedule)
{
    double weights = 0;
    for (unsigned i = 0; i < schedule->count; i++)
        weights += time_weight(i);
    for (unsigned i = schedule->count; i-- > 0;) {
        bt_stage *stage = &schedule->stages[i];
        const double share = i == 0 ? 1 : time_weight(i) / weights;
        stage->slot_length =
            bt_slot_length_within((air_time - schedule->air_time) * share / stage->slots);
        schedule->air_time += stage->slots * stage->slot_length;
        schedule->slots += stage->slots;
        weights -= time_weight(i);
    }
}

/* A sector too wide for the rounds left to resolve would only take gain from the other users. */
static void set_questions(const bt_scheme_config *config, bt_schedule *schedule)
{
    const int bottom = bt_log2(config->bs.antennas);
    for (unsigned i = 1; i < schedule->count; i++) {
        const bt_stage *stage = &schedule->stages[i];
        const int rounds_after = schedule->count - 1 - i;
        if (stage->kind == BT_ROUND_LOBES)
            schedule->stages[i - 1].question =
                (bt_question){.sectors = BT_MIN(stage->bs_beams, BT_REFINED_MOST_REQUESTS),
                              .widest_layer = BT_MAX(bottom - 3 * rounds_after, 1)};
    }
    schedule->stages[schedule->count - 1].question.result = true;
}

bt_schedule bt_schedule_make(const bt_scheme_config *config)
{
    const unsigned slots = bt_paper_slots(config);
    const double air_time = bt_air_time_budget(config);
    bt_schedule schedule = {0};
    share_slots(config, slots, &schedule);
    share_time(air_time, &schedule);
    set_questions(config, &schedule);

    schedule.tracking = stage_of(BT_ROUND_TRACK, 3, 2);
    schedule.tracking.slot_length = bt_slot_length_within(air_time / slots);
    schedule.tracking.question.result = true;
    return schedule;
}
