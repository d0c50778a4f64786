#include "bringup/steps.h"

#include <math.h>
#include <stdio.h>

static const struct {
    const char *name;
    bool (*run)(bt_checker *checker, bt_error *error);
    bool needs_pilot;
    bool needs_array;
    bool needs_pins;
} steps[] = {
    {"pins", bt_check_pins, false, true, true},
    {"writes", bt_check_write_time},
    {"host", bt_check_turnaround},
    {"status", bt_check_status, false, true},
    {"pilot", bt_check_pilot},
    {"beams", bt_check_beams, true, true},
    {"phase", bt_check_coherence, true},
    {"delays", bt_check_delays, true},
    {"switching", bt_check_switching, true, true, true},
};

/* Long enough for an array far slower than its testbed says. */
static const double patient_settle_s = 1e-3;

bool bt_check(bt_bringup *session, const bt_check_options *options, bt_suggestions *suggestions,
              bt_check_figures *figures, bt_error *error)
{
    *suggestions = (bt_suggestions){NAN, NAN, NAN, NAN, NAN, {NAN, NAN}};
    *figures = (bt_check_figures){NAN, NAN, NAN, NAN, NAN, NAN, NAN, NAN, NAN, NAN};
    bt_checker checker = {session, options, suggestions, figures, .strong = {1}};
    session->settle_s = fmax(session->settle_s, patient_settle_s);
    for (size_t i = 0; i < BT_COUNT(steps); i++) {
        checker.step = steps[i].name;
        if (steps[i].needs_array && session->antennas == 1)
            bt_check_skipped(&checker, "A single antenna has no pins, and one beam.");
        else if (steps[i].needs_pins && bt_driver_at(session->equipment.array.driver)->is_called)
            bt_check_skipped(&checker,
                             "This array is steered by calls, and a training times each.");
        else if (steps[i].needs_pilot && checker.obstacle)
            bt_check_skipped(&checker, "%s", checker.obstacle);
        else if (!steps[i].run(&checker, error))
            return false;
    }
    return true;
}

bool bt_check_report(bt_checker *checker, bt_step_outcome outcome, const char *fault, uint32_t pins,
                     const char *format, ...)
{
    bt_finding finding = {checker->step, outcome, fault, pins};
    BT_FORMAT(finding.text, sizeof finding.text, format);
    checker->options->report(checker->options->context, &finding);
    return true;
}

bool bt_check_swap(bt_checker *checker, unsigned a, unsigned b, bt_error *error)
{
    unsigned *bits = checker->session->equipment.array.pins.bits;
    const unsigned kept = bits[a];
    bits[a] = bits[b];
    bits[b] = kept;
    return bt_bringup_reconfigure(checker->session, error);
}

bool bt_check_blames_swap(bt_checker *checker, unsigned a, unsigned b, const char *evidence)
{
    const unsigned low = BT_MIN(bt_check_pin(checker, a), bt_check_pin(checker, b));
    const unsigned high = BT_MAX(bt_check_pin(checker, a), bt_check_pin(checker, b));
    checker->suggestions->pins = checker->session->equipment.array.pins;
    return bt_check_blames(checker, "swapped-pins", 1U << low | 1U << high,
                           "GPIO %u and %u are swapped: with them exchanged, %s. Mend the cable, "
                           "or take the suggested pins.",
                           low, high, evidence);
}

/* Inputs are left out: driving one to see whether it is an output could harm the array. */
bool bt_check_find_swap(bt_checker *checker, bt_array_test *test, const char *evidence, bool *found,
                        bt_error *error)
{
    const bt_array_config *array = &checker->session->equipment.array;
    const uint32_t inputs = bt_driver_at(array->driver)->input_lines;
    *found = false;
    for (unsigned a = 0; a < array->pins.count; a++) {
        for (unsigned b = a + 1; b < array->pins.count; b++) {
            if ((inputs >> a | inputs >> b) & 1)
                continue;
            if (!bt_check_swap(checker, a, b, error) || !test(checker, found, error))
                return false;
            if (*found)
                return bt_check_blames_swap(checker, a, b, evidence);
            if (!bt_check_swap(checker, a, b, error))
                return false;
        }
    }
    return true;
}

bool bt_check_try_swaps(bt_checker *checker, bt_array_test *test, bool *found, bt_error *error)
{
    *found = false;
    return !checker->options->try_swaps ||
           bt_driver_at(checker->session->equipment.array.driver)->confirm ||
           bt_check_find_swap(checker, test, "the beams point where they should", found, error);
}
