#include "emulator/spi_engine.h"

#include <math.h>

/* It passes a frame's settings to its shift register one by one. */
enum { START_UP_CYCLES = 6 };

bt_spi_engine bt_spi_engine_make(const bt_engine_setup *setup, double cycle)
{
    return (bt_spi_engine){*setup, cycle, .next_edge = INFINITY, .free_at = -INFINITY};
}

static double half_bit(const bt_spi_engine *engine)
{
    return engine->cycle * (engine->setup.divider + 1) / 2;
}

void bt_spi_engine_start(bt_spi_engine *engine, uint32_t word, unsigned select, double time)
{
    if (time < engine->free_at || select >= engine->setup.selects)
        return;
    engine->word = word;
    engine->select = 1U << engine->setup.select_pins[select];
    engine->edges_done = 0;
    engine->next_edge = time;
    engine->free_at = time + START_UP_CYCLES * engine->cycle +
                      (2 * engine->setup.frame_bits + 3) * half_bit(engine);
}

/* The select is first seen high. It then falls with the first bit, each bit has its clock's rise
 * and fall, and the select rises. */
void bt_spi_engine_step(bt_spi_engine *engine)
{
    const bt_engine_setup *setup = &engine->setup;
    const uint32_t clock = 1U << setup->clock_pin;
    const uint32_t data = 1U << setup->data_pin;
    const unsigned edge = engine->edges_done++;
    const unsigned last = 2 * setup->frame_bits + 2;
    const unsigned bits_sent = edge / 2;
    if (edge == 0 || edge == last) {
        engine->levels |= engine->select;
    } else if (edge % 2 == 0) {
        engine->levels |= clock;
    } else {
        const bool bit = bits_sent < setup->frame_bits &&
                         engine->word >> (setup->frame_bits - 1 - bits_sent) & 1;
        engine->levels = (engine->levels & ~(engine->select | clock | data)) | (bit ? data : 0);
    }
    engine->next_edge += edge == last ? INFINITY
                         : edge == 0  ? START_UP_CYCLES * engine->cycle
                         : edge == 1  ? 2 * half_bit(engine)
                                      : half_bit(engine);
}
