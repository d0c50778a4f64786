/* A PE44820 phase shifter's serial port. It shares nothing with the firmware, and fails the test
 * at any breach of the timing or of the word's form. */
#ifndef BT_TEST_PE44820_H
#define BT_TEST_PE44820_H

#include <stdbool.h>
#include <stdint.h>

typedef struct {
    bool level;
    double since_ns;
} pe44820_pin;

typedef struct {
    unsigned address;
    uint8_t state;     /* in steps of 1.40625 degrees */
    unsigned word;     /* the last 13 bits clocked in, the earliest lowest */
    unsigned accepted; /* the last word that had this address */
    pe44820_pin data, clock, latch;
} pe44820;

void pe44820_drive(pe44820 *chip, double now_ns, bool data, bool clock, bool latch);

#endif
