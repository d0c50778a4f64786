/* Analog Devices ADAR1000 beamformers, four elements to a chip and four chips to a select line.
 * Beams go into the chips' memory, and a switch fetches one and applies it.
 *
 * The registers and the phase table follow Analog Devices' Linux driver, and the bias values
 * pyadi-iio and a user's board. The sense of the attenuator bit is unconfirmed, as is that the
 * magnitude is linear in the gain code. A chip cannot say that it has reset, so the BS loads it
 * anew for each repeat, and a UE after a long silence. The stock X410 image has two chip selects
 * for its SPI engine, so over 32 elements use the plain pins. */
#include "array/spi.h"

enum { INVERT_ATTENUATOR }; /* its option */
enum { SCLK = 0x01, SDIO = 0x02, TR = 0x04, FIRST_CSB = 0x08, SHARED_LINES = 3 };
enum { CHANNELS = 4, CHIPS_PER_SELECT = 4, FRAME_BITS = 24, MEMORY_BEAMS = 121 };
enum { APPLY = 0x028, FETCH_FLAG = 0x80, POSITIVE = 0x20, NO_ATTENUATOR = 0x80, FULL_GAIN = 0x7F };

static const struct {
    uint32_t memory;
    uint32_t fetch;
    uint8_t apply_flag;
} paths[] = {[BT_RECEIVE] = {0x1000, 0x039, 1}, [BT_TRANSMIT] = {0x1800, 0x03A, 2}};

static const struct {
    uint16_t address;
    uint8_t value;
} start_up[] = {
    {0x000, 0x81}, {0x000, 0x18}, {0x400, 0x55},                /* reset, four wires, regulators */
    {0x02E, 0x7F}, {0x02F, 0x7F},                               /* every channel's amplifiers */
    {0x034, 0x08}, {0x035, 0x16}, {0x036, 0x2D}, {0x037, 0x06}, /* their bias */
    {0x038, 0x20},                                              /* beams from memory */
    {0x031, 0x64},                                              /* the TR pin chooses the path */
};

/* The maker's settings for the vector modulator, in steps of 2.8125 degrees. */
static const uint8_t in_phase[64] = {
    31, 31, 31, 31, 31, 30, 30, 29, 29, 28, 28, 27, 26, 25, 24, 23, 22, 21, 20, 19, 18, 16,
    15, 14, 12, 11, 10, 8,  7,  5,  4,  2,  1,  1,  3,  4,  6,  7,  8,  10, 11, 13, 14, 15,
    17, 18, 19, 20, 22, 23, 24, 25, 25, 26, 27, 28, 28, 29, 30, 30, 30, 31, 31, 31};
static const uint8_t quadrature[33] = {0,  1,  3,  4,  6,  7,  8,  10, 11, 13, 14,
                                       15, 16, 17, 19, 20, 21, 22, 23, 24, 24, 25,
                                       26, 26, 27, 28, 28, 28, 29, 29, 29, 29, 29};

static unsigned chips(const bt_array_config *config)
{
    return (config->antennas + CHANNELS - 1) / CHANNELS;
}

static bt_driver_traits traits(const bt_array_config *config)
{
    const unsigned selects = (chips(config) + CHIPS_PER_SELECT - 1) / CHIPS_PER_SELECT;
    const uint32_t select_lines = ((1U << BT_MIN(selects, BT_MAX_ARRAY_PINS)) - 1) * FIRST_CSB;
    const unsigned frames = 2 * chips(config);
    return (bt_driver_traits){.lines = SHARED_LINES + selects,
                              .idle_lines = select_lines,
                              .capacity = BT_MAX_STORED_BEAMS,
                              .switch_writes = 1 + frames * bt_spi_frame_steps(config, FRAME_BITS),
                              .switch_frames = config->spi_engine ? frames : 0,
                              .has_modes = true,
                              .spi = {select_lines, SCLK, SDIO, FRAME_BITS}};
}

static uint32_t rest_while(const bt_array_config *config, bt_array_mode mode)
{
    return traits(config).idle_lines | (mode == BT_TRANSMIT ? TR : 0);
}

