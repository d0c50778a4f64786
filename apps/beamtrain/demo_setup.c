#include "demo_setup.h"

#include "child.h"

#include "base/save.h"
#include "playback/recording.h"

#include "phy/test_packet.h"

#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* A flag that stands for a key of the testbed file. */
typedef struct {
    const char *sections[2]; /* none for a key at the top */
    const char *key;
    flag option;
} key_flag;

typedef union {
    bool on;
    unsigned count;
    double number;
    const char *text;
} flag_value;

static const key_flag key_flags[] = {
    {{NULL},
     "users",
     {"users", FLAG_COUNT, NULL, "N", "UEs; left out, it shrinks to fit the channel file", 1,
      BEAMTRAIN_MAX_USERS}},
    {{"bs"},
     "antennas",
     {"bs-antennas", FLAG_COUNT, NULL, "N", "Elements in the BS's row", 2, BEAMTRAIN_MAX_ANTENNAS}},
    {{"ue"},
     "antennas",
     {"ue-antennas", FLAG_COUNT, NULL, "N", "And in each UE's, at most as many", 2,
      BEAMTRAIN_MAX_ANTENNAS}},
    {{"training"},
     "scheme",
     {"scheme", FLAG_CHOICE, NULL, "NAME", "One of", .choices = bt_scheme_name}},
    {{"training"},
     "first_layer",
     {"first-layer", FLAG_COUNT, NULL, "N", "Sweep this layer in full, then descend", 1,
      BT_MAX_LAYERS}},
    {{"training"},
     "layers_per_round",
     {"layers-per-round", FLAG_COUNT, NULL, "N", "Refined: fewer rounds, with more slots in each",
      1, BT_MAX_LAYERS}},
    {{"training"},
     "air_time_scale",
     {"air-time", FLAG_NUMBER, NULL, "TIMES", "Refined: air time, as a multiple of the paper's",
      BT_MIN_AIR_TIME, BT_MAX_AIR_TIME}},
    {{"training"},
     "tracking",
     {"track", FLAG_SWITCH, NULL, NULL,
      "Refined and probe: follow the users from one training to the next"}},
    {{"training"},
     "retrain_doubtful",
     {"retrain", FLAG_SWITCH, NULL, NULL, "Train doubtful users once more, by themselves"}},
    {{"bs", "ue"},
     "driver",
     {"array", FLAG_CHOICE, NULL, "DRIVER", "One of", .choices = bt_driver_name}},
    {{"bs"},
     "design",
     {"bs-design", FLAG_CHOICE, NULL, "NAME", "One of", .choices = bt_design_name}},
    {{"ue"},
     "design",
     {"ue-design", FLAG_CHOICE, NULL, "NAME", "One of", .choices = bt_design_name}},
    {{"bs"}, "codebook", {"bs-codebook", FLAG_TEXT, NULL, "FILE", "Your own codewords for the BS"}},
    {{"ue"}, "codebook", {"ue-codebook", FLAG_TEXT, NULL, "FILE", "And for the UEs"}},
    {{"bs"},
     "calibration",
     {"bs-calibration", FLAG_TEXT, NULL, "FILE", "The BS's calibration file"}},
    {{"ue"}, "calibration", {"ue-calibration", FLAG_TEXT, NULL, "FILE", "And the UEs'"}},
    {{"air"}, "sample_rate_hz", {"rate", FLAG_NUMBER, NULL, "HZ", "The sample rate", 1e4, 1e9}},
    {{"air"},
     "delay_spread_ns",
     {"delay-spread-ns", FLAG_NUMBER, NULL, "NS", "Gather echoes over this long", 0, 1e6}},
    {{"air"},
     "control_samples",
     {"control-samples", FLAG_COUNT, NULL, "N",
      "Of a control symbol; left out, it grows for a weak user", 512, 1 << 16}},
    {{"chains"},
     "count",
     {"chains", FLAG_COUNT, NULL, "N",
      "The BS's RF chains; --data and split take one for each user", 1, BT_MAX_CHAINS}},
    {{"chains"},
     "architecture",
     {"architecture", FLAG_CHOICE, NULL, "NAME", "Of those chains",
      .choices = bt_architecture_name}},
    {{"data"},
     "periods",
     {"periods", FLAG_COUNT, NULL, "N", "Of data for each user after a training; --data takes 1", 0,
      1000}},
    {{"data"},
     "precoder",
     {"precoder", FLAG_CHOICE, NULL, "NAME", "One of", .choices = bt_precoding_method_name}},
    {{"data"},
     "power",
     {"power", FLAG_CHOICE, NULL, "NAME", "Among users served at once",
      .choices = bt_power_sharing_name}},
};

