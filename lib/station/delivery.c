#include "station/delivery.h"

#include "base/vector.h"

#include <string.h>

/* A user whose SINR fell by this much during a period, and to below the least, had stale gains. */
static const double stale_loss_db = 6;

void bt_deliveries_begin(bt_deliveries *deliveries, const bt_testbed *testbed, bt_users users)
{
    memset(deliveries, 0, sizeof *deliveries);
    deliveries->testbed = testbed;
    deliveries->waiting = users;
    for (unsigned user = 0; user < testbed->cell.users; user++)
        deliveries->users[user] =
            (bt_data_user){.report = {.sinr_db = NAN, .predicted_sinr_db = NAN, .packets_ok = NAN},
                           .owed = testbed->policy.data.periods};
}

static unsigned chains_of(const bt_deliveries *deliveries)
{
    return bt_array_chains(bt_testbed_array(deliveries->testbed, BT_BS));
}

/* Lack of a chain is the least that a report can say. */
static void hold_back(bt_data_user *data_user, const char *reason)
{
    if (!data_user->report.held_back || strcmp(reason, bt_service_name(BEAMTRAIN_NO_CHAIN)) != 0)
        data_user->report.held_back = reason;
}

static void form_group(bt_deliveries *deliveries)
{
    bt_period_plan *plan = &deliveries->plan;
    *plan = (bt_period_plan){0};
    deliveries->group_has_turn = false;
    BT_FOR_EACH_USER (user, deliveries->waiting) {
        bt_data_user *data_user = &deliveries->users[user];
        data_user->has_gains = false;
        if (plan->n_beams == chains_of(deliveries)) {
            hold_back(data_user, bt_service_name(BEAMTRAIN_NO_CHAIN));
        } else if (plan->n_beams == 0 ||
                   (!data_user->alone && !deliveries->users[plan->beam_users[0]].alone)) {
            plan->beam_users[plan->n_beams++] = user;
            plan->called |= bt_user_bit(user);
        }
    }
}

static void serve_alone_from_now(bt_deliveries *deliveries, unsigned user)
{
    deliveries->users[user].alone = true;
    deliveries->plan.called &= ~bt_user_bit(user);
    hold_back(&deliveries->users[user], "stale");
}

/* A user without gains is sounded again, and gets no stream meanwhile. */
static void precode(bt_deliveries *deliveries)
{
    bt_period_plan *plan = &deliveries->plan;
    const unsigned beams = plan->n_beams;
    bt_complex gains[BT_MAX_CHAINS * BT_MAX_CHAINS] = {0};
    bt_users known = 0;
    for (unsigned beam = 0; beam < beams; beam++) {
        const unsigned user = plan->beam_users[beam];
        if (deliveries->users[user].has_gains && plan->called & bt_user_bit(user)) {
            memcpy(gains + beam * beams, deliveries->users[user].gains, beams * sizeof *gains);
            known |= bt_user_bit(user);
        }
    }
    bt_precoding_rule rule = deliveries->testbed->policy.data.rule;
    if (beams == 1) {
        /* One beam has nothing to be kept apart from, so its data need not wait for a sounding. */
        rule.method = BT_NO_PRECODING;
        known = plan->called;
    }
    bt_precoding *precoding = &deliveries->precoding;
    bt_precoding_design(&rule, beams, beams, gains, precoding);

    unsigned columns[BT_MAX_CHAINS];
    plan->n_streams = 0;
    for (unsigned beam = 0; beam < beams; beam++) {
        const unsigned user = plan->beam_users[beam];
        if (!(known & bt_user_bit(user)))
            continue;
        if (precoding->services[beam] == BEAMTRAIN_SERVED) {
            deliveries->users[user].predicted =
                bt_precoding_sinr(precoding, beam, gains + beam * beams);
            columns[plan->n_streams] = beam;
            plan->stream_users[plan->n_streams++] = user;
        } else {
            plan->called &= ~bt_user_bit(user);
            hold_back(&deliveries->users[user], bt_service_name(precoding->services[beam]));
            deliveries->users[user].alone = precoding->services[beam] == BEAMTRAIN_SILENT;
        }
    }
    memset(plan->weights, 0, sizeof plan->weights);
    for (unsigned i = 0; i < beams * plan->n_streams; i++)
        plan->weights[i] =
            precoding->weights[i / plan->n_streams * beams + columns[i % plan->n_streams]];
}

