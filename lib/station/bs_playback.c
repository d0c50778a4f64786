/* Playback at the BS. A BS does not hear itself, so the UEs' frames alone say where each round
 * ends. The scheme is run again on their feedback and on the uplink slots as measured anew. */
#include "station/roster.h"

typedef struct {
    bt_station station;
    bt_roster roster;
    bool started;        /* some training has been seen */
    bool open;           /* and the latest is not yet reported */
    bool incomplete;     /* it builds on trainings that the recording lacks */
    unsigned last_index; /* of the round last heard in it */
} playback_bs;

static bool init(bt_station *station, bt_error *error)
{
    return bt_roster_init(&((playback_bs *)station)->roster, station, error);
}

static void release(bt_station *station)
{
    bt_roster_free(&((playback_bs *)station)->roster);
}

static void report_training(playback_bs *bs, bool cut_off)
{
    bt_roster *roster = &bs->roster;
    /* Without receipts, only the next training's start shows that this one ran its course. */
    const bool unfinished = cut_off && (roster->present & ~roster->receipted);
    while (roster->in_round && !unfinished)
        bt_roster_next_round(roster);
    BT_FOR_EACH_USER (user, bs->open ? roster->invited : 0) {
        bt_report report = bt_roster_report(roster, user);
        const bt_users bit = bt_user_bit(user);
        const bool told_trained =
            (roster->receipted & bit) && roster->entries[user].receipt.status == BT_TRAINED;
        const bool followed = roster->present & bit;
        if (bs->incomplete || (told_trained && !followed) ||
            (unfinished && followed && !(roster->receipted & bit)))
            report = bt_report_failure(report.training, user, BT_PARTIAL, report.slots);
        bt_station_report(&bs->station, &report);
    }
    bs->open = false;
}

static void begin_training(playback_bs *bs, const bt_frame *first)
{
    bt_roster *roster = &bs->roster;
    const bt_testbed *testbed = &bs->station.testbed;
    report_training(bs, false);
    /* Tracking builds on every training since the BS started. */
    const bool unbroken = bs->started ? first->training == roster->training + 1 && !bs->incomplete
                                      : first->training == 0;
    const bool joined_late =
        !bs->started && (first->kind == BT_FRAME_RECEIPT || first->round.index > 0);
    bs->incomplete = testbed->tracking && (!unbroken || joined_late);
    bs->started = bs->open = true;
    const bt_users all = bt_all_users(testbed->users);
    bt_roster_begin(roster, first->training, first->subset ? first->subset & all : all);
}

static void take_frame(bt_station *station, const bt_reception *reception)
{
    playback_bs *bs = (playback_bs *)station;
    bt_roster *roster = &bs->roster;
    const bt_frame *frame = &reception->frame;
    if (frame->kind == BT_FRAME_HEADER || frame->kind == BT_FRAME_CLOSING)
        return;
    const bool receipt = frame->kind == BT_FRAME_RECEIPT;
    const bool restarted = !receipt && frame->round.index < bs->last_index;
    if (!bs->started || frame->training != roster->training || restarted)
        begin_training(bs, frame);
    while (roster->in_round && (receipt || frame->round.index > roster->plan.round.index))
        bt_roster_next_round(roster);
    bt_roster_take_frame(roster, reception);
    bs->last_index = receipt ? BT_MAX_ROUNDS : frame->round.index;
    if (frame->kind == BT_FRAME_ANSWER && roster->in_round)
        bt_roster_log_sounding(roster, frame->user, frame->results[0].status == BT_TRAINED);
    if (receipt && (roster->invited & ~roster->receipted) == 0)
        report_training(bs, false);
}

static void take_slots(bt_station *station, const bt_slots *slots)
{
    bt_roster_take_slots(&((playback_bs *)station)->roster, slots);
}

static void advance(bt_station *station)
{
    (void)station;
}

static void finish(bt_station *station)
{
    report_training((playback_bs *)station, true);
}

const bt_role bt_playback_bs_role = {sizeof(playback_bs), init,    release, take_frame,
                                     take_slots,          advance, finish};
