/* An array driver turns beams into a script of pin writes and reads. It does no I/O. */
#ifndef BT_DRIVER_H
#define BT_DRIVER_H

#include "base/names.h"
#include "codebook/codebook.h"

#include <stdio.h>

/* For a write that waits for no time. */
#define BT_AT_ONCE INT64_MIN

enum {
    BT_MAX_ARRAY_PINS = 16,
    BT_GPIO_BITS = 32,
    BT_MAX_STORED_BEAMS = 63,  /* of those that a driver uploads */
    BT_MAX_TABLE_BEAMS = 512,  /* of those loaded beforehand */
    BT_SPI_ENGINE_SELECTS = 2, /* that an X4xx's stock FPGA image has for a radio block */
    BT_PATH_BYTES = 1024,
    BT_WORD_BYTES = 64,
    BT_DRIVERS = 8,
    BT_MAX_DRIVER_OPTIONS = 2,
};

typedef struct {
    unsigned count;
    unsigned bits[BT_MAX_ARRAY_PINS]; /* the GPIO bit of each of the driver's lines, in order */
} bt_pin_map;

typedef enum { BT_RECEIVE, BT_TRANSMIT } bt_array_mode;

/* What an array that only selects stored beams holds. See beam_table.h. */
typedef struct {
    unsigned kind;
    unsigned first_index; /* the place in the array of the table's first beam */
    double scan_deg;      /* the maker's narrow beams run evenly from minus this to this */

    /* The rest follows from the scheme. */
    unsigned wide_beams; /* 0 to 2 */
    unsigned top_layer;
    unsigned bottom_layer;
    unsigned lobes;  /* how many users one beam may serve in the layers between */
    bool any_unions; /* the layer above the bottom needs every union of its sectors */
    unsigned design;
    char codebook[BT_PATH_BYTES];
} bt_table_config;

/* Whether every RF chain feeds all the antennas, or each has a panel of its own. */
typedef enum { BT_FULLY_CONNECTED, BT_PANELS } bt_architecture;
const char *bt_architecture_name(size_t index);

typedef struct {
    unsigned driver; /* a row of the table of drivers */
    unsigned antennas;
    unsigned chains; /* each has a phase shifter for every antenna; 0 means 1 */
    unsigned architecture;
    unsigned phase_bits; /* 1 to 8 */
    unsigned gain_control;
    unsigned stored_beams;
    bt_pin_map pins;
    unsigned write_repeats; /* of each untimed write, for a slow listener; 0 means 1 */
    bt_table_config table;
    bt_geometry geometry;
    char calibration[BT_PATH_BYTES]; /* the file; empty for none */
    double equalise_db;              /* the most by which it may attenuate a strong element */
    char patterns[BT_PATH_BYTES];
    char sweeps[BT_PATH_BYTES]; /* to learn from */
    unsigned probes;            /* 0: as many as suit it */

    /* Of an array that code steers. */
    char code[BT_WORD_BYTES];
    char code_args[BT_WORD_BYTES];
    double switch_ms;
    /* These follow from the scheme. */
    bt_list_use list_use;
    unsigned layers; /* of an array that is listed for sectors */
    bool at_ue;
    bool keeps_first_halves; /* as in bt_codebook_config */
    bool preloaded;          /* its driver uploads the whole list once, and then only selects */

    unsigned spi_engine;  /* the radio's own engine sends the driver's SPI frames */
    unsigned spi_divider; /* its clock is the radio's over this plus one */

    /* Each driver's own, so that a file keeps them whichever it names. */
    unsigned options[BT_DRIVERS][BT_MAX_DRIVER_OPTIONS];
} bt_array_config;

typedef enum {
    BT_PINS_WRITE,        /* `lines`, at `tick` */
    BT_PINS_SPI,          /* the engine sends `lines` as a frame, at `tick` */
    BT_PINS_EXPECT,       /* read the pins: the array is at fault unless its inputs are `lines` */
    BT_PINS_CHECK_BEFORE, /* read the time: the writes to come are late unless `tick` is ahead */
    BT_PINS_CHECK_AFTER,  /* read the time: were they all issued before `tick`? */
} bt_pin_action;

typedef struct {
    bt_pin_action action;
    uint32_t lines; /* bit i is the driver's line i, before the pin map */
    bt_tick tick;
    unsigned select; /* of a frame: which of the chip selects, from 0 */
} bt_pin_step;

typedef struct {
    bt_pin_step *steps;
    size_t count;
} bt_script;

