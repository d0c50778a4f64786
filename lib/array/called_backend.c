/* The back end of an array that code steers. The host waits on the radio's clock for each switch,
 * makes the call, and reads that clock again to see whether the call was over in time. */
#include "array/backend.h"

#include "array/corrections.h"
#include "base/random.h"
#include "base/vector.h"
#include "code/code.h"

typedef enum { WAIT, WAKE, CALL, TELL_ELEMENTS, TELL_CALL, CHECK } phase;

typedef struct {
    bt_array_config config;
    bt_tick allowed; /* from a switch's tick until its call must be over */
    bt_tick delay;
    bt_array_code code;
    void *array; /* NULL where the emulator's array stands in for one that is not there */
    bool is_emulated;
    bt_random jitter;
    bt_complex corrections[BEAMTRAIN_MAX_ANTENNAS];

    bt_switch switches[BT_MAX_SWITCHES];
    size_t n_switches;
    size_t position;
    phase phase;
    unsigned element;
    double took_s;
    bt_verdict verdict;
    bool is_known; /* what the array is set to: the next two */
    bt_array_mode mode;
    uint8_t *current;
    uint8_t *beams; /* [beam][byte] */
} called_array;

/* Half a turnaround is for the host to wake before the call, and to read the clock after it. */
static bt_array_timing timing(const bt_backend_config *config)
{
    const bt_equipment *end = config->equipment;
    const bt_tick call = bt_samples_in(1e-3 * (end->array.switch_ms + config->turnaround_ms / 2),
                                       config->sample_rate_hz);
    const bt_tick latency = bt_samples_in(1e-6 * end->latency_us, config->sample_rate_hz);
    const unsigned room = bt_upload_room(&end->array) - 2;
    return (bt_array_timing){.switch_samples = call,
                             .batch_slots = config->streams ? BT_MAX_ROUND_SLOTS : room,
                             .paced = true,
                             .room = room,
                             .joint_samples = config->streams ? call + 4 * latency : 0};
}

static double preparation_s(const bt_backend_config *config, size_t beams, size_t switches)
{
    (void)config, (void)beams, (void)switches;
    return 0;
}

/* A rehearsal never reaches for the maker's hardware. It runs only code that the user has named. */
static bool open_code(called_array *self, const bt_backend_config *config, bt_error *error)
{
    const bt_array_config *array = &self->config;
    if (!bt_code_find_array(array->code, !self->is_emulated, &self->code,
                            self->is_emulated ? NULL : error))
        return self->is_emulated;
    bt_array_terms terms = {array->antennas, array->switch_ms, config->carrier_hz};
    snprintf(terms.args, sizeof terms.args, "%s", array->code_args);
    self->array = bt_adopt(self, self->code.open(self->code.source, &terms, error));
    return self->array;
}

static void *create(const bt_backend_config *config, bt_error *error)
{
    const bt_equipment *end = config->equipment;
    BT_SCOPED called_array *self = bt_allocate(1, sizeof *self, error);
    if (!self || !bt_array_corrections(&end->array, self->corrections, error))
        return NULL;
    self->config = end->array;
    self->allowed = timing(config).switch_samples;
    self->delay = llround(1e-6 * end->gpio_delay_us * config->sample_rate_hz);
    self->is_emulated = bt_is_emulated(end);
    self->jitter = bt_random_stream(1, end->array.at_ue);
    self->current = bt_part(self, 1, bt_beam_bytes(&end->array), error);
    self->beams = bt_part(self, BT_MAX_STORED_BEAMS, bt_beam_bytes(&end->array), error);
    if (bt_is_whole(self) && !open_code(self, config, error))
        return bt_no_object(bt_locate(error, "the array's code %s", end->array.code));
    return bt_keep(&self);
}

static void forget(void *array)
{
    ((called_array *)array)->is_known = false;
}

static bool load(void *array, const bt_steering *steering, bt_error *error)
{
    called_array *self = array;
    const size_t antennas = self->config.antennas;
    self->n_switches = self->position = 0;
    self->phase = WAIT;
    self->verdict = (bt_verdict){steering->id, BT_STEERING_FAILED, 0, BT_AT_ONCE};
    if (steering->n_switches > BT_MAX_SWITCHES || steering->n_beams > BT_MAX_STORED_BEAMS)
        return bt_refuse(error, "%zu switches among %zu beams, where %d and %d can go at once",
                         steering->n_switches, steering->n_beams, BT_MAX_SWITCHES,
                         BT_MAX_STORED_BEAMS);
    if (!isfinite(bt_energy(steering->weights, steering->n_beams * antennas)))
        return bt_refuse(error, "a weight is not a finite number");
    for (size_t i = 0; i < steering->n_switches; i++) {
        bt_switch *each = &self->switches[i];
        *each = steering->switches[i];
        if (each->beam >= steering->n_beams)
            return bt_refuse(error, "switch %zu asks for beam %u of %zu", i, each->beam,
                             steering->n_beams);
        each->tick += each->tick == BT_AT_ONCE ? 0 : self->delay - steering->advance;
    }
    for (size_t beam = 0; beam < steering->n_beams; beam++)
        bt_corrected_bytes(&self->config, self->corrections, steering->weights + beam * antennas,
                           self->beams + beam * bt_beam_bytes(&self->config));
    self->n_switches = steering->n_switches;
    self->is_known &= !steering->afresh;
    self->verdict.result = BT_STEERED;
    return true;
}

