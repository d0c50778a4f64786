/* The far end of the 8-pin array link, for any microcontroller. docs/array-link.md has the
 * protocol. It uses no library, no heap and no floating point.
 *
 * A port gives it memory, calls bt_link_pins whenever the seven input pins have settled on a new
 * value, drives the phase shifters when asked to, and copies `status` to the eighth pin. */
#ifndef BT_FIRMWARE_LINK_H
#define BT_FIRMWARE_LINK_H

#include <stdbool.h>
#include <stdint.h>

enum {
    BT_LINK_UPLOAD_PIN = 0x40, /* low: the six pins below are a beam number */
    BT_LINK_CLOCK_PIN = 0x20,  /* either edge takes a nibble */
    BT_LINK_START_PIN = 0x10,  /* forgets any upload under way */
    BT_LINK_NIBBLE_PINS = 0x0F,
    BT_LINK_STATUS_PIN = 0x80,
    BT_LINK_BEAMS = 64, /* beam 0 is the idle one, and is not stored */
};

typedef struct {
    uint16_t beam_bytes;  /* a phase for each element, then a gain for each if there are any */
    uint8_t stored_beams; /* at most BT_LINK_BEAMS - 1 */
    uint8_t *table;       /* stored_beams * beam_bytes */
    /* Makes the array take a beam, or its safe state for NULL. */
    void (*apply)(void *port, const uint8_t *beam);
    void *port;
} bt_link_config;

typedef struct {
    bt_link_config config;
    bool status; /* the last upload was whole, and every beam selected since was a stored one */
    uint8_t pins;
    uint8_t valid[BT_LINK_BEAMS / 8];

    uint8_t expecting;
    bool has_high_nibble;
    uint8_t high_nibble;
    uint16_t crc;
    uint8_t beams_left;
    uint8_t *cursor;
    uint16_t bytes_left;
    uint8_t uploading[BT_LINK_BEAMS / 8];
} bt_link;

/* Forgets every beam, and applies the safe state. */
void bt_link_reset(bt_link *link, const bt_link_config *config);

void bt_link_pins(bt_link *link, uint8_t pins);

#endif