static inline void bt_script_add(bt_script *script, bt_pin_action action, uint32_t lines,
                                 bt_tick tick)
{
    script->steps[script->count++] = (bt_pin_step){action, lines, tick};
}

static inline void bt_script_write(bt_script *script, uint32_t lines)
{
    bt_script_add(script, BT_PINS_WRITE, lines, BT_AT_ONCE);
}

static inline unsigned bt_array_chains(const bt_array_config *config)
{
    return BT_MAX(config->chains, 1);
}

/* To its driver, an array with several chains is one row of all their phase shifters. */
bt_array_config bt_array_as_wired(const bt_array_config *config);

/* A beam as the array stores it: a phase for each element, in 256ths of a turn, then with gain
 * control an amplitude for each, in 255ths of full. */
static inline size_t bt_beam_bytes(const bt_array_config *config)
{
    return (size_t)config->antennas * (config->gain_control ? 2 : 1);
}

typedef struct {
    unsigned number; /* from 1. Number 0 is the array's idle state. */
    const uint8_t *bytes;
} bt_stored_beam;

typedef struct {
    unsigned number; /* from 1 */
    bt_array_mode mode;
} bt_selection;

/* A driver's SPI bus. Each is a mask of lines. */
typedef struct {
    uint32_t selects;
    uint32_t clock;
    uint32_t data;
    unsigned frame_bits; /* of every frame that the engine sends; 0 for a driver with no bus */
} bt_spi_lines;

/* What a driver needs and can do, with its settings as they are. */
typedef struct {
    unsigned lines;
    uint32_t idle_lines;
    unsigned capacity;      /* in beams */
    unsigned switch_writes; /* at most, with each of the engine's frames as one */
    unsigned switch_frames; /* how many of those are frames */
    bool has_modes;         /* the array must be told whether to transmit or receive */
    bool needs_list;        /* it must be told a steering's beams beforehand */
    bt_spi_lines spi;
} bt_driver_traits;

/* A key of the testbed file that one driver alone reads. */
typedef struct {
    const char *key;
    bt_name_list choices; /* NULL for true or false */
    unsigned usual;
    const char *meaning;
} bt_driver_option;

typedef struct bt_backend bt_backend;
extern const bt_backend bt_gpio_backend, bt_called_backend;

typedef struct {
    const char *name;
    const bt_backend *backend;
    bt_driver_option options[BT_MAX_DRIVER_OPTIONS];
    bool single_antenna;   /* there is nothing to steer */
    bool is_called;        /* code is given the weights of each beam, and no pins are used */
    unsigned memory_beams; /* that it can be loaded with beforehand, if it uploads; or 0 */
    bool loads_chains;     /* it can serve several RF chains */
    bool parallel_number;  /* its first lines are the beam's number, lowest bit first */
    bool plain_timing;     /* its timing follows from the shared keys alone */
    uint32_t input_lines;  /* the rest are outputs */
    unsigned counts_from;  /* what the maker calls the array's first place */

    double least_write_us; /* for which each write must last, where the array has to poll */

    /* Defaults. Without a pin map, line i is GPIO bit i. */
    unsigned phase_bits;
    unsigned stored_beams;
    double logic_volts; /* 0: not known */
    unsigned spi_divider;
    /* For `init`: the product's carrier and shape, or zeros. */
    double carrier_hz;
    unsigned rows;
    unsigned columns;
    double pitch_m; /* 0: half a wavelength */
    bt_pin_map pins;
    bt_pin_map x410_pins;

    bt_driver_traits (*traits)(const bt_array_config *config);
    /* Adds the writes of one switch, untimed. `previous` is NULL for a steering's first. */
    void (*select)(const bt_array_config *config, const bt_selection *selection,
                   const bt_selection *previous, bt_script *script);

    /* Writes a table as the maker's program loads it. NULL if its layout is not public. */
    bool (*write_table)(FILE *file, const bt_array_config *config, const uint8_t *beams,
                        size_t count, bt_error *error);

    /* NULL for an array that only selects stored beams. At most how many steps `upload` adds. */
    size_t (*upload_steps)(const bt_array_config *config, size_t beams);
    /* Stores the beams, and leaves the array on beam `current`, which is not among them. With
     * number 0, nothing is known of the array's state. */
    void (*upload)(const bt_array_config *config, const bt_stored_beam *beams, size_t count,
                   const bt_selection *current, bt_script *script);

    /* With needs_list. The selections change direction once at most. */
    size_t (*list_steps)(size_t selections);
    void (*list)(const bt_array_config *config, const bt_selection *selections, size_t count,
                 const bt_selection *current, bt_script *script);

    /* Adds one step, which shows whether the selections worked. NULL if the array cannot say. */
    void (*confirm)(bt_script *script);
} bt_driver;

