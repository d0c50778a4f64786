#include "bringup/session.h"

#include <beamtrain/codewords.h>

#include "base/vector.h"

#include <stdlib.h>
#include <string.h>

/* Each try starts twice as far ahead as the one before. */
enum { TRIES = 8 };

bt_bringup *bt_bringup_create(const bt_radio_io *radio, const bt_testbed *testbed, unsigned station,
                              bt_error *error)
{
    BT_SCOPED bt_bringup *session = bt_allocate(1, sizeof *session, error);
    if (!session)
        return NULL;
    session->radio = radio;
    session->testbed = testbed;
    session->equipment = *bt_testbed_equipment(testbed, station);
    session->turnaround_ms = testbed->cell.turnaround_ms;
    session->antennas = session->equipment.array.antennas;
    session->gpio = bt_bank_setup_of(&session->equipment).idle;
    session->settle_s = 100e-6 + 2e-6 * testbed->cell.guard_us;
    const bt_codebook_config codebook = bt_testbed_codebook_config(testbed, station);
    const bt_array_config *array = &session->equipment.array;
    if (!(session->codebook = bt_adopt(session, bt_codebook_create(&codebook, error))))
        return NULL;
    session->list = bt_codebook_list(session->codebook);
    if (bt_array_only_selects(array) &&
        !(session->table = bt_adopt(session, bt_beam_table_create(array, session->list, error))))
        return NULL;
    return bt_bringup_reconfigure(session, error) ? bt_keep(&session) : NULL;
}

bool bt_bringup_reconfigure(bt_bringup *session, bt_error *error)
{
    const bt_backend *backend = bt_backend_of(&session->equipment);
    /* Code may take long to open its array, and no procedure changes what it goes by. */
    if (session->controller && bt_driver_at(session->equipment.array.driver)->is_called)
        return true;
    bt_free(session->controller);
    session->backend = (bt_backend_config){
        &session->equipment, session->testbed->cell.sample_rate_hz, session->turnaround_ms,
        .carrier_hz = session->testbed->cell.carrier_hz};
    session->config = bt_controller_config_of(&session->backend);
    session->switch_samples = backend->timing(&session->backend).switch_samples;
    session->controller = bt_adopt(session, backend->create(&session->backend, error));
    return session->controller != NULL;
}

void bt_bringup_weights(bt_bringup *session, const bt_beam *beam, bt_complex *weights)
{
    const size_t antennas = session->antennas;
    bt_codebook_weights(session->codebook, beam, weights);
    if (session->table)
        memcpy(weights,
               session->table->weights + bt_beam_table_nearest(session->table, weights) * antennas,
               antennas * sizeof *weights);
}

void bt_bringup_towards(const bt_bringup *session, bt_direction direction, bt_complex *weights)
{
    const bt_array_config *array = &session->equipment.array;
    bt_complex codeword[BEAMTRAIN_MAX_ANTENNAS];
    if (session->list) {
        bt_array_model ideal;
        bt_model_init(&ideal, &array->geometry, array->antennas, NULL);
        const bt_response response = bt_model_response(&ideal);
        bt_response_wave(&response, direction, codeword);
        beamtrain_element_weights(array->antennas, codeword, weights);
    } else {
        beamtrain_steering_vector(bt_array_beams(array), direction.theta, codeword);
        bt_geometry_weights(&array->geometry, array->antennas, codeword, weights);
    }
    for (size_t n = 0; n < session->antennas; n++)
        weights[n] = weights[n] == 0 ? 0 : weights[n] / cabsf(weights[n]);
}

void bt_bringup_as_set(const bt_bringup *session, const bt_complex *weights, bt_complex *set)
{
    uint8_t bytes[2 * BEAMTRAIN_MAX_ANTENNAS];
    bt_weights_to_bytes(&session->equipment.array, weights, bytes);
    bt_bytes_to_weights(&session->equipment.array, bytes, set);
}

