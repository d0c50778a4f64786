/* One station being brought up: its radio and array, steered and listened to with no protocol. */
#ifndef BT_SESSION_H
#define BT_SESSION_H

#include "array/beam_table.h"
#include "bringup/radio.h"
#include "config/testbed.h"

typedef struct {
    const bt_radio_io *radio;
    const bt_testbed *testbed;
    /* Copies, which procedures change to try things. */
    bt_equipment equipment;
    double turnaround_ms;
    size_t antennas;
    bt_codebook *codebook;
    const bt_beam_list *list; /* NULL unless the array is listed */
    bt_beam_table *table;     /* NULL unless the array only selects stored beams */
    bt_backend_config backend;
    bt_controller_config config;
    void *controller; /* of its back end */
    bt_tick switch_samples;
    uint32_t gpio;       /* as last written */
    double settle_s;     /* measurements wait this long after a switch */
    double tone;         /* where the partner's pilot was last heard, in turns a sample */
    bt_complex *samples; /* of the last capture */
    size_t sample_capacity;
} bt_bringup;

/* The radio and testbed must outlive it. The radio is not used yet, and when it is, its pins are
 * set up and idle. */
bt_bringup *bt_bringup_create(const bt_radio_io *radio, const bt_testbed *testbed, unsigned station,
                              bt_error *error);

/* Call it after changing those copies. What the array holds is forgotten. */
bool bt_bringup_reconfigure(bt_bringup *session, bt_error *error);

static inline bt_tick bt_bringup_ticks(const bt_bringup *session, double seconds)
{
    return bt_testbed_samples(session->testbed, seconds);
}

static inline double bt_bringup_us(const bt_bringup *session, double ticks)
{
    return ticks * 1e6 / session->testbed->cell.sample_rate_hz;
}

/* The element weights of a beam. An array that only selects gives the nearest that it holds. */
void bt_bringup_weights(bt_bringup *session, const bt_beam *beam, bt_complex *weights);

/* Weights of magnitude 1 that put every live element in phase for a direction, and 0 for the
 * others. */
void bt_bringup_towards(const bt_bringup *session, bt_direction direction, bt_complex *weights);

/* What an ideal array's elements do when given these weights. */
void bt_bringup_as_set(const bt_bringup *session, const bt_complex *weights, bt_complex *set);

/* `reading` may be NULL. */
bool bt_bringup_operate(bt_bringup *session, bt_gpio_operation operation, bt_gpio_reading *reading,
                        bt_error *error);
bool bt_bringup_write(bt_bringup *session, uint32_t gpio, bt_tick tick, bt_error *error);

/* At the pace of the driver's own. `passed` is false if a read gave what was not expected. */
bool bt_bringup_run_script(bt_bringup *session, const bt_script *script, bool *passed,
                           bt_error *error);

/* The radio's time, once the writes so far have run. */
bool bt_bringup_now(bt_bringup *session, bt_tick *now, bt_error *error);
bool bt_bringup_wait_until(bt_bringup *session, bt_tick tick, bt_error *error);

/* Switches at once. An array with a status line may answer that it has not. */
bool bt_bringup_try_beam(bt_bringup *session, const bt_complex *weights, bt_array_mode mode,
                         bool *accepted, bt_error *error);

/* The same, where that answer is a failure. */
bool bt_bringup_hold(bt_bringup *session, const bt_complex *weights, bt_array_mode mode,
                     bt_error *error);

bool bt_bringup_hold_beam(bt_bringup *session, const bt_beam *beam, bt_array_mode mode,
                          bt_error *error);

enum { BT_MAX_DWELLS = BT_MAX_STORED_BEAMS };

/* Receive beams that follow each other at even intervals. */
typedef struct {
    size_t n_beams;
    const bt_complex *weights; /* [beam][antenna] */
    size_t n_dwells;
    unsigned beams[BT_MAX_DWELLS];
    size_t period; /* in samples */
} bt_dwells;

/* What happens during a capture. Left at zero, the beam stays and nothing is sent. */
typedef struct {
    const bt_dwells *dwells;
    const bt_complex *burst;
    size_t length;
    size_t offset;
} bt_activity;

/* Fills `samples` with n that begin soon, at `start`. A burst begins `offset` samples in. */
bool bt_bringup_capture(bt_bringup *session, const bt_activity *during, size_t n, bt_tick *start,
                        bt_error *error);

/* Whether the first n of those reach full scale. */
bool bt_bringup_clips(const bt_bringup *session, size_t n);

/* The most dwells, and the most beams, that can be played at once. Each is at least 3. */
size_t bt_bringup_max_dwells(const bt_bringup *session);
size_t bt_bringup_max_beams(const bt_bringup *session);

/* Afterwards samples[i * period] is from the tick of switch i. A late try is never used. */
bool bt_bringup_play(bt_bringup *session, const bt_dwells *dwells, bt_error *error);

#endif