extern const bt_driver bt_link_driver, bt_index_driver, bt_bbox_driver, bt_sivers_driver,
    bt_adar1000_driver, bt_duo_driver, bt_fixed_driver, bt_python_driver;

/* The table of drivers. bt_driver_name is a bt_name_list. */
const bt_driver *bt_driver_at(size_t index);
const char *bt_driver_name(size_t index);

bt_driver_traits bt_array_traits(const bt_array_config *config);

/* One of its driver's options, in their order. */
static inline unsigned bt_array_option(const bt_array_config *config, unsigned option)
{
    return config->options[config->driver][option];
}

/* A batch ends with a switch back to the wide beam, and may begin with one to transmit. */
static inline unsigned bt_switches_beside_slots(const bt_array_config *config)
{
    return 1 + bt_array_traits(config).has_modes;
}

bool bt_array_only_selects(const bt_array_config *config);
bool bt_array_suits_engine(const bt_array_config *config);

/* The DFT beams that schemes see, which is `antennas` only for a row of 2^k elements. */
unsigned bt_array_beams(const bt_array_config *config);

/* Of a hierarchical search. */
unsigned bt_array_layers(const bt_array_config *config);

static inline bool bt_array_is_planar(const bt_array_config *config)
{
    return config->geometry.layout.rows > 1;
}

/* A plain row's beams are numbered as DFT beams, whatever the scheme. Any other's go by their list.
 */
static inline bool bt_array_has_dft_beams(const bt_array_config *config)
{
    return !config->list_use ||
           (!bt_array_is_planar(config) && !*config->patterns && config->antennas > 1);
}

/* How many such numbers there are, and the beam that one stands for. `list` is the array's, if any.
 */
static inline size_t bt_array_beam_numbers(const bt_array_config *config, const bt_beam_list *list)
{
    return bt_array_has_dft_beams(config)              ? bt_array_beams(config)
           : config->list_use == BT_LISTED_FOR_SECTORS ? 1U << config->layers
           : list                                      ? list->count
                                                       : 0;
}

bt_beam bt_array_numbered_beam(const bt_array_config *config, unsigned number);

/* A power map has those numbers that stand for narrow beams, which are all from this one on. */
static inline unsigned bt_array_first_narrow(const bt_array_config *config,
                                             const bt_beam_list *list)
{
    return !list || bt_array_has_dft_beams(config) || config->list_use == BT_LISTED_FOR_SECTORS
               ? 0
               : list->first_narrow;
}

/* A narrow beam. An array that is not listed heeds only the azimuth. */
bt_beam bt_array_beam_towards(const bt_array_config *config, double azimuth_deg,
                              double elevation_deg);

/* And back: where such a beam points. */
double bt_array_azimuth_deg(const bt_array_config *config, bt_direction direction);
double bt_array_elevation_deg(const bt_array_config *config, bt_direction direction);

/* It points into the config. */
bt_listing bt_array_listing(const bt_array_config *config);

/* So does this. `file` is empty for none. */
bt_codebook_config bt_array_codebook_config(const bt_array_config *config, bt_design design,
                                            const char *file);

/* At most how many untimed writes and reads come before a steering's first switch. */
size_t bt_array_preparation_steps(const bt_array_config *config, size_t new_beams, size_t switches);

/* And how many load a preloaded array. */
size_t bt_array_preload_steps(const bt_array_config *config);

/* The beams that an array keeps of those uploaded as they are needed. */
static inline unsigned bt_upload_room(const bt_array_config *config)
{
    return BT_MIN(config->stored_beams, (unsigned)BT_MAX_STORED_BEAMS);
}

/* Element weights as the array stores them: the one place where that is worked out. */
void bt_weights_to_bytes(const bt_array_config *config, const bt_complex *weights, uint8_t *bytes);

/* And what an ideal array then does, with a full amplitude as 1. */
void bt_bytes_to_weights(const bt_array_config *config, const uint8_t *bytes, bt_complex *weights);

bool bt_array_config_check(const bt_array_config *config, bt_error *error);

/* Between the driver's lines and the radio's GPIO bits. */
uint32_t bt_lines_to_gpio(const bt_pin_map *pins, uint32_t lines);
uint32_t bt_gpio_to_lines(const bt_pin_map *pins, uint32_t gpio);

#endif
