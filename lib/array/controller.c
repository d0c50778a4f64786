#include "array/controller.h"

#include "base/vector.h"

#include <stdlib.h>
#include <string.h>

struct bt_controller {
    bt_controller_config config;
    const bt_driver *driver;
    size_t beam_bytes;
    uint8_t *table; /* what the array holds, by number. Row 0 is for the beam being looked up. */
    uint64_t last_needed[BT_MAX_STORED_BEAMS + 1]; /* by which steering; 0 for an empty row */
    uint64_t steerings;
    unsigned current;
    bt_script script;
    size_t position;
    bt_verdict verdict;
};

bt_controller *bt_controller_create(const bt_controller_config *config, bt_error *error)
{
    bt_controller *controller = bt_allocate(1, sizeof *controller, error);
    if (!controller)
        return NULL;
    const bt_array_config *array = &config->array;
    controller->config = *config;
    controller->driver = bt_driver_at(array->driver);
    controller->beam_bytes = bt_beam_bytes(array);
    const size_t checks = 3;
    const size_t longest_script =
        controller->driver->upload_steps(array, array->stored_beams) + config->queue_depth + checks;
    controller->table = bt_allocate(array->stored_beams + 1, controller->beam_bytes, error);
    controller->script.steps = bt_allocate(longest_script, sizeof(bt_pin_step), error);
    if (!controller->table || !controller->script.steps) {
        bt_controller_destroy(controller);
        return NULL;
    }
    return controller;
}

void bt_controller_destroy(bt_controller *controller)
{
    if (!controller)
        return;
    free(controller->table);
    free(controller->script.steps);
    free(controller);
}

uint32_t bt_controller_output_mask(const bt_controller *controller)
{
    return bt_lines_to_gpio(&controller->config.array.pins, ~controller->driver->input_lines);
}

uint32_t bt_controller_input_mask(const bt_controller *controller)
{
    return bt_lines_to_gpio(&controller->config.array.pins, controller->driver->input_lines);
}

void bt_controller_forget(bt_controller *controller)
{
    memset(controller->last_needed, 0, sizeof controller->last_needed);
    controller->current = 0;
}

static bool check(const bt_controller *controller, const bt_steering *steering, bt_error *error)
{
    const bt_controller_config *config = &controller->config;
    if (steering->n_switches < 1 || steering->n_switches > config->queue_depth)
        return bt_refuse(error, "%zu switches at once, where the radio queues 1 to %u",
                         steering->n_switches, config->queue_depth);
    /* One place is taken by the beam in use. */
    if (steering->n_beams >= config->array.stored_beams)
        return bt_refuse(error, "%zu beams at once, where the array has room for %u",
                         steering->n_beams, config->array.stored_beams - 1);
    for (size_t i = 0; i < steering->n_switches; i++) {
        const bt_switch *each = &steering->switches[i];
        if (each->beam >= steering->n_beams)
            return bt_refuse(error, "switch %zu asks for beam %u of %zu", i, each->beam,
                             steering->n_beams);
        if (i > 0 && each->tick <= each[-1].tick)
            return bt_refuse(error, "switch %zu is not later than the one before", i);
    }
    if (!isfinite(bt_energy(steering->weights, steering->n_beams * config->array.antennas)))
        return bt_refuse(error, "a weight is not a finite number");
    return true;
}

static void quantise(const bt_array_config *array, const bt_complex *weights, uint8_t *bytes)
{
    const double steps_per_radian = (1U << array->phase_bits) / (2 * M_PI);
    float largest = 0;
    for (size_t n = 0; n < array->antennas; n++) {
        const unsigned long step = lround(cargf(weights[n]) * steps_per_radian);
        bytes[n] = (uint8_t)(step << (8 - array->phase_bits));
        largest = fmaxf(largest, cabsf(weights[n]));
    }
    for (size_t n = 0; n < array->antennas && array->gain_control; n++)
        bytes[array->antennas + n] = largest > 0 ? lroundf(255 * cabsf(weights[n]) / largest) : 0;
}

static uint8_t *row(const bt_controller *controller, unsigned number)
{
    return controller->table + number * controller->beam_bytes;
}

/* The number under which the array holds these weights. If it does not, they take the place that
 * was needed longest ago, and join the uploads. */
