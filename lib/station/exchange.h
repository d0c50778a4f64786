/* One call of the BS and the replies to it: a round, a closing or a data period. The one rule for
 * trying again is here. A user who gives no good reply is called again, max_repeats times at most.
 */
#ifndef BT_EXCHANGE_H
#define BT_EXCHANGE_H

#include "station/role.h"

typedef struct {
    bt_frame opening;
    bt_timeline timeline;
    bt_users heard; /* since the opening */
    bool unawaited; /* the BS has gone on without waiting for the last to end */
    unsigned misses[BEAMTRAIN_MAX_USERS];
} bt_exchange;

/* Gives every user all its tries. */
void bt_exchange_begin(bt_exchange *exchange);

/* Before `opening` is sent at `start`. So many more bursts must go out whole for its slots to
 * count. */
void bt_exchange_open(bt_exchange *exchange, bt_station *station, bt_tick start, unsigned bursts);

/* Whether a frame replies to the opening. If so, and but for a sounding, its sender is heard. */
bool bt_exchange_take(bt_exchange *exchange, const bt_frame *reply);

bool bt_exchange_is_over(const bt_exchange *exchange, const bt_station *station);

/* Those of the users who failed that have another try. */
bt_users bt_exchange_retry(bt_exchange *exchange, const bt_station *station, bt_users failed);

#endif
