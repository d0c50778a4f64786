/* A radio's GPIO bank with an array wired to it: the command queue, and the beams that result.
 *
 * As on a USRP, commands run strictly in order. A timed one waits for its time, a late one runs at
 * once and says nothing, and a read waits behind them all. */
#ifndef BT_GPIO_BANK_H
#define BT_GPIO_BANK_H

#include "array/controller.h"
#include "emulator/clock.h"
#include "emulator/faults.h"
#include "emulator/usrp_model.h"

/* Times are in samples. */
typedef struct {
    bt_array_config array;
    bt_clock clock;
    bt_usrp_model usrp;
    double sample_rate_hz;
    bool level_shifter; /* between the radio and the array */
    double write_time;  /* of an untimed write */
    double switch_time; /* from a pin's edge to the new beam */
    double settle_time; /* and from then until it is complete */
    double host_delay;
    bt_faults faults; /* for those of the wiring */
} bt_gpio_bank_config;

/* A beam, from `start` until the next one's. */
typedef struct {
    double start;
    uint64_t id;
    const bt_complex *weights;
    bool transmits; /* the paths through the array that are on */
    bool receives;
    int entry; /* see bt_front_end */
} bt_beam_span;

typedef struct {
    bt_gpio_kind kind;
    uint32_t pins; /* a real radio gives what was written to an output, and not its level */
    bt_tick tick;
} bt_gpio_reply;

typedef struct bt_gpio_bank bt_gpio_bank;

bt_gpio_bank *bt_gpio_bank_create(const bt_gpio_bank_config *config, bt_error *error);

/* Sets an X4xx's ports and its engine. Any other radio has neither. */
void bt_gpio_bank_set_up(bt_gpio_bank *bank, double port_volts, const bt_engine_setup *engine);

bool bt_gpio_bank_is_full(const bt_gpio_bank *bank);

/* The earliest time at which a host that waits for room, or for a read, can go on. */
double bt_gpio_bank_next_wake(const bt_gpio_bank *bank);

/* When the host is through with the calls that it has made. */
bt_tick bt_gpio_bank_host_tick(const bt_gpio_bank *bank);

/* How far past the bank's time the host was when it sent the next command. */
void bt_gpio_bank_set_host_lead(bt_gpio_bank *bank, double lead);

/* False for a timed command if the queue is full. One read may be under way at a time. */
bool bt_gpio_bank_submit(bt_gpio_bank *bank, const bt_gpio_operation *operation);

/* Runs the commands that fall before `time`. */
void bt_gpio_bank_run(bt_gpio_bank *bank, double time);

/* The radio's time has been set. Commands keep the times that they were given. */
void bt_gpio_bank_set_clock(bt_gpio_bank *bank, const bt_clock *clock);

/* An array comes back as it was when first switched on. */
void bt_gpio_bank_set_power(bt_gpio_bank *bank, bool on);

/* As a new connection to a radio does: drops the commands not yet run, and puts an X4xx's ports
 * back to 3.3 V. */
void bt_gpio_bank_open(bt_gpio_bank *bank, const bt_usrp_model *usrp);

uint64_t bt_gpio_bank_commands_run(const bt_gpio_bank *bank);
bool bt_gpio_bank_take_reply(bt_gpio_bank *bank, bt_gpio_reply *reply);

/* The beam at a recent time, and when it gives way to the next (INFINITY if none has yet). */
const bt_beam_span *bt_gpio_bank_beam_at(const bt_gpio_bank *bank, double time, double *end);

#endif
