/* The firmware in simavr, wired to phase shifters and to a host as firmware/README.md says. */
#ifndef BT_TEST_BOARD_H
#define BT_TEST_BOARD_H

#include "base/random.h"
#include "pe44820.h"
#include "support/link_host.h"

enum { CYCLES_PER_US = 16, CYCLES_PER_MS = 16000 };

typedef struct {
    const char *path;
    unsigned elements;
    unsigned lanes;
} board_image;

typedef struct {
    struct avr_t *avr;
    board_image image;
    unsigned stored_beams;
    link_host host;
    bt_random random;

    /* How the host writes, in cycles. */
    unsigned write_cycles;  /* from an untimed write to the next write or read */
    unsigned jitter_cycles; /* at most so much more, at random */
    unsigned skew_cycles;   /* the pins of one write change within this */

    uint64_t now; /* the host's time, which the processor may be part of an instruction past */
    uint8_t pins;
    uint64_t outputs;
    pe44820 shifters[LINK_MAX_ANTENNAS];
    uint8_t phases[LINK_MAX_ANTENNAS];
    uint64_t latches;
    uint64_t latched_at;
    unsigned slowest_switch_cycles; /* from a timed write to its last latch */
} board;

/* Powers up with the shifters at random phases, and gives the firmware time to start. */
board *board_create(board_image image);
void board_destroy(board *b);

/* Sets the host's pins, and runs for so long. */
void board_hold(board *b, uint8_t pins, uint64_t cycles);

bool board_status(const board *b);

/* Presses reset, and gives the firmware time to start. */
void board_reset(board *b);

/* Sends the processor into an endless loop, as a glitch might. */
void board_hang(board *b);

#endif
