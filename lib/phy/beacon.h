/* Finds beacons, with their time and carrier offset.
 *
 * One matched filter runs on the up-chirp. A carrier offset only moves its peak, so no bank of
 * filters is needed. At a peak, the down-chirp, which the offset moves the other way, confirms the
 * beacon and separates time from frequency. */
#ifndef BT_BEACON_H
#define BT_BEACON_H

#include "phy/air.h"

/* As a share of the sample rate. A little more than the 5% that is promised. */
#define BT_MAX_CARRIER_OFFSET 0.056

/* Beacons are found about twice as far out, so that a station can say what is wrong. */
#define BT_MAX_FOUND_OFFSET 0.12

typedef struct {
    bt_tick start;
    double carrier_offset;
    double clarity; /* its peaks over all else in its samples, as a power ratio */
} bt_beacon;

typedef struct bt_beacon_search bt_beacon_search;

bt_beacon_search *bt_beacon_search_create(const bt_air *air, bt_error *error);

/* Forgets all it has seen. The next sample is at `tick`. */
void bt_beacon_search_restart(bt_beacon_search *search, bt_tick tick);

/* How many samples it can take before it has something to look at; at least 1. */
size_t bt_beacon_search_room(const bt_beacon_search *search);

/* Takes up to that many. A beacon is reported within six symbols of its end. */
bool bt_beacon_search_feed(bt_beacon_search *search, const bt_complex *samples, size_t n,
                           bt_beacon *found);

/* The same where the caller knows that no beacon has begun: the samples are kept, but not searched.
 */
void bt_beacon_search_pass(bt_beacon_search *search, const bt_complex *samples, size_t n);

/* The samples from `tick` to the newest, good until the next feed. It holds those from the start
 * of a beacon just reported, and always the last symbol's length. */
const bt_complex *bt_beacon_search_history(const bt_beacon_search *search, bt_tick tick);

#endif