static bt_progress operate(void *context, const bt_gpio_operation *operation,
                           bt_gpio_reading *reading, bt_error *error)
{
    bt_bringup *session = context;
    if (operation->kind == BT_GPIO_WRITE)
        session->gpio = operation->value;
    return session->radio->pins.operate(session->radio->pins.context, operation, reading, error);
}

bool bt_bringup_operate(bt_bringup *session, bt_gpio_operation operation, bt_gpio_reading *reading,
                        bt_error *error)
{
    return operate(session, &operation, reading ? reading : &(bt_gpio_reading){0}, error);
}

bool bt_bringup_write(bt_bringup *session, uint32_t gpio, bt_tick tick, bt_error *error)
{
    return bt_bringup_operate(session, (bt_gpio_operation){BT_GPIO_WRITE, gpio, tick}, NULL, error);
}

bool bt_bringup_now(bt_bringup *session, bt_tick *now, bt_error *error)
{
    bt_gpio_reading reading = {0};
    const bool done =
        bt_bringup_operate(session, (bt_gpio_operation){BT_GPIO_READ_TIME}, &reading, error);
    *now = reading.now;
    return done;
}

/* A write that changes nothing holds the read back. */
bool bt_bringup_wait_until(bt_bringup *session, bt_tick tick, bt_error *error)
{
    return bt_bringup_write(session, session->gpio, tick, error) &&
           bt_bringup_now(session, &tick, error);
}

/* With no steering, it runs the script that is loaded. */
static bool steer(bt_bringup *session, const bt_steering *steering, bt_steering_result *result,
                  bt_error *error)
{
    const bt_backend *backend = bt_backend_of(&session->equipment);
    bt_verdict verdict = {.result = BT_STEERING_FAILED};
    const bool done =
        (!steering || backend->load(session->controller, steering, error)) &&
        backend->run(session->controller, &(bt_gpio_port){session, operate}, &verdict, error);
    *result = verdict.result;
    return done;
}

bool bt_bringup_run_script(bt_bringup *session, const bt_script *script, bool *passed,
                           bt_error *error)
{
    bt_steering_result result = BT_STEERING_FAILED;
    bt_controller_load_script(session->controller, script);
    const bool done = steer(session, NULL, &result, error);
    *passed = result == BT_STEERED;
    return done;
}

static bool fail_for_status(bt_error *error)
{
    return bt_fail(error, "the array's status line says that it did not take the beam; "
                          "`beamtrain check` looks for the cause");
}

bool bt_bringup_try_beam(bt_bringup *session, const bt_complex *weights, bt_array_mode mode,
                         bool *accepted, bt_error *error)
{
    const bt_switch at_once = {BT_AT_ONCE, 0, mode};
    bt_steering_result result = BT_STEERING_FAILED;
    const bool done = steer(session, &(bt_steering){0, 1, weights, 1, &at_once}, &result, error);
    *accepted = result == BT_STEERED;
    return done;
}

bool bt_bringup_hold(bt_bringup *session, const bt_complex *weights, bt_array_mode mode,
                     bt_error *error)
{
    bool accepted = false;
    return bt_bringup_try_beam(session, weights, mode, &accepted, error) &&
           (accepted || fail_for_status(error));
}

/* By its entry, since two measured beams can have like weights standing for them. */
bool bt_bringup_hold_beam(bt_bringup *session, const bt_beam *beam, bt_array_mode mode,
                          bt_error *error)
{
    bt_complex weights[BEAMTRAIN_MAX_ANTENNAS];
    bt_bringup_weights(session, beam, weights);
    const int entry = bt_codebook_entry(session->codebook, beam);
    const bt_switch at_once = {BT_AT_ONCE, 0, mode};
    bt_steering_result result = BT_STEERING_FAILED;
    return steer(session, &(bt_steering){0, 1, weights, 1, &at_once, .entries = &entry}, &result,
                 error) &&
           (result == BT_STEERED || fail_for_status(error));
}

static bool reserve(bt_bringup *session, size_t n, bt_error *error)
{
    if (n <= session->sample_capacity)
        return true;
    bt_free(session->samples);
    session->samples = bt_part(session, n, sizeof(bt_complex), error);
    session->sample_capacity = session->samples ? n : 0;
    return session->samples != NULL;
}

