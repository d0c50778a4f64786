#include "station/period_ue.h"

#include "base/vector.h"

void bt_period_ue_hold(bt_period_ue *ue, bt_station *station, unsigned training,
                       const bt_outcome *outcome)
{
    *ue = (bt_period_ue){.has_beam = true, .training = training, .beam = bt_outcome_beam(outcome)};
    bt_station_clear_tallies(station);
}

bool bt_period_ue_take_frame(bt_period_ue *ue, bt_station *station, const bt_reception *reception,
                             const bt_beam *wide)
{
    const bt_frame *period = &reception->frame;
    bt_health_begin_attempt(station, 0);
    ue->reply = bt_reply_to(period, BT_FRAME_GAINS, station->config.user);
    if (!ue->has_beam || ue->training != period->training) {
        ue->reply.results[0].status = BT_LOST;
        return false;
    }
    const bt_data_span data = bt_data_after(&station->testbed.air, period, reception->start);
    ue->train = bt_slots_after(&station->testbed.air, period, reception->start);
    bt_steerer_add(&station->steerer, data.switch_time, &ue->beam, BT_RECEIVE);
    bt_steerer_add(&station->steerer, bt_slots_end(&ue->train), wide, BT_RECEIVE);
    bt_steerer_send(&station->steerer);
    return true;
}

bool bt_period_ue_take_slots(bt_period_ue *ue, bt_station *station, const bt_slots *slots)
{
    if (!bt_slots_match(slots, &ue->train) || !bt_health_accept_slots(station, slots))
        return false;
    bt_link_state *link = &ue->reply.link;
    for (unsigned slot = 0; slot < slots->count; slot++)
        link->gains[bt_chain_of_slot(slots->count, slot)] +=
            slots->gains[slot] / BT_SLOTS_PER_CHAIN;
    const bt_complex strongest = link->gains[bt_strongest(link->gains, link->chains)];
    for (unsigned chain = 0; chain < link->chains; chain++)
        link->gains[chain] /= strongest;
    link->snr_db = bt_to_db(bt_power(strongest) / (slots->noise_power * slots->slot_samples));
    return true;
}

void bt_tell_tally(const bt_station *station, bt_link_state *link)
{
    const unsigned user = station->config.user;
    const bt_tally *tally = &station->tallies[user];
    link->packets_ok = station->counted & bt_user_bit(user) ? tally->packets_ok : NAN;
    link->sinr_db =
        tally->error_energy > 0 ? bt_to_db(tally->signal_energy / tally->error_energy) : NAN;
}

bt_frame bt_period_ue_reply(bt_period_ue *ue, const bt_station *station, bt_user_status steering)
{
    bt_frame reply = ue->reply;
    if (reply.results[0].status == BT_TRAINED)
        reply.results[0].status = steering;
    bt_tell_tally(station, &reply.link);
    return reply;
}
