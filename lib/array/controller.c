#include "array/controller.h"

#include "array/beam_table.h"
#include "array/corrections.h"
#include "array/spi.h"
#include "base/vector.h"

#include <string.h>

struct bt_controller {
    bt_controller_config config; /* with the array as it is wired */
    size_t antennas;             /* of one chain */
    const bt_driver *driver;
    bt_beam_table *loaded; /* NULL unless the array only selects stored beams */
    bt_complex corrections[BEAMTRAIN_MAX_ANTENNAS];
    size_t beam_bytes;
    uint8_t *table; /* what was uploaded, by number. Row 0 is for the beam being looked up. */
    uint64_t last_needed[BT_MAX_STORED_BEAMS + 1]; /* by which steering; 0 for an empty row */
    uint64_t steerings;
    bool holds_table; /* a preloaded array has been given it */
    bt_selection current;
    bt_selection *selections;
    bt_script script;
    const bt_script *playing; /* that one, or the caller's */
    size_t position;
    unsigned repeats_left; /* of the step before `position` */
    double hold_s;         /* that follows them */
    unsigned queued;       /* timed commands since the last read */
    bt_gpio_operation operation;
    bool waiting; /* for the port to finish that */
    bt_verdict verdict;
};

static bt_tick edge_time(const bt_controller_config *config)
{
    return BT_MAX(config->edge_time, 1);
}

bt_tick bt_controller_switch_time(const bt_controller_config *config)
{
    const bt_driver_traits traits = bt_array_traits(&config->array);
    if (traits.switch_writes == 0)
        return 0;
    const bt_tick timed = (traits.switch_writes - traits.switch_frames - 1) * edge_time(config) +
                          (traits.switch_frames ? edge_time(config) : 0) +
                          traits.switch_frames * config->frame_time;
    return config->paced_switch_time ? config->paced_switch_time : timed;
}

/* UHD sets the engine's registers, with a command each, whenever they have to change: a chip's pins
 * on its first frame, and the choice of chip. */
size_t bt_controller_queued_switches(const bt_controller_config *config)
{
    const bt_driver_traits traits = bt_array_traits(&config->array);
    const unsigned selects = config->array.spi_engine ? __builtin_popcount(traits.spi.selects) : 0;
    const unsigned once = selects + (selects == 1);
    const unsigned each_switch = traits.switch_writes + (selects > 1 ? selects : 0);
    return each_switch ? (config->queue_depth - BT_MIN(once, config->queue_depth)) / each_switch
                       : BT_MAX_STORED_BEAMS;
}

size_t bt_controller_max_switches(const bt_controller_config *config)
{
    const bt_driver_traits traits = bt_array_traits(&config->array);
    const size_t queued = bt_controller_queued_switches(config);
    const size_t most_steps = 1 << 17;
    if (config->streams && !traits.needs_list)
        return BT_MIN(BT_MAX(most_steps / (traits.switch_writes + 1), BT_MAX_STORED_BEAMS),
                      BT_MAX_SWITCHES);
    if (config->paced_switch_time || config->streams)
        return BT_MAX_STORED_BEAMS;
    return traits.needs_list ? BT_MIN(queued, BT_MAX_STORED_BEAMS) : queued;
}

bt_controller *bt_controller_create(const bt_controller_config *config, bt_error *error)
{
    BT_SCOPED bt_controller *controller = bt_allocate(1, sizeof *controller, error);
    if (!controller || !bt_array_corrections(&config->array, controller->corrections, error))
        return NULL;
    controller->config = *config;
    controller->config.array = bt_array_as_wired(&config->array);
    controller->antennas = config->array.antennas;
    const bt_array_config *array = &controller->config.array;
    const size_t switches = bt_controller_max_switches(&controller->config);
    const size_t checks = 3;
    const size_t longest_script = bt_array_preparation_steps(array, array->stored_beams, switches) +
                                  bt_array_preload_steps(array) +
                                  switches * (bt_array_traits(array).switch_writes + checks) +
                                  checks;
    controller->driver = bt_driver_at(array->driver);
    controller->playing = &controller->script;
    controller->beam_bytes = bt_beam_bytes(array);
    controller->selections = bt_part(controller, switches, sizeof(bt_selection), error);
    controller->script.steps = bt_part(controller, longest_script, sizeof(bt_pin_step), error);
    if (bt_array_only_selects(array))
        controller->loaded = bt_adopt(controller, bt_beam_table_create(array, NULL, error));
    else
        controller->table =
            bt_part(controller, bt_upload_room(array) + 1, controller->beam_bytes, error);
    for (size_t n = controller->antennas; n < array->antennas; n++)
        controller->corrections[n] = controller->corrections[n - controller->antennas];
    return bt_keep(&controller);
}

