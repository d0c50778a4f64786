#include "shifters.h"

#include <avr/io.h>

/* The lanes are on ports A, C, F and B, and these two on G: all take a write in one cycle. */
enum { CLOCK = 1 << PG0, LATCH = 1 << PG1 };

enum { PHASE_BITS = 8, OPT_COPIES_BIT = 6, ADDRESS_BITS = 4 };

static uint8_t safe_row[ROW_BYTES];

void shifters_start(void)
{
    /* JTAG would hold half of port F. The bit takes two writes within four cycles. */
    MCUCR = 1 << JTD;
    MCUCR = 1 << JTD;
    DDRG = CLOCK | LATCH;
    DDRA = 0xFF;
    DDRC = LANES > 8 ? 0xFF : 0;
    DDRF = LANES > 16 ? 0xFF : 0;
    DDRB = LANES > 24 ? 0xFF : 0;
}

/* One cycle is 62.5 ns, twice the longest time that the shifters ask for. */
static void pulse(uint8_t pin)
{
    PORTG = pin;
    PORTG = 0;
}

/* The bytes for the ports are `stride` apart. */
static void set_lanes(const uint8_t *bytes, uint8_t stride)
{
    PORTA = bytes[0];
    if (LANES > 8)
        PORTC = bytes[stride];
    if (LANES > 16)
        PORTF = bytes[2 * stride];
    if (LANES > 24)
        PORTB = bytes[3 * stride];
}

static void send_word(const uint8_t *planes, uint8_t address)
{
    for (int bit = 0; bit <= PHASE_BITS; bit++) {
        set_lanes(planes + (bit < PHASE_BITS ? bit : OPT_COPIES_BIT), PHASE_BITS);
        pulse(CLOCK);
    }
    for (int bit = 0; bit < ADDRESS_BITS; bit++) {
        const uint8_t level = address >> bit & 1 ? 0xFF : 0;
        if (bit == 0 || (ADDRESSES - 1) >> (bit - 1)) /* or the lanes are low already */
            set_lanes(&level, 0);
        pulse(CLOCK);
    }
    pulse(LATCH);
}

__attribute__((flatten)) void shifters_apply(void *unused, const uint8_t *row)
{
    (void)unused;
    if (!row)
        row = safe_row;
    for (uint8_t address = 0; address < (uint8_t)ADDRESSES; address++)
        send_word(row + address * LANES, address);
}
