/* The value of each key that a file leaves out. Many follow the driver, the radio and the rate. */
#include "config/resolve.h"

#include <math.h>
#include <stdio.h>

#define FOLLOW(owner, key, field, value)                                                           \
    if (!((owner)->given & (key)))                                                                 \
    (owner)->field = (value)

static bt_pin_map default_pins(const bt_equipment *end)
{
    const bt_driver *driver = bt_driver_at(end->array.driver);
    if (driver->x410_pins.count && bt_radio_profile_at(end->radio)->is_x4xx)
        return driver->x410_pins;
    if (driver->pins.count)
        return driver->pins;
    bt_array_config unwired = end->array;
    unwired.pins.count = 0;
    bt_pin_map pins = {BT_MIN(bt_array_traits(&unwired).lines, BT_MAX_ARRAY_PINS)};
    for (unsigned line = 0; line < pins.count; line++)
        pins.bits[line] = line;
    return pins;
}

/* Rows and columns stand for a layout that is numbered row by row from the top. */
static void follow_shape(bt_equipment *end, unsigned version)
{
    bt_array_config *array = &end->array;
    bt_geometry *geometry = &array->geometry;
    if (geometry->layout.rows == 0)
        end->given &= ~BT_GIVEN_LAYOUT;
    if (bt_driver_at(array->driver)->single_antenna) {
        *geometry = (bt_geometry){.element = geometry->element, .spacing_wavelengths = 0.5};
        array->antennas = 1;
        end->given &= ~(BT_GIVEN_PINS | BT_GIVEN_STORED_BEAMS | BT_GIVEN_SPI_ENGINE);
    }
    if (end->given & BT_GIVEN_LAYOUT) {
        unsigned highest = 1;
        for (unsigned place = 0; place < geometry->layout.rows * geometry->layout.columns; place++)
            highest = BT_MAX(highest, geometry->layout.numbers[place]);
        if (geometry->rows)
            FOLLOW(end, BT_GIVEN_ANTENNAS, array.antennas, highest);
        return;
    }
    geometry->layout.rows = 0;
    const bool counted = end->given & BT_GIVEN_ANTENNAS;
    unsigned rows = geometry->rows, columns = geometry->columns;
    if (!rows && !columns && !counted && version > 1) {
        rows = bt_driver_at(array->driver)->rows;
        columns = bt_driver_at(array->driver)->columns;
    }
    if (!rows && !columns)
        return;
    columns = columns ? columns : array->antennas / rows;
    rows = rows ? rows : counted ? array->antennas / columns : 1;
    FOLLOW(end, BT_GIVEN_ANTENNAS, array.antennas,
           BT_MIN(BT_MAX(rows * columns, 1), BEAMTRAIN_MAX_ANTENNAS));
    if (rows * columns != array->antennas)
        return;
    geometry->layout.rows = rows;
    geometry->layout.columns = columns;
    for (unsigned place = 0; place < array->antennas; place++)
        geometry->layout.numbers[place] = place + 1;
}

static void follow_driver(bt_equipment *end, unsigned version)
{
    const bt_array_config *array = &end->array;
    const bt_driver *driver = bt_driver_at(array->driver);
    FOLLOW(end, BT_GIVEN_PINS, array.pins, default_pins(end));
    FOLLOW(end, BT_GIVEN_PHASE_BITS, array.phase_bits, driver->phase_bits);
    const int places_left = (int)bt_array_traits(array).capacity - (int)array->table.first_index;
    FOLLOW(end, BT_GIVEN_STORED_BEAMS, array.stored_beams,
           version > 1 && driver->memory_beams
               ? (int)driver->memory_beams
               : BT_MIN((int)driver->stored_beams, BT_MAX(places_left, 2)));
    FOLLOW(end, BT_GIVEN_LOGIC_VOLTS, logic_volts, driver->logic_volts);
    FOLLOW(end, BT_GIVEN_SPI_DIVIDER, array.spi_divider, driver->spi_divider);
}

/* The highest of an X4xx's levels that is safe for whatever the file says lies beyond the pins. */
static double safe_port_volts(const bt_equipment *end)
{
    const double stated = end->given & BT_GIVEN_GPIO_VOLTS ? end->gpio_volts : 0;
    const double limit = 1.1 * fmin(end->logic_volts > 0 ? end->logic_volts : INFINITY,
                                    stated > 0 ? stated : INFINITY);
    return limit >= 3.3 ? 3.3 : limit >= 2.5 ? 2.5 : 1.8;
}

