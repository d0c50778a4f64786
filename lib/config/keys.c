/* The testbed file's keys: one table for reading, writing, comparing and describing them. */
#include "config/keys.h"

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

/* The drivers' own options are added at the end. Each key has a bit in bt_own_section.keys. */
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

const section bt_key_sections[] = {
    {"", top_keys, 0},
    {"training", training_keys, 0},
    {"air", air_keys, 0},
    {"bs", end_keys, TOP(equipment[BT_BS])},
    {"ue", end_keys, TOP(equipment[BT_UE])},
    {"chains", chains_keys, TOP(equipment[BT_BS]), has_chains},
    {"data", data_keys, 0, has_data},
};
const section *const bt_key_sections_end = bt_key_sections + BT_COUNT(bt_key_sections);

bool bt_key_section_is_unused(const section *part, const bt_settings *settings)
{
    return part->in_use && !part->in_use(settings);
}

const key *bt_equipment_keys(void)
{
    return end_keys;
}

section bt_own_key_section(const char *name, unsigned index)
{
    return (section){name, end_keys, TOP(equipment) + index * sizeof(bt_equipment)};
}
