/* Who gets data when. After a training, users are taken in groups of up to one for each RF chain.
 * A group is sounded, and those of it who can be separated are served together. The others wait for
 * a later group. This knows nothing of frames or arrays. */
#ifndef BT_DELIVERY_H
#define BT_DELIVERY_H

#include "station/report.h"

/* One period: data for the streams, if there are any, then a sounding of the beams. */
typedef struct {
    unsigned n_beams;
    unsigned beam_users[BT_MAX_CHAINS]; /* chain c points at this user */
    bt_users called;
    unsigned n_streams;
    unsigned stream_users[BT_MAX_CHAINS];
    bt_complex weights[BT_MAX_CHAINS * BT_MAX_CHAINS]; /* [chain][stream], for every chain */
} bt_period_plan;

typedef struct {
    bt_delivery report;
    unsigned owed; /* periods */
    bool alone;
    bool has_gains; /* from the last period */
    bt_complex gains[BT_MAX_CHAINS];
    double predicted; /* for the period under way */
    double predicted_sum;
    unsigned predictions;
} bt_data_user;

typedef struct {
    const bt_testbed *testbed;
    bt_users waiting;
    unsigned turns;
    bool group_has_turn;
    bt_period_plan plan;
    bt_precoding precoding; /* of the period under way, with a user for each beam */
    bt_data_user users[BEAMTRAIN_MAX_USERS];
} bt_deliveries;

void bt_deliveries_begin(bt_deliveries *deliveries, const bt_testbed *testbed, bt_users users);

/* False when nobody is waiting. `age_ms` is that of the last sounding, when the data would go. */
bool bt_deliveries_plan(bt_deliveries *deliveries, double age_ms);

/* Plans a period that calls nobody, for the next who waits from that user on. False if none does.
 * It counts only once it has been sent. */
bool bt_deliveries_plan_alone(bt_deliveries *deliveries, unsigned first_user);
void bt_deliveries_count_alone(bt_deliveries *deliveries);

/* Once for each user called. `link` is NULL if it did not answer. The status tells whether both
 * ends were on their beams. False if that leaves the user with no gains. */
bool bt_deliveries_absorb(bt_deliveries *deliveries, unsigned user, bt_user_status status,
                          const bt_link_state *link);

#endif