void bt_controller_forget(void *self)
{
    bt_controller *controller = self;
    memset(controller->last_needed, 0, sizeof controller->last_needed);
    controller->current = (bt_selection){0, BT_RECEIVE};
    controller->holds_table = false;
}

static bool check_switches(const bt_controller_config *config, const bt_steering *steering,
                           bt_error *error)
{
    const bt_tick switch_time = bt_controller_switch_time(config);
    unsigned turns = 0;
    for (size_t i = 0; i < steering->n_switches; i++) {
        const bt_switch *each = &steering->switches[i];
        if (each->beam >= steering->n_beams)
            return bt_refuse(error, "switch %zu asks for beam %u of %zu", i, each->beam,
                             steering->n_beams);
        if (i > 0 && (each->tick <= each[-1].tick || each->tick - switch_time <= each[-1].tick))
            return bt_refuse(error,
                             "switch %zu is not later than the one before, which takes %lld "
                             "samples",
                             i, (long long)switch_time);
        turns += i > 0 && each->mode != each[-1].mode;
    }
    return turns <= 1 || !bt_array_traits(&config->array).needs_list ||
           bt_refuse(error, "%u changes of direction at once, where the array's lists allow one",
                     turns);
}

static size_t weights_per_beam(const bt_controller *controller, const bt_steering *steering)
{
    return steering->per_chain ? controller->config.array.antennas : controller->antennas;
}

static bool check(const bt_controller *controller, const bt_steering *steering, bt_error *error)
{
    const bt_controller_config *config = &controller->config;
    const size_t max_switches = bt_controller_max_switches(config);
    if (steering->n_switches < 1 || steering->n_switches > max_switches)
        return bt_refuse(error, "%zu switches at once, where the radio queues 1 to %zu",
                         steering->n_switches, max_switches);
    /* One place is taken by the beam in use. */
    if (!controller->loaded && steering->n_beams >= bt_upload_room(&config->array))
        return bt_refuse(error, "%zu beams at once, where the array has room for %u",
                         steering->n_beams, bt_upload_room(&config->array) - 1);
    if (!isfinite(bt_energy(steering->weights,
                            steering->n_beams * weights_per_beam(controller, steering))))
        return bt_refuse(error, "a weight is not a finite number");
    return check_switches(config, steering, error);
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
    bt_corrected_bytes(&controller->config.array, controller->corrections, weights,
                       row(controller, 0));
    unsigned stalest = 0;
    for (unsigned number = 1; number <= bt_upload_room(&controller->config.array); number++) {
        if (last_needed[number] &&
            memcmp(row(controller, number), row(controller, 0), controller->beam_bytes) == 0) {
            last_needed[number] = controller->steerings;
            return number;
        }
        if (number != controller->current.number &&
            (!stalest || last_needed[number] < last_needed[stalest]))
            stalest = number;
    }
    memcpy(row(controller, stalest), row(controller, 0), controller->beam_bytes);
    last_needed[stalest] = controller->steerings;
    uploads[(*n_uploads)++] = (bt_stored_beam){stalest, row(controller, stalest)};
    return stalest;
}

static void upload_beams(bt_controller *controller, const bt_steering *steering)
{
    const bt_array_config *array = &controller->config.array;
    unsigned numbers[BT_MAX_STORED_BEAMS];
    bt_stored_beam uploads[BT_MAX_STORED_BEAMS];
    size_t n_uploads = 0;
    if (steering->afresh && !controller->driver->confirm)
        bt_controller_forget(controller);
    controller->steerings++;
    const size_t given = weights_per_beam(controller, steering);
    for (size_t beam = 0; beam < steering->n_beams; beam++) {
        bt_complex weights[BEAMTRAIN_MAX_ANTENNAS];
        for (size_t first = 0; first < array->antennas; first += given)
            memcpy(weights + first, steering->weights + beam * given, given * sizeof *weights);
        numbers[beam] = place_beam(controller, weights, uploads, &n_uploads);
    }
    if (n_uploads > 0)
        controller->driver->upload(array, uploads, n_uploads, &controller->current,
                                   &controller->script);
    for (size_t i = 0; i < steering->n_switches; i++)
        controller->selections[i] =
            (bt_selection){numbers[steering->switches[i].beam], steering->switches[i].mode};
}

/* That takes long, so it is done again only when no switch is waiting for its time. */
static void preload(bt_controller *controller, const bt_steering *steering)
{
    if (controller->holds_table && !(steering->afresh && steering->switches[0].tick == BT_AT_ONCE))
        return;
    const bt_beam_table *table = controller->loaded;
    bt_stored_beam beams[BT_MAX_TABLE_BEAMS];
    for (size_t place = 0; place < table->count; place++)
        beams[place] = (bt_stored_beam){1 + place, table->bytes + place * controller->beam_bytes};
    controller->driver->upload(&controller->config.array, beams, table->count,
                               &(bt_selection){0, BT_RECEIVE}, &controller->script);
    controller->holds_table = true;
}