static uint8_t amplitude_of(const called_array *self, size_t element)
{
    return self->config.gain_control ? self->current[self->config.antennas + element] : UINT8_MAX;
}

static bool call(called_array *self, bt_error *error)
{
    bt_complex weights[BEAMTRAIN_MAX_ANTENNAS];
    bt_bytes_to_weights(&self->config, self->current, weights);
    self->took_s = 1e-3 * self->config.switch_ms * bt_random_uniform(&self->jitter, 0.6, 1);
    self->is_known = !self->array ||
                     self->code.set_beam(self->array, weights, self->mode == BT_TRANSMIT,
                                         &self->took_s, error) ||
                     bt_locate(error, "the array's code %s", self->config.code);
    return self->is_known;
}

static bt_gpio_operation operation_of(const called_array *self)
{
    const unsigned element = self->element;
    switch (self->phase) {
    case WAIT: /* a write to no pins holds the reading of the time back */
        return (bt_gpio_operation){BT_GPIO_WRITE, 0, self->switches[self->position].tick};
    case TELL_ELEMENTS:
        return (bt_gpio_operation){BT_GPIO_ELEMENT,
                                   amplitude_of(self, element) << 8 | self->current[element],
                                   BT_AT_ONCE, element};
    case TELL_CALL:
        return (bt_gpio_operation){BT_GPIO_CALL, (uint32_t)fmin(ceil(1e6 * self->took_s), 1e9),
                                   BT_AT_ONCE, self->mode};
    default:
        return (bt_gpio_operation){BT_GPIO_READ_TIME, 0, BT_AT_ONCE};
    }
}

/* The calls that are left would all be late too. Only the last matters, where the array rests. */
static void judge(called_array *self, bt_tick now)
{
    const bt_tick tick = self->switches[self->position++].tick;
    self->verdict.device_time = now;
    if (tick == BT_AT_ONCE || now <= tick + self->allowed)
        return;
    self->verdict.result = BT_STEERED_LATE;
    self->verdict.late_by = BT_MAX(self->verdict.late_by, now - tick - self->allowed);
    self->position = BT_MAX(self->position, self->n_switches - 1);
}

static bt_progress step(called_array *self, const bt_gpio_port *port, bt_error *error)
{
    const bt_switch *next = &self->switches[self->position];
    const size_t size = bt_beam_bytes(&self->config);
    const uint8_t *beam = self->beams + next->beam * size;
    if (self->phase == WAIT && self->is_known && self->mode == next->mode &&
        memcmp(beam, self->current, size) == 0) {
        self->position++;
        return BT_DONE;
    }
    if (self->phase == CALL) {
        memcpy(self->current, beam, size);
        self->mode = next->mode;
        self->element = 0;
        self->phase = self->is_emulated ? TELL_ELEMENTS : CHECK;
        return call(self, error) ? BT_DONE : BT_FAILED;
    }
    const bt_gpio_operation operation = operation_of(self);
    bt_gpio_reading reading = {0};
    const bt_progress progress = port->operate(port->context, &operation, &reading, error);
    if (progress != BT_DONE ||
        (self->phase == TELL_ELEMENTS && ++self->element < self->config.antennas))
        return progress;
    if (self->phase == CHECK)
        judge(self, reading.now);
    self->phase = self->phase == CHECK ? WAIT : self->phase + 1;
    return BT_DONE;
}

static bt_progress run(void *array, const bt_gpio_port *port, bt_verdict *verdict, bt_error *error)
{
    called_array *self = array;
    bt_progress progress = BT_DONE;
    while (progress == BT_DONE && self->position < self->n_switches)
        progress = step(self, port, error);
    *verdict = self->verdict;
    if (progress == BT_FAILED) {
        forget(self);
        *verdict = (bt_verdict){verdict->id, BT_STEERING_FAILED, 0, BT_AT_ONCE};
    }
    return progress;
}

const bt_backend bt_called_backend = {timing, preparation_s, create, load, run, forget};
