/* Stand in the library's process for a scheme's halves, or an array, that run in another. */
#ifndef BT_PROXY_H
#define BT_PROXY_H

#include "code/array_code.h"
#include "code/process.h"

#include <pthread.h>

/* The `source` of a guest, or of an array's code. The host is replaced when its file changes. */
typedef struct {
    pthread_mutex_t lock;
    bt_process *host;
} bt_code_source;

beamtrain_scheme bt_proxy_scheme(unsigned offers);
bt_array_code bt_proxy_array(bt_code_source *source);

#endif
