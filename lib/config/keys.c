/* The testbed file's keys: one table for reading, writing, comparing and describing them. */
#include "config/keys.h"

#include "base/crc.h"
#include "base/relaxed_json.h"
#include "code/code.h"

#include <limits.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define TOP(field) offsetof(bt_settings, field)
#define END(field) offsetof(bt_equipment, field)

static const key top_keys[] = {
    {"cell", COUNT, SHARED, TOP(cell.id), 0, UINT16_MAX,
     .meaning = "A number that tells neighbouring testbeds apart"},
    {"users", COUNT, SHARED, TOP(cell.users), 1, BEAMTRAIN_MAX_USERS,
     .meaning = "How many UEs there are"},
    {NULL},
};

static const key training_keys[] = {
    {"scheme", CHOICE, SHARED, TOP(cell.scheme), .choices = bt_scheme_name,
     .given = BT_GIVEN_SCHEME, .meaning = "How beams are searched for"},
    {"first_layer", COUNT, SHARED, TOP(cell.first_layer), 1, BT_MAX_LAYERS,
     .meaning = "The layer that simultaneous and tdma sweep in full"},
    {"layers_per_round", COUNT, SHARED, TOP(cell.layers_per_round), 1, BT_MAX_LAYERS,
     .given = BT_GIVEN_LAYERS_PER_ROUND, .meaning = "Higher gives refined fewer, longer rounds"},
    {"air_time_scale", NUMBER, SHARED, TOP(cell.air_time_scale), BT_MIN_AIR_TIME, BT_MAX_AIR_TIME,
     .may_be_zero = true,
     .meaning = "Makes the slots of refined, probe and squeezed-sweep this many times as long; 0 "
                "for the usual"},
    {"tracking", SWITCH, SHARED, TOP(cell.tracking),
     .meaning = "Start each training from the last result"},
    {"min_confidence", NUMBER, SHARED, TOP(cell.min_confidence), 0, 1,
     .meaning = "A result less sure than this is doubtful"},
    {"recheck", SWITCH, SHARED, TOP(cell.recheck), .unhashed = 1,
     .meaning = "Allow one more round to test the results"},
    {"retrain_doubtful", SWITCH, LOCAL, TOP(policy.retrain_doubtful),
     .meaning = "Train a doubtful user again at once"},
    {"interval_ms", NUMBER, LOCAL, TOP(policy.interval_ms), 0, 1e8,
     .meaning = "The pause between trainings, unless period_ms is set"},
    {"period_ms", NUMBER, SHARED, TOP(cell.period_ms), 0, 1e8, .given = BT_GIVEN_PERIOD,
     .meaning = "From the start of one training to the next"},
    {NULL},
};

