/* A station being brought up and a partner that sends the pilot, both on the emulator in one
 * thread. */
#ifndef BT_TEST_LAB_H
#define BT_TEST_LAB_H

#include "bringup/session.h"
#include "support/check.h"
#include "support/loopback.h"

enum { LAB_PILOT_PERIOD = 8, LAB_PILOT_SAMPLES = 1 << 12 };

typedef struct {
    bt_emulator *emulator;
    unsigned station;
    bt_radio *radio;
    bt_radio_io io;
    bt_bringup *session;
    bt_tick waiting_since; /* BT_AT_ONCE unless the last write may have waited */
    uint32_t ever_high;
    unsigned bursts_sent;
    uint32_t gpio;
    unsigned held;     /* for so many writes */
    unsigned slowness; /* the link's firmware misses a clock pulse that is held for fewer */

    bt_radio *partner;    /* NULL while it is silent */
    double drift;         /* of its carrier, in turns a sample, each sample */
    double pilot_samples; /* sent so far */

    bt_complex *samples; /* NULL unless a capture is under way */
    bt_tick start;
    size_t wanted;
    size_t captured;
    bool missed;
} lab;

static void lab_feed_partner(lab *l)
{
    bt_transmitter *transmitter = &l->partner->transmitter;
    while (transmitter->queued_samples <
           LAB_PILOT_SAMPLES + bt_emulator_step_samples(l->emulator)) {
        bt_complex block[LAB_PILOT_SAMPLES];
        const double t = l->pilot_samples;
        bt_phase_ramp(block, M_PI * l->drift * t * t,
                      2 * M_PI *
                          (1.0 / LAB_PILOT_PERIOD + l->drift * (t + LAB_PILOT_SAMPLES / 2.0)),
                      LAB_PILOT_SAMPLES);
        bt_scale(block, 0.5F, LAB_PILOT_SAMPLES);
        assert_true(
            bt_transmitter_submit(transmitter, BT_AT_ONCE, block, 1, LAB_PILOT_SAMPLES, false));
        l->pilot_samples += LAB_PILOT_SAMPLES;
    }
}

static void lab_step(lab *l)
{
    if (l->partner)
        lab_feed_partner(l);
    bt_emulator_step(l->emulator);
    if (!l->samples || l->radio->transmitter.now < l->start)
        return;
    const bt_block block = bt_emulator_receive(l->emulator, l->station);
    for (size_t i = 0; i < block.count && l->captured < l->wanted; i++)
        if (block.tick + (bt_tick)i >= l->start)
            l->samples[l->captured++] = block.samples[i];
}

static void lab_command(lab *l, const bt_gpio_operation *operation)
{
    if (operation->kind == BT_GPIO_WRITE) {
        const uint32_t gpio = operation->value;
        const uint32_t link_upload_and_clock = 0x60;
        l->held = gpio == l->gpio ? l->held + 1 : 1;
        l->gpio = gpio;
        l->ever_high |= gpio;
        if ((gpio & link_upload_and_clock) == link_upload_and_clock && l->held < l->slowness)
            return;
    }
    l->waiting_since = operation->may_wait ? l->radio->transmitter.now : BT_AT_ONCE;
    while (!bt_gpio_bank_submit(l->radio->bank, operation))
        lab_step(l);
    while (l->radio->usrp.is_usb && bt_gpio_bank_is_full(l->radio->bank))
        lab_step(l);
}

static bt_gpio_reply lab_read(lab *l, bt_gpio_kind kind)
{
    assert_true(bt_gpio_bank_submit(l->radio->bank, &(bt_gpio_operation){kind, 0, BT_AT_ONCE}));
    bt_gpio_reply reply;
    while (!bt_gpio_bank_take_reply(l->radio->bank, &reply))
        lab_step(l);
    return reply;
}

