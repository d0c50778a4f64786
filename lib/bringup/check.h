/* Bring-up, step by step: what is wrong with a station, and which testbed values suit it.
 * docs/bringup.md says what each step can and cannot tell.
 *
 * A USRP reads back what was written and not the wire's level, so on a real one a short looks like
 * a broken wire. */
#ifndef BT_BRINGUP_CHECK_H
#define BT_BRINGUP_CHECK_H

#include "bringup/session.h"

typedef enum { BT_STEP_PASSED, BT_STEP_SKIPPED, BT_STEP_DOUBTFUL, BT_STEP_FAULTY } bt_step_outcome;

typedef struct {
    const char *step;
    bt_step_outcome outcome;
    const char *fault; /* a fixed word for scripts; NULL if passed or skipped */
    uint32_t pins;     /* the GPIO bits to blame */
    char text[512];
} bt_finding;

/* What the steps found. Each is NAN if it was not measured. */
typedef struct {
    double write_us;
    double read_us;
    double reaction_ms;
    double carrier_offset_hz;
    double pilot_snr_db;
    double coherence_us; /* at least this, if the phase held for as long as was tried */
    double tx_delay_samples;
    double rx_delay_samples;
    double switch_delay_us;
    double settling_us;
} bt_check_figures;

/* Testbed values. Those that were not measured are NAN, or 0 for the counts. */
typedef struct {
    double guard_us;
    double turnaround_ms;
    double gpio_delay_us;
    double write_us;
    double coherence_us;
    bt_filter_delays delays;
    unsigned write_repeats;
    bt_pin_map pins; /* only if they differ from the testbed's */
} bt_suggestions;

typedef struct {
    bool alone;     /* no second station sends a pilot */
    bool try_swaps; /* on an array with no status line, though they send it stray words */
    bool silent;    /* this one must not transmit, even to time its own filters */
    void *context;
    void (*report)(void *context, const bt_finding *finding);
} bt_check_options;

/* A fault that is found is a result. False means that the radio failed. Each step goes on with
 * what those before it found, so the session's copies change. */
bool bt_check(bt_bringup *session, const bt_check_options *options, bt_suggestions *suggestions,
              bt_check_figures *figures, bt_error *error);

#endif
