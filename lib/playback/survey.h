/* Listens to excerpts for frames of any cell or testbed, under one reading of their bytes. */
#ifndef BT_SURVEY_H
#define BT_SURVEY_H

#include "config/stations.h"
#include "iq/excerpts.h"
#include "iq/samples.h"
#include "phy/air.h"

typedef struct {
    bt_sample_type type;
    unsigned channels;
    unsigned channel;
    bool swap_iq;
    double rate_ratio; /* the samples' rate over the testbed's */
    bt_air air;
    double shift; /* taken off every frequency first, as a share of the testbed's rate */
} bt_reading;

typedef struct {
    size_t beacons;
    double purity; /* the share of a frame's power in its tones, at best; 0 if none was read */
    unsigned cell; /* the reading's own if that was heard. The rest is of this cell. */
    size_t frames;
    unsigned heard[BT_MAX_STATIONS];          /* frames from each */
    double carrier_offsets[BT_MAX_STATIONS];  /* their mean */
    unsigned symbol_samples[BT_MAX_STATIONS]; /* of those, which are its longest */
    /* Of the frames that are strong enough, read or not. */
    size_t strong_frames;
    size_t wandering_frames;
    double wander_rad; /* the mean of those */
} bt_findings;

bool bt_survey(const bt_excerpts *excerpts, const bt_reading *reading, bt_findings *findings,
               bt_error *error);

#endif
