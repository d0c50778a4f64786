/* How a live station keeps what a fault has touched out of its results, and counts the faults. */
#ifndef BT_HEALTH_H
#define BT_HEALTH_H

#include "station/station.h"

typedef struct {
    bt_tick start;
    bt_tick end;
} bt_sent_frame;

typedef struct {
    bt_incident_counts counts; /* since the last report */
    bt_incident_counts reported;
    bool spoiled;          /* the attempt under way is not to be trusted */
    bool burst_is_broken;  /* its rest may go out at any time, and deafen the radio */
    bool time_reversed;    /* until the role has dropped its old times */
    bool ideal_radio;      /* see bt_verdict */
    bt_sent_frame sent[4]; /* its own last frames */
    bool radio_confirms;   /* it has been seen to acknowledge bursts */
    unsigned unconfirmed;  /* of this attempt's bursts */
    double noise_floor;    /* per sample; 0 until measured */
    double worst_noise;    /* that this training's decisions may have felt */
} bt_health;

/* Counts it, and gives its advice unless that is still fresh. */
void bt_health_note(bt_station *station, bt_incident incident);

/* A live role's take_trouble. */
void bt_health_take_trouble(bt_station *station, const bt_event *event);

/* Names phase noise with its figure. The second also counts it, and names it only as news. */
void bt_warn_of_wander(bt_station *station, const bt_frame_quality *quality);
void bt_health_note_wander(bt_station *station, const bt_frame_quality *quality);

/* Of a frame in another version of the air protocol. */
void bt_health_note_version(bt_station *station, unsigned version);

/* For a report. Counting starts again. */
bt_incident_counts bt_health_take_counts(bt_station *station);

/* `bursts` is how many the attempt's slots depend on. */
void bt_health_begin_attempt(bt_station *station, unsigned bursts);
bool bt_health_awaits_radio(const bt_station *station);

/* bt_station_review_steering, but also BT_LATE if the attempt met a fault in the radio's streams.
 */
bt_user_status bt_health_review_attempt(bt_station *station);

/* False for slots that were clipped, or that interference or its own sending may have put in the
 * wrong order. */
bool bt_health_accept_slots(bt_station *station, const bt_slots *slots);

/* Whether slots accepted in this training are now known to have been under interference. */
bool bt_health_regrets_slots(const bt_station *station);

/* Whether a frame came from another radio than one with this carrier offset. */
bool bt_are_different_senders(const bt_air *air, const bt_reception *frame, double other_offset);

#endif