static const key air_keys[] = {
    {"protocol", COUNT, SHARED, TOP(cell.protocol), 1, 2, .given = BT_GIVEN_PROTOCOL, .unhashed = 1,
     .meaning = "The version of the air protocol"},
    {"sample_rate_hz", NUMBER, SHARED, TOP(cell.sample_rate_hz), 1e4, 1e9,
     .meaning = "The rate of every radio"},
    {"carrier_hz", NUMBER, LOCAL, TOP(cell.carrier_hz), 1e6, 1e12, .meaning = "The mmWave carrier"},
    {"coherence_us", NUMBER, LOCAL, TOP(cell.coherence_us), 0, 1e9, .given = BT_GIVEN_COHERENCE,
     .meaning = "How long the carrier keeps its phase; 0 for no limit"},
    {"slot_samples", COUNT, SHARED, TOP(cell.slot_samples), 1, 1 << 16,
     .meaning = "The length of a unit slot"},
    {"control_samples", COUNT, SHARED, TOP(cell.control_samples), 512, 1 << 16,
     .meaning = "The length of a long frame's symbols, a power of two"},
    {"short_samples", COUNT, SHARED, TOP(cell.short_samples), 0, 1 << 15,
     .given = BT_GIVEN_SHORT_SAMPLES, .meaning = "The same for short frames; 0 for none"},
    {"guard_us", NUMBER, SHARED, TOP(cell.guard_us), 0, 1e5,
     .meaning = "From a switch's last pin write until the beam has settled"},
    {"margin_samples", COUNT, SHARED, TOP(cell.margin_samples), 0, 256,
     .meaning = "Unmeasured at each end of a slot, for errors in the radios' delays"},
    {"delay_spread_ns", NUMBER, SHARED, TOP(cell.delay_spread_ns), 0, 1e6,
     .meaning = "The longest echo; 0 for a narrowband channel"},
    {"turnaround_ms", NUMBER, SHARED, TOP(cell.turnaround_ms), 0.01, 500,
     .meaning = "How long a host needs to react"},
    {"clock_ppm", NUMBER, LOCAL, TOP(policy.clock_ppm), 0, 100,
     .meaning = "How far the radios' clocks may differ"},
    {"max_repeats", COUNT, LOCAL, TOP(policy.max_repeats), 0, 100,
     .meaning = "How often a failed round is repeated"},
    {"amplitude", NUMBER, LOCAL, TOP(policy.amplitude), 0.001, 0.7,
     .meaning = "The signal's rms, as a share of full scale"},
    {"side_channel", SWITCH, SHARED, TOP(cell.side_channel),
     .meaning = "Send the UEs' answers over ZeroMQ"},
    {"side_channel_address", TEXT, LOCAL, TOP(policy.side_channel_address),
     .meaning = "Where the BS listens for them"},
    {NULL},
};

static BT_NAME_LIST(table_name, "exported", "narrow", "wide-then-narrow");

