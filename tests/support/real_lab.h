/* Labs on real radios' profiles, with the air that `init` writes, and how well they are trained. */
#ifndef BT_TEST_REAL_LAB_H
#define BT_TEST_REAL_LAB_H

#include "base/random.h"
#include "emulator/ground_truth.h"
#include "support/loopback.h"

#define BBOX_KEYS "'driver': 'bbox', 'rows': 4, 'columns': 4, 'spacing_wavelengths': 0.467"

/* Version 2 at 15.36 MS/s. `bs` and `ue` are keys of those sections, and `more` is laid over all.
 */
bt_testbed real_lab(const char *radio, const char *bs, const char *ue, const char *more);

/* Equal users, one path each, anywhere within 60 degrees. */
bt_scene *scattered_users(unsigned users, bt_random *random);

/* Of the BS's last report on a user, when that took effect. Infinite if it has no beams. */
double reported_loss_db(const bt_emulator_config *world, bt_ground_truth *truth,
                        const station_log *bs, unsigned user);

#endif