static void look_up_beams(bt_controller *controller, const bt_steering *steering)
{
    if (controller->config.array.preloaded)
        preload(controller, steering);
    for (size_t i = 0; i < steering->n_switches; i++) {
        const bt_switch *each = &steering->switches[i];
        const bt_complex *weights =
            steering->weights + each->beam * controller->config.array.antennas;
        size_t place = steering->entries ? (size_t)steering->entries[each->beam] : SIZE_MAX;
        if (place >= controller->loaded->count)
            place = bt_beam_table_nearest(controller->loaded, weights);
        controller->selections[i] = (bt_selection){1 + place, each->mode};
    }
}

/* Untimed writes behind a timed one would wait in the queue too, so a read holds the host back
 * until the first has run. The read after the last shows whether the host kept up. */
static void pace_switch(bt_script *script, size_t first, bt_tick tick, bt_tick deadline)
{
    bt_pin_step *steps = script->steps + first;
    const size_t rest = script->count - first - 1;
    steps[0].tick = tick;
    if (rest > 0) {
        memmove(steps + 2, steps + 1, rest * sizeof *steps);
        steps[1] = (bt_pin_step){BT_PINS_CHECK_BEFORE, 0, deadline};
        script->count++;
    }
    bt_script_add(script, BT_PINS_CHECK_BEFORE, 0, deadline);
}

static void add_switch(bt_controller *controller, size_t index, bt_tick tick)
{
    const bt_controller_config *config = &controller->config;
    const bt_selection *selection = &controller->selections[index];
    bt_script *script = &controller->script;
    const size_t first = script->count;
    controller->driver->select(&config->array, selection, index ? selection - 1 : NULL, script);
    controller->current = *selection;
    if (tick == BT_AT_ONCE)
        return;
    if (config->paced_switch_time) {
        pace_switch(script, first, tick, tick + config->paced_switch_time);
        return;
    }
    for (bt_pin_step *step = script->steps + first; step < script->steps + script->count; step++) {
        step->tick = tick;
        tick += step->action == BT_PINS_SPI ? config->frame_time : edge_time(config);
    }
}

static void add_switches(bt_controller *controller, const bt_steering *steering)
{
    bt_script *script = &controller->script;
    bt_tick deadline = BT_AT_ONCE;
    for (size_t i = 0; i < steering->n_switches; i++) {
        bt_tick tick = steering->switches[i].tick;
        if (tick != BT_AT_ONCE)
            tick += controller->config.gpio_delay - steering->advance;
        if (tick != BT_AT_ONCE && deadline == BT_AT_ONCE) {
            deadline = tick - controller->config.latency;
            bt_script_add(script, BT_PINS_CHECK_BEFORE, 0, deadline);
        }
        add_switch(controller, i, tick);
    }
    if (deadline != BT_AT_ONCE && !controller->config.paced_switch_time)
        bt_script_add(script, BT_PINS_CHECK_AFTER, 0,
                      controller->config.streams ? INT64_MAX : deadline);
    if (controller->driver->confirm)
        controller->driver->confirm(script);
}

void bt_controller_load_script(bt_controller *controller, const bt_script *script)
{
    controller->playing = script;
    controller->position = controller->repeats_left = controller->queued = 0;
    controller->hold_s = 0;
    controller->waiting = false;
    controller->verdict = (bt_verdict){0, BT_STEERED, 0, BT_AT_ONCE};
}

bool bt_controller_load(void *self, const bt_steering *steering, bt_error *error)
{
    bt_controller *controller = self;
    const bt_array_config *array = &controller->config.array;
    controller->script.count = 0;
    bt_controller_load_script(controller, &controller->script);
    controller->verdict = (bt_verdict){steering->id, BT_STEERING_FAILED, 0, BT_AT_ONCE};
    if (!check(controller, steering, error))
        return false;
    controller->verdict.result = BT_STEERED;
    if (controller->loaded)
        look_up_beams(controller, steering);
    else
        upload_beams(controller, steering);
    if (bt_array_traits(array).needs_list)
        controller->driver->list(array, controller->selections, steering->n_switches,
                                 &controller->current, &controller->script);
    add_switches(controller, steering);
    return true;
}

static const bt_pin_step *last_step(const bt_controller *controller)
{
    return &controller->playing->steps[controller->position - 1];
}

