/* One scheme's halves, trained against each other slot by slot. Feedback always arrives.
 *
 *     links = bt_links_create(&lab, max_paths, error);
 *     trial = bt_trial_create(&lab, error);
 *     for each step: bt_links_set_channel for each user, then bt_trial_train
 */
#ifndef BT_TRIAL_H
#define BT_TRIAL_H

#include "base/random.h"
#include "simulation/links.h"

/* What a training cost, counted as it went, and where it ended. */
typedef struct {
    unsigned rounds;
    double slots;
    double air_time;    /* in unit slots */
    unsigned feedbacks; /* answers that carry bits */
    unsigned feedback_bits;
    double duration_ms; /* NAN if the lab has no timing */
    bt_outcome bs[BEAMTRAIN_MAX_USERS];
    bt_outcome ue[BEAMTRAIN_MAX_USERS];
} bt_trial_result;

/* The halves live as long as the trial, so a tracking scheme remembers its earlier trainings. */
typedef struct bt_trial bt_trial;

/* Of the lab's scheme. The lab must outlive it. */
bt_trial *bt_trial_create(const bt_lab *lab, bt_error *error);

/* snr_db is that of a unit slot before array gain, in both directions. Allocates nothing, and fails
 * only if the scheme does, or plans the impossible. */
bool bt_trial_train(bt_trial *trial, bt_links *links, double snr_db, bt_random *random,
                    bt_trial_result *training, bt_error *error);

/* The product of what the two ends know; NAN if neither does. */
double bt_trial_confidence(const bt_trial_result *training, unsigned user);

#endif
