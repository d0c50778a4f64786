/* One more round after the check. It judges the beams and never changes
 * them, so a scheme's result and slots stay its own.
 *
 * It measures each final pair again, which tells a user who moves from a model that is wrong. After
 * a descent a cross comes first: every narrow beam of the UE under the BS's wide beam, and then
 * every narrow beam of the BS on the UE's final one. That shows a better beam whatever the arrays'
 * errors are. */
#ifndef BT_RECHECK_H
#define BT_RECHECK_H

#include "schemes/scheme.h"

typedef struct {
    unsigned beams; /* the sectors of its bottom layer */
    double overlap; /* of a listed array: how many of them lie in one beamwidth. 0 for a row. */
} bt_cross_end;

/* All zeros in a recheck that has no cross. */
typedef struct {
    bt_cross_end bs;
    bt_cross_end ue;
} bt_cross;

/* SNRs are of a unit slot. */
typedef struct {
    double snr; /* of the final pair */
    bool has_cross;
    double behind_db;    /* the best pair of the cross */
    double scattered_db; /* what the best pair loses to errors, or to other paths */
} bt_recheck;

/* Large arrays get none. */
bt_cross bt_cross_of(const bt_scheme_config *config, bool is_needed);

/* They come before one slot for each user. */
unsigned bt_cross_slots(const bt_cross *cross);
bt_beam bt_cross_bs_beam(const bt_cross *cross, unsigned slot);

/* For the first `ue.beams` slots. A UE hears all others on its final beam. */
bt_beam bt_cross_ue_beam(const bt_cross *cross, unsigned slot);

bt_plan bt_recheck_plan(const bt_cross *cross, bt_users users);

/* Users come in the opposite order to the check's, so that a slow switch cannot fool both alike. */
static inline unsigned bt_recheck_place(bt_users users, unsigned user)
{
    return bt_count_users(users) - 1 - bt_place_of_user(users, user);
}

/* Against one estimate of a unit slot's noise, so that the powers of different rounds compare
 * finely. */
double bt_checked_snr(const bt_measurement *heard, unsigned slot, double unit_noise);

/* Negative if noise could explain it. */
double bt_sure_fall_db(double from_snr, double to_snr);

bool bt_recheck_is_due(const bt_cross *cross, double promised_snr, double checked_snr,
                       double confidence);

bt_recheck bt_recheck_read(const bt_cross *cross, unsigned place, const bt_measurement *heard,
                           double unit_noise);

/* The last two are the check's. */
double bt_recheck_confidence(const bt_recheck *recheck, double checked_snr, double confidence);

#endif
