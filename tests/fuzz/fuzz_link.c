/* The far end of the array link, under any sequence of levels on its pins. */
#include "harness.h"

#include "base/crc.h"
#include "core/link.h"

#include <stdlib.h>

enum { BEAM_BYTES = 3, PADDING_BYTES = 1, ROW_BYTES = BEAM_BYTES + PADDING_BYTES, BEAMS = 9 };

typedef struct {
    uint8_t *table;
    bool written[BEAMS * ROW_BYTES];
    bool steered;
} board;

void make_seeds(void)
{
    uint8_t upload[] = {0, BEAM_BYTES, 2, 1, 10, 20, 30, BEAMS, 40, 50, 60, 0, 0};
    const unsigned crc = bt_crc16(upload, sizeof upload - 2);
    upload[sizeof upload - 2] = crc >> 8;
    upload[sizeof upload - 1] = crc & 0xFF;
    uint8_t levels[2 * sizeof upload + 4] = {BT_LINK_UPLOAD_PIN | BT_LINK_START_PIN};
    size_t count = 1;
    for (size_t i = 0; i < sizeof upload; i++) {
        levels[count++] = BT_LINK_UPLOAD_PIN | BT_LINK_CLOCK_PIN | upload[i] >> 4;
        levels[count++] = BT_LINK_UPLOAD_PIN | (upload[i] & BT_LINK_NIBBLE_PINS);
    }
    levels[count++] = 1;
    levels[count++] = BEAMS;
    add_seed(levels, sizeof levels);
}

/* Only a whole beam that was uploaded may reach the phase shifters. */
static void apply(void *port, const uint8_t *beam)
{
    board *array = port;
    if (!beam)
        return;
    const size_t place = beam - array->table;
    expect(place % ROW_BYTES == 0 && place < sizeof array->written);
    for (size_t i = 0; i < BEAM_BYTES; i++)
        expect(array->written[place + i]);
    array->steered = true;
}

bool fuzz(fuzz_input input)
{
    board array = {bt_allocate(BEAMS, ROW_BYTES, NULL)};
    bt_link link;
    bt_link_reset(&link,
                  &(bt_link_config){BEAM_BYTES, BEAMS, array.table, apply, &array, PADDING_BYTES});
    while (input.size > 0) {
        const uint8_t *stored = bt_link_pins(&link, take_byte(&input));
        if (stored) {
            expect((stored - array.table) % ROW_BYTES < BEAM_BYTES);
            array.written[stored - array.table] = true;
        }
    }
    bt_free(array.table);
    return array.steered;
}
