/* Listens to excerpts for frames of any cell or testbed, under one reading of their bytes. */
#ifndef BT_PROBE_H
#define BT_PROBE_H

#include "air/air.h"
#include "air/frame.h"
#include "capture/excerpts.h"
#include "capture/samples.h"

typedef struct {
    bt_sample_type type;
    unsigned channels;
    unsigned channel;
    bool swap_iq;
    double rate_ratio; /* the samples' rate over the testbed's */
    bt_air air;
} bt_reading;

typedef struct {
    size_t beacons;
    size_t from_bs;
    size_t from_ues;
    bt_frame frame; /* the last, or the last of the reading's own cell */
} bt_findings;

bool bt_probe(const bt_excerpts *excerpts, const bt_reading *reading, bt_findings *findings,
              bt_error *error);

#endif
