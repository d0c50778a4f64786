/* Fits a round that the scheme has planned to the testbed's radios and arrays. */
#ifndef BT_SCHEDULE_H
#define BT_SCHEDULE_H

#include "config/testbed.h"
#include "protocol/timeline.h"

/* Takes out of a plan the short cuts that this testbed's protocol, chains or scheme cannot use. */
void bt_schedule_admit(const bt_testbed *testbed, bt_plan *plan);

/* Completes a header that names its training, attempt and users called, and whether it is short or
 * prompt. Gives it the plan's round, waits long enough for the uploads, and a margin for the
 * clocks' drift. */
void bt_schedule_round(const bt_testbed *testbed, const bt_plan *plan, bt_frame *header);

/* The header of a first attempt, on a link that is good enough for short frames. */
bt_frame bt_schedule_usual_header(const bt_testbed *testbed, const bt_plan *plan);

/* Completes a period that names the users called and served, and that sounds so many chains. */
void bt_schedule_period(const bt_testbed *testbed, unsigned chains, bt_frame *period);

/* From the moment the BS can act to the start of its next frame. */
bt_tick bt_schedule_lead_samples(const bt_testbed *testbed);

/* What a repeat adds to that, for an array that may have lost its wide beam. */
bt_tick bt_schedule_repeat_samples(const bt_testbed *testbed);

/* What a prompt round adds, since its beams are uploaded before its header. */
bt_tick bt_schedule_prompt_samples(const bt_testbed *testbed, const bt_plan *plan);

/* From the end of a silent round until the UEs are told to rest on their beams. */
bt_tick bt_schedule_rest_samples(const bt_testbed *testbed);

/* And until the next header. */
bt_tick bt_schedule_silence_samples(const bt_testbed *testbed);

/* From the BS's last switch of one frame, to a next frame that is already waiting. */
bt_tick bt_schedule_joint_samples(const bt_testbed *testbed);

/* When the array may stop transmitting after a frame that has no slots of its own. */
bt_tick bt_schedule_burst_end(const bt_air *air, const bt_frame *frame, bt_tick start);

/* How long a round takes, and what follows the last until the BS reports, if every user answers at
 * once. */
bt_tick bt_schedule_round_samples(const bt_testbed *testbed, const bt_plan *plan);
bt_tick bt_schedule_closing_samples(const bt_testbed *testbed);

/* From a UE's reply until it can be on a beam that it knew of before. */
bt_tick bt_schedule_move_samples(const bt_testbed *testbed);

/* Whether data goes out between the updates of a running schedule, with no reply awaited. */
bool bt_schedule_has_gap_data(const bt_testbed *testbed);

#endif
