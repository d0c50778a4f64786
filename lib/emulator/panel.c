#include "emulator/panel.h"

#include "emulator/device.h"
#include "emulator/wiring.h"

#include <stdlib.h>
#include <string.h>

enum { REMEMBERED_BEAMS = 256, FIRST_CAPACITY = 1024, MAX_COMMANDS = 1 << 21, GLIDE_STEPS = 8 };

typedef struct {
    bt_gpio_operation operation;
    double arrival;
} command;

struct bt_panel {
    bt_panel_config config;
    const bt_device_model *model;
    void *device;
    bt_front_end front;
    double now;
    double busy_until;
    uint32_t driven; /* the GPIO bits as last written */

    command *queue; /* a ring */
    size_t capacity;
    uint64_t submitted;
    uint64_t run;
    unsigned timed_waiting;
    bool has_reply;
    bt_gpio_reply reply;

    uint64_t n_beams;
    bt_beam_span beams[REMEMBERED_BEAMS];
    bt_complex *weights; /* a row for each of those */
};

/* The new beam goes `share` of the way from the last one to what the device has set. */
static void remember_beam(bt_panel *panel, double start, float share)
{
    const size_t antennas = panel->config.array.antennas;
    const bt_complex *last = panel->weights + (panel->n_beams - 1) % REMEMBERED_BEAMS * antennas;
    const size_t place = panel->n_beams++ % REMEMBERED_BEAMS;
    bt_complex *weights = panel->weights + place * antennas;
    memcpy(weights, panel->front.weights, antennas * sizeof *weights);
    for (size_t n = 0; n < antennas && share < 1; n++)
        weights[n] = last[n] + share * (weights[n] - last[n]);
    const bool powered = panel->config.faults.unpowered == 0;
    panel->beams[place] =
        (bt_beam_span){start, panel->n_beams, weights, powered && panel->front.transmits,
                       powered && panel->front.receives};
}

static void change_beam(bt_panel *panel, double start)
{
    const double settle_time = panel->config.settle_time;
    for (unsigned step = 0; step < GLIDE_STEPS - 1 && settle_time > 0; step++)
        remember_beam(panel, start + settle_time * step / (GLIDE_STEPS - 1),
                      1.0F / (float)(GLIDE_STEPS - step));
    remember_beam(panel, start + settle_time, 1);
}

bt_panel *bt_panel_create(const bt_panel_config *config, bt_error *error)
{
    bt_panel *panel = bt_allocate(1, sizeof *panel, error);
    if (!panel)
        return NULL;
    const size_t antennas = config->array.antennas;
    panel->config = *config;
    panel->model = bt_device_model_for(&config->array);
    panel->capacity = FIRST_CAPACITY;
    panel->queue = bt_allocate(panel->capacity, sizeof(command), error);
    panel->weights = bt_allocate(REMEMBERED_BEAMS * antennas, sizeof(bt_complex), error);
    panel->front.weights = bt_allocate(antennas, sizeof(bt_complex), error);
    const bool allocated = panel->queue && panel->weights && panel->front.weights;
    panel->device = allocated ? panel->model->create(&config->array, &panel->front, error) : NULL;
    if (!panel->device) {
        bt_panel_destroy(panel);
        return NULL;
    }
    remember_beam(panel, -INFINITY, 1);
    return panel;
}

void bt_panel_destroy(bt_panel *panel)
{
    if (!panel)
        return;
    if (panel->device)
        panel->model->destroy(panel->device);
    free(panel->queue);
    free(panel->weights);
    free(panel->front.weights);
    free(panel);
}

static bool is_timed(const bt_gpio_operation *operation)
{
    return operation->kind == BT_GPIO_WRITE && operation->tick != BT_AT_ONCE;
}

/* Untimed writes drain as fast as a host can send them, so they are not held to the depth. */
static bool grow_queue(bt_panel *panel)
{
    const size_t capacity = panel->capacity;
    command *larger =
        capacity < MAX_COMMANDS ? realloc(panel->queue, 2 * capacity * sizeof *larger) : NULL;
    if (!larger)
        return false;
    memcpy(larger + capacity, larger, capacity * sizeof *larger);
    panel->queue = larger;
    panel->capacity *= 2;
    return true;
}

