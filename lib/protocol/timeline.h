/* When each part of a round happens. Both ends work it out from the BS's frame and its start. */
#ifndef BT_TIMELINE_H
#define BT_TIMELINE_H

#include "phy/air.h"
#include "protocol/frame.h"

/* The slots after a header or a sounding, in batches with a pause between:
 *
 *     quiet | switch, guard, margin, window, margin | switch, ... | pause | switch, ...
 */
typedef struct {
    bt_tick quiet;  /* where a symbol's length of silence begins, to measure noise and DC in */
    bt_tick start;  /* the first beam switch */
    bt_tick lead;   /* from a switch to its window */
    bt_tick window; /* the samples measured */
    bt_tick period;
    bt_tick pause;
    unsigned slots;
    unsigned batch_slots;
} bt_slot_train;

/* With its beacon. */
bt_tick bt_frame_samples(const bt_air *air, const bt_frame *frame);

bt_pacing bt_pacing_of(const bt_air *air, const bt_frame *frame);

/* No slots, for a frame that has none of its own. */
bt_slot_train bt_slots_after(const bt_air *air, const bt_frame *frame, bt_tick start);

bt_tick bt_slot_switch(const bt_slot_train *train, unsigned slot);
bt_tick bt_slot_window(const bt_slot_train *train, unsigned slot);
bt_tick bt_slots_end(const bt_slot_train *train);

/* The data of a period, which comes before its slots:
 *
 *     frame | pause | switch, guard, margin, data | rest | quiet | slots
 */
typedef struct {
    bt_tick pause; /* where the air is surely silent, until the switch */
    bt_tick switch_time;
    bt_tick start;
    bt_tick end;
} bt_data_span;

bt_data_span bt_data_after(const bt_air *air, const bt_frame *period, bt_tick start);

/* A period sounds each chain twice, there and back, so that a drift of the carrier's phase is the
 * same in every chain's mean. */
unsigned bt_chain_of_slot(unsigned slots, unsigned slot);

typedef struct {
    bt_slot_train downlink;
    bt_tick first_sounding;
    bt_tick sounding_period;
    unsigned soundings_per_batch;
    bt_tick pause;
    bt_tick first_reply;
    bt_tick reply_period;
    bt_tick end;
} bt_timeline;

/* For a frame from the BS. */
bt_timeline bt_timeline_of(const bt_air *air, const bt_frame *opening, bt_tick start);

/* The users called take turns in order of number. */
unsigned bt_turn_of_user(const bt_frame *opening, unsigned user);
bt_tick bt_sounding_start(const bt_timeline *timeline, unsigned turn);
bt_tick bt_reply_start(const bt_timeline *timeline, unsigned turn);

/* A UE's frame of the given kind, with all that follows from the BS's filled in. */
bt_frame bt_reply_to(const bt_frame *opening, bt_frame_kind kind, unsigned user);

#endif
