/* The way from a station to its array. A back end declares its timing, takes a schedule of beams,
 * and says whether they were really in place. Each driver names the one that it runs on. */
#ifndef BT_BACKEND_H
#define BT_BACKEND_H

#include "array/equipment.h"

typedef struct {
    bt_tick tick; /* or BT_AT_ONCE */
    unsigned beam;
    bt_array_mode mode;
} bt_switch;

/* In one steering, for a back end that feeds its radio's queue as it drains. */
enum { BT_MAX_SWITCHES = BT_MAX_ROUND_SLOTS + 3, BT_MAX_STEERING_BEAMS = 256 };

/* Switches in order of time, as many as the back end takes at once. An array that only selects
 * stored beams takes the one most like each set of weights. */
typedef struct {
    uint64_t id;
    size_t n_beams;
    const bt_complex *weights; /* [beam][antenna]; the controller calibrates them */
    size_t n_switches;
    const bt_switch *switches;
    bool afresh; /* an array that cannot confirm its beams may have lost them: upload all anew */
    /* `weights` is [beam][chain][antenna]. Otherwise all of an array's chains get the same. */
    bool per_chain;
    bt_tick advance; /* the pins move this much before each tick, for the radio's receive filters */
    /* [beam]: its place in the array's table, or -1 to go by the weights. May be NULL. */
    const int *entries;
} bt_steering;

typedef enum { BT_STEERED, BT_STEERED_LATE, BT_STEERING_FAILED } bt_steering_result;

typedef struct {
    uint64_t id;
    bt_steering_result result;
    bt_tick late_by;
    bt_tick device_time; /* as last read; BT_AT_ONCE if it was not */
    bool ideal_radio;    /* from one that has no converter, and so no full scale */
} bt_verdict;

typedef enum {
    BT_GPIO_WRITE,
    BT_GPIO_READ_PINS, /* a sound array answers with `value` */
    BT_GPIO_READ_TIME,
    BT_GPIO_SPI,  /* the engine sends `value` to chip `select` */
    BT_GPIO_HOLD, /* the radio runs no command for `value` nanoseconds */
    /* These tell the emulator what a call did to its array, and a real radio ignores them. */
    BT_GPIO_ELEMENT, /* `select` was given `value`: its amplitude's byte, over its phase's */
    BT_GPIO_CALL,    /* that took `value` microseconds, and `select` is the array's mode */
} bt_gpio_kind;

/* A read waits until the writes before it have run. */
typedef struct {
    bt_gpio_kind kind;
    uint32_t value;
    bt_tick tick;
    unsigned select;
    bool may_wait; /* so the wait of the next reading of the time counts from this call's start */
} bt_gpio_operation;

static inline bool bt_gpio_is_read(bt_gpio_kind kind)
{
    return kind == BT_GPIO_READ_PINS || kind == BT_GPIO_READ_TIME;
}

typedef struct {
    uint32_t pins; /* a real radio gives back what was written to an output */
    /* The device time. After a timed write, it is carried on from the last reading by the host's
     * clock. */
    bt_tick now;
    bt_tick waited; /* how long the call took, by the host's clock */
} bt_gpio_reading;

typedef enum { BT_FAILED, BT_DONE, BT_WAITING } bt_progress;

/* A radio's pins and clock. One that does not block says BT_WAITING, and is later asked again. */
typedef struct {
    void *context;
    bt_progress (*operate)(void *context, const bt_gpio_operation *operation,
                           bt_gpio_reading *reading, bt_error *error);
} bt_gpio_port;

typedef struct {
    const bt_equipment *equipment;
    double sample_rate_hz;
    double turnaround_ms;
    bool streams; /* a steering may have more switches than the radio can queue */
    double carrier_hz;
} bt_backend_config;

typedef struct {
    bt_tick switch_samples; /* from a switch's tick until the array has been told */
    unsigned batch_slots;   /* in one steering, beside the switches around them */
    bool paced;             /* the host makes each switch itself, so slots lie milliseconds apart */
    bt_tick load_samples;   /* for an array that is loaded with its whole list at the start */
    /* Of a back end that streams. */
    unsigned room;         /* for different beams in one steering, beside a wide one */
    bt_tick switch_period; /* the least at which the host keeps the queue fed */
    bt_tick
        joint_samples; /* from one steering's last switch to the next one's first, uploads apart */
} bt_array_timing;

struct bt_backend {
    bt_array_timing (*timing)(const bt_backend_config *config);
    /* To make ready for a steering with so many new beams and switches. */
    double (*preparation_s)(const bt_backend_config *config, size_t beams, size_t switches);
    void *(*create)(const bt_backend_config *config, bt_error *error);
    bool (*load)(void *array, const bt_steering *steering, bt_error *error);
    /* Carries out what was loaded. Unless it is waiting, there is a verdict. */
    bt_progress (*run)(void *array, const bt_gpio_port *port, bt_verdict *verdict, bt_error *error);
    /* After the array was changed behind its back. */
    void (*forget)(void *array);
};

static inline const bt_backend *bt_backend_of(const bt_equipment *equipment)
{
    return bt_driver_at(equipment->array.driver)->backend;
}

#endif
