#include "emulator/gpio_bank.h"

#include "base/vector.h"
#include "emulator/device.h"
#include "emulator/spi_engine.h"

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

struct bt_gpio_bank {
    bt_gpio_bank_config config;
    const bt_device_model *model;
    void *device;
    bt_front_end front;
    double now;
    double host_lead;
    double busy_until;
    double issued;   /* when the host is through with its commands so far */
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
static void remember_beam(bt_gpio_bank *bank, double start, float share)
{
    const size_t antennas = bank->config.array.antennas;
    const bt_complex *last = bank->weights + (bank->n_beams - 1) % REMEMBERED_BEAMS * antennas;
    const size_t place = bank->n_beams++ % REMEMBERED_BEAMS;
    bt_complex *weights = bank->weights + place * antennas;
    memcpy(weights, bank->front.weights, antennas * sizeof *weights);
    for (size_t n = 0; n < antennas && share < 1; n++)
        weights[n] = last[n] + share * (weights[n] - last[n]);
    const bool powered = bank->config.faults.unpowered == 0 && !bank->burnt;
    bank->beams[place] = (bt_beam_span){start,
                                        bank->n_beams,
                                        weights,
                                        powered && bank->front.transmits,
                                        powered && bank->front.receives,
                                        bank->front.entry};
}

static void change_beam(bt_gpio_bank *bank, double start)
{
    const double settle_time = bank->config.settle_time;
    for (unsigned step = 0; step < GLIDE_STEPS - 1 && settle_time > 0; step++)
        remember_beam(bank, start + settle_time * step / (GLIDE_STEPS - 1),
                      1.0F / (float)(GLIDE_STEPS - step));
    remember_beam(bank, start + settle_time, 1);
}

bt_gpio_bank *bt_gpio_bank_create(const bt_gpio_bank_config *config, bt_error *error)
{
    BT_SCOPED bt_gpio_bank *bank = bt_allocate(1, sizeof *bank, error);
    if (!bank)
        return NULL;
    const size_t antennas = config->array.antennas;
    bank->config = *config;
    bank->model = bt_device_model_for(&config->array);
    bank->capacity = FIRST_CAPACITY;
    bank->queue = bt_part(bank, bank->capacity, sizeof(command), error);
    bank->weights = bt_part(bank, REMEMBERED_BEAMS * antennas, sizeof(bt_complex), error);
    bank->front.weights = bt_part(bank, antennas, sizeof(bt_complex), error);
    if (!bt_is_whole(bank) ||
        !(bank->device = bt_adopt(bank, bank->model->create(&config->array, &bank->front, error))))
        return NULL;
    remember_beam(bank, -INFINITY, 1);
    bt_gpio_bank_open(bank, &config->usrp);
    return bt_keep(&bank);
}

static bool is_timed(const bt_gpio_operation *operation)
{
    return !bt_gpio_is_read(operation->kind) && operation->tick != BT_AT_ONCE;
}

/* Untimed writes drain as fast as a host can send them, so they are not held to the depth. */
static bool grow_queue(bt_gpio_bank *bank)
{
    const size_t capacity = bank->capacity;
    command *larger =
        capacity < MAX_COMMANDS ? bt_resize(bank->queue, 2 * capacity, sizeof *larger, NULL) : NULL;
    if (!larger)
        return false;
    memcpy(larger + capacity, larger, capacity * sizeof *larger);
    bank->queue = larger;
    bank->capacity *= 2;
    return true;
}

/* A hold goes with the write before it, and takes none of the host's time. */
static double arrival_of(bt_gpio_bank *bank, const bt_gpio_operation *operation)
{
    const bt_gpio_bank_config *config = &bank->config;
    const double sent = bank->now + bank->host_lead + config->host_delay;
    if (!bt_usrp_is_real(&config->usrp) || bt_gpio_is_read(operation->kind) ||
        operation->kind >= BT_GPIO_ELEMENT)
        return sent;
    bank->issued =
        fmax(bank->issued, sent) + (operation->kind == BT_GPIO_HOLD ? 0 : config->write_time);
    if (is_timed(operation))
        return bank->issued;
    const double gathering =
        config->write_time * (config->usrp.is_usb ? config->usrp.queue_depth : NETWORK_BUNCH);
    return gathering > 0 ? ceil(bank->issued / gathering + 1e-6) * gathering : sent;
}

bool bt_gpio_bank_is_full(const bt_gpio_bank *bank)
{
    return bank->timed_waiting == bank->config.usrp.queue_depth;
}

double bt_gpio_bank_next_wake(const bt_gpio_bank *bank)
{
    if (bank->run == bank->submitted)
        return INFINITY;
    const bt_gpio_operation *next = &bank->queue[bank->run % bank->capacity].operation;
    const bt_gpio_operation *last = &bank->queue[(bank->submitted - 1) % bank->capacity].operation;
    if (!bt_gpio_bank_is_full(bank) && !bt_gpio_is_read(last->kind))
        return INFINITY;
    return is_timed(next) ? bt_clock_time(&bank->config.clock, next->tick)
           : bt_gpio_is_read(next->kind) && bt_driver_at(bank->config.array.driver)->is_called
               ? bank->busy_until
               : bank->now;
}

bt_tick bt_gpio_bank_host_tick(const bt_gpio_bank *bank)
{
    return bt_clock_next_sample(&bank->config.clock,
                                fmax(bank->now, bank->issued - bank->config.host_delay));
}

void bt_gpio_bank_set_host_lead(bt_gpio_bank *bank, double lead)
{
    bank->host_lead = lead;
}

bool bt_gpio_bank_submit(bt_gpio_bank *bank, const bt_gpio_operation *operation)
{
    if ((is_timed(operation) && bt_gpio_bank_is_full(bank)) ||
        (bank->submitted - bank->run == bank->capacity && !grow_queue(bank)))
        return false;
    bank->timed_waiting += is_timed(operation);
    bank->queue[bank->submitted++ % bank->capacity] =
        (command){*operation, arrival_of(bank, operation)};
    return true;
}

/* Shows the array its pins, unless it is still busy with their last change. */
static void show_pins(bt_gpio_bank *bank, double time)
{
    const bt_gpio_bank_config *config = &bank->config;
    const bt_faults *faults = &config->faults;
    const uint32_t engine_pins = bank->engine.setup.pins;
    const uint32_t driven = (bank->driven & ~engine_pins) | (bank->engine.levels & engine_pins);
    const uint32_t lines = bt_gpio_to_lines(
        &config->array.pins, bt_wiring_across(faults, bt_wiring_at_radio(faults, driven)));
    const double max_volts = bank->model->max_volts;
    if (lines && max_volts > 0 && bank->port_volts > max_volts && !config->level_shifter &&
        !bank->burnt) {
        bank->burnt = true;
        remember_beam(bank, time, 1);
    }
    bank->unseen = time < bank->deaf_until;
    if (bank->unseen || faults->cut_gpio != 0)
        return;
    if (lines != bank->lines && bt_usrp_is_real(&config->usrp))
        bank->deaf_until = time + bank->model->poll_s * config->sample_rate_hz;
    bank->lines = lines;
    if (bank->model->write(bank->device, lines))
        change_beam(bank, time + config->switch_time);
}

/* What happens by itself, between the commands. */
static void run_until(bt_gpio_bank *bank, double time)
{
    while (bank->engine.next_edge <= time) {
        const double edge = bank->engine.next_edge;
        bt_spi_engine_step(&bank->engine);
        show_pins(bank, edge);
    }
    if (bank->unseen && bank->deaf_until <= time)
        show_pins(bank, bank->deaf_until);
}

static void answer(bt_gpio_bank *bank, bt_gpio_kind kind, double time)
{
    const bt_gpio_bank_config *config = &bank->config;
    const bt_faults *faults = &config->faults;
    const uint32_t lines = bank->model->read ? bank->model->read(bank->device) : 0;
    const uint32_t heard = bt_wiring_across(faults, bt_lines_to_gpio(&config->array.pins, lines));
    const uint32_t levels = bt_wiring_at_radio(faults, bank->driven | heard);
    const uint32_t inputs = bt_lines_to_gpio(&config->array.pins, bank->model->own_lines);
    const uint32_t sensed = bt_usrp_is_real(&config->usrp) ? inputs : UINT32_MAX;
    bank->reply = (bt_gpio_reply){kind, (levels & sensed) | (bank->driven & ~sensed),
                                  bt_clock_next_sample(&config->clock, time)};
    bank->has_reply = true;
}

/* Nothing is known of an array during a call, so it passes no signal until that is over. */
static double follow_call(bt_gpio_bank *bank, const bt_gpio_operation *operation, double time)
{
    bt_front_end *front = &bank->front;
    if (operation->kind == BT_GPIO_ELEMENT) {
        if (operation->select < bank->config.array.antennas)
            front->weights[operation->select] = (float)(operation->value >> 8) / UINT8_MAX *
                                                bt_phasor((operation->value & 0xFF) * M_PI / 128);
        return 0;
    }
    const double lasts = 1e-6 * operation->value * bank->config.sample_rate_hz;
    front->transmits = front->receives = false;
    remember_beam(bank, time, 1);
    front->transmits = operation->select == BT_TRANSMIT;
    front->receives = !front->transmits;
    change_beam(bank, time + lasts + bank->config.switch_time);
    return lasts;
}

/* Returns how long the radio is busy with it. */
static double execute(bt_gpio_bank *bank, const bt_gpio_operation *operation, double time)
{
    const bt_gpio_bank_config *config = &bank->config;
    if (bt_gpio_is_read(operation->kind)) {
        answer(bank, operation->kind, time);
        return 0;
    }
    bank->timed_waiting -= is_timed(operation);
    if (operation->kind >= BT_GPIO_ELEMENT)
        return follow_call(bank, operation, time);
    if (operation->kind == BT_GPIO_HOLD)
        return config->usrp.is_rfnoc ? operation->value * 1e-9 * config->sample_rate_hz : 0;
    if (operation->kind == BT_GPIO_SPI) {
        bt_spi_engine_start(&bank->engine, operation->value, operation->select, time);
    } else {
        bank->driven = operation->value & (uint32_t)((UINT64_C(1) << config->usrp.pins) - 1);
        show_pins(bank, time);
    }
    if (bt_usrp_is_real(&config->usrp))
        return command_s * config->sample_rate_hz;
    return is_timed(operation) ? 0 : config->write_time;
}

void bt_gpio_bank_run(bt_gpio_bank *bank, double time)
{
    for (; bank->run < bank->submitted; bank->run++) {
        const command *next = &bank->queue[bank->run % bank->capacity];
        double due = fmax(bank->busy_until, next->arrival);
        if (is_timed(&next->operation))
            due = fmax(due, bt_clock_time(&bank->config.clock, next->operation.tick));
        if (due >= time)
            break;
        run_until(bank, due);
        bank->busy_until = due + execute(bank, &next->operation, due);
    }
    run_until(bank, time);
    bank->now = time;
}

void bt_gpio_bank_set_clock(bt_gpio_bank *bank, const bt_clock *clock)
{
    bank->config.clock = *clock;
    bank->busy_until = fmax(bank->busy_until, bank->now);
}

void bt_gpio_bank_set_power(bt_gpio_bank *bank, bool on)
{
    const bt_array_config *array = &bank->config.array;
    bank->config.faults.unpowered = !on;
    memset(bank->front.weights, 0, array->antennas * sizeof(bt_complex));
    bank->front.entry = -1;
    void *fresh = on ? bank->model->create(array, &bank->front, NULL) : NULL;
    if (fresh) {
        bt_free(bank->device);
        bank->device = bt_adopt(bank, fresh);
    }
    remember_beam(bank, bank->now, 1);
}

void bt_gpio_bank_set_up(bt_gpio_bank *bank, double port_volts, const bt_engine_setup *engine)
{
    const bt_usrp_model *usrp = &bank->config.usrp;
    if (!usrp->is_x4xx)
        return;
    bank->port_volts = port_volts;
    if (memcmp(engine, &bank->engine.setup, sizeof *engine) != 0)
        bank->engine =
            bt_spi_engine_make(engine, bank->config.sample_rate_hz / usrp->logic_clock_hz);
}

void bt_gpio_bank_open(bt_gpio_bank *bank, const bt_usrp_model *usrp)
{
    bank->config.usrp = *usrp;
    bank->port_volts = usrp->is_x4xx ? 3.3 : 0;
    bank->engine = bt_spi_engine_make(&(bt_engine_setup){0}, 0);
    bank->issued = 0;
    bank->submitted = bank->run = bank->timed_waiting = 0;
    bank->has_reply = false;
}

uint64_t bt_gpio_bank_commands_run(const bt_gpio_bank *bank)
{
    return bank->run;
}

bool bt_gpio_bank_take_reply(bt_gpio_bank *bank, bt_gpio_reply *reply)
{
    const bool has_reply = bank->has_reply;
    *reply = bank->reply;
    bank->has_reply = false;
    return has_reply;
}

const bt_beam_span *bt_gpio_bank_beam_at(const bt_gpio_bank *bank, double time, double *end)
{
    const uint64_t oldest = bank->n_beams - BT_MIN(bank->n_beams, REMEMBERED_BEAMS);
    uint64_t index = bank->n_beams - 1;
    *end = INFINITY;
    while (index > oldest && bank->beams[index % REMEMBERED_BEAMS].start > time)
        *end = bank->beams[index-- % REMEMBERED_BEAMS].start;
    return &bank->beams[index % REMEMBERED_BEAMS];
}
