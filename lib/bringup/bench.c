#include "bringup/bench.h"

#include <beamtrain/codewords.h>

#include "base/vector.h"

#include <stdlib.h>
#include <string.h>

/* Each try starts twice as far ahead as the one before. */
enum { TRIES = 8 };

static bool init(bt_bench *bench, bt_error *error)
{
    const bt_scheme_config scheme = bt_testbed_scheme_config(&bench->testbed);
    bench->codebook = bt_codebook_create(bench->side == BT_BS ? &scheme.bs : &scheme.ue, error);
    if (!bench->codebook)
        return false;
    if (bt_array_only_selects(&bench->end->array) &&
        !(bench->table = bt_beam_table_create(&bench->end->array, error)))
        return false;
    return bt_bench_reconfigure(bench, error);
}

bt_bench *bt_bench_create(const bt_radio_io *radio, const bt_testbed *testbed, bt_side side,
                          bt_error *error)
{
    bt_bench *bench = bt_allocate(1, sizeof *bench, error);
    if (!bench)
        return NULL;
    bench->radio = radio;
    bench->testbed = *testbed;
    bench->side = side;
    bench->end = &bench->testbed.ends[side];
    bench->antennas = bench->end->array.antennas;
    bench->gpio = bt_testbed_bank_setup(testbed, side).idle;
    bench->settle_s = 100e-6 + 2e-6 * testbed->guard_us;
    if (init(bench, error))
        return bench;
    bt_bench_destroy(bench);
    return NULL;
}

void bt_bench_destroy(bt_bench *bench)
{
    if (!bench)
        return;
    bt_codebook_destroy(bench->codebook);
    bt_beam_table_destroy(bench->table);
    bt_controller_destroy(bench->controller);
    free(bench->samples);
    free(bench);
}

bool bt_bench_reconfigure(bt_bench *bench, bt_error *error)
{
    bt_controller_destroy(bench->controller);
    bench->config = bt_testbed_controller_config(&bench->testbed, bench->side);
    bench->controller = bt_controller_create(&bench->config, error);
    return bench->controller != NULL;
}

void bt_bench_weights(bt_bench *bench, const bt_beam *beam, bt_complex *weights)
{
    const size_t antennas = bench->antennas;
    bt_codebook_weights(bench->codebook, beam, weights);
    if (bench->table)
        memcpy(weights,
               bench->table->weights + bt_beam_table_nearest(bench->table, weights) * antennas,
               antennas * sizeof *weights);
}

void bt_bench_towards(const bt_bench *bench, double theta, bt_complex *weights)
{
    const bt_array_config *array = &bench->end->array;
    bt_complex codeword[BEAMTRAIN_MAX_ANTENNAS];
    beamtrain_steering_vector(bt_array_beams(array), theta, codeword);
    bt_geometry_weights(&array->geometry, array->antennas, codeword, weights);
    for (size_t n = 0; n < bench->antennas; n++)
        weights[n] = weights[n] == 0 ? 0 : weights[n] / cabsf(weights[n]);
}

void bt_bench_as_set(const bt_bench *bench, const bt_complex *weights, bt_complex *set)
{
    uint8_t bytes[2 * BEAMTRAIN_MAX_ANTENNAS];
    bt_weights_to_bytes(&bench->end->array, weights, bytes);
    bt_bench_decode(bench, bytes, set);
}

void bt_bench_decode(const bt_bench *bench, const uint8_t *bytes, bt_complex *set)
{
    for (size_t n = 0; n < bench->antennas; n++)
        set[n] = (bench->end->array.gain_control ? bytes[bench->antennas + n] / 255.0F : 1) *
                 bt_phasor(bytes[n] * M_PI / 128);
}

static bool command(bt_bench *bench, const bt_gpio_operation *operation, bt_error *error)
{
    if (operation->kind == BT_GPIO_WRITE)
        bench->gpio = operation->value;
    return bench->radio->command(bench->radio->context, operation, error);
}

bool bt_bench_write(bt_bench *bench, uint32_t gpio, bt_tick tick, bt_error *error)
{
    return command(bench, &(bt_gpio_operation){BT_GPIO_WRITE, gpio, tick}, error);
}

bool bt_bench_now(bt_bench *bench, bt_tick *now, bt_error *error)
{
    bt_tick waited = 0;
    return bench->radio->read_time(bench->radio->context, now, &waited, error);
}

/* A write that changes nothing holds the read back. */
bool bt_bench_wait_until(bt_bench *bench, bt_tick tick, bt_error *error)
{
    return bt_bench_write(bench, bench->gpio, tick, error) && bt_bench_now(bench, &tick, error);
}

static bool operate(bt_bench *bench, const bt_gpio_operation *operation, bt_error *error)
{
    const bt_radio_io *radio = bench->radio;
    if (!bt_gpio_is_read(operation->kind))
        return command(bench, operation, error);
    if (operation->kind == BT_GPIO_READ_PINS) {
        uint32_t gpio = 0;
        if (!radio->read_pins(radio->context, &gpio, error))
            return false;
        bt_controller_take_pins(bench->controller, gpio);
        return true;
    }
    bt_tick now = 0;
    bt_tick waited = 0;
    if (!radio->read_time(radio->context, &now, &waited, error))
        return false;
    bt_controller_take_time(bench->controller, now, waited);
    return true;
}

