#include "emulator/panel.h"

#include "emulator/device.h"
#include "emulator/spi_engine.h"
#include "emulator/wiring.h"

#include <stdlib.h>
#include <string.h>

enum { REMEMBERED_BEAMS = 256, FIRST_CAPACITY = 1024, MAX_COMMANDS = 1 << 21, GLIDE_STEPS = 8 };

/* A network or a USB controller hands over at once the commands that have gathered, and the FPGA
 * then needs only a few cycles for each. Over USB, no more than a queueful can gather. */
enum { NETWORK_BUNCH = 8 };
static const double command_s = 40e-9;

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
    double issued;   /* when the host is through with its untimed commands so far */
    uint32_t driven; /* the GPIO bits as last written */
    double port_volts;
    bt_spi_engine engine;
    bool burnt;        /* the array has had more volts than it survives */
    uint32_t lines;    /* as the array last saw them */
    double deaf_until; /* it is busy with that change */
    bool unseen;       /* and the pins have changed since */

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
    const bool powered = panel->config.faults.unpowered == 0 && !panel->burnt;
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
    bt_panel_open(panel, &config->usrp);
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
    return !bt_gpio_is_read(operation->kind) && operation->tick != BT_AT_ONCE;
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

/* A hold goes with the write before it, and takes none of the host's time. */
static double arrival_of(bt_panel *panel, const bt_gpio_operation *operation)
{
    const bt_panel_config *config = &panel->config;
    const double sent = panel->now + config->host_delay;
    if (!bt_usrp_is_real(&config->usrp) || is_timed(operation) || bt_gpio_is_read(operation->kind))
        return sent;
    panel->issued =
        fmax(panel->issued, sent) + (operation->kind == BT_GPIO_HOLD ? 0 : config->write_time);
    const double gathering =
        config->write_time * (config->usrp.is_usb ? config->usrp.queue_depth : NETWORK_BUNCH);
    return gathering > 0 ? ceil(panel->issued / gathering + 1e-6) * gathering : sent;
}

bool bt_panel_is_full(const bt_panel *panel)
{
    return panel->timed_waiting == panel->config.usrp.queue_depth;
}

bool bt_panel_submit(bt_panel *panel, const bt_gpio_operation *operation)
{
    if ((is_timed(operation) && bt_panel_is_full(panel)) ||
        (panel->submitted - panel->run == panel->capacity && !grow_queue(panel)))
        return false;
    panel->timed_waiting += is_timed(operation);
    panel->queue[panel->submitted++ % panel->capacity] =
        (command){*operation, arrival_of(panel, operation)};
    return true;
}

/* Shows the array its pins, unless it is still busy with their last change. */
static void show_pins(bt_panel *panel, double time)
{
    const bt_panel_config *config = &panel->config;
    const bt_faults *faults = &config->faults;
    const uint32_t engine_pins = panel->engine.setup.pins;
    const uint32_t driven = (panel->driven & ~engine_pins) | (panel->engine.levels & engine_pins);
    const uint32_t lines = bt_gpio_to_lines(
        &config->array.pins, bt_wiring_across(faults, bt_wiring_at_radio(faults, driven)));
    const double max_volts = panel->model->max_volts;
    if (lines && max_volts > 0 && panel->port_volts > max_volts && !config->level_shifter &&
        !panel->burnt) {
        panel->burnt = true;
        remember_beam(panel, time, 1);
    }
    panel->unseen = time < panel->deaf_until;
    if (panel->unseen || faults->cut_gpio != 0)
        return;
    if (lines != panel->lines && bt_usrp_is_real(&config->usrp))
        panel->deaf_until = time + panel->model->poll_s * config->sample_rate_hz;
    panel->lines = lines;
    if (panel->model->write(panel->device, lines))
        change_beam(panel, time + config->switch_time);
}

/* What happens by itself, between the commands. */
static void run_until(bt_panel *panel, double time)
{
    while (panel->engine.next_edge <= time) {
        const double edge = panel->engine.next_edge;
        bt_spi_engine_step(&panel->engine);
        show_pins(panel, edge);
    }
    if (panel->unseen && panel->deaf_until <= time)
        show_pins(panel, panel->deaf_until);
}

static void answer(bt_panel *panel, bt_gpio_kind kind, double time)
{
    const bt_panel_config *config = &panel->config;
    const bt_faults *faults = &config->faults;
    const uint32_t lines = panel->model->read ? panel->model->read(panel->device) : 0;
    const uint32_t heard = bt_wiring_across(faults, bt_lines_to_gpio(&config->array.pins, lines));
    const uint32_t levels = bt_wiring_at_radio(faults, panel->driven | heard);
    const uint32_t inputs = bt_lines_to_gpio(&config->array.pins, panel->model->own_lines);
    const uint32_t sensed = bt_usrp_is_real(&config->usrp) ? inputs : UINT32_MAX;
    panel->reply = (bt_gpio_reply){kind, (levels & sensed) | (panel->driven & ~sensed),
                                   bt_clock_next_sample(&config->clock, time)};
    panel->has_reply = true;
}

/* Returns how long the radio is busy with it. */
static double execute(bt_panel *panel, const bt_gpio_operation *operation, double time)
{
    const bt_panel_config *config = &panel->config;
    if (bt_gpio_is_read(operation->kind)) {
        answer(panel, operation->kind, time);
        return 0;
    }
    panel->timed_waiting -= is_timed(operation);
    if (operation->kind == BT_GPIO_HOLD)
        return config->usrp.is_rfnoc ? operation->value * 1e-9 * config->sample_rate_hz : 0;
    if (operation->kind == BT_GPIO_SPI) {
        bt_spi_engine_start(&panel->engine, operation->value, operation->select, time);
    } else {
        panel->driven = operation->value & (uint32_t)((UINT64_C(1) << config->usrp.pins) - 1);
        show_pins(panel, time);
    }
    if (bt_usrp_is_real(&config->usrp))
        return command_s * config->sample_rate_hz;
    return is_timed(operation) ? 0 : config->write_time;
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
        run_until(panel, due);
        panel->busy_until = due + execute(panel, &next->operation, due);
    }
    run_until(panel, time);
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

void bt_panel_set_up(bt_panel *panel, double port_volts, const bt_engine_setup *engine)
{
    const bt_usrp_model *usrp = &panel->config.usrp;
    if (!usrp->is_x4xx)
        return;
    panel->port_volts = port_volts;
    if (memcmp(engine, &panel->engine.setup, sizeof *engine) != 0)
        panel->engine =
            bt_spi_engine_make(engine, panel->config.sample_rate_hz / usrp->logic_clock_hz);
}

void bt_panel_open(bt_panel *panel, const bt_usrp_model *usrp)
{
    panel->config.usrp = *usrp;
    panel->port_volts = usrp->is_x4xx ? 3.3 : 0;
    panel->engine = bt_spi_engine_make(&(bt_engine_setup){0}, 0);
    panel->issued = 0;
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