bool bt_panel_submit(bt_panel *panel, const bt_gpio_operation *operation)
{
    if ((is_timed(operation) && panel->timed_waiting == panel->config.queue_depth) ||
        (panel->submitted - panel->run == panel->capacity && !grow_queue(panel)))
        return false;
    panel->timed_waiting += is_timed(operation);
    panel->queue[panel->submitted++ % panel->capacity] =
        (command){*operation, panel->now + panel->config.host_delay};
    return true;
}

static void execute(bt_panel *panel, const bt_gpio_operation *operation, double time)
{
    const bt_panel_config *config = &panel->config;
    const bt_pin_map *pins = &config->array.pins;
    const bt_faults *faults = &config->faults;
    if (operation->kind != BT_GPIO_WRITE) {
        const uint32_t lines = panel->model->read ? panel->model->read(panel->device) : 0;
        const uint32_t heard = bt_wiring_across(faults, bt_lines_to_gpio(pins, lines));
        panel->reply =
            (bt_gpio_reply){operation->kind, bt_wiring_at_radio(faults, panel->driven | heard),
                            bt_clock_next_sample(&config->clock, time)};
        panel->has_reply = true;
        return;
    }
    panel->driven = operation->value;
    const uint32_t levels = bt_wiring_across(faults, bt_wiring_at_radio(faults, panel->driven));
    if (faults->cut_gpio == 0 && panel->model->write(panel->device, bt_gpio_to_lines(pins, levels)))
        change_beam(panel, time + config->switch_time);
    panel->timed_waiting -= is_timed(operation);
    panel->busy_until += is_timed(operation) ? 0 : config->write_time;
}

void bt_panel_run(bt_panel *panel, double time)
{
    for (; panel->run < panel->submitted; panel->run++) {
        const command *next = &panel->queue[panel->run % panel->capacity];
        double due = fmax(panel->busy_until, next->arrival);
        if (is_timed(&next->operation))
            due = fmax(due, bt_clock_time(&panel->config.clock, next->operation.tick));
        if (due >= time)
            break;
        panel->busy_until = due;
        execute(panel, &next->operation, due);
    }
    panel->now = time;
}

void bt_panel_set_clock(bt_panel *panel, const bt_clock *clock)
{
    panel->config.clock = *clock;
    panel->busy_until = fmax(panel->busy_until, panel->now);
}

void bt_panel_set_power(bt_panel *panel, bool on)
{
    const bt_array_config *array = &panel->config.array;
    panel->config.faults.unpowered = !on;
    memset(panel->front.weights, 0, array->antennas * sizeof(bt_complex));
    void *fresh = on ? panel->model->create(array, &panel->front, NULL) : NULL;
    if (fresh) {
        panel->model->destroy(panel->device);
        panel->device = fresh;
    }
    remember_beam(panel, panel->now, 1);
}

void bt_panel_flush(bt_panel *panel)
{
    panel->submitted = panel->run = panel->timed_waiting = 0;
    panel->has_reply = false;
}

uint64_t bt_panel_commands_run(const bt_panel *panel)
{
    return panel->run;
}

bool bt_panel_take_reply(bt_panel *panel, bt_gpio_reply *reply)
{
    const bool has_reply = panel->has_reply;
    *reply = panel->reply;
    panel->has_reply = false;
    return has_reply;
}

const bt_beam_span *bt_panel_beam_at(const bt_panel *panel, double time, double *end)
{
    const uint64_t oldest = panel->n_beams - BT_MIN(panel->n_beams, REMEMBERED_BEAMS);
    uint64_t index = panel->n_beams - 1;
    *end = INFINITY;
    while (index > oldest && panel->beams[index % REMEMBERED_BEAMS].start > time)
        *end = panel->beams[index-- % REMEMBERED_BEAMS].start;
    return &panel->beams[index % REMEMBERED_BEAMS];
}
