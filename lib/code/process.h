/* A user's code runs in processes of its own, so that it cannot stall or crash a station, nor share
 * anything between its halves but what the air carries. A host loads the file once, and then forks
 * a process for each half or array. */
#ifndef BT_PROCESS_H
#define BT_PROCESS_H

#include "code/call.h"

/* Set in a host, where no more code may be loaded. */
#define BT_HOST_VARIABLE "BEAMTRAIN_IN_HOST"

typedef struct bt_process bt_process;

/* `what` is a file, or with `is_shipped` a module of ours. Gives the BT_OFFERS_ bits. */
bt_process *bt_host_start(const char *what, bool is_shipped, unsigned *offers, bt_error *error);

/* One thread at a time for each host. In real time, a caller stays awake for the replies. */
bt_process *bt_host_fork(bt_process *host, bool in_real_time, bt_error *error);

/* The reply takes the call's place, and its bytes that of `reply`, which may be NULL. A process
 * that does not answer in time is killed. */
bool bt_process_call(bt_process *process, bt_code_call *call, const void *bytes, bt_bytes *reply,
                     bt_error *error);

#endif
