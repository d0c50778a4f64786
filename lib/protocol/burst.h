/* Makes the samples of a burst: a beacon and a frame, silence, and the pilot. */
#ifndef BT_BURST_H
#define BT_BURST_H

#include "phy/air.h"
#include "phy/symbols.h"
#include "precoding/mixer.h"

/* How the RF chains send a burst from `offset` on, which counts from the start of its signal. */
typedef struct {
    size_t offset;
    bt_mix mix;
} bt_burst_mix;

typedef struct {
    bt_tick start;    /* of the signal; BT_BURST_PADDING earlier the zeros begin */
    bt_payload frame; /* of size 0 for slots alone */
    size_t quiet_samples;
    size_t pilot_samples;
    /* The rest is for what comes after the burst maker. With one chain there are no mixes. */
    size_t chains;
    size_t n_mixes;
    const bt_burst_mix *mixes;
    size_t n_users; /* in a data period, whose streams take the place of the quiet */
    const unsigned *users;
    bt_tick advance; /* a radio is given it this much before `start`, for its filters' delays */
} bt_burst;

/* Zeros at each end. Some radios put a spike before a burst, and others lose its tail. */
enum { BT_BURST_PADDING = 32 };

typedef struct bt_burst_maker bt_burst_maker;

bt_burst_maker *bt_burst_maker_create(const bt_air *air, bt_error *error);

/* Returns the burst's length in samples, padding included. */
size_t bt_burst_maker_load(bt_burst_maker *maker, const bt_burst *burst);

/* Writes n samples of the burst loaded, from `offset` on. */
void bt_burst_maker_write(const bt_burst_maker *maker, size_t offset, size_t n, bt_complex *out);

#endif