static void write_register(const bt_array_config *config, uint32_t rest, unsigned chip,
                           uint32_t address, uint8_t value, bt_script *script)
{
    const bt_spi bus = {rest, FIRST_CSB << chip / CHIPS_PER_SELECT, SCLK, SDIO};
    bt_spi_frame(config, &bus, chip % CHIPS_PER_SELECT << 21 | address << 8 | value, FRAME_BITS,
                 script);
}

/* Gain, I and Q. */
static void encode(const bt_array_config *config, const uint8_t *beam, unsigned element,
                   uint8_t values[3])
{
    const unsigned step = (beam[element] + 1) / 2 % 128;
    const unsigned k = step % 64;
    const unsigned gain = config->gain_control ? beam[config->antennas + element] / 2 : FULL_GAIN;
    values[0] = gain | (bt_array_option(config, INVERT_ATTENUATOR) ? 0 : NO_ATTENUATOR);
    values[1] = in_phase[k] | ((k <= 32) == (step < 64) ? POSITIVE : 0);
    values[2] = quadrature[BT_MIN(k, 64 - k)] | (step <= 64 ? POSITIVE : 0);
}

static size_t upload_steps(const bt_array_config *config, size_t beams)
{
    const size_t frames_per_beam = BT_COUNT(paths) * 3 * config->antennas;
    const size_t frames = chips(config) * BT_COUNT(start_up) + beams * frames_per_beam;
    return 1 + frames * bt_spi_frame_steps(config, FRAME_BITS);
}

static void store(const bt_array_config *config, uint32_t rest, const bt_stored_beam *beam,
                  bt_script *script)
{
    for (unsigned element = 0; element < config->antennas; element++) {
        const uint32_t offset = 16 * (beam->number % MEMORY_BEAMS) + 4 * (element % CHANNELS);
        uint8_t values[3];
        encode(config, beam->bytes, element, values);
        for (size_t path = 0; path < BT_COUNT(paths); path++)
            for (size_t i = 0; i < BT_COUNT(values); i++)
                write_register(config, rest, element / CHANNELS, paths[path].memory + offset + i,
                               values[i], script);
    }
}

static void upload(const bt_array_config *config, const bt_stored_beam *beams, size_t count,
                   const bt_selection *current, bt_script *script)
{
    const uint32_t rest = rest_while(config, current->mode);
    bt_script_write(script, rest);
    for (unsigned chip = 0; chip < chips(config) && current->number == 0; chip++)
        for (size_t i = 0; i < BT_COUNT(start_up); i++)
            write_register(config, rest, chip, start_up[i].address, start_up[i].value, script);
    for (size_t i = 0; i < count; i++)
        store(config, rest, &beams[i], script);
}

/* A fetch needs six more clocks, which the frame that applies it gives. */
static void select_beam(const bt_array_config *config, const bt_selection *selection,
                        const bt_selection *previous, bt_script *script)
{
    (void)previous;
    const bt_array_mode mode = selection->mode;
    const uint32_t rest = rest_while(config, mode);
    bt_script_write(script, rest);
    for (unsigned chip = 0; chip < chips(config); chip++) {
        write_register(config, rest, chip, paths[mode].fetch,
                       FETCH_FLAG | selection->number % MEMORY_BEAMS, script);
        write_register(config, rest, chip, APPLY, paths[mode].apply_flag, script);
    }
}

const bt_driver bt_adar1000_driver = {
    .name = "adar1000",
    .backend = &bt_gpio_backend,
    .options = {{"adar1000_invert_attenuator",
                 .meaning = "A set bit 7 of the gain inserts the attenuator"}},
    .memory_beams = MEMORY_BEAMS,
    .phase_bits = 7,
    .stored_beams = BT_MAX_STORED_BEAMS,
    .logic_volts = 1.8,
    .spi_divider = 9, /* half of the chip's 25 MHz, for the cable's sake */
    .carrier_hz = 10e9,
    .traits = traits,
    .select = select_beam,
    .upload_steps = upload_steps,
    .upload = upload,
};