/* The drivers' own options are added at the end. */
static key end_keys[64] = {
    {"antennas", COUNT, SHARED, END(array.antennas), 1, BEAMTRAIN_MAX_ANTENNAS,
     .given = BT_GIVEN_ANTENNAS, .meaning = "How many elements the driver addresses"},
    {"rows", COUNT, LOCAL, END(array.geometry.rows), 0, BEAMTRAIN_MAX_ANTENNAS,
     .meaning = "The rows of a planar array"},
    {"columns", COUNT, LOCAL, END(array.geometry.columns), 0, BEAMTRAIN_MAX_ANTENNAS,
     .meaning = "The columns of a planar array"},
    {"spacing_wavelengths", NUMBER, SHARED, END(array.geometry.spacing_wavelengths), 0.05, 10,
     .unhashed = 0.5, .meaning = "The distance between columns"},
    {"row_spacing_wavelengths", NUMBER, LOCAL, END(array.geometry.row_spacing_wavelengths), 0, 10,
     .meaning = "The distance between rows; 0 for the same"},
    {"elevation_deg", NUMBER, LOCAL, END(array.geometry.elevation_deg), -90, 90,
     .meaning = "Where a version 1 layout of several rows points"},
    /* Of these two, the live elements in each column are compared. */
    {"layout", GRID, LOCAL, END(array.geometry.layout), 0, BEAMTRAIN_MAX_ANTENNAS,
     .given = BT_GIVEN_LAYOUT, .meaning = "The elements' numbers, row by row"},
    {"dead_elements", LIST, LOCAL, END(array.geometry.dead), 1, BEAMTRAIN_MAX_ANTENNAS,
     .meaning = "The numbers of elements that are silent"},
    {"element", CHOICE, LOCAL, END(array.geometry.element), .choices = bt_element_kind_name,
     .meaning = "The pattern of one element"},
    {"patterns", PATH, LOCAL, END(array.patterns), .meaning = "A file of measured patterns"},
    {"learn", PATH, LOCAL, END(array.sweeps),
     .meaning = "A file of earlier sweeps, in place of a model"},
    {"probes", COUNT, LOCAL, END(array.probes), 0, BT_MAX_PROBES,
     .meaning = "The slots of this end's search under probe; 0 chooses"},
    {"calibration", PATH, LOCAL, END(array.calibration),
     .meaning = "A file of the elements' errors"},
    {"equalise_db", NUMBER, LOCAL, END(array.equalise_db), 0, 40,
     .meaning = "How far calibration may attenuate a strong element"},
    {"design", CHOICE, SHARED, END(design), .choices = bt_design_name,
     .meaning = "How codewords are made"},
    /* Its contents are compared, not its name. */
    {"codebook", PATH, LOCAL, END(codebook), .meaning = "A file of your own codewords"},
    {"phase_bits", COUNT, SHARED, END(array.phase_bits), 1, 8, .given = BT_GIVEN_PHASE_BITS,
     .meaning = "The phase shifters' resolution"},
    {"gain_control", SWITCH, SHARED, END(array.gain_control),
     .meaning = "Each element's magnitude can be set"},
    {"driver", CHOICE, LOCAL, END(array.driver), .choices = bt_driver_name,
     .meaning = "How the array is steered"},
    {"code", WORD, LOCAL, END(array.code),
     .meaning = "The python driver's class: tlkcore, phaser, or your file's name"},
    {"code_args", WORD, LOCAL, END(array.code_args),
     .meaning = "Text for that class, such as an address"},
    {"switch_ms", NUMBER, LOCAL, END(array.switch_ms), 0, 1000,
     .meaning = "The longest that one call of that class takes"},
    {"pins", PINS, LOCAL, END(array.pins), 0, BT_GPIO_BITS - 1, .given = BT_GIVEN_PINS,
     .meaning = "The GPIO bit of each of the driver's lines"},
    {"stored_beams", COUNT, SHARED, END(array.stored_beams), 1, BT_MAX_TABLE_BEAMS,
     .given = BT_GIVEN_STORED_BEAMS, .meaning = "How many beams the array holds"},
    {"table", CHOICE, LOCAL, END(array.table.kind), .choices = table_name,
     .meaning = "Whether those are ours or the maker's"},
    {"first_index", COUNT, LOCAL, END(array.table.first_index), 0, UINT16_MAX,
     .meaning = "The place of the first of them, from 0"},
    {"scan_deg", NUMBER, LOCAL, END(array.table.scan_deg), -90, 90,
     .meaning = "The maker's beams run from minus this angle to this"},
    {"logic_volts", NUMBER, LOCAL, END(logic_volts), 0, 24, .given = BT_GIVEN_LOGIC_VOLTS,
     .meaning = "The array's logic level; 0 if unknown"},
    {"edge_us", NUMBER, LOCAL, END(edge_us), 0, 1e4,
     .meaning = "The time between the timed writes of one switch"},
    {"write_repeats", COUNT, LOCAL, END(array.write_repeats), 1, 1000,
     .given = BT_GIVEN_WRITE_REPEATS, .meaning = "How often each untimed write is sent"},
    {"spi_engine", SWITCH, LOCAL, END(array.spi_engine), .given = BT_GIVEN_SPI_ENGINE,
     .meaning = "Send words through an X410's SPI engine"},
    {"spi_divider", COUNT, LOCAL, END(array.spi_divider), 0, UINT16_MAX,
     .given = BT_GIVEN_SPI_DIVIDER, .meaning = "Its clock is about 123 MHz over this plus one"},
    {"radio", CHOICE, LOCAL, END(radio), .choices = bt_radio_profile_name,
     .meaning = "The kind of USRP"},
    {"device_args", TEXT, LOCAL, END(device_args),
     .meaning = "UHD's address; {user} becomes the UE's number"},
    {"master_clock_rate_hz", NUMBER, LOCAL, END(master_clock_rate_hz), 0, 1e10,
     .given = BT_GIVEN_MASTER_CLOCK, .meaning = "The radio's master clock; 0 leaves it to UHD"},
    {"clock_source", WORD, LOCAL, END(clock_source),
     .meaning = "UHD's name for the frequency reference"},
    {"time_source", WORD, LOCAL, END(time_source), .meaning = "UHD's name for the time reference"},
    {"subdev", WORD, LOCAL, END(subdev), .meaning = "UHD's name for the front end, such as B:0"},
    {"tx_antenna", WORD, LOCAL, END(tx_antenna), .low = 1, .meaning = "The port that sends"},
    {"rx_antenna", WORD, LOCAL, END(rx_antenna), .low = 1, .meaning = "The port that receives"},
    {"packet_samples", COUNT, LOCAL, END(packet_samples), 0, 1 << 16,
     .given = BT_GIVEN_PACKET_SAMPLES, .meaning = "The size of received packets; 0 for UHD's own"},
    {"tx_delay_samples", NUMBER, LOCAL, END(delays.tx_samples), -1000, 1000,
     .given = BT_GIVEN_TX_DELAY, .meaning = "The delay of the radio's transmit filters"},
    {"rx_delay_samples", NUMBER, LOCAL, END(delays.rx_samples), -1000, 1000,
     .given = BT_GIVEN_RX_DELAY, .meaning = "The delay of its receive filters"},
    {"frequency_hz", NUMBER, LOCAL, END(frequency_hz), 0, 1e12,
     .meaning = "What the USRP tunes to: the converter's IF"},
    {"tx_gain_db", NUMBER, LOCAL, END(tx_gain_db), -100, 100,
     .meaning = "The USRP's transmit gain"},
    {"rx_gain_db", NUMBER, LOCAL, END(rx_gain_db), -100, 100, .meaning = "The USRP's receive gain"},
    {"gpio_bank", TEXT, LOCAL, END(gpio_bank), .given = BT_GIVEN_GPIO_BANK,
     .meaning = "UHD's name for the pins"},
    {"gpio_volts", NUMBER, LOCAL, END(gpio_volts), 0, 24, .given = BT_GIVEN_GPIO_VOLTS,
     .meaning = "The level that reaches the array, after any shifter"},
    {"port_volts", NUMBER, LOCAL, END(port_volts), 0, 3.3, .given = BT_GIVEN_PORT_VOLTS,
     .meaning = "The level of an X410's ports: 1.8, 2.5 or 3.3"},
    {"queue_depth", COUNT, SHARED, END(queue_depth), 3, 1024, .given = BT_GIVEN_QUEUE_DEPTH,
     .meaning = "How many timed writes the radio holds"},
    {"write_us", NUMBER, LOCAL, END(write_us), 0, 1e4, .given = BT_GIVEN_WRITE_TIME,
     .meaning = "The longest that an untimed write takes"},
    {"latency_us", NUMBER, LOCAL, END(latency_us), 0, 1e5,
     .meaning = "How early a timed write must be issued"},
    {"gpio_delay_us", NUMBER, LOCAL, END(gpio_delay_us), -1e4, 1e4,
     .meaning = "Added to the time of each write"},
    {NULL},
};

