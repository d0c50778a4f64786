#include "bringup/steps.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>

static const struct {
    const char *name;
    bool (*run)(bt_checker *checker, bt_error *error);
} steps[] = {
    {"pins", bt_check_pins},           {"writes", bt_check_write_time},
    {"host", bt_check_turnaround},     {"status", bt_check_status},
    {"pilot", bt_check_pilot},         {"beams", bt_check_beams},
    {"phase", bt_check_coherence},     {"delays", bt_check_delays},
    {"switching", bt_check_switching},
};

/* Long enough for an array far slower than its testbed says. */
static const double patient_settle_s = 1e-3;

bool bt_check(bt_bringup *session, const bt_check_options *options, bt_suggestions *suggestions,
              bt_check_figures *figures, bt_error *error)
{
    *suggestions = (bt_suggestions){NAN, NAN, NAN, NAN, NAN, {NAN, NAN}};
    *figures = (bt_check_figures){NAN, NAN, NAN, NAN, NAN, NAN, NAN, NAN, NAN, NAN};
    bt_checker checker = {session, options, suggestions, figures};
    session->settle_s = fmax(session->settle_s, patient_settle_s);
    for (size_t i = 0; i < BT_COUNT(steps); i++) {
        checker.step = steps[i].name;
        if (!steps[i].run(&checker, error))
            return false;
    }
    return true;
}

__attribute__((format(printf, 3, 0))) static void report(bt_checker *checker, bt_finding finding,
                                                         const char *format, va_list arguments)
{
    finding.step = checker->step;
    vsnprintf(finding.text, sizeof finding.text, format, arguments);
    checker->options->report(checker->options->context, &finding);
}

#define REPORT(...)                                                                                \
    va_list arguments;                                                                             \
    va_start(arguments, format);                                                                   \
    report(checker, (bt_finding){NULL, __VA_ARGS__}, format, arguments);                           \
    va_end(arguments);                                                                             \
    return true

bool bt_check_passed(bt_checker *checker, const char *format, ...)
{
    REPORT(BT_STEP_PASSED);
}

bool bt_check_skipped(bt_checker *checker, const char *format, ...)
{
    REPORT(BT_STEP_SKIPPED);
}

bool bt_check_doubts(bt_checker *checker, const char *fault, const char *format, ...)
{
    REPORT(BT_STEP_DOUBTFUL, fault);
}

bool bt_check_blames(bt_checker *checker, const char *fault, uint32_t pins, const char *format, ...)
{
    REPORT(BT_STEP_FAULTY, fault, pins);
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
bool bt_check_find_swap(bt_checker *checker, bt_trial *trial, const char *evidence, bool *found,
                        bt_error *error)
{
    const bt_array_config *array = &checker->session->equipment.array;
    const uint32_t inputs = bt_driver_at(array->driver)->input_lines;
    *found = false;
    for (unsigned a = 0; a < array->pins.count; a++) {
        for (unsigned b = a + 1; b < array->pins.count; b++) {
            if ((inputs >> a | inputs >> b) & 1)
                continue;
            if (!bt_check_swap(checker, a, b, error) || !trial(checker, found, error))
                return false;
            if (*found)
                return bt_check_blames_swap(checker, a, b, evidence);
            if (!bt_check_swap(checker, a, b, error))
                return false;
        }
    }
    return true;
}

bool bt_check_try_swaps(bt_checker *checker, bt_trial *trial, bool *found, bt_error *error)
{
    *found = false;
    return !checker->options->try_swaps ||
           bt_driver_at(checker->session->equipment.array.driver)->confirm ||
           bt_check_find_swap(checker, trial, "the beams point where they should", found, error);
}