static bool carry_out(bt_bench *bench, bt_steering_result *result, bt_error *error)
{
    for (bt_gpio_operation operation; bt_controller_next(bench->controller, &operation);)
        if (!operate(bench, &operation, error))
            return false;
    *result = bt_controller_verdict(bench->controller).result;
    return true;
}

static bool steer(bt_bench *bench, const bt_steering *steering, bt_steering_result *result,
                  bt_error *error)
{
    return bt_controller_load(bench->controller, steering, error) &&
           carry_out(bench, result, error);
}

bool bt_bench_run_script(bt_bench *bench, const bt_script *script, bool *passed, bt_error *error)
{
    bt_steering_result result = BT_STEERING_FAILED;
    bt_controller_load_script(bench->controller, script);
    const bool done = carry_out(bench, &result, error);
    *passed = result == BT_STEERED;
    return done;
}

static bool fail_for_status(bt_error *error)
{
    return bt_fail(error, "the array's status line says that it did not take the beam; "
                          "`beamtrain check` looks for the cause");
}

bool bt_bench_try_beam(bt_bench *bench, const bt_complex *weights, bt_direction direction,
                       bool *accepted, bt_error *error)
{
    const bt_switch at_once = {BT_AT_ONCE, 0, direction};
    bt_steering_result result = BT_STEERING_FAILED;
    const bool done = steer(bench, &(bt_steering){0, 1, weights, 1, &at_once}, &result, error);
    *accepted = result == BT_STEERED;
    return done;
}

bool bt_bench_hold(bt_bench *bench, const bt_complex *weights, bt_direction direction,
                   bt_error *error)
{
    bool accepted = false;
    return bt_bench_try_beam(bench, weights, direction, &accepted, error) &&
           (accepted || fail_for_status(error));
}

static bool reserve(bt_bench *bench, size_t n, bt_error *error)
{
    if (n <= bench->sample_capacity)
        return true;
    free(bench->samples);
    bench->samples = bt_allocate(n, sizeof(bt_complex), error);
    bench->sample_capacity = bench->samples ? n : 0;
    return bench->samples != NULL;
}

static bool steer_dwells(bt_bench *bench, const bt_dwells *dwells, bt_tick start,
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
                                  .advance = bt_testbed_pin_advance(&bench->testbed, bench->side)};
    return steer(bench, &steering, result, error);
}

/* What happens during a capture. Left at zero, the beam stays and nothing is sent. */
typedef struct {
    const bt_dwells *dwells;
    const bt_complex *burst;
    size_t length;
    size_t offset;
} activity;

static bool act(bt_bench *bench, const activity *during, bt_tick start, bt_steering_result *result,
                bt_error *error)
{
    const bt_radio_io *radio = bench->radio;
    if (during->burst)
        return radio->send(radio->context, start + (bt_tick)during->offset, during->burst,
                           during->length, true, error);
    return !during->dwells || steer_dwells(bench, during->dwells, start, result, error);
}

static bool capture(bt_bench *bench, const activity *during, size_t n, bt_tick *start,
                    bt_error *error)
{
    const bt_radio_io *radio = bench->radio;
    const bt_tick lead =
        bt_bench_ticks(bench, bench->testbed.turnaround_ms * 1e-3) +
        bt_testbed_upload_samples(&bench->testbed, bench->side, 0) +
        llabs(bench->config.gpio_delay - bt_testbed_pin_advance(&bench->testbed, bench->side));
    if (!reserve(bench, n, error))
        return false;
    for (unsigned attempt = 0; attempt < TRIES; attempt++) {
        if (!bt_bench_now(bench, start, error))
            return false;
        *start += lead << attempt;
        if (!radio->begin_capture(radio->context, *start, bench->samples, n, error))
            return false;
        bt_steering_result result = BT_STEERED;
        bool whole = false;
        bt_error lesser;
        const bool steered = act(bench, during, *start, &result, error);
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

bool bt_bench_capture(bt_bench *bench, size_t n, bt_tick *start, bt_error *error)
{
    return capture(bench, &(activity){0}, n, start, error);
}

bool bt_bench_capture_burst(bt_bench *bench, size_t n, const bt_complex *burst, size_t length,
                            size_t offset, bt_error *error)
{
    bt_tick start = 0;
    return capture(bench, &(activity){NULL, burst, length, offset}, n, &start, error);
}

bool bt_bench_clips(const bt_bench *bench, size_t n)
{
    const float level = 0.98F;
    for (size_t i = 0; i < n; i++)
        if (fabsf(crealf(bench->samples[i])) > level || fabsf(cimagf(bench->samples[i])) > level)
            return true;
    return false;
}

size_t bt_bench_max_dwells(const bt_bench *bench)
{
    return BT_MIN(bt_controller_max_switches(&bench->config), BT_MAX_DWELLS);
}

size_t bt_bench_max_beams(const bt_bench *bench)
{
    return bench->table ? BT_MAX_DWELLS : bench->end->array.stored_beams - 1;
}

bool bt_bench_play(bt_bench *bench, const bt_dwells *dwells, bt_error *error)
{
    /* The uploads go first, however long they take. */
    const bt_switch at_once = {BT_AT_ONCE, dwells->beams[0], BT_RECEIVE};
    const bt_steering uploads = {0, dwells->n_beams, dwells->weights, 1, &at_once};
    bt_steering_result result = BT_STEERING_FAILED;
    bt_tick start = 0;
    return steer(bench, &uploads, &result, error) &&
           (result == BT_STEERED || fail_for_status(error)) &&
           capture(bench, &(activity){dwells}, dwells->n_dwells * dwells->period, &start, error);
}
