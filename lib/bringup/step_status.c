/* Asks an array with a status line to take a beam. If it will not, tries each fault's cure. */
#include "base/random.h"
#include "base/vector.h"
#include "bringup/steps.h"

enum { MOST_REPEATS = 64, PROOFS = 3, CRAFTING_TRIES = 400, CRAFTED_BEAMS = 2 };

/* Several uploads of random phases, so that no pin can be wrong unnoticed. */
static bool uploads_work(bt_checker *checker, bool *works, bt_error *error)
{
    bt_bringup *session = checker->session;
    bt_random random = bt_random_stream(1, 0);
    *works = true;
    for (unsigned proof = 0; *works && proof < PROOFS; proof++) {
        bt_complex weights[BEAMTRAIN_MAX_ANTENNAS];
        for (size_t n = 0; n < session->antennas; n++)
            weights[n] = bt_phasor(bt_random_uniform(&random, 0, 2 * M_PI));
        if (!bt_bringup_try_beam(session, weights, BT_RECEIVE, works, error))
            return false;
    }
    return true;
}

static bool works_with_repeats(bt_checker *checker, unsigned repeats, bool *works, bt_error *error)
{
    checker->session->equipment.array.write_repeats = repeats;
    return bt_bringup_reconfigure(checker->session, error) && uploads_work(checker, works, error);
}

/* The uploads work with the session's repeats. Leaves it with the fewest that do, and a margin. */
static bool fit_repeats(bt_checker *checker, unsigned configured, bt_error *error)
{
    unsigned enough = checker->session->equipment.array.write_repeats;
    for (unsigned too_few = configured - 1; too_few + 1 < enough;) {
        const unsigned middle = (too_few + enough) / 2;
        bool works = false;
        if (!works_with_repeats(checker, middle, &works, error))
            return false;
        *(works ? &enough : &too_few) = middle;
    }
    const unsigned repeats = enough == configured ? configured : enough + (enough + 3) / 4;
    checker->session->equipment.array.write_repeats = checker->suggestions->write_repeats = repeats;
    if (repeats != configured)
        bt_check_blames(checker, "fast-writes", 0,
                        "The host writes faster than the array reads. Uploads arrive only with "
                        "each write made %u times, and write_repeats is %u.",
                        enough, configured);
    return bt_bringup_reconfigure(checker->session, error);
}

static bool read_status(bt_bringup *session, uint32_t *lines, bt_error *error)
{
    const bt_array_config *array = &session->equipment.array;
    bt_gpio_reading gpio = {0};
    if (!bt_bringup_operate(session, (bt_gpio_operation){BT_GPIO_READ_PINS}, &gpio, error))
        return false;
    *lines = bt_gpio_to_lines(&array->pins, gpio.pins) & bt_driver_at(array->driver)->input_lines;
    return true;
}

/* Looks for an upload, checksum and all, that never raises a line. Only a data line can have one,
 * and not if the beam's size, with which an upload begins, needs it. */
static bool craft_upload(const bt_array_config *array, unsigned line, bt_script *script)
{
    uint8_t bytes[2 * BEAMTRAIN_MAX_ANTENNAS];
    const bt_stored_beam beams[CRAFTED_BEAMS] = {{line == 0 ? 2 : 1, bytes}, {4, bytes}};
    bt_random random = bt_random_stream(1, line);
    for (unsigned attempt = 0; attempt < CRAFTING_TRIES; attempt++) {
        for (size_t i = 0; i < bt_beam_bytes(array); i++)
            bytes[i] = (uint8_t)(bt_random_bits(&random) & ~(0x11U << line % 4));
        script->count = 0;
        bt_driver_at(array->driver)
            ->upload(array, beams, line == 0 ? 2 : 1, &(bt_selection){0}, script);
        uint32_t raised = 0;
        for (size_t i = 0; i < script->count; i++)
            raised |= script->steps[i].lines;
        if (!(raised >> line & 1))
            return true;
    }
    return false;
}

static bool find_open_line(bt_checker *checker, bool *found, uint32_t *untried, bt_error *error)
{
    const bt_array_config *array = &checker->session->equipment.array;
    const size_t steps = bt_array_preparation_steps(array, CRAFTED_BEAMS, 0);
    BT_SCOPED bt_pin_step *room = bt_allocate(steps, sizeof *room, error);
    bt_script script = {room};
    bool done = script.steps != NULL;
    for (unsigned line = 0; done && !*found && line < array->pins.count; line++) {
        if (craft_upload(array, line, &script))
            done = bt_bringup_run_script(checker->session, &script, found, error);
        else
            *untried |= 1U << bt_check_pin(checker, line);
        if (done && *found)
            bt_check_blames(
                checker, "stuck-pin", 1U << bt_check_pin(checker, line),
                "GPIO %u is stuck low at the array, which takes only uploads that never "
                "raise it. Look for a broken wire, or a short.",
                bt_check_pin(checker, line));
    }
    return done;
}

/* None of the cures worked. */
static bool explain_refusal(bt_checker *checker, bt_error *error)
{
    bt_bringup *session = checker->session;
    checker->obstacle = "The array must take beams first.";
    bool found = false;
    uint32_t status = 0;
    uint32_t untried = 0;
    if (!find_open_line(checker, &found, &untried, error) || !read_status(session, &status, error))
        return false;
    if (found)
        return true;
    if (status) {
        const unsigned pin = bt_check_pin(checker, bt_log2(status));
        return bt_check_blames(checker, "stuck-pin", 1U << pin,
                               "GPIO %u, STATUS, is stuck high: it does not fall when an upload "
                               "starts. Either it is shorted, or START or UPLOAD has come loose "
                               "since the array last took a beam.",
                               pin);
    }
    checker->suspect_pins = untried;
    return bt_check_blames(checker, "no-answer", 0,
                           "STATUS never rises, with slower writes or with any two outputs "
                           "exchanged. The next step looks for the cause.");
}

bool bt_check_status(bt_checker *checker, bt_error *error)
{
    bt_array_config *array = &checker->session->equipment.array;
    if (!bt_driver_at(array->driver)->confirm)
        return bt_check_skipped(checker,
                                "The %s driver has no status line, so only the air can show what "
                                "the array does.",
                                bt_driver_name(array->driver));
    if (checker->pins_stuck)
        return bt_check_skipped(checker, "%s", checker->obstacle);
    const unsigned configured = array->write_repeats;
    bool works = false;
    if (!uploads_work(checker, &works, error))
        return false;
    if (works)
        return bt_check_passed(checker, "The array took %d uploads, and said so.", PROOFS);
    if (!works_with_repeats(checker, BT_MAX(configured, MOST_REPEATS), &works, error) ||
        (!works &&
         !bt_check_find_swap(checker, uploads_work, "the array takes its uploads", &works, error)))
        return false;
    if (works)
        return fit_repeats(checker, configured, error);
    const bool explained = explain_refusal(checker, error);
    array->write_repeats = configured;
    return explained && bt_bringup_reconfigure(checker->session, error);
}