static void count_streams(bt_deliveries *deliveries)
{
    const bt_period_plan *plan = &deliveries->plan;
    if (plan->n_streams > 0 && !deliveries->group_has_turn) {
        deliveries->group_has_turn = true;
        deliveries->turns++;
    }
    for (unsigned stream = 0; stream < plan->n_streams; stream++) {
        bt_delivery *report = &deliveries->users[plan->stream_users[stream]].report;
        report->periods++;
        report->turn = deliveries->turns - 1;
        report->streams = plan->n_streams;
    }
}

bool bt_deliveries_plan(bt_deliveries *deliveries, double age_ms)
{
    bt_period_plan *plan = &deliveries->plan;
    plan->called &= deliveries->waiting;
    if (plan->n_beams > 1 && age_ms > deliveries->testbed->policy.data.max_age_ms) {
        const bt_users group = plan->called;
        BT_FOR_EACH_USER (user, group)
            serve_alone_from_now(deliveries, user);
    }
    if (plan->called)
        precode(deliveries);
    if (!plan->called && deliveries->waiting) {
        form_group(deliveries);
        precode(deliveries);
    }
    if (plan->called)
        count_streams(deliveries);
    return plan->called;
}

bool bt_deliveries_plan_alone(bt_deliveries *deliveries, unsigned first_user)
{
    if (!deliveries->waiting)
        return false;
    const bt_users later = deliveries->waiting & ~bt_all_users(first_user);
    const unsigned user = __builtin_ctzll(later ? later : deliveries->waiting);
    deliveries->plan = (bt_period_plan){1, {user}, 0, 1, {user}, {1}};
    return true;
}

void bt_deliveries_count_alone(bt_deliveries *deliveries)
{
    const unsigned user = deliveries->plan.beam_users[0];
    deliveries->group_has_turn = false;
    count_streams(deliveries);
    if (--deliveries->users[user].owed == 0)
        deliveries->waiting &= ~bt_user_bit(user);
}

static bool take_gains(bt_data_user *data_user, const bt_link_state *link)
{
    const float strongest = sqrt(bt_from_db(link->snr_db));
    for (unsigned chain = 0; chain < link->chains; chain++)
        data_user->gains[chain] = strongest * link->gains[chain];
    return isfinite(bt_energy(data_user->gains, link->chains));
}

/* The sounding after the data shows whether the gains that it was sent by still held. */
static void review_period(bt_deliveries *deliveries, unsigned user)
{
    const bt_period_plan *plan = &deliveries->plan;
    bt_data_user *data_user = &deliveries->users[user];
    unsigned beam = 0;
    while (plan->beam_users[beam] != user)
        beam++;
    const double sinr = bt_precoding_sinr(&deliveries->precoding, beam, data_user->gains);
    data_user->predicted_sum += plan->n_beams > 1 ? data_user->predicted : sinr;
    data_user->report.predicted_sinr_db =
        bt_to_db(data_user->predicted_sum / ++data_user->predictions);
    if (plan->n_beams > 1 && bt_to_db(sinr) < deliveries->testbed->policy.data.rule.min_sinr_db &&
        bt_to_db(data_user->predicted / sinr) > stale_loss_db)
        serve_alone_from_now(deliveries, user);
    else if (--data_user->owed == 0)
        deliveries->waiting &= ~bt_user_bit(user);
}

bool bt_deliveries_absorb(bt_deliveries *deliveries, unsigned user, bt_user_status status,
                          const bt_link_state *link)
{
    const bt_period_plan *plan = &deliveries->plan;
    bt_data_user *data_user = &deliveries->users[user];
    if (link) {
        data_user->report.packets_ok = link->packets_ok;
        data_user->report.sinr_db = link->sinr_db;
    }
    data_user->has_gains = link && status == BT_TRAINED && link->chains == plan->n_beams &&
                           take_gains(data_user, link);
    if (!data_user->has_gains) {
        hold_back(data_user, bt_status_name(status == BT_TRAINED ? BT_LOST : status));
        return false;
    }
    for (unsigned stream = 0; stream < plan->n_streams; stream++)
        if (plan->stream_users[stream] == user)
            review_period(deliveries, user);
    return true;
}