__attribute__((constructor)) static void add_driver_options(void)
{
    key *next = end_keys;
    while (next->name)
        next++;
    for (size_t i = 0; i < BT_DRIVERS * BT_MAX_DRIVER_OPTIONS; i++) {
        const bt_driver_option *option =
            &bt_driver_at(i / BT_MAX_DRIVER_OPTIONS)->options[i % BT_MAX_DRIVER_OPTIONS];
        if (option->key)
            *next++ = (key){option->key,
                            option->choices ? CHOICE : SWITCH,
                            LOCAL,
                            END(array.options) + i * sizeof(unsigned),
                            .choices = option->choices,
                            .meaning = option->meaning};
    }
}

static const key chains_keys[] = {
    {"count", COUNT, SHARED, END(array.chains), 1, BT_MAX_CHAINS,
     .meaning = "The BS's RF chains; several need the link driver"},
    {"architecture", CHOICE, SHARED, END(array.architecture), .choices = bt_architecture_name,
     .meaning = "Whether chains share the antennas or have a panel each"},
    {NULL},
};

static const key data_keys[] = {
    {"periods", COUNT, LOCAL, TOP(policy.data.periods), 0, 1000,
     .meaning = "Data periods for each user after a training"},
    {"period_ms", NUMBER, LOCAL, TOP(policy.data.period_ms), 0.01, 1000,
     .given = BT_GIVEN_DATA_PERIOD, .meaning = "The length of the data in each"},
    {"precoder", CHOICE, LOCAL, TOP(policy.data.rule.method), .choices = bt_precoding_method_name,
     .meaning = "Zero forcing, regularised zero forcing, or none"},
    {"power", CHOICE, LOCAL, TOP(policy.data.rule.power), .choices = bt_power_sharing_name,
     .meaning = "How users share the power"},
    {"min_sinr_db", NUMBER, LOCAL, TOP(policy.data.rule.min_sinr_db), -100, 100,
     .meaning = "Users take turns sooner than fall below this"},
    {"peak", NUMBER, LOCAL, TOP(policy.data.rule.peak), 0.01, 1,
     .meaning = "The greatest magnitude of a user's samples"},
    {"max_age_ms", NUMBER, LOCAL, TOP(policy.data.max_age_ms), 0, 1e8,
     .meaning = "An older measurement of the channel is not used"},
    {NULL},
};

