/* A board of ADAR1000 chips that take their beams from memory. A chip passes no signal until it has
 * been set up, and its phases are those of the I and Q that it was given. */
#include "base/vector.h"
#include "emulator/device.h"

#include <string.h>

enum { SCLK, SDIO, TR, CSB };
enum {
    INTERFACE = 0x000,
    LOAD = 0x028,
    RX_ENABLES = 0x02E,
    SWITCHES = 0x031,
    MEMORY_CONTROL = 0x038,
    RX_FETCH = 0x039,
    REGULATORS = 0x400,
    RX_MEMORY = 0x1000,
    PATH_MEMORY = 0x800,
    ADDRESSES = 0x2000
};
enum { BEAM_BYTES = 16, LAST_BEAM = 120, FETCH_CLOCKS = 6 };

/* Paths are 0 for RX and 1 for TX, which is also the order of their registers. */
typedef struct {
    uint8_t memory[ADDRESSES];
    uint8_t fetched[2][BEAM_BYTES];
    uint8_t working[2][BEAM_BYTES];
    unsigned fetched_beam[2];
    unsigned working_beam[2];
    uint64_t fetched_at[2]; /* by the count of clocks */
} chip;

typedef struct {
    bt_array_config config;
    bt_front_end *front;
    uint32_t lines;
    uint64_t clocks;
    uint32_t frame;
    unsigned bits;
    chip chips[];
} board;

static size_t count_chips(const bt_array_config *config)
{
    return (config->antennas + 3) / 4;
}

static void *create(const bt_array_config *config, bt_front_end *front, bt_error *error)
{
    board *device = bt_allocate(1, sizeof *device + count_chips(config) * sizeof(chip), error);
    if (device) {
        device->config = *config;
        device->front = front;
    }
    return device;
}

static void write_register(chip *target, unsigned address, uint8_t value, uint64_t clocks)
{
    target->memory[address] = value;
    if (address == INTERFACE && value == 0x81)
        memset(target, 0, sizeof *target);
    for (size_t path = 0; path < 2; path++) {
        const size_t beam = value & 0x7F;
        if (address == RX_FETCH + path && value & 0x80 && beam <= LAST_BEAM) {
            memcpy(target->fetched[path],
                   target->memory + RX_MEMORY + path * PATH_MEMORY + beam * BEAM_BYTES, BEAM_BYTES);
            target->fetched_at[path] = clocks;
            target->fetched_beam[path] = beam;
        }
        if (address == LOAD && value >> path & 1 &&
            clocks >= target->fetched_at[path] + FETCH_CLOCKS) {
            memcpy(target->working[path], target->fetched[path], BEAM_BYTES);
            target->working_beam[path] = target->fetched_beam[path];
        }
    }
}

static bool is_on(const chip *source, unsigned path)
{
    const uint8_t *memory = source->memory;
    const unsigned needed = 0x04 | 0x20 << path; /* obey the TR pin, and the path's own switch */
    return memory[REGULATORS] == 0x55 && memory[RX_ENABLES + path] == 0x7F &&
           (memory[SWITCHES] & needed) == needed && memory[MEMORY_CONTROL] == 0x20;
}

static double signed_part(uint8_t code)
{
    return code & 0x20 ? code & 0x1F : -(code & 0x1F);
}

static void update(board *device)
{
    const double attenuator = 0.16; /* 16 dB */
    const unsigned path = device->lines >> TR & 1;
    device->front->transmits = path == 1;
    device->front->receives = path == 0;
    /* A table begins at place 1, and goes round to 0. */
    device->front->entry =
        is_on(device->chips, path)
            ? (int)(device->chips->working_beam[path] + LAST_BEAM) % (LAST_BEAM + 1)
            : -1;
    for (size_t n = 0; n < device->config.antennas; n++) {
        const chip *source = &device->chips[n / 4];
        const uint8_t *codes = source->working[path] + n % 4 * 4;
        const bool attenuates = (codes[0] >= 0x80) == (bool)bt_array_option(&device->config, 0);
        const float gain =
            is_on(source, path) * (codes[0] & 0x7F) / 127.0 * (attenuates ? attenuator : 1);
        device->front->weights[n] =
            gain * bt_phasor(atan2(signed_part(codes[2]), signed_part(codes[1])));
    }
}

/* True if the frame was for a register, which may alter the beam, and not for the memory. */
static bool take_frame(board *device)
{
    const unsigned address = device->frame >> 8 & 0x1FFF;
    const bool is_read = device->frame >> 23 & 1;
    for (size_t index = device->frame >> 21 & 3; index < count_chips(&device->config); index += 4)
        if (!is_read && !(device->lines >> (CSB + index / 4) & 1))
            write_register(&device->chips[index], address, device->frame & 0xFF, device->clocks);
    return address < RX_MEMORY;
}

static bool write_lines(void *opaque, uint32_t lines)
{
    board *device = opaque;
    const uint32_t toggled = lines ^ device->lines;
    bool changed = toggled >> TR & 1;
    device->lines = lines;
    if (toggled >> CSB)
        device->bits = 0;
    if ((toggled & lines) >> SCLK & 1) {
        device->clocks++;
        device->frame = device->frame << 1 | (lines >> SDIO & 1);
        if (++device->bits == 24)
            changed |= take_frame(device);
    }
    if (changed)
        update(device);
    return changed;
}

const bt_device_model bt_adar1000_device = {&bt_adar1000_driver, create, write_lines, NULL,
                                            .max_volts = 2};
