/* The steps of the check, and what they share. */
#ifndef BT_BRINGUP_STEPS_H
#define BT_BRINGUP_STEPS_H

#include "bringup/check.h"

typedef struct {
    bt_bringup *session;
    const bt_check_options *options;
    bt_suggestions *suggestions;
    bt_check_figures *figures;
    const char *step;

    bool pins_stuck;
    /* Not 0 if nothing made the status line rise: the pins whose wires are not known to be whole.
     * The pilot step looks for the cause. */
    uint32_t suspect_pins;
    /* Why the steps over the air cannot go on. NULL while they can. */
    const char *obstacle;
    bt_complex strong[BEAMTRAIN_MAX_ANTENNAS]; /* the beams that hear the partner best and worst */
    bt_complex weak[BEAMTRAIN_MAX_ANTENNAS];
} bt_checker;

/* Always true, so that a step can end with one. */
bool bt_check_report(bt_checker *checker, bt_step_outcome outcome, const char *fault, uint32_t pins,
                     const char *format, ...) BT_PRINTF(5);
#define bt_check_passed(c, ...) bt_check_report(c, BT_STEP_PASSED, NULL, 0, __VA_ARGS__)
#define bt_check_skipped(c, ...) bt_check_report(c, BT_STEP_SKIPPED, NULL, 0, __VA_ARGS__)
#define bt_check_doubts(c, fault, ...) bt_check_report(c, BT_STEP_DOUBTFUL, fault, 0, __VA_ARGS__)
#define bt_check_blames(c, ...) bt_check_report(c, BT_STEP_FAULTY, __VA_ARGS__)

static inline unsigned bt_check_pin(const bt_checker *checker, unsigned line)
{
    return checker->session->equipment.array.pins.bits[line];
}

/* Exchanges two lines in the session's pin map. */
bool bt_check_swap(bt_checker *checker, unsigned a, unsigned b, bt_error *error);

/* Reports that the exchange, which is in force, is the cure. */
bool bt_check_blames_swap(bt_checker *checker, unsigned a, unsigned b, const char *evidence);

/* Exchanges each pair of outputs until `works` says so, and then blames that pair. */
typedef bool bt_array_test(bt_checker *checker, bool *works, bt_error *error);
bool bt_check_find_swap(bt_checker *checker, bt_array_test *test, const char *evidence, bool *found,
                        bt_error *error);

/* The same over the air, if the user allows it and the array has no status line to ask. */
bool bt_check_try_swaps(bt_checker *checker, bt_array_test *test, bool *found, bt_error *error);

/* Whether one path explains what the beams hear, once the pilot has been found. */
bool bt_check_beams_work(bt_checker *checker, bool *works, bt_error *error);

bool bt_check_pins(bt_checker *checker, bt_error *error);
bool bt_check_write_time(bt_checker *checker, bt_error *error);
bool bt_check_turnaround(bt_checker *checker, bt_error *error);
bool bt_check_status(bt_checker *checker, bt_error *error);
bool bt_check_pilot(bt_checker *checker, bt_error *error);
bool bt_check_beams(bt_checker *checker, bt_error *error);
bool bt_check_coherence(bt_checker *checker, bt_error *error);
bool bt_check_delays(bt_checker *checker, bt_error *error);
bool bt_check_switching(bt_checker *checker, bt_error *error);

#endif