static bool has_chains(const bt_settings *settings)
{
    return settings->equipment[BT_BS].array.chains > 1;
}

static bool has_data(const bt_settings *settings)
{
    return settings->policy.data.periods > 0;
}

static const section sections[] = {
    {"", top_keys, 0},
    {"training", training_keys, 0},
    {"air", air_keys, 0},
    {"bs", end_keys, TOP(equipment[BT_BS])},
    {"ue", end_keys, TOP(equipment[BT_UE])},
    {"chains", chains_keys, TOP(equipment[BT_BS]), has_chains},
    {"data", data_keys, 0, has_data},
};

static bool is_unused(const section *part, const bt_settings *settings)
{
    return part->in_use && !part->in_use(settings);
}

const section *bt_key_section_at(size_t index)
{
    return index < BT_COUNT(sections) ? &sections[index] : NULL;
}

const key *bt_equipment_keys(void)
{
    return end_keys;
}

static const char *dot_after(const section *part)
{
    return *part->name ? "." : "";
}

static bool read_number(const key *entry, const json_t *value, double *number, bt_error *error)
{
    const bool whole = entry->kind != NUMBER;
    *number = bt_json_number_in(value);
    if (*number == 0 && entry->may_be_zero)
        return true;
    if (*number >= entry->low && *number <= entry->high && (!whole || *number == floor(*number)))
        return true;
    char shown[40] = "this";
    const size_t length =
        json_dumpb(value, shown, sizeof shown - 1, JSON_ENCODE_ANY | JSON_REAL_PRECISION(10));
    if (length < sizeof shown)
        shown[length] = '\0';
    return bt_refuse(error, "%s is not a %s from %.10g to %.10g", shown,
                     whole ? "whole number" : "number", entry->low, entry->high);
}

static bool read_pins(const key *entry, const json_t *value, bt_pin_map *pins, bt_error *error)
{
    if (!json_is_array(value) || json_array_size(value) > BT_MAX_ARRAY_PINS)
        return bt_refuse(error, "must be a list of up to %d GPIO bit numbers", BT_MAX_ARRAY_PINS);
    pins->count = json_array_size(value);
    for (size_t line = 0; line < pins->count; line++) {
        double bit = 0;
        if (!read_number(entry, json_array_get(value, line), &bit, error))
            return false;
        pins->bits[line] = (unsigned)bit;
    }
    return true;
}

static bool read_grid_row(const key *entry, const json_t *row, bt_element_grid *grid,
                          bt_error *error)
{
    if (json_array_size(row) != grid->columns)
        return bt_refuse(error, "has %zu places, and the first has %u; 0 marks an empty one",
                         json_array_size(row), grid->columns);
    for (size_t column = 0; column < grid->columns; column++) {
        const json_t *place = json_array_get(row, column);
        double number = 0;
        if (!(entry->kind == GRID && json_is_null(place)) &&
            !read_number(entry, place, &number, error))
            return false;
        grid->numbers[(size_t)grid->rows * grid->columns + column] = (uint16_t)number;
    }
    grid->rows += grid->columns > 0;
    return true;
}