enum { FIRST_KEY_FLAG = WORLD_FLAGS + 10 };
_Static_assert(FIRST_KEY_FLAG + BT_COUNT(key_flags) == DEMO_FLAGS, "DEMO_FLAGS counts the flags");

/* So that the help shows the testbed's defaults. */
static flag_value default_of(const key_flag *entry, json_t *defaults)
{
    const json_t *value = json_object_get(
        entry->sections[0] ? json_object_get(defaults, entry->sections[0]) : defaults, entry->key);
    flag_value stored = {.text = NULL};
    if (entry->option.kind == FLAG_NUMBER)
        stored.number = json_number_value(value);
    else if (entry->option.kind == FLAG_COUNT)
        stored.count = json_integer_value(value);
    else if (entry->option.kind == FLAG_CHOICE)
        bt_name_find(entry->option.choices, json_string_value(value), &stored.count, NULL);
    return stored;
}

static json_t *json_of(const flag *option)
{
    const flag_value *value = option->value;
    switch (option->kind) {
    case FLAG_SWITCH:
        return json_boolean(value->on);
    case FLAG_COUNT:
        return json_integer(value->count);
    case FLAG_NUMBER:
        return json_real(value->number);
    case FLAG_CHOICE:
        return json_string(option->choices(value->count));
    default:
        return json_string_nocheck(value->text); /* the testbed names any fault */
    }
}

static bool apply_key_flags(demo *d, bt_error *error)
{
    bool applied = true;
    for (size_t i = 0; i < 2 * BT_COUNT(key_flags) && applied; i++) {
        const key_flag *entry = &key_flags[i / 2];
        const flag *option = &d->flags[FIRST_KEY_FLAG + i / 2];
        const char *section = entry->sections[i % 2];
        if (!option->given || (i % 2 && !section))
            continue;
        json_t *keys = json_pack("{so}", entry->key, json_of(option));
        keys = section ? json_pack("{so}", section, keys) : keys;
        applied = bt_settings_apply(&d->world.settings, keys, NULL, error) ||
                  bt_locate(error, "--%s", option->name);
        json_decref(keys);
    }
    return applied;
}

/* Without a testbed file, the emulated arrays are whatever the codewords asked for need. */
static bool fit_arrays(bt_settings *settings, bt_error *error)
{
    const bt_scheme_config config = bt_settings_scheme_config(settings);
    if (!bt_scheme_config_check(&config, error))
        return false;
    for (bt_side side = BT_BS; side <= BT_UE; side++) {
        bt_codebook *codebook = bt_codebook_create(side == BT_BS ? &config.bs : &config.ue, error);
        if (!codebook)
            return false;
        settings->equipment[side].array.gain_control |=
            bt_codebook_needs_gain_control(codebook) && !(side == BT_BS && config.hybrid);
        bt_free(codebook);
    }
    return true;
}

