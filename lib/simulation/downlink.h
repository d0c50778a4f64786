/* The data that follows a training: all users served at once, steered where it ended. */
#ifndef BT_DOWNLINK_H
#define BT_DOWNLINK_H

#include <beamtrain/precoding.h>

#include "simulation/trial.h"

typedef struct {
    const bt_lab *lab;
    bool water_filling;
    bool measured;            /* the BS precodes on gains from one unit slot each, with its noise */
    unsigned sounding_chains; /* the beams that it can measure at once; 0 means one a user */
} bt_downlink_config;

typedef struct {
    unsigned sounding_slots;
    beamtrain_allocation allocations[BEAMTRAIN_MAX_USERS];
    double rates[BEAMTRAIN_MAX_USERS];  /* bit/s/Hz, interference counted */
    double powers[BEAMTRAIN_MAX_USERS]; /* the gain of each user's own pair of beams */
} bt_downlink_result;

typedef struct bt_downlink bt_downlink;

bt_downlink *bt_downlink_create(const bt_downlink_config *config, bt_error *error);

bool bt_downlink_serve(bt_downlink *downlink, bt_links *links, const bt_trial_result *training,
                       double snr_db, bt_random *random, bt_downlink_result *delivery,
                       bt_error *error);

#endif
