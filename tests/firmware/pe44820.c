#include "pe44820.h"

#include "support/check.h"

/* The data's set-up and hold are not in the description; the latch's figure stands in for them. */
enum { CLOCK_LEVEL_NS = 30, AROUND_LATCH_NS = 10, AROUND_DATA_NS = 10 };

static bool has_held(const pe44820_pin *pin, bool level, double now_ns, double least_ns)
{
    return pin->level == level && now_ns - pin->since_ns >= least_ns;
}

static void move_data(pe44820 *chip, double now_ns, bool level)
{
    require(!chip->clock.level || has_held(&chip->clock, true, now_ns, AROUND_DATA_NS),
            "the data changed just after the clock");
    chip->data = (pe44820_pin){level, now_ns};
}

static void move_clock(pe44820 *chip, double now_ns, bool level)
{
    require(has_held(&chip->clock, !level, now_ns, CLOCK_LEVEL_NS), "a clock level was too short");
    chip->clock = (pe44820_pin){level, now_ns};
    if (!level)
        return;
    require(has_held(&chip->latch, false, now_ns, AROUND_LATCH_NS), "a clock came during LE");
    require(now_ns - chip->data.since_ns >= AROUND_DATA_NS, "the data came late for the clock");
    chip->word = chip->word >> 1 | (unsigned)chip->data.level << 12;
}

static void move_latch(pe44820 *chip, double now_ns, bool level)
{
    require(has_held(&chip->latch, !level, now_ns, CLOCK_LEVEL_NS), "an LE level was too short");
    chip->latch = (pe44820_pin){level, now_ns};
    if (!level)
        return;
    require(has_held(&chip->clock, false, now_ns, AROUND_LATCH_NS), "LE came during a clock");
    if (chip->word >> 9 != chip->address)
        return;
    require((chip->word >> 8 & 1) == (chip->word >> 6 & 1), "OPT is not a copy of bit 6");
    chip->accepted = chip->word;
    chip->state = chip->word & 0xFF;
}

void pe44820_drive(pe44820 *chip, double now_ns, bool data, bool clock, bool latch)
{
    if (data != chip->data.level)
        move_data(chip, now_ns, data);
    if (clock != chip->clock.level)
        move_clock(chip, now_ns, clock);
    if (latch != chip->latch.level)
        move_latch(chip, now_ns, latch);
}
