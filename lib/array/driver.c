#include "array/driver.h"

#include <beamtrain/codewords.h>

#include "array/beam_table.h"
#include "base/vector.h"

static const bt_driver *const drivers[BT_DRIVERS] = {
    &bt_link_driver,     &bt_index_driver, &bt_bbox_driver,  &bt_sivers_driver,
    &bt_adar1000_driver, &bt_duo_driver,   &bt_fixed_driver, &bt_python_driver,
};

const bt_driver *bt_driver_at(size_t index)
{
    return index < BT_COUNT(drivers) ? drivers[index] : NULL;
}

const char *bt_driver_name(size_t index)
{
    return index < BT_COUNT(drivers) ? drivers[index]->name : NULL;
}

bt_driver_traits bt_array_traits(const bt_array_config *config)
{
    return drivers[config->driver]->traits(config);
}

bool bt_array_only_selects(const bt_array_config *config)
{
    const bt_driver *driver = drivers[config->driver];
    return !(driver->upload || driver->is_called) || config->preloaded;
}

bool bt_array_suits_engine(const bt_array_config *config)
{
    const bt_spi_lines spi = bt_array_traits(config).spi;
    return spi.frame_bits > 0 && __builtin_popcount(spi.selects) <= BT_SPI_ENGINE_SELECTS;
}

BT_NAME_LIST(bt_architecture_name, "fully-connected", "panels");

bt_array_config bt_array_as_wired(const bt_array_config *config)
{
    bt_array_config wired = *config;
    wired.antennas *= bt_array_chains(config);
    wired.chains = 1;
    return wired;
}

unsigned bt_array_beams(const bt_array_config *config)
{
    return bt_geometry_beams(&config->geometry, config->antennas);
}

unsigned bt_array_layers(const bt_array_config *config)
{
    return config->list_use ? config->layers : bt_log2(bt_array_beams(config));
}

bt_beam bt_array_numbered_beam(const bt_array_config *config, unsigned number)
{
    if (!bt_array_has_dft_beams(config))
        return config->list_use == BT_LISTED_FOR_SECTORS ? bt_beam_sector(config->layers, number)
                                                         : bt_beam_stored(number);
    const unsigned beams = bt_array_beams(config);
    return config->list_use
               ? bt_beam_pencil(bt_in_plane(beamtrain_beam_theta(beams, number) /
                                            (2 * config->geometry.spacing_wavelengths)))
               : bt_beam_sector(bt_log2(beams), number);
}

bt_beam bt_array_beam_towards(const bt_array_config *config, double azimuth_deg,
                              double elevation_deg)
{
    return bt_beam_pencil(config->list_use
                              ? bt_direction_of_degrees(azimuth_deg, elevation_deg)
                              : bt_in_plane(bt_geometry_theta(&config->geometry, azimuth_deg)));
}

double bt_array_azimuth_deg(const bt_array_config *config, bt_direction direction)
{
    return config->list_use ? bt_azimuth_deg(direction)
                            : bt_geometry_degrees(&config->geometry, direction.theta);
}

double bt_array_elevation_deg(const bt_array_config *config, bt_direction direction)
{
    return isnan(direction.theta) ? NAN
           : config->list_use     ? bt_elevation_deg(direction)
                                  : config->geometry.elevation_deg;
}

static const char *or_null(const char *path)
{
    return *path ? path : NULL;
}

bt_listing bt_array_listing(const bt_array_config *config)
{
    return (bt_listing){.use = config->list_use,
                        .geometry = config->geometry,
                        .elements = config->antennas,
                        .phase_bits = config->phase_bits,
                        .room = bt_array_only_selects(config) ? config->stored_beams : 0,
                        .table = config->table.kind,
                        .scan_deg = config->table.scan_deg,
                        .probes = config->probes,
                        .at_ue = config->at_ue,
                        .patterns = or_null(config->patterns),
                        .calibration = or_null(config->calibration),
                        .equalise_db = config->equalise_db,
                        .sweeps = config->list_use == BT_LISTED_FOR_PROBES ? or_null(config->sweeps)
                                                                           : NULL};
}

bt_codebook_config bt_array_codebook_config(const bt_array_config *config, bt_design design,
                                            const char *file)
{
    if (config->list_use)
        return (bt_codebook_config){.antennas = 1U << config->layers,
                                    .elements = config->antennas,
                                    .listing = bt_array_listing(config)};
    return (bt_codebook_config){.antennas = bt_array_beams(config),
                                .design = design,
                                .phase_bits = config->phase_bits,
                                .file = or_null(file),
                                .geometry = &config->geometry,
                                .elements = config->antennas,
                                .stored_beams =
                                    bt_array_only_selects(config) ? bt_beam_table_size(config) : 0,
                                .calibrated = *config->calibration != '\0',
                                .keeps_first_halves = config->keeps_first_halves};
}