static void follow_bank(bt_equipment *end, unsigned version)
{
    const bt_radio_profile *radio = bt_radio_profile_at(end->radio);
    if (end->port_volts == 0)
        end->given &= ~BT_GIVEN_PORT_VOLTS;
    FOLLOW(end, BT_GIVEN_PORT_VOLTS, port_volts, radio->is_x4xx ? safe_port_volts(end) : 0);
    FOLLOW(end, BT_GIVEN_GPIO_VOLTS, gpio_volts,
           end->port_volts > 0 ? end->port_volts : radio->volts);
    if (!(end->given & BT_GIVEN_GPIO_BANK))
        snprintf(end->gpio_bank, sizeof end->gpio_bank, "%s", radio->bank);
    FOLLOW(end, BT_GIVEN_QUEUE_DEPTH, queue_depth, radio->queue_depth);
    FOLLOW(end, BT_GIVEN_SPI_ENGINE, array.spi_engine,
           version > 1 && radio->is_x4xx && bt_array_suits_engine(&end->array));
    /* Over USB, three writes share a round trip, and only the third is sure to wait for one. */
    const bool over_usb = version > 1 && radio->family == BT_RADIO_USB;
    const bool polled = bt_driver_at(end->array.driver)->least_write_us > 0;
    FOLLOW(end, BT_GIVEN_WRITE_TIME, write_us, over_usb ? 40 : 5);
    FOLLOW(end, BT_GIVEN_WRITE_REPEATS, array.write_repeats,
           over_usb && polled ? radio->queue_depth : 1);
}

static void follow_rate(bt_equipment *end, const bt_settings *settings)
{
    const bt_radio_profile *radio = bt_radio_profile_at(end->radio);
    const double rate_hz = settings->cell.sample_rate_hz;
    const unsigned channels = bt_array_chains(&end->array);
    FOLLOW(end, BT_GIVEN_MASTER_CLOCK, master_clock_rate_hz,
           settings->version > 1 ? bt_radio_clock_for(radio, rate_hz, channels) : 0);
    const bt_filter_delays delays =
        bt_radio_delays(radio, bt_equipment_master_clock_hz(end), rate_hz, channels);
    FOLLOW(end, BT_GIVEN_TX_DELAY, delays.tx_samples, delays.tx_samples);
    FOLLOW(end, BT_GIVEN_RX_DELAY, delays.rx_samples, delays.rx_samples);

    /* A sample waits in the radio until its packet is full, which comes out of the turnaround. */
    const double uhd_packet_samples = 2000;
    const double affordable = ceil(rate_hz * 1e-3 * settings->cell.turnaround_ms / 20 / 64) * 64;
    FOLLOW(end, BT_GIVEN_PACKET_SAMPLES, packet_samples,
           radio->family != BT_RADIO_VIRTUAL && affordable < uhd_packet_samples ? affordable : 0);
}

/* A short symbol has a unit slot's energy, or half of it with a large UE's gain behind it. */
static unsigned usual_short_samples(const bt_settings *settings)
{
    const bt_cell *cell = &settings->cell;
    const bt_scheme *scheme = bt_scheme_at(cell->scheme);
    bool has_gain = scheme->choices || scheme->needs == BT_NEEDS_PROBES;
    for (unsigned index = BT_UE; index < bt_equipment_count(settings); index++)
        has_gain &= settings->equipment[index].array.antennas >= 16;
    const double least =
        fmax(BT_MAX(cell->slot_samples >> has_gain, BT_LEAST_SHORT_SAMPLES),
             8.0 * (double)bt_samples_in(cell->delay_spread_ns * 1e-9, cell->sample_rate_hz));
    const double samples = exp2(ceil(log2(least)));
    return samples < cell->control_samples ? (unsigned)samples : 0;
}