static bool read_grid(const key *entry, const json_t *value, bt_element_grid *grid, bt_error *error)
{
    const bool nested = entry->kind == GRID && json_is_array(json_array_get(value, 0));
    const size_t rows = nested ? json_array_size(value) : 1;
    const size_t columns = json_array_size(nested ? json_array_get(value, 0) : value);
    if (!json_is_array(value) || rows * columns > BEAMTRAIN_MAX_ANTENNAS)
        return bt_refuse(error, "must be a list of up to %d element numbers%s",
                         BEAMTRAIN_MAX_ANTENNAS,
                         entry->kind == GRID ? ", or a list of such rows" : "");
    *grid = (bt_element_grid){0, columns};
    if (!nested)
        return read_grid_row(entry, value, grid, error);
    for (size_t row = 0; row < rows; row++)
        if (!read_grid_row(entry, json_array_get(value, row), grid, error))
            return bt_locate(error, "row %zu", row + 1);
    return true;
}

static bool read_text(const key *entry, const char *text, const char *folder, char *field,
                      bt_error *error)
{
    const size_t capacity = entry->kind == WORD ? BT_WORD_BYTES : BT_PATH_BYTES;
    if ((entry->kind == TEXT || entry->low > 0) && strspn(text, " \t") == strlen(text))
        return bt_refuse(error, "must not be empty");
    char joined[2 * PATH_MAX];
    char absolute[PATH_MAX];
    if (entry->kind == PATH && *text) {
        snprintf(joined, sizeof joined, "%s/%s", *text == '/' ? "" : folder ? folder : ".", text);
        text = realpath(joined, absolute) ? absolute : joined;
    }
    if (strlen(text) >= capacity)
        return bt_refuse(error, "is longer than %zu bytes", capacity - 1);
    memcpy(field, text, strlen(text) + 1);
    return true;
}

static bool read_value(const key *entry, const json_t *value, const char *folder, void *field,
                       bt_error *error)
{
    double number = 0;
    switch (entry->kind) {
    case COUNT:
    case NUMBER:
        if (!read_number(entry, value, &number, error))
            return false;
        if (entry->kind == COUNT)
            *(unsigned *)field = (unsigned)number;
        else
            *(double *)field = number;
        return true;
    case SWITCH:
        *(unsigned *)field = json_is_true(value);
        return json_is_boolean(value) || bt_refuse(error, "must be true or false");
    case PINS:
        return read_pins(entry, value, field, error);
    case GRID:
    case LIST:
        return read_grid(entry, value, field, error);
    default:
        if (!json_is_string(value))
            return bt_refuse(error, "must be text in quotes");
        if (entry->choices == bt_scheme_name)
            return bt_code_find_scheme(json_string_value(value), false, field, error);
        if (entry->kind == CHOICE)
            return bt_name_find(entry->choices, json_string_value(value), field, error);
        return read_text(entry, json_string_value(value), folder, field, error);
    }
}

/* Looks through every section, as a key is as often misplaced as misspelt. */
static bool refuse_unknown(const section *within, const char *name, bt_error *error)
{
    char nearest[64] = "version";
    size_t least = 2 * bt_name_distance(name, nearest) + 1;
    for (const section *part = sections; part < sections + BT_COUNT(sections); part++) {
        for (const key *entry = part->keys; entry->name; entry++) {
            char joined[sizeof nearest];
            snprintf(joined, sizeof joined, "%s%s%s", part->name, dot_after(part), entry->name);
            const size_t slips =
                BT_MIN(bt_name_distance(name, entry->name), bt_name_distance(name, joined));
            if (2 * slips + (part != within) < least) {
                least = 2 * slips + (part != within);
                memcpy(nearest, joined, sizeof nearest);
            }
        }
        if (*part->name && (within == sections || part->in_use) &&
            2 * bt_name_distance(name, part->name) <= least) {
            least = 2 * bt_name_distance(name, part->name);
            snprintf(nearest, sizeof nearest, "%s", part->name);
        }
    }
    return bt_refuse(error, "%s%s%.60s is not a key; the nearest is %s", within->name,
                     dot_after(within), name, nearest);
}

