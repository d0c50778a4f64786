/* The far side of process.h: what runs in the process that has loaded a user's file. */
#ifndef BT_HOST_H
#define BT_HOST_H

#include "code/array_code.h"

#include <sys/types.h>

typedef struct {
    const beamtrain_scheme *scheme; /* either may be NULL */
    const bt_array_code *array;
    pid_t (*fork)(void);
    bt_error refusal; /* why the file could not be loaded, if so */
} bt_hosted;

/* Returns, in the host and in each process that it forks, once the library has hung up. */
void bt_host_serve(const bt_hosted *code);

#endif
