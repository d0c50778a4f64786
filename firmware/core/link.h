/* The far end of the 8-pin array link, for any microcontroller. ../README.md has the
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
    BT_LINK_CLOCK_PIN = 0x20,  /* high with a byte's high nibble, then low with its low one */
    BT_LINK_START_PIN = 0x10,  /* forgets any upload under way */
    BT_LINK_NIBBLE_PINS = 0x0F,
    BT_LINK_STATUS_PIN = 0x80,
    BT_LINK_BEAMS = 64, /* beam 0 is the idle one, and is not stored */
};

typedef struct {
    uint16_t beam_bytes;  /* a phase for each element, then a gain for each if there are any */
    uint8_t stored_beams; /* at most BT_LINK_BEAMS - 1 */
    uint8_t *table;       /* stored_beams * (beam_bytes + padding_bytes) */
    /* Makes the array take a beam, or its safe state for NULL. */
    void (*apply)(void *port, const uint8_t *beam);
    void *port;
    uint8_t padding_bytes; /* left alone after each stored beam, for the port's own use */
} bt_link_config;

typedef struct {
    bt_link_config config;
    bool status; /* the last upload was whole, and every beam selected since was a stored one */
    uint16_t bytes_left; /* of the beam being uploaded */

    /* The rest is the core's own. */
    uint8_t pins;
    uint8_t stored[BT_LINK_BEAMS / 8];
    bool unchecked; /* the table has been written since the last CRC that passed */
    uint8_t expecting;
    uint8_t crc_high, crc_low;
    uint8_t beams_left;
    uint8_t *cursor;
} bt_link;

/* Forgets every beam, and applies the safe state. */
void bt_link_reset(bt_link *link, const bt_link_config *config);

/* Returns where it stored a byte of a beam, or NULL if it stored none. The core never reads the
 * table, so a port may rearrange the bytes as they come into whatever it can apply fastest. */
uint8_t *bt_link_pins(bt_link *link, uint8_t pins);

#endif
