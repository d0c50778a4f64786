#include "child.h"
#include "commands.h"
#include "flags.h"

#include "base/relaxed_json.h"
#include "base/save.h"
#include "config/testbed.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* What a new lab must look at. The keys left out go on following their defaults. */
static const char *const training_keys[] = {"scheme", NULL};
static const char *const air_keys[] = {
    "sample_rate_hz", "carrier_hz",    "slot_samples", "control_samples",
    "margin_samples", "turnaround_ms", "guard_us",     NULL};
static const char *const end_keys[] = {"radio",
                                       "device_args",
                                       "master_clock_rate_hz",
                                       "clock_source",
                                       "frequency_hz",
                                       "tx_antenna",
                                       "rx_antenna",
                                       "tx_gain_db",
                                       "rx_gain_db",
                                       "driver",
                                       "code",
                                       "code_args",
                                       "switch_ms",
                                       "antennas",
                                       "rows",
                                       "columns",
                                       "spacing_wavelengths",
                                       "pins",
                                       "logic_volts",
                                       NULL};

/* For real radios. Every one has this rate, and it leaves room for 12 ppm at 60 GHz. */
static const double usual_rate_hz = 15.36e6;
/* Long enough to measure the carrier offset finely, and short enough for phase noise. */
static const double control_symbol_s = 67e-6;
/* The margin covers four filters' delays that are each a third out. */
enum { SLOTS_PER_SYMBOL = 8, REAL_MARGIN_SAMPLES = 32 };

typedef struct {
    unsigned radio;
    unsigned driver;
    unsigned antennas;
    const char *device_args;
    const char *size;
    const char *code;
    bool counted; /* its antennas were given */
} end_choice;

static bool parse_size(const char *text, unsigned *rows, unsigned *columns)
{
    char *end = NULL;
    const unsigned long first = isdigit((unsigned char)*text) ? strtoul(text, &end, 10) : 0;
    if (first == 0 || tolower((unsigned char)*end) != 'x' || !isdigit((unsigned char)end[1]))
        return false;
    const unsigned long second = strtoul(end + 1, &end, 10);
    *rows = first;
    *columns = second;
    return !*end && second > 0 && second <= BEAMTRAIN_MAX_ANTENNAS / first;
}

/* A named product has its own shape, unless another number of antennas was asked for. */
static bool choose_shape(json_t *keys, const char *side, end_choice choice, double carrier_hz,
                         bt_error *error)
{
    const bt_driver *driver = bt_driver_at(choice.driver);
    unsigned rows = driver->single_antenna ? 1 : driver->rows;
    unsigned columns = driver->single_antenna ? 1 : driver->columns;
    if (choice.size && !parse_size(choice.size, &rows, &columns))
        return bt_refuse(
            error,
            "--%s-size: \"%.40s\" is not rows x columns, such as 4x4, of at most %d antennas", side,
            choice.size, BEAMTRAIN_MAX_ANTENNAS);
    if (choice.size && choice.counted && rows * columns != choice.antennas)
        return bt_refuse(error, "--%s-size has %u antennas, and --%s-antennas is %u", side,
                         rows * columns, side, choice.antennas);
    if (rows * columns == 1)
        json_object_set_new(keys, "driver", json_string(bt_fixed_driver.name));
    const bool is_shaped = rows > 0 && !(choice.counted && rows * columns != choice.antennas);
    json_object_update_new(
        keys, is_shaped && rows > 1
                  ? json_pack("{si si}", "rows", rows, "columns", columns)
                  : json_pack("{si}", "antennas", is_shaped ? columns : choice.antennas));
    const double light_m_per_s = 299792458;
    if (is_shaped && driver->pitch_m > 0)
        json_object_set_new(
            keys, "spacing_wavelengths",
            json_real(round(1e3 * driver->pitch_m * carrier_hz / light_m_per_s) / 1e3));
    return true;
}

static bool choose_end(bt_settings *settings, bt_side side, end_choice choice, double carrier_hz,
                       bt_error *error)
{
    const char *name = bt_side_key(side);
    json_auto_t *keys =
        json_pack("{s{ss ss ss}}", name, "radio", bt_radio_profile_name(choice.radio), "driver",
                  bt_driver_name(choice.driver), "device_args", choice.device_args);
    if (keys && bt_driver_at(choice.driver)->is_called && choice.code)
        json_object_set_new(json_object_get(keys, name), "code", json_string_nocheck(choice.code));
    return keys ? choose_shape(json_object_get(keys, name), name, choice, carrier_hz, error) &&
                      bt_settings_apply(settings, keys, NULL, error)
                : bt_refuse(error, "--%s-args is not UTF-8", name);
}

static bool is_real(const bt_equipment *end)
{
    return bt_radio_profile_at(end->radio)->family != BT_RADIO_VIRTUAL;
}

static bool has_real_radio(const bt_settings *settings)
{
    return is_real(&settings->equipment[BT_BS]) || is_real(&settings->equipment[BT_UE]);
}