/* Without a testbed file, the BS has the chains that the job calls for, and uses them. */
static void fit_chains(bt_settings *settings, const command_line *line)
{
    bt_equipment *bs = &settings->equipment[BT_BS];
    const bool at_once = bt_scheme_at(settings->cell.scheme)->chains_at_once;
    const unsigned most = BT_MIN(BT_MAX_CHAINS, BEAMTRAIN_MAX_ANTENNAS / bs->array.antennas);
    const bool can_have_more = bt_driver_at(bs->array.driver)->loads_chains;
    if (!flag_given(line, "chains") &&
        (at_once || (settings->policy.data.periods > 0 && can_have_more)))
        bs->array.chains = BT_MIN(BT_MAX(settings->cell.users, at_once ? 2 : 1), most);
    if (flag_given(line, "bs-design") || flag_given(line, "bs-codebook"))
        return;
    /* A larger array's hybrid codewords must be turned down to fit the chains' full scale. */
    const unsigned most_hybrid_antennas = 32;
    const unsigned usual = bs->design;
    bs->design = BT_DESIGN_HYBRID;
    if (!bt_settings_scheme_config(settings).hybrid || !bt_is_power_of_two(bs->array.antennas) ||
        bs->array.antennas > most_hybrid_antennas)
        bs->design = usual;
}

static bool fit_data(demo *d, const command_line *line, bt_error *error)
{
    const double rate_hz = d->world.settings.cell.sample_rate_hz;
    bt_data_config *data = &d->world.settings.policy.data;
    data->periods = BT_MAX(data->periods, d->data);
    if (data->periods == 0)
        return !(flag_given(line, "precoder") || flag_given(line, "power")) ||
               bt_refuse(error, "--precoder and --power need --data");
    /* As many packets at any rate as at the usual one, as far as a period's second allows. */
    if (!d->world.testbed_path)
        data->period_ms = fmin(data->period_ms * 1e6 / rate_hz, 1000);
    return bt_samples_in(data->period_ms * 1e-3, rate_hz) >= BT_TEST_PACKET_SAMPLES ||
           bt_refuse(error, "data.period_ms is %g, too short for a test packet of %d samples",
                     data->period_ms, BT_TEST_PACKET_SAMPLES);
}

static bool lengthen_control(demo *d, bt_error *error)
{
    bt_settings *settings = &d->world.settings;
    const unsigned samples = demo_score_control_samples(&d->demo_score);
    if (samples > settings->cell.control_samples)
        fprintf(stderr,
                "A user is weak on the wide beams, so control_samples is %u in place of %u.\n",
                samples, settings->cell.control_samples);
    settings->cell.control_samples = samples;
    return bt_testbed_resolve(settings, &d->world.testbed, error);
}

static const char *lab_name(size_t index)
{
    static const char *const names[] = {"x410-bbox", "x310-sivers", "b210-link", "mixed"};
    return index < BT_COUNT(names) ? names[index] : NULL;
}

static void give_flag(demo *d, const void *value)
{
    for (flag *each = d->flags; each < d->flags + WORLD_FLAGS; each++)
        each->given |= each->value == value;
}

/* A lab's converters run free and have phase noise, unless the flags say otherwise. */
static bool choose_lab(demo *d, const command_line *line, bt_error *error)
{
    world *w = &d->world;
    if (w->testbed_path)
        return bt_refuse(error, "give --lab or --testbed, not both");
    if (!flag_given(line, "phase-noise")) {
        w->emulator.phase_noise = BT_PHASE_NOISE_TR38803;
        give_flag(d, &w->emulator.phase_noise);
    }
    if (!flag_given(line, "lo-ppm") && !flag_given(line, "cfo")) {
        w->lo_ppm = 5;
        give_flag(d, &w->lo_ppm);
    }
    char name[64];
    snprintf(name, sizeof name, "share/beamtrain/labs/%s.json", lab_name(d->lab));
    w->testbed_path = d->lab_path;
    return installed_path(name, d->lab_path, error);
}

