#include "precoding/design.h"

#include "base/names.h"
#include "base/vector.h"
#include "precoding/precoder.h"

#include <string.h>

enum { MOST = BT_MAX_CHAINS };

BT_NAME_LIST(bt_precoding_method_name, "zf", "rzf", "off");

BT_NAME_LIST(bt_power_sharing_name, "equal", "water-filling");

const char *bt_service_name(beamtrain_service service)
{
    static const char *const names[] = {
        [BEAMTRAIN_SERVED] = "served",           [BEAMTRAIN_MOVED] = "moved",
        [BEAMTRAIN_SHARES_BEAM] = "shares_beam", [BEAMTRAIN_INSEPARABLE] = "inseparable",
        [BEAMTRAIN_SILENT] = "silent",           [BEAMTRAIN_NO_CHAIN] = "no_chain"};
    return names[service];
}

double bt_precoding_sinr(const bt_precoding *precoding, size_t user, const bt_complex *gains)
{
    const size_t chains = precoding->chains;
    bt_complex rows[MOST * MOST];
    bt_complex by_user[MOST * MOST];
    for (size_t i = 0; i < precoding->users * chains; i++) {
        rows[i] = gains[i % chains];
        by_user[i] = precoding->weights[i % chains * precoding->users + i / chains];
    }
    const beamtrain_effective_channel channel = {
        .users = precoding->users, .beams = chains, .gains = rows};
    return beamtrain_sinr(&channel, by_user, user);
}

/* To the precoder, each user's beam is its matched filter over the chains. Zero forcing on those
 * beams is the pseudo-inverse of the gains. */
typedef struct {
    beamtrain_precoder precoder;
    const bt_precoding_rule *rule;
    const bt_complex *gains;
    bt_complex filters[MOST * MOST]; /* [user][chain] */
    bt_precoding *best;
    double best_rate;
} user_group;

static double unshared_sinr(const user_group *group, size_t user)
{
    const size_t chains = group->best->chains;
    bt_complex filter[MOST];
    memcpy(filter, group->filters + user * chains, chains * sizeof *filter);
    bt_fit_full_scale(filter, 1, chains, group->rule->peak);
    return bt_power((bt_complex)bt_dot_conjugate(group->gains + user * chains, filter, chains));
}

/* It goes by what the chains can really send: the total rate must rise, and nobody suffer much. */
static bool keeps_last(beamtrain_precoder *precoder)
{
    user_group *group = (user_group *)precoder;
    const size_t users = group->best->users;
    const size_t chains = group->best->chains;
    beamtrain_allocation allocations[MOST];
    bt_complex by_beam[MOST * MOST];
    bt_precoder_weigh(precoder, allocations, by_beam);
    bt_precoding tried = {users, chains};
    for (size_t i = 0; i < chains * users; i++)
        for (size_t beam = 0; beam < users; beam++)
            tried.weights[i] += by_beam[i % users * users + beam] *
                                conjf(group->filters[beam * chains + i / users]);
    bt_fit_full_scale(tried.weights, users, chains, group->rule->peak);
    double rate = 0;
    for (size_t stream = 0; stream < precoder->forcing.streams; stream++) {
        const size_t user = precoder->forcing.users[stream];
        const double sinr = bt_precoding_sinr(&tried, user, group->gains + user * chains);
        if (!(sinr > 0) ||
            sinr < fmin(bt_from_db(group->rule->min_sinr_db), unshared_sinr(group, user) / 2))
            return false;
        rate += log1p(sinr);
    }
    if (!(rate > group->best_rate))
        return false;
    group->best_rate = rate;
    *group->best = tried;
    return true;
}

static void leave_unprecoded(const bt_precoding_rule *rule, bt_precoding *precoding)
{
    for (size_t user = 0; user < precoding->users; user++) {
        precoding->services[user] =
            user < precoding->chains ? BEAMTRAIN_SERVED : BEAMTRAIN_NO_CHAIN;
        if (user < precoding->chains)
            precoding->weights[user * precoding->users + user] = 1;
    }
    bt_fit_full_scale(precoding->weights, precoding->users, precoding->chains, rule->peak);
}

void bt_precoding_design(const bt_precoding_rule *rule, size_t users, size_t chains,
                         const bt_complex *gains, bt_precoding *precoding)
{
    *precoding = (bt_precoding){users, chains};
    if (rule->method == BT_NO_PRECODING) {
        leave_unprecoded(rule, precoding);
        return;
    }
    user_group group = {{{chains, rule->power == BT_WATER_FILLING},
                         keeps_last,
                         .forcing.regularised = rule->method == BT_REGULARISED},
                        rule,
                        gains,
                        .best = precoding};
    bt_complex heard[MOST * MOST] = {0};
    for (size_t user = 0; user < users; user++) {
        const bt_complex *row = gains + user * chains;
        if (isnormal((float)bt_energy(row, chains)))
            bt_normalise(memcpy(group.filters + user * chains, row, chains * sizeof *row), chains);
    }
    for (size_t i = 0; i < users * users; i++)
        if (bt_energy(group.filters + i / users * chains, chains) > 0)
            heard[i] = (bt_complex)bt_dot_conjugate(gains + i / users * chains,
                                                    group.filters + i % users * chains, chains);
    const beamtrain_effective_channel channel = {chains, users, users, group.filters, heard};
    beamtrain_allocation allocations[MOST];
    bt_precoder_admit(&group.precoder, &channel, allocations);
    for (size_t user = 0; user < users; user++)
        precoding->services[user] = allocations[user].service;
}