/* The sample rate is 0 unless asked for. */
static bool choose_air(bt_settings *settings, double rate_hz, double carrier_hz, bt_error *error)
{
    const bool any_real = has_real_radio(settings);
    if (rate_hz == 0)
        rate_hz = any_real ? usual_rate_hz : settings->cell.sample_rate_hz;
    const unsigned control_samples =
        any_real ? 1U << BT_MIN(BT_MAX(lround(log2(control_symbol_s * rate_hz)), 9), 16)
                 : settings->cell.control_samples;
    json_t *keys = json_pack(
        "{si s{sf sf si si si}}", "version", BT_TESTBED_VERSION, "air", "sample_rate_hz", rate_hz,
        "carrier_hz", carrier_hz, "control_samples", control_samples, "slot_samples",
        any_real ? control_samples / SLOTS_PER_SYMBOL : settings->cell.slot_samples,
        "margin_samples", any_real ? REAL_MARGIN_SAMPLES : 0);
    const bool chosen = bt_settings_apply(settings, keys, NULL, error);
    json_decref(keys);
    return chosen;
}

static bool check_rates(const bt_settings *settings, bt_error *error)
{
    for (const bt_equipment *end = settings->equipment;
         end < settings->equipment + bt_equipment_count(settings); end++)
        if (is_real(end) && end->master_clock_rate_hz == 0)
            return bt_refuse(error,
                             "--rate: no master clock of the %s radio divides to %.0f S/s; every "
                             "radio has %.0f",
                             bt_radio_profile_name(end->radio), settings->cell.sample_rate_hz,
                             usual_rate_hz);
    return true;
}

/* A planar array is given by its shape and a row by its count. A single antenna has no wiring. */
static bool is_idle(const json_t *end, const char *key)
{
    const bool is_planar = json_integer_value(json_object_get(end, "rows")) > 0;
    if (strstr("code code_args switch_ms", key))
        return !*json_string_value(json_object_get(end, "code"));
    if (strstr("pins logic_volts", key) && json_array_size(json_object_get(end, "pins")) == 0)
        return true;
    return strstr(is_planar ? "antennas"

                            : "rows columns spacing_wavelengths",
                  key);
}

static void write_section(FILE *file, const json_t *all, const char *section,
                          const char *const keys[])
{
    fprintf(file, ",\n  \"%s\": {", section);
    const json_t *values = json_object_get(all, section);
    for (size_t i = 0; keys[i]; i++) {
        if (is_idle(values, keys[i]))
            continue;
        fprintf(file, "%s\n    \"%s\": ", i ? "," : "", keys[i]);
        json_dumpf(json_object_get(values, keys[i]), file,
                   JSON_ENCODE_ANY | JSON_REAL_PRECISION(15));
    }
    fputs("\n  }", file);
}

/* With it, an editor completes the keys and marks mistakes. */
static void write_schema_link(FILE *file)
{
    char path[PATH_MAX];
    bt_error ignored;
    if (!installed_path("share/beamtrain/testbed.schema.json", path, &ignored))
        return;
    fputs("  \"$schema\": \"file://", file);
    for (const unsigned char *at = (const unsigned char *)path; *at; at++)
        fprintf(file, isalnum(*at) || strchr("/._-", *at) ? "%c" : "%%%02X", *at);
    fputs("\",\n", file);
}

static void write_testbed(FILE *file, const void *all)
{
    fputs("{\n", file);
    write_schema_link(file);
    fprintf(file, "  \"version\": %d,\n  \"users\": %d", BT_TESTBED_VERSION,
            (int)json_integer_value(json_object_get(all, "users")));
    write_section(file, all, "training", training_keys);
    write_section(file, all, "air", air_keys);
    write_section(file, all, "bs", end_keys);
    write_section(file, all, "ue", end_keys);
    fputs("\n}\n", file);
}

static void advise(const bt_testbed *testbed)
{
    if (*testbed->scheme_note)
        fprintf(stderr, "%s\n", testbed->scheme_note);
    const double ppm = 1e6 * 0.05 * testbed->cell.sample_rate_hz / testbed->cell.carrier_hz;
    if (has_real_radio(&testbed->settings))
        fprintf(stderr, "At %g MS/s and %g GHz, the converters may differ by up to %.3g ppm.\n",
                1e-6 * testbed->cell.sample_rate_hz, 1e-9 * testbed->cell.carrier_hz, ppm);
    for (bt_side side = BT_BS; side <= BT_UE; side++) {
        const bt_equipment *end = bt_testbed_equipment(testbed, side);
        char warning[BT_TESTBED_NOTE_BYTES];
        if (bt_testbed_level_warning(testbed, side, warning))
            fprintf(stderr, "%s: %s\n", bt_side_key(side), warning);
        if (is_real(end) && bt_is_emulated(end))
            fprintf(stderr, "%s: the radio is emulated until device_args holds its UHD address\n",
                    bt_side_key(side));
    }
}