static bool steer_dwells(bt_bringup *session, const bt_dwells *dwells, bt_tick start,
                         bt_steering_result *result, bt_error *error)
{
    bt_switch switches[BT_MAX_DWELLS];
    for (size_t i = 0; i < dwells->n_dwells; i++)
        switches[i] =
            (bt_switch){start + (bt_tick)(i * dwells->period), dwells->beams[i], BT_RECEIVE};
    const bt_steering steering = {0,
                                  dwells->n_beams,
                                  dwells->weights,
                                  dwells->n_dwells,
                                  switches,
                                  .advance = bt_pin_advance(&session->equipment)};
    return steer(session, &steering, result, error);
}

static bool act(bt_bringup *session, const bt_activity *during, bt_tick start,
                bt_steering_result *result, bt_error *error)
{
    const bt_radio_io *radio = session->radio;
    if (during->burst)
        return radio->send(radio->context, start + (bt_tick)during->offset, during->burst,
                           during->length, true, error);
    return !during->dwells || steer_dwells(session, during->dwells, start, result, error);
}

bool bt_bringup_capture(bt_bringup *session, const bt_activity *during, size_t n, bt_tick *start,
                        bt_error *error)
{
    const bt_radio_io *radio = session->radio;
    const bt_tick lead =
        bt_bringup_ticks(session, session->turnaround_ms * 1e-3) +
        bt_bringup_ticks(
            session, bt_backend_of(&session->equipment)
                         ->preparation_s(&session->backend, 0, bt_bringup_max_dwells(session))) +
        llabs(session->config.gpio_delay - bt_pin_advance(&session->equipment));
    if (!reserve(session, n, error))
        return false;
    for (unsigned attempt = 0; attempt < TRIES; attempt++) {
        if (!bt_bringup_now(session, start, error))
            return false;
        *start += lead << attempt;
        if (!radio->begin_capture(radio->context, *start, session->samples, n, error))
            return false;
        bt_steering_result result = BT_STEERED;
        bool whole = false;
        bt_error lesser;
        const bool steered = act(session, during, *start, &result, error);
        if (!radio->end_capture(radio->context, &whole, steered ? error : &lesser) || !steered)
            return false;
        if (result == BT_STEERING_FAILED)
            return fail_for_status(error);
        if (whole && result == BT_STEERED)
            return true;
    }
    return bt_fail(error,
                   "the host was late, or lost samples, %d times running: lower "
                   "air.sample_rate_hz, or raise air.turnaround_ms and write_us",
                   TRIES);
}

bool bt_bringup_clips(const bt_bringup *session, size_t n)
{
    const float level = 0.98F;
    for (size_t i = 0; i < n; i++)
        if (fabsf(crealf(session->samples[i])) > level ||
            fabsf(cimagf(session->samples[i])) > level)
            return true;
    return false;
}

size_t bt_bringup_max_dwells(const bt_bringup *session)
{
    return BT_MIN(bt_controller_max_switches(&session->config), BT_MAX_DWELLS);
}

size_t bt_bringup_max_beams(const bt_bringup *session)
{
    return session->table ? BT_MAX_DWELLS : bt_upload_room(&session->equipment.array) - 1;
}

bool bt_bringup_play(bt_bringup *session, const bt_dwells *dwells, bt_error *error)
{
    /* The uploads go first, however long they take. */
    const bt_switch at_once = {BT_AT_ONCE, dwells->beams[0], BT_RECEIVE};
    const bt_steering uploads = {0, dwells->n_beams, dwells->weights, 1, &at_once};
    bt_steering_result result = BT_STEERING_FAILED;
    bt_tick start = 0;
    return steer(session, &uploads, &result, error) &&
           (result == BT_STEERED || fail_for_status(error)) &&
           bt_bringup_capture(session, &(bt_activity){dwells}, dwells->n_dwells * dwells->period,
                              &start, error);
}
