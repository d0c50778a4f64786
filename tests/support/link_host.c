#include "support/link_host.h"

#include "base/random.h"
#include "config/testbed.h"
#include "support/check.h"

enum { STATUS_PIN = 0x80, BEAM_NUMBERS = 64, TICKS_APART = 100000 };

link_host link_host_open(link_cable cable, unsigned antennas, unsigned stored_beams)
{
    bt_settings settings;
    bt_settings_defaults(&settings);
    bt_array_config *array = &settings.equipment[BT_BS].array;
    array->antennas = antennas;
    array->stored_beams = stored_beams;
    array->phase_bits = 8;
    const bt_controller_config config = bt_controller_config_of(&(bt_backend_config){
        &settings.equipment[BT_BS], settings.cell.sample_rate_hz, settings.cell.turnaround_ms});
    bt_error error;
    const link_host host = {cable, bt_controller_create(&config, &error), antennas};
    assert_ok(host.controller, error);
    return host;
}

void link_host_close(link_host *host)
{
    bt_free(host->controller);
}

static uint8_t test_phase(unsigned id, unsigned antenna)
{
    bt_random random = bt_random_stream(id, antenna);
    return (uint8_t)bt_random_bits(&random);
}

static bool sees_beam(const link_host *host, unsigned id)
{
    const uint8_t *phases = host->cable.phases(host->cable.array);
    for (unsigned n = 0; n < host->antennas; n++)
        if (phases[n] != test_phase(id, n))
            return false;
    return true;
}

bool link_host_sees_idle(const link_host *host)
{
    static const uint8_t zeros[LINK_MAX_ANTENNAS];
    return memcmp(host->cable.phases(host->cable.array), zeros, host->antennas) == 0;
}

static void load(link_host *host, unsigned first_id, unsigned count)
{
    static bt_complex weights[LINK_MAX_STEERED * LINK_MAX_ANTENNAS];
    static bt_switch switches[LINK_MAX_STEERED];
    for (unsigned beam = 0; beam < count; beam++) {
        switches[beam] = (bt_switch){.tick = (beam + 1) * TICKS_APART, .beam = beam};
        for (unsigned n = 0; n < host->antennas; n++)
            weights[beam * host->antennas + n] =
                bt_phasor(test_phase(first_id + beam, n) * M_PI / 128);
    }
    const bt_steering steering = {
        .n_beams = count, .weights = weights, .n_switches = count, .switches = switches};
    bt_error error;
    assert_ok(bt_controller_load(host->controller, &steering, &error), error);
}

/* Returns false if the host stops here. */
static bool write_untimed(link_host *host, uint8_t pins)
{
    const link_fault_kind fault =
        host->untimed_writes++ == host->fault.write ? host->fault.kind : LINK_SOUND;
    if (fault == LINK_FLIP)
        pins ^= host->fault.flipped_pins;
    if (fault == LINK_SOUND || fault == LINK_FLIP)
        host->cable.write(host->cable.array, pins, false);
    return fault != LINK_STOP;
}

static bt_progress operate(void *context, const bt_gpio_operation *operation,
                           bt_gpio_reading *reading, bt_error *error)
{
    (void)error;
    link_host *host = context;
    const link_cable *cable = &host->cable;
    if (bt_gpio_is_read(operation->kind)) {
        reading->pins =
            operation->kind == BT_GPIO_READ_PINS && cable->status(cable->array) ? STATUS_PIN : 0;
    } else if (operation->tick == BT_AT_ONCE) {
        return write_untimed(host, operation->value) ? BT_DONE : BT_FAILED;
    } else {
        cable->write(cable->array, operation->value, true);
        host->wrong_switches += !sees_beam(host, host->first_id + host->timed_writes++);
    }
    return BT_DONE;
}

bool link_host_steer(link_host *host, unsigned first_id, unsigned count)
{
    load(host, first_id, count);
    host->first_id = first_id;
    host->untimed_writes = host->timed_writes = host->wrong_switches = 0;
    bt_verdict verdict;
    bt_controller_run(host->controller, &(bt_gpio_port){host, operate}, &verdict, NULL);
    host->fault = (link_fault){LINK_SOUND};
    if (verdict.result != BT_STEERED)
        return false;
    require(host->wrong_switches == 0, "%zu wrong beams went unnoticed", host->wrong_switches);
    assert_int_equal(host->timed_writes, count);
    return true;
}

unsigned link_host_audit(const link_host *host, unsigned ids)
{
    unsigned stored = 0;
    host->cable.write(host->cable.array, 0, true);
    for (unsigned number = 1; number < BEAM_NUMBERS; number++) {
        host->cable.write(host->cable.array, number, true);
        if (link_host_sees_idle(host))
            continue;
        unsigned id = 0;
        while (id < ids && !sees_beam(host, id))
            id++;
        require(id < ids, "number %u gives a beam that the host never sent", number);
        stored++;
    }
    return stored;
}