static bool save(const bt_testbed *testbed, const char *path, bool force, bool json,
                 bt_error *error)
{
    if (!force && access(path, F_OK) == 0)
        return bt_refuse(error, "%s exists; give another name, or --force to replace it", path);
    json_t *all = bt_settings_to_json(&testbed->settings, false);
    const bool saved =
        all ? bt_json_check_names(all, error) && bt_save(path, write_testbed, all, force, error)
            : bt_fail(error, "out of memory");
    if (saved && json) {
        json_dumpf(all, stdout, JSON_REAL_PRECISION(15));
        putchar('\n');
    } else if (saved) {
        printf("Wrote %s. `beamtrain demo --testbed FILE` rehearses it in the emulator.\n", path);
    }
    json_decref(all);
    return saved;
}

bool command_init(int argc, char **argv, bt_error *error)
{
    static bt_settings defaults;
    bt_settings_defaults(&defaults);
    bt_settings settings = defaults;
    bt_testbed testbed;
    const bt_equipment *ends = defaults.equipment;
    end_choice bs = {0, 0, ends[BT_BS].array.antennas, ends[BT_BS].device_args};
    end_choice ue = {UINT_MAX, UINT_MAX, ends[BT_UE].array.antennas, ends[BT_UE].device_args};
    const char *path = NULL;
    double rate_hz = 0;
    double carrier_hz = NAN;
    bool force = false;
    bool json = false;
    flag flags[] = {
        {"radio", FLAG_CHOICE, &bs.radio, "NAME", "The USRPs", .choices = bt_radio_profile_name},
        {"array", FLAG_CHOICE, &bs.driver, "DRIVER", "The arrays", .choices = bt_driver_name},
        {"ue-radio", FLAG_CHOICE, &ue.radio, "NAME", "If the UEs' differ",
         .choices = bt_radio_profile_name},
        {"ue-array", FLAG_CHOICE, &ue.driver, "DRIVER", "If the UEs' differ",
         .choices = bt_driver_name},
        {"array-code", FLAG_TEXT, &bs.code, "NAME",
         "For the python driver: tlkcore, phaser, or your file's name less .py"},
        {"users", FLAG_COUNT, &settings.cell.users, "N", "How many UEs", 1, BEAMTRAIN_MAX_USERS},
        {"bs-antennas", FLAG_COUNT, &bs.antennas, "N", "Elements of the BS's array", 2,
         BEAMTRAIN_MAX_ANTENNAS},
        {"ue-antennas", FLAG_COUNT, &ue.antennas, "N", "Of each UE's", 2, BEAMTRAIN_MAX_ANTENNAS},
        {"bs-size", FLAG_TEXT, &bs.size, "RxC",
         "Or its rows and columns; a named product's are known"},
        {"ue-size", FLAG_TEXT, &ue.size, "RxC", "The same for each UE"},
        {"bs-args", FLAG_TEXT, &bs.device_args, "ARGS", "The BS's UHD address"},
        {"ue-args", FLAG_TEXT, &ue.device_args, "ARGS", "A UE's; {user} becomes its number"},
        {"rate", FLAG_NUMBER, &rate_hz, "HZ", "The sample rate; left out, 15.36e6 for real radios",
         1e4, 1e9},
        {"carrier", FLAG_NUMBER, &carrier_hz, "HZ",
         "The mmWave carrier; left out, the array's usual one", 1e6, 1e12},
        {"force", FLAG_SWITCH, &force, NULL, "Replace a file that exists"},
        {"json", FLAG_SWITCH, &json, NULL, "Also print every key, as one line of JSON"},
    };
    const command_line line = {
        .usage = "init [FILE] [flags]",
        .description = "Writes a checked testbed file, testbed.json unless named, with the usual "
                       "pins\nof the radio and array, and a rate and clocks that suit them. It "
                       "touches no radio.\n",
        .example = "init lab.json --radio x410 --array bbox --users 2",
        .flags = flags,
        .n_flags = BT_COUNT(flags),
        .operand = &path};
    if (!flags_parse(&line, argc, argv, error))
        return false;
    ue.radio = flag_given(&line, "ue-radio") ? ue.radio : bs.radio;
    ue.driver = flag_given(&line, "ue-array") ? ue.driver : bs.driver;
    ue.code = bs.code;
    bs.counted = flag_given(&line, "bs-antennas");
    ue.counted = flag_given(&line, "ue-antennas");
    if (isnan(carrier_hz))
        carrier_hz = bt_driver_at(bt_driver_at(bs.driver)->single_antenna ? ue.driver : bs.driver)
                         ->carrier_hz;
    settings.version = BT_TESTBED_VERSION;
    if (!choose_end(&settings, BT_BS, bs, carrier_hz, error) ||
        !choose_end(&settings, BT_UE, ue, carrier_hz, error) ||
        !choose_air(&settings, rate_hz, carrier_hz, error) || !check_rates(&settings, error) ||
        !bt_testbed_resolve(&settings, &testbed, error) ||
        !save(&testbed, path ? path : "testbed.json", force, json, error))
        return false;
    advise(&testbed);
    return true;
}
