/* The array link on an ATmega2560 at 16 MHz, with the radio on port K. ../README.md has the
 * wiring. It polls, because entering an interrupt takes longer than taking a nibble does. */
#include "core/link.h"
#include "shifters.h"

#include <avr/io.h>
#include <stddef.h>

enum {
    TABLE_ROOM_BYTES = 7168, /* of 8192 */
    ROWS_THAT_FIT = TABLE_ROOM_BYTES / ROW_BYTES,
    STORED_BEAMS = ROWS_THAT_FIT < BT_LINK_BEAMS ? ROWS_THAT_FIT : BT_LINK_BEAMS - 1,
    LAST_GROUP_ELEMENTS = ELEMENTS % 8,
};

static uint8_t table[STORED_BEAMS * ROW_BYTES];

/* Sets the shortest timeout, 16 ms. avr/wdt.h has this too, in a form that Clang cannot parse. */
static void start_watchdog(void)
{
    MCUSR = 0;
    WDTCSR = 1 << WDCE | 1 << WDE; /* unlocks the register for four cycles */
    WDTCSR = 1 << WDE;
}

static uint8_t read_pins(void)
{
    return PINK & (uint8_t)~BT_LINK_STATUS_PIN;
}

/* The pins of one write do not change together, so a value counts once two reads agree. They are
 * at least four cycles apart. */
static uint8_t next_settled_pins(uint8_t last)
{
    for (;;) {
        __asm__ volatile("wdr");
        const uint8_t pins = read_pins();
        if (pins != last && pins == read_pins())
            return pins;
    }
}

/* Moves each bit of the phase into the top of its plane. C has no word for the carry flag. */
static void add_to_planes(uint8_t planes[8], uint8_t phase)
{
    for (uint8_t bit = 0; bit < 8; bit++)
        __asm__("lsr %1\n\tror %0" : "+r"(planes[bit]), "+r"(phase));
}

/* Left to itself, the compiler takes twice as long over this. */
static void store_planes(const uint8_t planes[8], uint8_t *group)
{
    for (uint8_t bit = 0; bit < 8; bit++)
        __asm__ volatile("st %a0+, %1" : "+e"(group) : "r"(planes[bit]) : "memory");
}

/* Turns phases into the shifters' bit planes as they come. Left until the switch, this would take
 * longer than all the rest of it. */
static void rearrange(uint8_t planes[8], uint8_t *stored, uint16_t bytes_left)
{
    add_to_planes(planes, *stored);
    if ((uint8_t)bytes_left % 8 == LAST_GROUP_ELEMENTS) {
        store_planes(planes, stored - 7);
    } else if (LAST_GROUP_ELEMENTS > 0 && bytes_left == 0) {
        for (uint8_t bit = 0; bit < 8; bit++)
            planes[bit] >>= 8 - LAST_GROUP_ELEMENTS;
        store_planes(planes, stored + 1 - LAST_GROUP_ELEMENTS);
    }
}

/* With the core inlined here, its state and the planes stay in registers. */
__attribute__((flatten)) int main(void)
{
    start_watchdog();
    DDRK = BT_LINK_STATUS_PIN;
    shifters_start();

    bt_link link;
    bt_link_reset(&link, &(bt_link_config){.beam_bytes = ELEMENTS,
                                           .stored_beams = STORED_BEAMS,
                                           .table = table,
                                           .apply = shifters_apply,
                                           .padding_bytes = ROW_BYTES - ELEMENTS});
    uint8_t planes[8] = {0};
    for (uint8_t pins = 0;;) {
        pins = next_settled_pins(pins);
        uint8_t *stored = bt_link_pins(&link, pins);
        if (stored)
            rearrange(planes, stored, link.bytes_left);
        else
            PORTK = link.status ? BT_LINK_STATUS_PIN : 0;
    }
}
