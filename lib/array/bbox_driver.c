/* A TMYTEK BBox in fast parallel mode: a gain word and a phase word each name a stored beam.
 *
 * The words, the X410's pins and the engine's divider are those of usrp_fbs.cpp in TMYTEK's
 * tlkcore-examples. LDB's width and active edge are unconfirmed. */
#include "array/spi.h"

enum { PHASE_ONLY }; /* its option */
enum {
    CSB = 0x01,
    CLK = 0x02,
    PDI = 0x04,
    LDB = 0x10,
    TX_EN = 0x20,
    RX_EN = 0x40
}; /* 0x08 is SDI, held low */
enum { BEAM_BITS = 6, WORD_BITS = 13 };

static const struct {
    uint32_t enable;
    uint32_t gain_register;
    uint32_t phase_register;
} modes[] = {[BT_RECEIVE] = {RX_EN, 0x54, 0x70}, [BT_TRANSMIT] = {TX_EN, 0x58, 0x78}};

static bt_driver_traits traits(const bt_array_config *config)
{
    const unsigned words = bt_array_option(config, PHASE_ONLY) ? 1 : 2;
    return (bt_driver_traits){.lines = 7,
                              .idle_lines = CSB | LDB,
                              .capacity = 1 << BEAM_BITS,
                              .switch_writes =
                                  1 + words * (bt_spi_frame_steps(config, WORD_BITS) + 2),
                              .switch_frames = config->spi_engine ? words : 0,
                              .has_modes = true,
                              .spi = {CSB, CLK, PDI, WORD_BITS}};
}

static void load_word(const bt_array_config *config, const bt_spi *bus, uint32_t address,
                      unsigned place, bt_script *script)
{
    bt_spi_frame(config, bus, address << BEAM_BITS | place, WORD_BITS, script);
    bt_script_write(script, bus->rest & ~LDB);
    bt_script_write(script, bus->rest);
}

static void select_beam(const bt_array_config *config, const bt_selection *selection,
                        const bt_selection *previous, bt_script *script)
{
    (void)previous;
    const bt_spi bus = {CSB | LDB | modes[selection->mode].enable, CSB, CLK, PDI};
    const unsigned place = config->table.first_index + selection->number - 1;
    bt_script_write(script, bus.rest);
    if (!bt_array_option(config, PHASE_ONLY))
        load_word(config, &bus, modes[selection->mode].gain_register, place, script);
    load_word(config, &bus, modes[selection->mode].phase_register, place, script);
}

/* TLKCore's batch file, a channel to a row. An empty ch_db is full gain. Any other is absolute, and
 * its range is each unit's own. */
static bool write_table(FILE *file, const bt_array_config *config, const uint8_t *beams,
                        size_t count, bt_error *error)
{
    const size_t antennas = config->antennas;
    for (size_t i = 0; config->gain_control && i < count * antennas; i++)
        if (beams[(i / antennas + 1) * antennas + i] % UINT8_MAX != 0)
            return bt_refuse(error,
                             "TLKCore takes gains within a range that only the BBox knows, and "
                             "this table needs some turned down; use --csv, or phase-only beams");
    fputs("Mode,BeamID,BeamType,beam_db,beam_theta,beam_phi,ch,ch_sw,ch_db,ch_deg\n", file);
    for (size_t row = 0; row < 2 * count; row++) {
        const size_t place = row < count ? row : row - count;
        const uint8_t *beam = beams + place * bt_beam_bytes(config);
        for (size_t n = 0; n < antennas; n++)
            fprintf(file, "%s,%zu,1,,,,%zu,%d,,%ld\n", row < count ? "TX" : "RX",
                    1 + config->table.first_index + place, n + 1,
                    config->gain_control && beam[antennas + n] == 0,
                    lround(beam[n] * 360.0 / 256) % 360);
    }
    return true;
}

const bt_driver bt_bbox_driver = {
    .name = "bbox",
    .backend = &bt_gpio_backend,
    .options = {{"bbox_phase_only", .meaning = "Leave out the gain word, which halves a switch"}},
    .counts_from = 1,
    .phase_bits = 6,
    .stored_beams = 1 << BEAM_BITS,
    .logic_volts = 3.3,
    .spi_divider = 4,                   /* the maker's: about 25 MHz */
    .pins = {7, {2, 3, 4, 0, 1, 6, 7}}, /* the maker's cables */
    .x410_pins = {7, {0, 3, 4, 5, 6, 2, 9}},
    .carrier_hz = 28e9,
    .rows = 4,
    .columns = 4,
    .pitch_m = 5e-3,
    .traits = traits,
    .select = select_beam,
    .write_table = write_table,
};