static void begin_step(bt_controller *controller)
{
    const bt_controller_config *config = &controller->config;
    controller->position++;
    const bt_pin_step *step = last_step(controller);
    const bool is_write = step->action == BT_PINS_WRITE;
    const bool is_frame = step->action == BT_PINS_SPI;
    const bool untimed = step->tick == BT_AT_ONCE;
    controller->repeats_left = is_write && untimed ? BT_MAX(config->array.write_repeats, 1) : 1;
    controller->queued = is_write || is_frame ? controller->queued + !untimed : 0;
    if (untimed && is_write)
        controller->hold_s = config->write_hold_s;
    if (untimed && is_frame)
        controller->hold_s = bt_spi_engine_frame_s(&config->array);
}

static bt_gpio_operation operation_of(const bt_controller *controller, const bt_pin_step *step)
{
    const bt_controller_config *config = &controller->config;
    switch (step->action) {
    case BT_PINS_WRITE:
        return (bt_gpio_operation){
            BT_GPIO_WRITE, bt_lines_to_gpio(&config->array.pins, step->lines), step->tick,
            .may_wait = config->filling_write_waits && controller->queued == config->queue_depth};
    case BT_PINS_SPI:
        return (bt_gpio_operation){BT_GPIO_SPI, step->lines, step->tick, step->select};
    case BT_PINS_EXPECT:
        return (bt_gpio_operation){BT_GPIO_READ_PINS,
                                   bt_lines_to_gpio(&config->array.pins, step->lines), BT_AT_ONCE};
    default:
        return (bt_gpio_operation){BT_GPIO_READ_TIME, 0, step->tick};
    }
}

static bool next_operation(bt_controller *controller, bt_gpio_operation *operation)
{
    if (controller->repeats_left == 0 && controller->hold_s > 0) {
        *operation = (bt_gpio_operation){BT_GPIO_HOLD, ceil(1e9 * controller->hold_s), BT_AT_ONCE};
        controller->hold_s = 0;
        return true;
    }
    if (controller->repeats_left == 0 && controller->position == controller->playing->count)
        return false;
    if (controller->repeats_left == 0)
        begin_step(controller);
    controller->repeats_left--;
    *operation = operation_of(controller, last_step(controller));
    return true;
}

static void take_pins(bt_controller *controller, uint32_t gpio)
{
    const uint32_t lines = bt_gpio_to_lines(&controller->config.array.pins, gpio);
    if ((lines & controller->driver->input_lines) == last_step(controller)->lines)
        return;
    /* Nothing that the array holds can be trusted now. */
    controller->verdict.result = BT_STEERING_FAILED;
    controller->position = controller->playing->count;
    bt_controller_forget(controller);
}

static void judge(bt_controller *controller, bt_tick issued, bt_tick deadline)
{
    bt_verdict *verdict = &controller->verdict;
    if (issued > deadline) {
        verdict->result = BT_STEERED_LATE;
        verdict->late_by = BT_MAX(verdict->late_by, issued - deadline);
    }
}

/* Most radios' calls wait for room and then send. A B2xx's send first. */
static void watch_write(bt_controller *controller, const bt_gpio_reading *reading)
{
    const bt_controller_config *config = &controller->config;
    const bt_gpio_operation *write = &controller->operation;
    if (config->streams && !bt_gpio_is_read(write->kind) && write->tick != BT_AT_ONCE)
        judge(controller, reading->now - (config->filling_write_waits ? reading->waited : 0),
              write->tick - config->latency);
}

static void take_time(bt_controller *controller, bt_tick device_time, bt_tick waited)
{
    /* UHD runs a late write without a word. The read before the writes shows a host that is behind.
     * The read after them waits in the queue, and the length of that wait tells when it was issued,
     * which shows a host that stalled in between. */
    const bt_pin_step *step = last_step(controller);
    controller->verdict.device_time = device_time;
    judge(controller, device_time - (step->action == BT_PINS_CHECK_AFTER ? waited : 0), step->tick);
}

bt_progress bt_controller_run(void *self, const bt_gpio_port *port, bt_verdict *verdict,
                              bt_error *error)
{
    bt_controller *controller = self;
    const bt_gpio_operation *operation = &controller->operation;
    bt_progress progress = BT_DONE;
    while (progress == BT_DONE &&
           (controller->waiting || next_operation(controller, &controller->operation))) {
        bt_gpio_reading reading = {0};
        progress = port->operate(port->context, operation, &reading, error);
        controller->waiting = progress == BT_WAITING;
        if (progress == BT_DONE && operation->kind == BT_GPIO_READ_PINS)
            take_pins(controller, reading.pins);
        if (progress == BT_DONE && operation->kind == BT_GPIO_READ_TIME)
            take_time(controller, reading.now, reading.waited);
        if (progress == BT_DONE)
            watch_write(controller, &reading);
    }
    *verdict = controller->verdict;
    if (progress == BT_FAILED) {
        bt_controller_forget(controller);
        *verdict = (bt_verdict){verdict->id, BT_STEERING_FAILED, 0, BT_AT_ONCE};
    }
    return progress;
}
