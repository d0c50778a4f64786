#include "support/link_host.h"

#include "base/random.h"
#include "support/check.h"
#include "testbed/testbed.h"

enum { STATUS_PIN = 0x80, BEAM_NUMBERS = 64, TICKS_APART = 100000 };

link_host link_host_open(link_cable cable, unsigned antennas, unsigned stored_beams)
{
    bt_testbed testbed;
    bt_testbed_defaults(&testbed);
    bt_array_config *array = &testbed.ends[BT_BS].array;
    array->antennas = antennas;
    array->stored_beams = stored_beams;
    array->phase_bits = 8;
    const bt_controller_config config = bt_testbed_controller_config(&testbed, BT_BS);
    bt_error error;
    const link_host host = {cable, bt_controller_create(&config, &error), antennas};
    assert_ok(host.controller, error);
    return host;
}

void link_host_close(link_host *host)
{
    bt_controller_destroy(host->controller);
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

static bool carry_out(link_host *host, const bt_gpio_operation *operation, unsigned first_id)
{
    const link_cable *cable = &host->cable;
    if (operation->kind == BT_GPIO_READ_PINS) {
        bt_controller_take_pins(host->controller, cable->status(cable->array) ? STATUS_PIN : 0);
    } else if (operation->kind == BT_GPIO_READ_TIME) {
        bt_controller_take_time(host->controller, 0, 0);
    } else if (operation->tick == BT_AT_ONCE) {
        return write_untimed(host, operation->value);
    } else {
        cable->write(cable->array, operation->value, true);
        host->wrong_switches += !sees_beam(host, first_id + host->timed_writes++);
    }
    return true;
}

bool link_host_steer(link_host *host, unsigned first_id, unsigned count)
{
    load(host, first_id, count);
    host->untimed_writes = host->timed_writes = host->wrong_switches = 0;
    bool running = true;
    for (bt_gpio_operation next; running && bt_controller_next(host->controller, &next);)
        running = carry_out(host, &next, first_id);
    host->fault = (link_fault){LINK_SOUND};
    if (!running)
        bt_controller_forget(host->controller);
    if (!running || bt_controller_verdict(host->controller).result != BT_STEERED)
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
