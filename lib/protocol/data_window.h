/* Cuts one user's data periods out of a UE's stream, and removes DC and carrier offset from them.
 * Nothing it gives depends on how the stream is cut into calls. */
#ifndef BT_DATA_WINDOW_H
#define BT_DATA_WINDOW_H

#include "protocol/sync.h"
#include "protocol/timeline.h"

/* A window opens this long before its data, and stays open for a control symbol after it. */
enum { BT_WINDOW_LEAD = 32 };

/* Set the first two, and leave the rest at zero. */
typedef struct {
    bt_air air;
    unsigned user;

    bt_data_span span;
    bt_tick opens;
    bt_tick closes;
    bt_tick now;
    double carrier_offset;
    double pause_sum[2]; /* real and imaginary */
    size_t pause_samples;
} bt_data_window;

/* Give it every frame, once the samples up to the frame's end have been processed. */
void bt_data_window_take_frame(bt_data_window *window, const bt_reception *reception);

typedef struct {
    size_t taken;   /* at least 1 of n */
    size_t written; /* all those taken, or none */
    bool opened;    /* the first written is a window's first */
} bt_window_cut;

/* `tick` is the first sample's time. A gap closes the window early. */
bt_window_cut bt_data_window_process(bt_data_window *window, bt_tick tick, const bt_complex *in,
                                     bt_complex *out, size_t n);

#endif