/* With no file, the demo makes both ends itself, and so can take the latest defaults. */
static bool load_testbed(world *w, bt_error *error)
{
    if (!world_load_testbed(w, error))
        return false;
    if (!w->testbed_path) {
        w->settings.version = BT_TESTBED_VERSION;
        /* Its rows stay rows, whatever product --array names. */
        w->settings.equipment[BT_BS].given |= BT_GIVEN_ANTENNAS;
        w->settings.equipment[BT_UE].given |= BT_GIVEN_ANTENNAS;
        w->settings.given |= BT_GIVEN_SCHEME; /* --scheme keeps its default */
        bt_settings_follow_defaults(&w->settings);
    }
    return true;
}

/* Whatever the air or a station would refuse is refused here, as the one message. */
static bool try_air(const world *w, bt_error *error)
{
    bt_emulator *trial = bt_emulator_create(&w->emulator, error);
    bool accepted = trial;
    for (unsigned station = 0; accepted && station <= w->testbed.cell.users; station++)
        accepted = bt_testbed_check_rate(
            &w->testbed, station, bt_emulator_radio(trial, station)->usrp.sample_rate_hz, error);
    bt_free(trial);
    return accepted;
}

static bool build_world(demo *d, const command_line *line, bt_error *error)
{
    world *w = &d->world;
    const bool own_testbed = w->testbed_path;
    if (flag_given(line, "lab") && !choose_lab(d, line, error))
        return false;
    if (!load_testbed(w, error) || !apply_key_flags(d, error) ||
        !world_load_scene(w, !own_testbed && !flag_given(line, "users"), error))
        return false;
    if (!fit_data(d, line, error))
        return false;
    if (!w->testbed_path)
        fit_chains(&w->settings, line);
    if ((!w->testbed_path && !fit_arrays(&w->settings, error)) ||
        !bt_testbed_resolve(&w->settings, &w->testbed, error) ||
        !demo_score_init(&d->demo_score, &w->emulator, error) ||
        (!own_testbed && !flag_given(line, "control-samples") && !lengthen_control(d, error)))
        return false;
    if (w->emulator.faults[0].absent != 0)
        return bt_refuse(error, "--fault: with the BS absent there is nothing to show");
    for (unsigned station = 0; station <= w->testbed.cell.users && d->record_folder; station++)
        if (w->emulator.faults[station].restart_every != 0)
            return bt_refuse(error, "--fault: a station that restarts would not record over its "
                                    "own file; leave out --record");
    return try_air(w, error);
}

bool demo_set_up(demo *d, int argc, char **argv, bt_error *error)
{
    static flag_value values[BT_COUNT(key_flags)];
    *d = (demo){
        .lab = UINT_MAX,
        .trainings = 1,
        .flags = {[WORLD_FLAGS] = {"lab", FLAG_CHOICE, &d->lab, "NAME",
                                   "A shipped testbed, with phase noise and 5 ppm",
                                   .choices = lab_name},
                  {"trainings", FLAG_COUNT, &d->trainings, "N", "How many; 0 runs until Ctrl-C", 0,
                   INT32_MAX},
                  {"record", FLAG_TEXT, &d->record_folder, "DIR",
                   "Save the testbed, and what each station received"},
                  {"sc16", FLAG_SWITCH, &d->sc16, NULL, "Record 16-bit integers: half the size"},
                  {"trainings-only", FLAG_SWITCH, &d->trainings_only, NULL,
                   "Record the bursts, and not the time between"},
                  {"slots", FLAG_SWITCH, &d->log_slots, NULL,
                   "Record each station's table of slots too, as CSV"},
                  {"data", FLAG_SWITCH, &d->data, NULL, "Send test packets after each training"},
                  {"gui", FLAG_SWITCH, &d->gui, NULL, "Show the live view, until it is closed"},
                  {"force", FLAG_SWITCH, &d->force, NULL, "Replace a recording that is there"},
                  {"json", FLAG_SWITCH, &d->json, NULL, "One JSON object a line"}}};
    world_init(&d->world, d->flags);
    bt_settings_defaults(&d->world.settings);
    json_t *defaults = bt_settings_to_json(&d->world.settings, true);
    if (!defaults)
        return bt_fail(error, "out of memory");
    for (size_t i = 0; i < BT_COUNT(key_flags); i++) {
        values[i] = default_of(&key_flags[i], defaults);
        d->flags[FIRST_KEY_FLAG + i] = key_flags[i].option;
        d->flags[FIRST_KEY_FLAG + i].value = &values[i];
    }
    json_decref(defaults);
    const command_line line = {
        "demo [flags]",
        "Starts the emulator, then the BS's flowgraph and one for each UE, each a process\n"
        "with a virtual USRP of its own, and prints the beams that they find.\n",
        "demo --users 2 --snr 10 --record out", d->flags, DEMO_FLAGS};
    if (!flags_parse(&line, argc, argv, error))
        return false;
    if (d->gui && d->log_slots)
        return bt_refuse(error, "--gui takes the stations' slots, so it cannot go with --slots; "
                                "beamtrain replay --slots gives them from the recording");
    if (d->gui && !flag_given(&line, "trainings"))
        d->trainings = 0;
    if (!d->record_folder && (d->sc16 || d->trainings_only || d->log_slots))
        return bt_refuse(error, "--sc16, --trainings-only and --slots need --record");
    return build_world(d, &line, error);
}