static bool apply_key(bt_settings *settings, const section *part, const char *name,
                      const json_t *value, const char *folder, bt_error *error)
{
    const key *entry = part->keys;
    while (entry->name && strcasecmp(entry->name, name) != 0)
        entry++;
    if (!entry->name)
        return refuse_unknown(part, name, error);
    void *fields = (char *)settings + part->offset;
    if (!read_value(entry, value, folder, (char *)fields + entry->offset, error))
        return bt_locate(error, "%s%s%s", part->name, dot_after(part), entry->name);
    const ptrdiff_t own =
        part->keys == end_keys ? (bt_equipment *)fields - settings->equipment - 2 : -1;
    if (own >= 0)
        settings->own[own].keys |= (uint64_t)1 << (entry - end_keys);
    *(own >= 0                 ? &settings->own[own].given
      : part->keys == end_keys ? &((bt_equipment *)fields)->given
                               : &settings->given) |= entry->given;
    return true;
}

static bool apply_section(bt_settings *settings, const section *part, json_t *value,
                          const char *folder, bt_error *error)
{
    if (!json_is_object(value))
        return bt_refuse(error, "%s must be an object in braces", part->name);
    const char *name = NULL;
    json_t *inner = NULL;
    json_object_foreach (value, name, inner)
        if (!apply_key(settings, part, name, inner, folder, error))
            return false;
    return true;
}

static section own_section(const char *name, unsigned index)
{
    return (section){name, end_keys, TOP(equipment) + index * sizeof(bt_equipment)};
}

static bool apply_own_section(bt_settings *settings, const char *name, json_t *value,
                              const char *folder, bt_error *error)
{
    const unsigned long user = strtoul(name + 2, NULL, 10);
    if (user >= BEAMTRAIN_MAX_USERS)
        return bt_refuse(error, "%.20s is not a user; they are ue0 to ue%d", name,
                         BEAMTRAIN_MAX_USERS - 1);
    if (bt_equipment_index(settings, 1 + user) == BT_UE) {
        if (settings->n_own == BT_MAX_OWN_UES)
            return bt_refuse(error, "%.20s: at most %d users can have keys of their own", name,
                             BT_MAX_OWN_UES);
        settings->own[settings->n_own++] = (bt_own_section){user};
    }
    const section part = own_section(name, bt_equipment_index(settings, 1 + user));
    return apply_section(settings, &part, value, folder, error);
}

static bool apply_top_key(bt_settings *settings, const char *name, json_t *value,
                          const char *folder, bt_error *error)
{
    if (strcasecmp(name, "version") == 0 || strcmp(name, "$schema") == 0)
        return true;
    for (const section *part = sections + 1; part < sections + BT_COUNT(sections); part++)
        if (strcasecmp(part->name, name) == 0)
            return apply_section(settings, part, value, folder, error);
    if (strncasecmp(name, "ue", 2) == 0 && name[2] && !name[2 + strspn(name + 2, "0123456789")])
        return apply_own_section(settings, name, value, folder, error);
    return apply_key(settings, sections, name, value, folder, error);
}

bool bt_settings_apply(bt_settings *settings, json_t *object, const char *folder, bt_error *error)
{
    if (!json_is_object(object))
        return bt_refuse(error, "a testbed must be a JSON object in braces");
    const char *name = NULL;
    json_t *value = NULL;
    /* First, or a newer file would be refused for one of its new keys. */
    static const key version = {"version", COUNT, LOCAL, 0, 1, BT_TESTBED_VERSION};
    json_object_foreach (object, name, value)
        if (strcasecmp(name, version.name) == 0 &&
            !read_value(&version, value, NULL, &settings->version, error))
            return bt_locate(error, "version, which this release must know");
    json_object_foreach (object, name, value)
        if (!apply_top_key(settings, name, value, folder, error))
            return false;
    bt_settings_follow_defaults(settings);
    return true;
}