static unsigned place_beam(bt_controller *controller, const bt_complex *weights,
                           bt_stored_beam *uploads, size_t *n_uploads)
{
    uint64_t *last_needed = controller->last_needed;
    quantise(&controller->config.array, weights, row(controller, 0));
    unsigned stalest = 0;
    for (unsigned number = 1; number <= controller->config.array.stored_beams; number++) {
        if (last_needed[number] &&
            memcmp(row(controller, number), row(controller, 0), controller->beam_bytes) == 0) {
            last_needed[number] = controller->steerings;
            return number;
        }
        if (number != controller->current &&
            (!stalest || last_needed[number] < last_needed[stalest]))
            stalest = number;
    }
    memcpy(row(controller, stalest), row(controller, 0), controller->beam_bytes);
    last_needed[stalest] = controller->steerings;
    uploads[(*n_uploads)++] = (bt_stored_beam){stalest, row(controller, stalest)};
    return stalest;
}

static void add_switches(bt_controller *controller, const bt_steering *steering,
                         const unsigned *numbers)
{
    bt_script *script = &controller->script;
    bt_tick deadline = BT_AT_ONCE;
    for (size_t i = 0; i < steering->n_switches; i++) {
        bt_tick tick = steering->switches[i].tick;
        if (tick != BT_AT_ONCE)
            tick += controller->config.gpio_delay;
        if (tick != BT_AT_ONCE && deadline == BT_AT_ONCE) {
            deadline = tick - controller->config.latency;
            bt_script_add(script, BT_PINS_CHECK_BEFORE, 0, deadline);
        }
        controller->current = numbers[steering->switches[i].beam];
        controller->driver->select(controller->current, tick, script);
    }
    if (deadline != BT_AT_ONCE)
        bt_script_add(script, BT_PINS_CHECK_AFTER, 0, deadline);
    controller->driver->confirm(script);
}

bool bt_controller_load(bt_controller *controller, const bt_steering *steering, bt_error *error)
{
    const bt_array_config *array = &controller->config.array;
    controller->script.count = controller->position = 0;
    controller->verdict = (bt_verdict){steering->id, BT_STEERING_FAILED, 0, BT_AT_ONCE};
    if (!check(controller, steering, error))
        return false;
    controller->verdict.result = BT_STEERED;
    controller->steerings++;

    unsigned numbers[BT_MAX_STORED_BEAMS];
    bt_stored_beam uploads[BT_MAX_STORED_BEAMS];
    size_t n_uploads = 0;
    for (size_t beam = 0; beam < steering->n_beams; beam++)
        numbers[beam] =
            place_beam(controller, steering->weights + beam * array->antennas, uploads, &n_uploads);
    if (n_uploads > 0)
        controller->driver->upload(array, uploads, n_uploads, controller->current,
                                   &controller->script);
    add_switches(controller, steering, numbers);
    return true;
}

bool bt_controller_next(bt_controller *controller, bt_gpio_operation *operation)
{
    if (controller->position == controller->script.count)
        return false;
    const bt_pin_step *step = &controller->script.steps[controller->position++];
    *operation =
        (bt_gpio_operation){.kind = step->action == BT_PINS_WRITE    ? BT_GPIO_WRITE
                                    : step->action == BT_PINS_EXPECT ? BT_GPIO_READ_PINS
                                                                     : BT_GPIO_READ_TIME,
                            .value = bt_lines_to_gpio(&controller->config.array.pins, step->lines),
                            .tick = step->tick};
    return true;
}

void bt_controller_take_pins(bt_controller *controller, uint32_t gpio)
{
    const uint32_t lines = bt_gpio_to_lines(&controller->config.array.pins, gpio);
    if ((lines & controller->driver->input_lines) ==
        controller->script.steps[controller->position - 1].lines)
        return;
    /* Nothing that the array holds can be trusted now. */
    controller->verdict.result = BT_STEERING_FAILED;
    controller->position = controller->script.count;
    bt_controller_forget(controller);
}

void bt_controller_take_time(bt_controller *controller, bt_tick device_time, bt_tick waited)
{
    /* UHD runs a late write without a word. The read before the writes shows a host that is behind.
     * The read after them waits in the queue, and the length of that wait tells when it was issued,
     * which shows a host that stalled in between. */
    const bt_pin_step *step = &controller->script.steps[controller->position - 1];
    const bt_tick issued = device_time - (step->action == BT_PINS_CHECK_AFTER ? waited : 0);
    bt_verdict *verdict = &controller->verdict;
    verdict->device_time = device_time;
    if (issued > step->tick) {
        verdict->result = BT_STEERED_LATE;
        verdict->late_by = BT_MAX(verdict->late_by, issued - step->tick);
    }
}

bt_verdict bt_controller_verdict(const bt_controller *controller)
{
    return controller->verdict;
}
