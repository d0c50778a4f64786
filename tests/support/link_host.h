/* The host's controller on a cable to an array link, with faults to order. */
#ifndef BT_TEST_LINK_HOST_H
#define BT_TEST_LINK_HOST_H

#include "array/controller.h"

enum { LINK_MAX_ANTENNAS = 512, LINK_MAX_STEERED = 62 };

typedef struct {
    void (*write)(void *array, uint8_t pins, bool timed);
    bool (*status)(void *array);
    const uint8_t *(*phases)(void *array); /* what the elements are set to now */
    void *array;
} link_cable;

typedef enum { LINK_SOUND, LINK_FLIP, LINK_LOSE, LINK_STOP } link_fault_kind;

typedef struct {
    link_fault_kind kind;
    size_t write; /* which of the untimed ones */
    uint8_t flipped_pins;
} link_fault;

typedef struct {
    link_cable cable;
    bt_controller *controller;
    unsigned antennas;
    link_fault fault; /* for the next steering only */
    /* Of the last steering. */
    unsigned first_id;
    size_t untimed_writes;
    size_t timed_writes;
    size_t wrong_switches;
} link_host;

link_host link_host_open(link_cable cable, unsigned antennas, unsigned stored_beams);
void link_host_close(link_host *host);

/* Test beams are random phases, seeded by an id. This switches through `count` of them in turn, and
 * returns whether the controller says that it worked. If so, every switch must have been right. */
bool link_host_steer(link_host *host, unsigned first_id, unsigned count);

bool link_host_sees_idle(const link_host *host);

/* Selects every number behind the controller's back, and returns how many are stored. Each must
 * give the idle state, or the whole of a test beam with an id below `ids`. */
unsigned link_host_audit(const link_host *host, unsigned ids);

#endif