void demo_free(demo *d)
{
    demo_score_free(&d->demo_score);
    world_free(&d->world);
}

void demo_record_path(const demo *d, const char *name, char path[PATH_MAX])
{
    snprintf(path, PATH_MAX, "%s/%s", d->record_folder, name);
}

/* With --force, this also clears the stations of an earlier and larger testbed. */
static bool clear_place(const demo *d, const char *stem, const char *ending, bt_error *error)
{
    char name[64];
    char path[PATH_MAX];
    struct stat status;
    snprintf(name, sizeof name, "%s%s", stem, ending);
    demo_record_path(d, name, path);
    if (lstat(path, &status) != 0)
        return true;
    if (!d->force)
        return bt_refuse(error, "%s exists; give another folder, or --force to replace it", path);
    return unlink(path) == 0 || bt_refuse(error, "%s: %s", path, strerror(errno));
}

static bool make_folder(const char *folder, bt_error *error)
{
    char path[PATH_MAX - 64];
    if (snprintf(path, sizeof path, "%s/", folder) >= (int)sizeof path)
        return bt_refuse(error, "--record: the path is too long");
    for (char *slash = path; (slash = strchr(slash + 1, '/')); *slash = '/') {
        *slash = '\0';
        if (mkdir(path, 0777) != 0 && errno != EEXIST)
            return bt_refuse(error, "--record: %s: %s", path, strerror(errno));
    }
    return true;
}

static void write_keys(FILE *file, const void *keys)
{
    json_dumpf(keys, file, JSON_INDENT(2) | JSON_REAL_PRECISION(15));
    fputc('\n', file);
}

bool demo_prepare_recording(const demo *d, bt_error *error)
{
    if (!make_folder(d->record_folder, error) || !clear_place(d, "testbed", ".json", error))
        return false;
    for (unsigned station = 0; station < BT_MAX_STATIONS; station++) {
        char name[BT_STATION_NAME_BYTES];
        bt_station_name(station, name);
        if (!clear_place(d, name, ".sigmf-meta", error) ||
            !clear_place(d, name, ".sigmf-data", error) ||
            !clear_place(d, name, "-slots.csv", error))
            return false;
    }
    char path[PATH_MAX];
    demo_record_path(d, "testbed.json", path);
    json_t *keys = bt_testbed_to_json(&d->world.testbed, false);
    const bool saved = (keys || bt_fail(error, "out of memory")) &&
                       bt_attachments_copy(keys, path, error) &&
                       bt_save(path, write_keys, keys, false, error);
    json_decref(keys);
    return saved;
}