static json_t *write_grid(const bt_element_grid *grid)
{
    json_t *rows = json_array();
    for (size_t row = 0; row < grid->rows; row++) {
        json_t *numbers = grid->rows > 1 ? json_array() : rows;
        for (size_t column = 0; column < grid->columns; column++)
            json_array_append_new(numbers,
                                  json_integer(grid->numbers[row * grid->columns + column]));
        if (numbers != rows)
            json_array_append_new(rows, numbers);
    }
    return rows;
}

static json_t *write_value(const key *entry, const void *field)
{
    switch (entry->kind) {
    case COUNT:
        return json_integer(*(const unsigned *)field);
    case NUMBER:
        return json_real(*(const double *)field);
    case SWITCH:
        return json_boolean(*(const unsigned *)field);
    case CHOICE:
        return json_string(entry->choices(*(const unsigned *)field));
    case PINS: {
        const bt_pin_map *pins = field;
        json_t *list = json_array();
        for (size_t line = 0; line < pins->count; line++)
            json_array_append_new(list, json_integer(pins->bits[line]));
        return list;
    }
    case GRID:
    case LIST:
        return write_grid(field);
    default:
        return json_string_nocheck(field); /* see bt_json_check_names */
    }
}

static int write_section(json_t *root, const section *part, const bt_settings *settings)
{
    json_auto_t *object = part == sections ? json_incref(root) : json_object();
    int failed = 0;
    for (const key *entry = part->keys; entry->name; entry++) {
        const char *field = (const char *)settings + part->offset + entry->offset;
        failed |= json_object_set_new(object, entry->name, write_value(entry, field));
    }
    return part == sections ? failed : failed | json_object_set(root, part->name, object);
}

json_t *bt_settings_to_json(const bt_settings *settings, bool unused)
{
    json_auto_t *root = json_pack("{s:i}", "version", settings->version);
    int failed = 0;
    for (const section *part = sections; part < sections + BT_COUNT(sections); part++)
        if (unused || !is_unused(part, settings))
            failed |= write_section(root, part, settings);
    for (unsigned index = 2; index < bt_equipment_count(settings); index++) {
        const bt_section_name name = bt_equipment_name(settings, index);
        const section part = own_section(name.text, index);
        if (bt_equipment_is_used(settings, index))
            failed |= write_section(root, &part, settings);
    }
    return failed ? NULL : json_incref(root);
}

/* Recordings hold this hash in their headers, so it must never change for a given testbed. Keys at
 * their `unhashed` value are left out, so that a new shared key disturbs nothing. */
unsigned bt_hash_shared_keys(const bt_settings *settings)
{
    unsigned crc = BT_CRC16_START;
    for (const section *part = sections; part < sections + BT_COUNT(sections); part++) {
        for (const key *entry = part->keys; entry->name; entry++) {
            const void *field = (const char *)settings + part->offset + entry->offset;
            if (!entry->shared || is_unused(part, settings))
                continue;
            const double number =
                entry->kind == NUMBER ? *(const double *)field : *(const unsigned *)field;
            char text[128];
            if (entry->kind == CHOICE)
                snprintf(text, sizeof text, "%s.%s=%s", part->name, entry->name,
                         entry->choices((size_t)number));
            else /* in thousandths, as a decimal point would depend on the locale */
                snprintf(text, sizeof text, "%s.%s=%lld", part->name, entry->name,
                         llround(number * 1000));
            if (number != entry->unhashed || entry->kind == CHOICE)
                crc = bt_crc16_continue(crc, text, strlen(text));
        }
    }
    return crc;
}
