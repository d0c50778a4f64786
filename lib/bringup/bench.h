/* One station on the bench: its radio and array, steered and listened to with no protocol. */
#ifndef BT_BENCH_H
#define BT_BENCH_H

#include "array/beam_table.h"
#include "bringup/radio.h"
#include "testbed/testbed.h"

typedef struct {
    const bt_radio_io *radio;
    bt_testbed testbed; /* a copy, which procedures change to try things */
    bt_side side;
    bt_end *end; /* in that copy */
    size_t antennas;
    bt_codebook *codebook;
    bt_beam_table *table; /* NULL unless the array only selects stored beams */
    bt_controller_config config;
    bt_controller *controller;
    uint32_t gpio;       /* as last written */
    double settle_s;     /* measurements wait this long after a switch */
    double tone;         /* where the partner's pilot was last heard, in turns a sample */
    bt_complex *samples; /* of the last capture */
    size_t sample_capacity;
} bt_bench;

/* The radio must outlive it. It is not used yet, and when it is, its pins are set up and idle. */
bt_bench *bt_bench_create(const bt_radio_io *radio, const bt_testbed *testbed, bt_side side,
                          bt_error *error);
void bt_bench_destroy(bt_bench *bench);

/* Call it after changing `testbed` or `end`. What the array holds is forgotten. */
bool bt_bench_reconfigure(bt_bench *bench, bt_error *error);

static inline bt_tick bt_bench_ticks(const bt_bench *bench, double seconds)
{
    return bt_testbed_samples(&bench->testbed, seconds);
}

static inline double bt_bench_us(const bt_bench *bench, double ticks)
{
    return ticks * 1e6 / bench->testbed.sample_rate_hz;
}

/* The element weights of a beam. An array that only selects gives the nearest that it holds. */
void bt_bench_weights(bt_bench *bench, const bt_beam *beam, bt_complex *weights);

/* Weights of magnitude 1 that put every live element in phase for theta, and 0 for the others. */
void bt_bench_towards(const bt_bench *bench, double theta, bt_complex *weights);

/* What an ideal array's elements do when given these weights, or these stored bytes. */
void bt_bench_as_set(const bt_bench *bench, const bt_complex *weights, bt_complex *set);
void bt_bench_decode(const bt_bench *bench, const uint8_t *bytes, bt_complex *set);

bool bt_bench_write(bt_bench *bench, uint32_t gpio, bt_tick tick, bt_error *error);

/* At the pace of the driver's own. `passed` is false if a read gave what was not expected. */
bool bt_bench_run_script(bt_bench *bench, const bt_script *script, bool *passed, bt_error *error);

/* The radio's time, once the writes so far have run. */
bool bt_bench_now(bt_bench *bench, bt_tick *now, bt_error *error);
bool bt_bench_wait_until(bt_bench *bench, bt_tick tick, bt_error *error);

/* Switches at once. An array with a status line may answer that it has not. */
bool bt_bench_try_beam(bt_bench *bench, const bt_complex *weights, bt_direction direction,
                       bool *accepted, bt_error *error);

/* The same, where that answer is a failure. */
bool bt_bench_hold(bt_bench *bench, const bt_complex *weights, bt_direction direction,
                   bt_error *error);

/* Fills `samples` with n that begin soon, at `start`. */
bool bt_bench_capture(bt_bench *bench, size_t n, bt_tick *start, bt_error *error);

/* The same, while it sends a burst that begins `offset` samples in. */
bool bt_bench_capture_burst(bt_bench *bench, size_t n, const bt_complex *burst, size_t length,
                            size_t offset, bt_error *error);

/* Whether the first n of those reach full scale. */
bool bt_bench_clips(const bt_bench *bench, size_t n);

enum { BT_MAX_DWELLS = BT_MAX_STORED_BEAMS };

/* Receive beams that follow each other at even intervals. */
typedef struct {
    size_t n_beams;
    const bt_complex *weights; /* [beam][antenna] */
    size_t n_dwells;
    unsigned beams[BT_MAX_DWELLS];
    size_t period; /* in samples */
} bt_dwells;

/* The most dwells, and the most beams, that can be played at once. Each is at least 3. */
size_t bt_bench_max_dwells(const bt_bench *bench);
size_t bt_bench_max_beams(const bt_bench *bench);

/* Afterwards samples[i * period] is from the tick of switch i. A late try is never used. */
bool bt_bench_play(bt_bench *bench, const bt_dwells *dwells, bt_error *error);

#endif
