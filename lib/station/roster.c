#include "station/roster.h"

#include <string.h>

bool bt_roster_init(bt_roster *roster, bt_station *station, bt_error *error)
{
    roster->station = station;
    roster->sounding_user = -1;
    roster->half = station->scheme->bs.create(&station->scheme_config, error);
    return roster->half;
}

void bt_roster_free(bt_roster *roster)
{
    if (roster->half)
        roster->station->scheme->bs.destroy(roster->half);
    roster->half = NULL;
}

static void plan_round(bt_roster *roster)
{
    roster->in_round =
        roster->station->scheme->bs.plan(roster->half, roster->present, &roster->plan);
    if (roster->in_round)
        roster->total_slots +=
            bt_round_total_slots(&roster->plan.round) / BT_MAX(roster->plan.chains, 1);
    roster->answered = 0;
    roster->sounding_user = -1;
    BT_FOR_EACH_USER (user, roster->invited)
        roster->entries[user].sounded = false;
}

void bt_roster_begin(bt_roster *roster, unsigned training, bt_users invited)
{
    roster->training = training;
    roster->invited = roster->present = invited;
    roster->receipted = 0;
    roster->total_slots = 0;
    BT_FOR_EACH_USER (user, invited)
        roster->entries[user] = (bt_roster_entry){.status = BT_MISSING};
    roster->station->scheme->bs.begin(roster->half);
    plan_round(roster);
}

void bt_roster_next_round(bt_roster *roster)
{
    const bt_round *round = &roster->plan.round;
    BT_FOR_EACH_USER (user, roster->answered) {
        bt_roster_entry *entry = &roster->entries[user];
        const bt_measurement uplink = {entry->gains, entry->noise_power};
        roster->station->scheme->bs.absorb(roster->half, user, entry->feedback,
                                           round->uplink ? &uplink : NULL);
        entry->rounds++;
    }
    roster->present &= ~round->users | roster->answered;
    plan_round(roster);
}

static void take_answer(bt_roster *roster, const bt_frame *answer)
{
    bt_roster_entry *entry = &roster->entries[answer->user];
    const bt_round *round = &roster->plan.round;
    const bt_user_status status = answer->results[0].status;
    /* The answer vouches for the sounding of its own attempt, and for no other. */
    const bool measured =
        !round->uplink || (entry->sounded && entry->sounding.attempt == answer->attempt);
    roster->answered &= ~bt_user_bit(answer->user);
    entry->status = status == BT_TRAINED ? BT_LOST : status;
    entry->feedback = answer->feedback;
    if (status == BT_LOST)
        roster->present &= ~bt_user_bit(answer->user);
    else if (status == BT_TRAINED && measured &&
             answer->round.feedback_bits == round->feedback_bits)
        roster->answered |= bt_user_bit(answer->user);
}

void bt_roster_take_frame(bt_roster *roster, const bt_reception *reception)
{
    const bt_frame *frame = &reception->frame;
    const bt_round *round = &roster->plan.round;
    const bt_users sender = bt_user_bit(frame->user);
    bt_roster_entry *entry = &roster->entries[frame->user];
    roster->sounding_user = -1;
    if (frame->kind == BT_FRAME_RECEIPT) {
        entry->receipt = frame->results[0];
        roster->receipted |= sender & roster->invited;
        return;
    }
    if (!roster->in_round || frame->round.index != round->index ||
        !(sender & round->users & roster->present))
        return;
    if (frame->kind == BT_FRAME_ANSWER) {
        take_answer(roster, frame);
    } else if (round->uplink && frame->round.slots == round->slots &&
               round->slots <= BT_MAX_SOUNDING_SLOTS) {
        entry->sounded = false;
        entry->sounding = *frame;
        entry->sounding.round.uplink = true;
        entry->sounding_train = bt_slots_after(&roster->station->air, frame, reception->start);
        roster->sounding_user = (int)frame->user;
    }
}

void bt_roster_take_slots(bt_roster *roster, const bt_slots *slots)
{
    if (roster->sounding_user < 0)
        return;
    bt_roster_entry *entry = &roster->entries[roster->sounding_user];
    if (!bt_slots_match(slots, &entry->sounding_train))
        return;
    const unsigned chains = bt_array_chains(&roster->station->testbed.ends[BT_BS].array);
    if (1 + slots->more_chains != chains) {
        if (!roster->warned_of_chains)
            bt_station_warn(roster->station,
                            "the uplink slots were heard on %u RF chains, and only %zu came here",
                            chains, 1 + slots->more_chains);
        roster->warned_of_chains = true;
        return;
    }
    memcpy(entry->gains, slots->gains, chains * slots->count * sizeof(bt_complex));
    entry->noise_power = slots->noise_power;
    entry->sounded = true;
}

void bt_roster_log_sounding(bt_roster *roster, unsigned user, bool on_time)
{
    const bt_roster_entry *entry = &roster->entries[user];
    const bt_slot_train *train = &entry->sounding_train;
    for (unsigned slot = 0; entry->sounded && slot < train->slots; slot++) {
        const unsigned codeword = slot * roster->plan.bs_beams / train->slots;
        const bt_beam beam = roster->station->scheme->bs.beam(roster->half, user, codeword);
        bt_station_log_slot(roster->station, &(bt_slot_record){.opening = &entry->sounding,
                                                               .slot = slot,
                                                               .user = (int)user,
                                                               .start = bt_slot_window(train, slot),
                                                               .samples = train->window,
                                                               .on_time = on_time,
                                                               .beam = &beam,
                                                               .side = BT_BS,
                                                               .bs_codeword = codeword,
                                                               .gain = &entry->gains[slot],
                                                               .noise_power = entry->noise_power});
    }
}

bt_result bt_roster_result(const bt_roster *roster, unsigned user)
{
    const bt_roster_entry *entry = &roster->entries[user];
    if (roster->in_round || !(roster->present & bt_user_bit(user)))
        return (bt_result){.status = entry->status, .rounds = entry->rounds};
    return (bt_result){BT_TRAINED, roster->station->scheme->bs.outcome(roster->half, user),
                       entry->rounds};
}

bt_report bt_roster_report(const bt_roster *roster, unsigned user)
{
    const bt_roster_entry *entry = &roster->entries[user];
    const bt_result result = bt_roster_result(roster, user);
    const bool receipted = roster->receipted & bt_user_bit(user);
    /* A receipt repeats the closing's word, which playback has no other way to learn. */
    bt_user_status status = entry->status;
    if (receipted && (entry->receipt.status != BT_TRAINED || result.status == BT_TRAINED))
        status = entry->receipt.status;
    if (status != BT_TRAINED)
        return bt_report_failure(roster->training, user, status, roster->total_slots);
    return bt_report_success(&roster->station->testbed, roster->training, user, result.outcome,
                             entry->receipt.outcome, roster->total_slots);
}
