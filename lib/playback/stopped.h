/* What a block logs when it can write no more. Its station goes on, so `demo` looks for these. */
#ifndef BT_STOPPED_H
#define BT_STOPPED_H

#define BT_RECORDING_STOPPED "recording has stopped: "
#define BT_LOG_STOPPED "the log has stopped: "

#endif