static void follow_protocol(bt_settings *settings)
{
    const bt_cell *cell = &settings->cell;
    FOLLOW(settings, BT_GIVEN_PROTOCOL, cell.protocol, settings->version > 1 ? 2 : 1);
    const bool is_first = cell->protocol == 1;
    FOLLOW(settings, BT_GIVEN_SHORT_SAMPLES, cell.short_samples,
           is_first ? 0 : usual_short_samples(settings));
    /* Three rounds, as each costs three turnarounds. */
    const unsigned layers = bt_array_layers(&settings->equipment[BT_BS].array);
    FOLLOW(settings, BT_GIVEN_LAYERS_PER_ROUND, cell.layers_per_round,
           is_first || layers < 3 ? 1 : (layers - 1) / 2);
    const double period_ms = settings->policy.data.periods > 0 ? 40 : 20;
    FOLLOW(settings, BT_GIVEN_PERIOD, cell.period_ms, !is_first && cell->tracking ? period_ms : 0);
    FOLLOW(settings, BT_GIVEN_DATA_PERIOD, policy.data.period_ms, cell->period_ms > 0 ? 4 : 50);
}

void bt_settings_follow_defaults(bt_settings *settings)
{
    bool any_real = false;
    if (settings->version > 1)
        FOLLOW(settings, BT_GIVEN_SCHEME, cell.scheme, bt_scheme_index(&bt_auto_scheme));
    for (unsigned index = 0; index < bt_equipment_count(settings); index++) {
        bt_equipment *end = &settings->equipment[index];
        if (index > BT_UE)
            bt_inherit_keys(settings, index);
        end->array.at_ue = index != BT_BS;
        follow_shape(end, settings->version);
        follow_driver(end, settings->version);
        follow_bank(end, settings->version);
        follow_rate(end, settings);
        any_real |= bt_radio_profile_at(end->radio)->family != BT_RADIO_VIRTUAL;
    }
    follow_protocol(settings);
    for (unsigned index = 0; index < bt_equipment_count(settings); index++)
        settings->equipment[index].array.keeps_first_halves =
            settings->version == 1 || settings->cell.protocol == 1;
    /* Two oscillators as in 3GPP TR 38.803 keep their phase for a millisecond at 60 GHz. */
    FOLLOW(settings, BT_GIVEN_COHERENCE, cell.coherence_us,
           settings->version > 1 && any_real ? round(1000 * 60e9 / settings->cell.carrier_hz) : 0);
}

void bt_settings_defaults(bt_settings *settings)
{
    bt_equipment end = {.array = {.antennas = 8,
                                  .chains = 1,
                                  .switch_ms = 10,
                                  .geometry.spacing_wavelengths = 0.5,
                                  .table.scan_deg = 45},
                        .design = BT_DESIGN_AMCF,
                        .device_args = "type=beamtrain,serial=ue{user}",
                        .frequency_hz = 2e9,
                        .rx_gain_db = 20,
                        .tx_antenna = "TX/RX",
                        .rx_antenna = "TX/RX",
                        .latency_us = 200,
                        .edge_us = 1};
    for (size_t driver = 0; driver < BT_DRIVERS; driver++)
        for (size_t option = 0; option < BT_MAX_DRIVER_OPTIONS; option++)
            end.array.options[driver][option] = bt_driver_at(driver)->options[option].usual;
    *settings = (bt_settings){
        .version = 1,
        .cell = {.users = 4,
                 .scheme = bt_scheme_index(&bt_refined_scheme),
                 .first_layer = 1,
                 .min_confidence = BT_DOUBTFUL_BELOW,
                 .recheck = true,
                 .sample_rate_hz = 1e6,
                 .carrier_hz = 28e9,
                 .slot_samples = 32,
                 .control_samples = 512,
                 .guard_us = 16,
                 .turnaround_ms = 5},
        .policy = {.interval_ms = 20,
                   .clock_ppm = 20,
                   .max_repeats = 4,
                   .amplitude = 0.5,
                   .side_channel_address = "tcp://127.0.0.1:5730",
                   .data = {.rule = {.min_sinr_db = 10, .peak = 1}, .max_age_ms = 2000}},
        .equipment = {end, end}};
    settings->equipment[BT_BS].array.antennas = 32;
    settings->equipment[BT_BS].design = BT_DESIGN_PHASE_ONLY;
    snprintf(settings->equipment[BT_BS].device_args, BT_PATH_BYTES, "type=beamtrain,serial=bs");
    bt_settings_follow_defaults(settings);
}