size_t bt_array_preparation_steps(const bt_array_config *config, size_t new_beams, size_t switches)
{
    const bt_driver *driver = drivers[config->driver];
    const bt_array_config wired = bt_array_as_wired(config);
    const size_t upload = driver->upload && !config->preloaded && new_beams
                              ? driver->upload_steps(&wired, new_beams)
                              : 0;
    const size_t list = driver->traits(config).needs_list ? driver->list_steps(switches) : 0;
    return upload + list;
}

size_t bt_array_preload_steps(const bt_array_config *config)
{
    return config->preloaded ? drivers[config->driver]->upload_steps(config, config->stored_beams)
                             : 0;
}

void bt_weights_to_bytes(const bt_array_config *config, const bt_complex *weights, uint8_t *bytes)
{
    const double steps_per_radian = (1U << config->phase_bits) / (2 * M_PI);
    float largest = 0;
    for (size_t n = 0; n < config->antennas; n++) {
        const unsigned long step = lround(cargf(weights[n]) * steps_per_radian);
        bytes[n] = (uint8_t)(step << (8 - config->phase_bits));
    }
    for (size_t n = 0; n < config->antennas && config->gain_control; n++)
        largest = fmaxf(largest, cabsf(weights[n]));
    for (size_t n = 0; n < config->antennas && config->gain_control; n++)
        bytes[config->antennas + n] = largest > 0 ? lroundf(255 * cabsf(weights[n]) / largest) : 0;
}

void bt_bytes_to_weights(const bt_array_config *config, const uint8_t *bytes, bt_complex *weights)
{
    for (size_t n = 0; n < config->antennas; n++)
        weights[n] = (config->gain_control ? bytes[config->antennas + n] / 255.0F : 1) *
                     bt_phasor(bytes[n] * M_PI / 128);
}

static bool check_stored_beams(const bt_array_config *config, bt_error *error)
{
    const char *name = bt_driver_name(config->driver);
    const bt_driver *driver = drivers[config->driver];
    const unsigned capacity = BT_MAX(bt_array_traits(config).capacity, driver->memory_beams);
    const unsigned first = config->table.first_index;
    const unsigned fewest_uploaded = 4; /* the beam in use, two slots' and the wide one */
    if (!driver->single_antenna && (config->antennas < 2 || config->stored_beams < 2))
        return bt_refuse(error, "%s is 1, which only the fixed driver can have",
                         config->antennas < 2 ? "antennas" : "stored_beams");
    if (driver->upload || driver->is_called) {
        if (config->table.kind != BT_TABLE_EXPORTED || first > 0)
            return bt_refuse(error,
                             "table and first_index are for arrays that only select stored "
                             "beams, and the %s driver uploads its own",
                             name);
        if (config->stored_beams < fewest_uploaded)
            return bt_refuse(error, "stored_beams is %u, and the %s driver needs at least %u",
                             config->stored_beams, name, fewest_uploaded);
    }
    return first + config->stored_beams <= capacity ||
           bt_refuse(error,
                     "stored_beams is %u from index %u, and the %s driver reaches only %u "
                     "beams with these pins",
                     config->stored_beams, first, name, capacity);
}

bool bt_array_config_check(const bt_array_config *config, bt_error *error)
{
    const char *name = bt_driver_name(config->driver);
    const unsigned lines = bt_array_traits(config).lines;
    if (lines > BT_MAX_ARRAY_PINS)
        return bt_refuse(error, "antennas is %u, for which the %s driver needs more than %d pins",
                         config->antennas, name, BT_MAX_ARRAY_PINS);
    if (config->pins.count != lines)
        return bt_refuse(error, "pins lists %u, and the %s driver needs %u", config->pins.count,
                         name, lines);
    uint32_t seen = 0;
    for (unsigned line = 0; line < config->pins.count; line++) {
        const unsigned bit = config->pins.bits[line];
        if (seen >> bit & 1)
            return bt_refuse(error, "pins lists %u twice", bit);
        seen |= 1U << bit;
    }
    if (config->spi_engine && !bt_array_suits_engine(config))
        return bt_refuse(error,
                         "spi_engine serves a bbox, a sivers, or an adar1000 with up to %d chip "
                         "selects",
                         BT_SPI_ENGINE_SELECTS);
    if (drivers[config->driver]->is_called && !*config->code)
        return bt_refuse(error,
                         "the %s driver needs the key code: tlkcore, phaser, or the name of "
                         "your own file without its .py",
                         name);
    if (config->equalise_db > 0 && !config->gain_control)
        return bt_refuse(error, "equalise_db needs gain_control");
    return check_stored_beams(config, error);
}

uint32_t bt_lines_to_gpio(const bt_pin_map *pins, uint32_t lines)
{
    uint32_t gpio = 0;
    for (unsigned line = 0; line < pins->count; line++)
        gpio |= (lines >> line & 1) << pins->bits[line];
    return gpio;
}

uint32_t bt_gpio_to_lines(const bt_pin_map *pins, uint32_t gpio)
{
    uint32_t lines = 0;
    for (unsigned line = 0; line < pins->count; line++)
        lines |= (gpio >> pins->bits[line] & 1) << line;
    return lines;
}
