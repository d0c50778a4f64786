/* The protocol of a BS or a UE. It does no I/O and reads no clock: what the receiver found goes in,
 * in order of time, and bursts, beam switches and reports come out. One thread at a time. */
#ifndef BT_STATION_H
#define BT_STATION_H

#include "phy/test_packet.h"
#include "protocol/burst.h"
#include "protocol/measurer.h"
#include "station/report.h"

/* Any may be NULL. What they are given is good only during the call, in which they must not call
 * the station. */
typedef struct {
    void *context;
    void (*transmit)(void *context, const bt_burst *burst);
    /* Each steering needs its verdict, in order. */
    void (*steer)(void *context, const bt_steering *steering);
    void (*log_slot)(void *context, const bt_slot_record *record);
    void (*report)(void *context, const bt_report *report);
    void (*warn)(void *context, const char *advice);
    /* A UE's answers and receipts, where the testbed has a side channel. */
    void (*send_side_channel)(void *context, const bt_payload *frame);
} bt_station_outputs;

typedef struct bt_role bt_role;

typedef struct {
    bt_side side;
    unsigned user;       /* of a UE */
    const bt_role *role; /* NULL for a live station */
    unsigned trainings;  /* after which a live BS is done; 0 for no end */
} bt_station_config;

/* Station 0 is the BS, and station 1 + k is user k's UE. */
static inline unsigned bt_station_number(const bt_station_config *config)
{
    return config->side == BT_BS ? 0 : 1 + config->user;
}

typedef struct bt_station bt_station;

bt_station *bt_station_create(const bt_testbed *testbed, const bt_station_config *config,
                              const bt_station_outputs *outputs, bt_error *error);

/* As it runs now: other stations' radios may have changed its timing, and its scheme. */
const bt_testbed *bt_station_testbed(const bt_station *station);

void bt_station_take_event(bt_station *station, const bt_event *event);
void bt_station_take_verdict(bt_station *station, const bt_verdict *verdict);

/* Something that a live station's radio has told of. */
void bt_station_take_incident(bt_station *station, bt_incident incident);

/* The radio has sent a burst to its end. Once it has said so, it must say so of every burst. */
void bt_station_take_burst_ack(bt_station *station);

/* Gives a live BS a frame from the side channel. False if it is not one of this cell's replies. */
bool bt_station_take_side_frame(bt_station *station, const bt_payload *payload);

/* Packets that were sent to a user, at the BS, or that reached it, at its UE. The BS reports them.
 */
void bt_station_take_tally(bt_station *station, unsigned user, const bt_tally *tally);

/* For a radio that cannot be used as it is. The station sends nothing more, and is done. */
void bt_station_stop(bt_station *station);

/* The samples have ended: reports a training that was under way. */
void bt_station_finish(bt_station *station);

/* Has a live BS train these users by themselves next. That training is not counted. */
void bt_station_request_training(bt_station *station, bt_users users);

/* The same with a power map, which comes with their reports. */
bool bt_station_request_map(bt_station *station, bt_users users, bt_error *error);

/* From now on a live BS trains only on request. */
void bt_station_wait_for_requests(bt_station *station);

/* Such a BS stays on a beam until the next request: with NULL, on the wide one. With a user's, the
 * UE stays on its own too. */
void bt_station_hold_beam(bt_station *station, const bt_beam *beam, bool transmits);
bool bt_station_hold_user(bt_station *station, unsigned user, bt_error *error);

/* False until the beams last asked for are in place. */
bool bt_station_is_settled(const bt_station *station);

bool bt_station_done(const bt_station *station);

/* Why it has stopped by itself, as for a scheme that failed; or NULL. */
const bt_error *bt_station_failure(const bt_station *station);

#endif
