#include "precoding/design.h"

#include "base/vector.h"

#include <lapacke.h>

enum { MOST = BT_MAX_CHAINS };

const char *bt_precoding_method_name(size_t index)
{
    static const char *const names[] = {"zf", "rzf", "off"};
    return index < BT_COUNT(names) ? names[index] : NULL;
}

const char *bt_power_sharing_name(size_t index)
{
    static const char *const names[] = {"equal", "water-filling"};
    return index < BT_COUNT(names) ? names[index] : NULL;
}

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

/* The users tried together. */
typedef struct {
    const bt_precoding_rule *rule;
    const bt_complex *gains;
    size_t chains;
    size_t count;
    size_t users[MOST];
} company;

static const bt_complex *gains_of(const company *set, size_t member)
{
    return set->gains + set->users[member] * set->chains;
}

/* Solves (H H^H + a I) X = H, where a is the noise over each user's power, or 0 for zero forcing.
 * Row i of X is the conjugate of member i's weights, to some scale. */
static bool find_directions(const company *set, double complex directions[MOST][MOST])
{
    double complex products[MOST][MOST] = {0};
    /* LAPACK takes columns first, so the first index of these two is the column. */
    for (size_t i = 0; i < set->count; i++) {
        for (size_t chain = 0; chain < set->chains; chain++) {
            directions[chain][i] = gains_of(set, i)[chain];
            for (size_t j = 0; j < set->count; j++)
                products[j][i] += directions[chain][i] * conjf(gains_of(set, j)[chain]);
        }
        products[i][i] += set->rule->method == BT_REGULARISED;
    }
    return LAPACKE_zposv_work(LAPACK_COL_MAJOR, 'L', (int)set->count, (int)set->chains, *products,
                              MOST, *directions, MOST) == 0;
}

static bool find_weights(const company *set, bt_precoding *precoding)
{
    double complex directions[MOST][MOST];
    if (!find_directions(set, directions))
        return false;
    double lengths[MOST] = {0};
    double snrs[MOST] = {0};
    double powers[MOST];
    for (size_t i = 0; i < set->count; i++) {
        double complex heard = 0;
        for (size_t chain = 0; chain < set->chains; chain++) {
            lengths[i] = hypot(lengths[i], cabs(directions[chain][i]));
            heard += gains_of(set, i)[chain] * conj(directions[chain][i]);
        }
        snrs[i] = pow(cabs(heard) / lengths[i], 2);
        powers[i] = 1;
        if (!isfinite(snrs[i]))
            return false;
    }
    if (set->rule->power == BT_WATER_FILLING)
        beamtrain_water_fill(set->count, snrs, set->count, powers);
    for (size_t i = 0; i < set->count; i++)
        for (size_t chain = 0; chain < set->chains; chain++)
            precoding->weights[chain * precoding->users + set->users[i]] =
                conj(directions[chain][i]) * sqrt(powers[i]) / lengths[i];
    bt_fit_full_scale(precoding->weights, precoding->users, set->chains, set->rule->peak);
    return true;
}

static double unshared_sinr(const company *set, size_t member, const bt_precoding *empty)
{
    company alone = {set->rule, set->gains, set->chains, 1, {set->users[member]}};
    bt_precoding precoding = *empty;
    return find_weights(&alone, &precoding)
               ? bt_precoding_sinr(&precoding, alone.users[0], gains_of(&alone, 0))
               : 0;
}

/* The total rate, or 0 if some member would suffer too much. */
static double rate_together(const company *set, const bt_precoding *empty, bt_precoding *precoding)
{
    *precoding = *empty;
    if (!find_weights(set, precoding))
        return 0;
    double rate = 0;
    for (size_t i = 0; i < set->count; i++) {
        const double sinr = bt_precoding_sinr(precoding, set->users[i], gains_of(set, i));
        if (!(sinr > 0) ||
            (sinr < bt_from_db(set->rule->min_sinr_db) && sinr < unshared_sinr(set, i, empty) / 2))
            return 0;
        rate += log1p(sinr);
    }
    return rate;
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
    const bt_precoding empty = {users, chains};
    *precoding = empty;
    if (rule->method == BT_NO_PRECODING) {
        leave_unprecoded(rule, precoding);
        return;
    }
    float powers[MOST];
    for (size_t user = 0; user < users; user++) {
        const float power = bt_energy(gains + user * chains, chains);
        powers[user] = isfinite(power) ? power : 0;
    }
    company set = {rule, gains, chains};
    beamtrain_service services[MOST] = {0};
    double best_rate = 0;
    for (size_t rank = 0; rank < users; rank++) {
        const size_t user = bt_argmax(powers, users);
        services[user] = powers[user] == 0     ? BEAMTRAIN_SILENT
                         : set.count == chains ? BEAMTRAIN_NO_CHAIN
                                               : BEAMTRAIN_INSEPARABLE;
        powers[user] = -1;
        if (services[user] != BEAMTRAIN_INSEPARABLE)
            continue;
        company larger = set;
        larger.users[larger.count++] = user;
        bt_precoding tried;
        const double rate = rate_together(&larger, &empty, &tried);
        if (rate > best_rate) {
            set = larger;
            best_rate = rate;
            *precoding = tried;
            services[user] = BEAMTRAIN_SERVED;
        }
    }
    for (size_t user = 0; user < users; user++)
        precoding->services[user] = services[user];
}
