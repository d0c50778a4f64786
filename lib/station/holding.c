#include "station/role.h"

#include "array/beam_table.h"
#include "config/schedule.h"

/* A UE that hears nothing for four times as long goes back to its wide beam. */
enum { RENEWAL_TURNAROUNDS = 50 };

void bt_station_hold_beam(bt_station *station, const bt_beam *beam, bool transmits)
{
    const bt_beam wide = bt_control_beam(station->steerer.array, 0);
    station->hold = (bt_hold){BT_HOLD_DUE, beam ? *beam : wide, beam && transmits};
}

bool bt_station_hold_user(bt_station *station, unsigned user, bt_error *error)
{
    if (user >= BEAMTRAIN_MAX_USERS || !(station->has_beam & bt_user_bit(user)))
        return bt_refuse(error, "user %u has no beam to hold; train it first", user);
    station->hold = (bt_hold){BT_HOLD_DUE, station->beams[user], true, bt_user_bit(user)};
    return true;
}

bool bt_station_is_settled(const bt_station *station)
{
    const bt_hold *hold = &station->hold;
    return hold->state == BT_NOT_HOLDING ||
           (hold->state == BT_HOLDING && (!hold->users || station->now >= hold->settled_at));
}

/* It goes out on the beam that is held. */
static void ask_users_to_hold(bt_station *station)
{
    const bt_testbed *testbed = &station->testbed;
    bt_hold *hold = &station->hold;
    /* In version 1, only a repeat can call nobody. */
    bt_frame frame = {.kind = BT_FRAME_PERIOD,
                      .cell = testbed->air.cell,
                      .colour = station->colour,
                      .attempt = 1,
                      .fingerprint = testbed->air.fingerprint};
    bt_schedule_period(testbed, 1, &frame);
    frame.round.users = hold->users;
    frame.data_samples = 1;
    const bt_tick start = bt_station_next_opening(station);
    const bt_slot_train unused = bt_slots_after(&testbed->air, &frame, start);
    bt_health_begin_attempt(station, 1);
    bt_station_send_frame(station, &frame, start);
    station->free_at =
        bt_slots_end(&unused) + testbed->air.guard_samples + testbed->air.symbol_samples;
    hold->renew_at = station->free_at + RENEWAL_TURNAROUNDS * testbed->air.turnaround_samples;
    if (hold->state != BT_HOLDING)
        hold->settled_at = station->free_at + bt_schedule_rest_samples(testbed);
}

void bt_hold_advance(bt_station *station)
{
    bt_hold *hold = &station->hold;
    if (hold->state == BT_HOLD_DUE && station->now >= station->free_at) {
        bt_steerer_add(&station->steerer, BT_AT_ONCE, &hold->beam,
                       hold->transmits ? BT_TRANSMIT : BT_RECEIVE);
        bt_steerer_send(&station->steerer);
        hold->state = BT_HOLD_STEERING;
    } else if (hold->state >= BT_HOLD_STEERING && bt_steerer_idle(&station->steerer)) {
        bt_station_review_steering(station);
        if (hold->users && (hold->state == BT_HOLD_STEERING || station->now >= hold->renew_at))
            ask_users_to_hold(station);
        hold->state = BT_HOLDING;
    }
}
