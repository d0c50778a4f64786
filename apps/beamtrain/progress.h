/* Shows on standard error that a command is still at work, once it has taken two seconds: a bar on
 * a terminal, and otherwise a line now and then. BEAMTRAIN_PROGRESS_S gives another delay. */
#ifndef BT_PROGRESS_H
#define BT_PROGRESS_H

#include "base/base.h"

/* Before anything is printed. A thread then keeps watch, whatever the command does. */
bool progress_begin(const char *command, bt_error *error);

/* For good: the work is over, or now waits for a person. It may be called again. */
void progress_end(void);

/* The share that is done, and what is under way. NAN and "" leave those as they were. */
void progress_tell(double done, const char *text);

/* The same, as the library's callback. */
bool progress_take_share(void *unused, double done);

/* A child tells its progress by writing "SHARE TEXT" here, in one piece. */
int progress_descriptor(void);

/* For such a child, if it is this command too. */
void progress_hand_to(int descriptor);

#endif
