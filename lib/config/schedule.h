/* Fits a round that the scheme has planned to the testbed's radios and arrays. */
#ifndef BT_SCHEDULE_H
#define BT_SCHEDULE_H

#include "config/testbed.h"
#include "protocol/timeline.h"

/* Completes a header that names its training, attempt and users called: gives it the plan's round,
 * a pause long enough for the uploads, and a margin for the clocks' drift. */
void bt_schedule_round(const bt_testbed *testbed, const bt_plan *plan, bt_frame *header);

/* Completes a period that names the users called and served, and that sounds so many chains. */
void bt_schedule_period(const bt_testbed *testbed, unsigned chains, bt_frame *period);

/* From the moment the BS can act to the start of its next frame. */
bt_tick bt_schedule_lead_samples(const bt_testbed *testbed);

/* When the array may stop transmitting after a frame that has no slots of its own. */
bt_tick bt_schedule_burst_end(const bt_air *air, const bt_frame *frame, bt_tick start);

/* How long a round takes, and a training's closing, if every user answers at once. */
bt_tick bt_schedule_round_samples(const bt_testbed *testbed, const bt_plan *plan);
bt_tick bt_schedule_closing_samples(const bt_testbed *testbed);

#endif