static bt_progress lab_operate(void *context, const bt_gpio_operation *operation,
                               bt_gpio_reading *reading, bt_error *error)
{
    (void)error;
    lab *l = context;
    const bt_tick asked =
        l->waiting_since == BT_AT_ONCE ? l->radio->transmitter.now : l->waiting_since;
    if (!bt_gpio_is_read(operation->kind)) {
        lab_command(l, operation);
        return BT_DONE;
    }
    l->waiting_since = BT_AT_ONCE;
    const bt_gpio_reply reply = lab_read(l, operation->kind);
    *reading = (bt_gpio_reading){reply.pins, reply.tick, reply.tick - asked};
    return BT_DONE;
}

static bool lab_begin_capture(void *context, bt_tick start, bt_complex *samples, size_t n,
                              bt_error *error)
{
    (void)error;
    lab *l = context;
    l->missed = start < l->radio->transmitter.now;
    l->samples = samples;
    l->start = start;
    l->wanted = l->missed ? 0 : n;
    l->captured = 0;
    return true;
}

static bool lab_end_capture(void *context, bool *whole, bt_error *error)
{
    (void)error;
    lab *l = context;
    while (l->captured < l->wanted)
        lab_step(l);
    l->samples = NULL;
    *whole = !l->missed;
    return true;
}

static bool lab_send(void *context, bt_tick tick, const bt_complex *samples, size_t n,
                     bool ends_burst, bt_error *error)
{
    (void)error;
    lab *l = context;
    l->bursts_sent += ends_burst;
    return bt_transmitter_submit(&l->radio->transmitter, tick, samples, 1, n, ends_burst);
}

static void lab_take_station(lab *l, const bt_testbed *testbed, unsigned station)
{
    bt_error error;
    bt_free(l->session);
    l->station = station;
    l->radio = bt_emulator_radio(l->emulator, station);
    assert_ok(l->session = bt_bringup_create(&l->io, testbed, station, &error), error);
    open_radio(l->emulator, station, testbed);
    const unsigned asked = bt_testbed_equipment(testbed, station)->packet_samples;
    l->io.packet_samples = asked ? asked : l->radio->usrp.packet_samples;
    assert_ok(bt_bringup_write(l->session, l->session->gpio, BT_AT_ONCE, &error), error);
}

/* Station 0 or 1 is brought up. With a beam for it, the other is its partner. */
static lab *lab_create(const bt_emulator_config *world, unsigned station,
                       const bt_beam *partner_beam)
{
    lab *l = bt_allocate(1, sizeof *l, NULL);
    require(l, "out of memory");
    bt_error error;
    assert_ok(l->emulator = bt_emulator_create(world, &error), error);
    l->io = (bt_radio_io){l, {l, lab_operate}, lab_begin_capture, lab_end_capture, lab_send};
    if (partner_beam) {
        bt_complex weights[BEAMTRAIN_MAX_ANTENNAS];
        bt_tick now = 0;
        lab_take_station(l, world->testbed, !station);
        bt_bringup_weights(l->session, partner_beam, weights);
        assert_ok(bt_bringup_hold(l->session, weights, BT_TRANSMIT, &error) &&
                      bt_bringup_now(l->session, &now, &error),
                  error);
        l->partner = l->radio;
        l->ever_high = 0;
    }
    lab_take_station(l, world->testbed, station);
    return l;
}

static void lab_destroy(lab *l)
{
    bt_free(l->session);
    bt_free(l->emulator);
    bt_free(l);
}

/* One user, the top level's `keys` (or NULL), and a BS of 16 with `bs_keys`. */
static bt_testbed lab_testbed(const char *bs_keys, const char *keys)
{
    char text[900];
    snprintf(text, sizeof text, "{'users': 1, 'bs': {'antennas': 16%s%s}%s%s}",
             *bs_keys ? ", " : "", bs_keys, keys ? ", " : "", keys ? keys : "");
    return testbed_with(text);
}

#endif
