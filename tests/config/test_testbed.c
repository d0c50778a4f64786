/* The testbed file: what it accepts, what it refuses, and what follows from its keys. */
#include "base/text.h"
#include "support/check.h"
#include "support/loopback.h"

#include "config/resolve.h"

#include <limits.h>
#include <stdio.h>

static const char *const sections[] = {"training", "air", "bs", "ue", "chains", "data"};

/* A file of the source tree, from this one's folder. Valid until the next call. */
static const char *source_path(const char *name)
{
    static char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/tests/config/%s", BEAMTRAIN_SOURCE_FOLDER, name);
    return path;
}

/* ' may stand for ". */
static bool load_text(const char *json, bt_testbed *testbed, bt_error *error)
{
    char text[1024];
    snprintf(text, sizeof text, "%s", json);
    for (char *quote = text; (quote = strchr(quote, '\''));)
        *quote = '"';
    return bt_testbed_load(testbed, scratch_text("lab.json", text), error);
}

static void assert_file_refused(const char *json, const char *words)
{
    bt_testbed testbed;
    bt_error error;
    assert_refused(load_text(json, &testbed, &error), error, words);
    assert_non_null(strstr(error.message, "lab.json: "));
}

TEST(refusals_name_the_file_the_key_and_the_cause)
{
    static const char *const cases[][2] = {
        {"", "line 1"},
        {"[]", "must be a JSON object"},
        {"{\n/* one\ntwo */ 'users' 3}", "line 3, column 16"},
        {"{'users': 3 /* open}", "line 1"},
        {"{'users': 3, 'users': 4}", "duplicate"},
        {"{'version': 3, 'new_key': 1}", "version"},
        {"{'users': 0}", "users: 0 is not a whole number from 1 to 64"},
        {"{'air': 3}", "air must be an object"},
        {"{'air': {'guard_us': 'long'}}", "air.guard_us: \"long\" is not a number"},
        {"{'air': {'control_samples': 1000}}", "air.control_samples is 1000"},
        {"{'training': {'tracking': 1}}", "training.tracking: must be true or false"},
        {"{'training': {'scheme': 'split'}}", "several RF chains"},
        {"{'bs': {'driver': 'paam'}}", "link, index, bbox, sivers, adar1000"},
        {"{'bs': {'radio': 'x310'}}", "bs.radio: "},
        {"{'bs': {'device_args': ' '}}", "bs.device_args: must not be empty"},
        {"{'bs': {'design': 'multilobe'}}", "bs: the multilobe codewords need gain_control"},
        {"{'ue': {'pins': [0, 1]}}", "ue: pins lists 2, and the link driver needs 8"},
        {"{'ue': {'pins': [0, 1, 2, 3, 4, 5, 6, 6]}}", "ue: pins lists 6 twice"},
        {"{'ue': {'radio': 'b2xx', 'pins': [0, 1, 2, 3, 4, 5, 6, 8]}}",
         "ue: pins lists 8, and the b2xx radio has only 0 to 7"},
        {"{'bs': {'radio': 'b2xx', 'queue_depth': 85}}",
         "bs: queue_depth is 85, and the b2xx radio holds only 3"},
        {"{'bs': {'radio': 'x410', 'driver': 'adar1000', 'port_volts': 3.3}}",
         "bs: port_volts is 3.3, which would harm an array at 1.8 V"},
        {"{'bs': {'radio': 'x410', 'port_volts': 2}}", "has 1.8, 2.5 and 3.3"},
        {"{'bs': {'radio': 'x3x0', 'port_volts': 1.8}}", "level cannot be set"},
        {"{'bs': {'radio': 'x3x0', 'driver': 'bbox', 'spi_engine': true}}", "radio has none"},
        {"{'bs': {'radio': 'x3x0', 'master_clock_rate_hz': 125e6}}", "has 200000000, 184320000"},
        {"{'bs': {'clock_source': 'external,addr=1'}}", "each one word"},
        {"{'bs': {'stored_beams': 64}}", "bs: stored_beams is 64"},
        {"{'bs': {'stored_beams': 3}}", "needs at least 4"},
        {"{'bs': {'table': 'narrow'}}", "the link driver uploads its own"},
        {"{'bs': {'driver': 'index', 'pins': [0, 1, 2, 3, 4], 'stored_beams': 9}}",
         "reaches only 8"},
        {"{'bs': {'driver': 'bbox', 'first_index': 70}}", "from index 70"},
        {"{'bs': {'driver': 'adar1000', 'antennas': 1024}}", "more than 16 pins"},
    };
    for (size_t i = 0; i < BT_COUNT(cases); i++)
        assert_file_refused(cases[i][0], cases[i][1]);
}

TEST(an_unknown_key_suggests_the_nearest)
{
    assert_file_refused("{'user': 2}", "user is not a key; the nearest is users");
    assert_file_refused("{'ue': {'antenas': 2}}",
                        "ue.antenas is not a key; the nearest is ue.antennas");
    assert_file_refused("{'guard_us': 2}", "the nearest is air.guard_us");
    assert_file_refused("{'trainng': {}}", "the nearest is training");
}

TEST(comments_and_trailing_commas_are_read_and_text_stays_text)
{
    bt_testbed testbed;
    bt_error error;
    assert_ok(load_text("# lab\n{'users': '2', // two\n 'bs': {'device_args': "
                        "'type=beamtrain,a=//b#c/*\\',]',\n"
                        "'pins': [7, 6, 5, 4, 3, 2, 1, 0,], /* so */ },\n} // end",
                        &testbed, &error),
              error);
    assert_int_equal(testbed.cell.users, 2);
    assert_int_equal(bt_testbed_array(&testbed, BT_BS)->pins.bits[0], 7);
    assert_string_equal(bt_testbed_equipment(&testbed, BT_BS)->device_args,
                        "type=beamtrain,a=//b#c/*\",]");
}

static void apply(bt_testbed *testbed, json_t *keys)
{
    bt_error error;
    bt_settings settings = testbed->settings;
    assert_ok(bt_settings_apply(&settings, keys, NULL, &error), error);
    *testbed = resolved(&settings);
    json_decref(keys);
}

TEST(defaults_follow_the_driver_and_the_radio_unless_set)
{
    bt_testbed testbed = testbed_with("{'bs': {'phase_bits': 4}}");
    const bt_equipment *bs = bt_testbed_equipment(&testbed, BT_BS);
    const bt_equipment *ue = bt_testbed_equipment(&testbed, BT_UE);
    apply(&testbed, json_pack("{s:{s:s}, s:{s:s, s:s}}", "bs", "driver", "adar1000", "ue", "driver",
                              "adar1000", "radio", "b2xx"));
    assert_int_equal(bs->array.phase_bits, 4);
    assert_int_equal(ue->array.phase_bits, 7);
    assert_int_equal(bs->array.pins.count, 5); /* 32 elements take two select lines */
    assert_int_equal(ue->array.pins.count, 4);
    assert_int_equal(ue->queue_depth, 3);

    apply(&testbed, json_pack("{s:{s:s, s:s}}", "bs", "driver", "bbox", "radio", "x410"));
    const bt_bank_setup bank = bt_bank_setup_of(bt_testbed_equipment(&testbed, BT_BS));
    assert_int_equal(bs->array.stored_beams, 64);
    assert_string_equal(bs->gpio_bank, "GPIOA");
    assert_true(bank.is_x4xx);
    assert_int_equal(bank.outputs, 0x27D);
    assert_int_equal(bank.inputs, 0);
    assert_int_equal(bank.idle, 0x41);
}

static void assert_note(const char *keys, const char *scheme, const char *note)
{
    bt_testbed testbed = testbed_with(keys);
    for (int check = 0; check < 2; check++) {
        assert_string_equal(bt_scheme_name(testbed.cell.scheme), scheme);
        assert_string_equal(testbed.scheme_note, note);
        const bt_settings settings = testbed.settings;
        testbed = resolved(&settings);
    }
}

#define ASK(scheme) "{'training': {'scheme': '" scheme "'}, "

TEST(the_note_says_which_scheme_runs_and_why)
{
    assert_note(ASK("refined") "'bs': {'radio': 'x410'}}", "refined", "");
    assert_note(ASK("simultaneous") "'bs': {'driver': 'bbox', 'antennas': 16}}", "simultaneous",
                "");
    assert_note(
        ASK("refined") "'bs': {'driver': 'bbox'}}", "tdma",
        "The BS array only selects stored beams, and refined needs arbitrary ones. The BS array "
        "stores 64 beams, and simultaneous needs 395. Training uses the tdma scheme.");
    assert_note(ASK("refined") "'ue': {'driver': 'adar1000'}}", "simultaneous",
                "The UE array switches too slowly for refined to compare phases. Training uses the "
                "simultaneous scheme.");
    assert_note(ASK("refined") "'ue': {'driver': 'sivers', 'table': 'narrow'}}", "sweep",
                "The UE array holds only its maker's beams. Training uses the sweep scheme. The UE "
                "array has "
                "no wide beam, so control frames need a stronger signal.");
    assert_note(ASK("sweep") "'bs': {'driver': 'index', 'stored_beams': 10}}", "sweep",
                "The BS array tells only 8 directions apart.");

    bt_testbed testbed = testbed_with(ASK("refined") "'bs': {'driver': 'bbox'}}");
    apply(&testbed, json_pack("{s:{s:s}}", "bs", "driver", "link"));
    assert_string_equal(bt_scheme_name(testbed.cell.scheme), "refined");
}

static void assert_level_warning(const char *keys, const char *words)
{
    const bt_testbed testbed = testbed_with(keys);
    char warning[BT_TESTBED_NOTE_BYTES];
    assert_int_equal(bt_testbed_level_warning(&testbed, BT_UE, warning), words != NULL);
    assert_true(words ? strstr(warning, words) != NULL : !*warning);
}

TEST(logic_levels_that_differ_or_are_unknown_are_warned_of)
{
    assert_level_warning("{'ue': {'driver': 'adar1000', 'radio': 'x3x0'}}",
                         "at 3.3 V and the array's at 1.8 V");
    assert_level_warning("{'ue': {'driver': 'adar1000', 'radio': 'x3x0', 'gpio_volts': 0}}",
                         "at 3.3 V");
    assert_level_warning("{'ue': {'driver': 'adar1000', 'radio': 'x410'}}", NULL);
    assert_level_warning("{'ue': {'driver': 'sivers', 'radio': 'n3xx'}}", "set ue.logic_volts");
    assert_level_warning("{'ue': {'driver': 'adar1000', 'radio': 'x410', 'gpio_volts': 1.8}}",
                         NULL);
    assert_level_warning("{'ue': {'driver': 'bbox', 'radio': 'b2xx'}}", NULL);
    assert_level_warning("{'ue': {'driver': 'adar1000'}}", NULL);
}

static double port_volts_with(const char *ue_keys)
{
    char keys[256];
    snprintf(keys, sizeof keys, "{'ue': {'radio': 'x410', %s}}", ue_keys);
    const bt_testbed testbed = testbed_with(keys);
    return bt_bank_setup_of(bt_testbed_equipment(&testbed, BT_UE)).port_volts;
}

TEST(an_x410s_ports_take_the_level_that_the_array_bears)
{
    assert_near(port_volts_with("'driver': 'bbox'"), 3.3, 0);
    assert_near(port_volts_with("'driver': 'adar1000'"), 1.8, 0);
    /* As the manual of release 0.1 had it. */
    assert_near(port_volts_with("'driver': 'adar1000', 'gpio_volts': 1.8"), 1.8, 0);
    assert_near(port_volts_with("'driver': 'sivers', 'logic_volts': 2.5"), 2.5, 0);
    assert_near(port_volts_with("'driver': 'adar1000', 'port_volts': 3.3, 'gpio_volts': 1.8"), 3.3,
                0);
}

static bt_testbed stored_testbed(void)
{
    bt_testbed testbed;
    bt_error error;
    assert_ok(bt_testbed_load(&testbed, source_path("stored.json"), &error), error);
    return testbed;
}

/* Recordings hold it, so a change here makes old ones unreadable. */
TEST(a_stored_testbed_keeps_its_fingerprint)
{
    assert_int_equal(stored_testbed().air.fingerprint, 0x1096);
}

TEST(what_is_written_reads_back_the_same)
{
    const bt_testbed testbeds[] = {
        stored_testbed(),
        testbed_with(ASK("refined") "'bs': {'driver': 'index', 'index_strobe': true}}")};
    for (size_t i = 0; i < BT_COUNT(testbeds); i++) {
        bt_testbed copy;
        bt_error error;
        json_t *written = bt_testbed_to_json(&testbeds[i], false);
        assert_int_equal(json_dump_file(written, scratch_path("copy.json"), 0), 0);
        assert_ok(bt_testbed_load(&copy, scratch_path("copy.json"), &error), error);
        json_t *again = bt_testbed_to_json(&copy, false);
        assert_true(json_equal(written, again));
        assert_int_equal(copy.air.fingerprint, testbeds[i].air.fingerprint);
        json_decref(written);
        json_decref(again);
    }
}

static char *manual(void)
{
    bt_error error;
    char *text = bt_text_read(source_path("../../docs/reference.md"), BT_MAX_TEXT_BYTES, &error);
    assert_ok(text, error);
    return text;
}

/* The manual's row for a key: | `key`★ | default | meaning |, from just after the name's closing
 * quote. The star marks a shared key. NULL if there is none. */
static const char *row_of(const char *text, const char *section, const char *key)
{
    char heading[32];
    snprintf(heading, sizeof heading, "\n### `%s`\n", section ? section : "");
    text = strstr(text, heading) ? strstr(text, heading) : text;
    char start[80];
    snprintf(start, sizeof start, "\n| `%s`", key);
    const char *row = strstr(text, start);
    return row ? row + strlen(start) : NULL;
}

/* Calls `visit` on each key of a testbed. The section is NULL at the top. */
static void for_each_key(const char *json, void (*visit)(const char *row, const char *section,
                                                         const char *key, json_t *value))
{
    char *text = manual();
    const bt_testbed defaults = testbed_with(json);
    json_t *root = bt_testbed_to_json(&defaults, true);
    for (size_t i = 0; i <= BT_COUNT(sections); i++) {
        const char *section = i ? sections[i - 1] : NULL;
        const char *key = NULL;
        json_t *value = NULL;
        json_object_foreach (section ? json_object_get(root, section) : root, key, value) {
            if (json_is_object(value) || strcmp(key, "version") == 0)
                continue;
            require(row_of(text, section, key), "docs/reference.md has no row for %s", key);
            visit(row_of(text, section, key), section, key, value);
        }
    }
    json_decref(root);
    bt_free(text);
}

static void check_default(const char *row, const char *section, const char *key, json_t *value)
{
    (void)section;
    if (strcmp(key, "scheme") == 0) /* `auto` would alter other keys, so another was named */
        return;
    row = strchr(row, '|') + 1;
    for (const char *end = strchr(row, '|'); (row = strchr(row, '`')) && row < end;
         row = strchr(row + 1, '`') + 1) {
        json_t *shown = json_loads(row + 1, JSON_DECODE_ANY | JSON_DISABLE_EOF_CHECK, NULL);
        const bool same =
            json_is_number(value)
                ? json_is_number(shown) && json_number_value(shown) == json_number_value(value)
                : json_equal(shown, value);
        json_decref(shown);
        if (same)
            return;
    }
    require(false, "docs/reference.md does not give the default of %s", key);
}

TEST(the_manual_gives_every_key_with_its_default)
{
    for_each_key("{'version': 2, 'training': {'scheme': 'refined'}}", check_default);
}

/* Another value of the same kind, which may be out of range. */
static json_t *altered(const char *key, const json_t *value)
{
    static const char *const words[][2] = {{"scheme", "tdma"},
                                           {"design", "ejoint"},
                                           {"element", "tr38901"},
                                           {"precoder", "rzf"},
                                           {"power", "water-filling"},
                                           {"radio", "x410"},
                                           {"index_direction_pins", "tx"},
                                           {"device_args", "type=beamtrain"},
                                           {"side_channel_address", "ipc://@aside"},
                                           {"clock_source", "external"},
                                           {"time_source", "external"},
                                           {"subdev", "B:0"},
                                           {"code", "mine"},
                                           {"code_args", "7"},
                                           {"tx_antenna", "A"},
                                           {"rx_antenna", "RX2"},
                                           {"gpio_bank", "FP1"}};
    for (size_t i = 0; i < BT_COUNT(words); i++)
        if (strcmp(key, words[i][0]) == 0)
            return json_string(words[i][1]);
    if (json_is_boolean(value))
        return json_boolean(json_is_false(value));
    if (json_is_array(value))
        return json_pack("[iiiiiiii]", 7, 6, 5, 4, 3, 2, 1, 0);
    const double number = json_number_value(value);
    return json_real(number == 0                    ? 1
                     : number == 1 || number == 512 ? 2 * number
                     : number < 1                   ? number / 2
                                                    : floor(number / 2));
}

static void check_sharing(const char *row, const char *section, const char *key, json_t *value)
{
    static const char needs_more[] =
        " codebook driver table first_index elevation_deg layout "
        "dead_elements calibration equalise_db architecture peak spi_engine port_volts "
        "coherence_us rows columns element patterns learn probes short_samples ";
    char spaced[80];
    snprintf(spaced, sizeof spaced, " %s ", key);
    if (strstr(needs_more, spaced))
        return;
    const bool is_of_version_2 = strcmp(key, "period_ms") == 0;
    bt_testbed testbed = testbed_with(is_of_version_2 ? "{'air': {'protocol': 2}}" : "{}");
    const unsigned before = testbed.air.fingerprint;
    json_t *change = json_pack("{s:o}", key, altered(key, value));
    apply(&testbed, section ? json_pack("{s:o}", section, change) : change);
    const bool shared = strncmp(row, "★", strlen("★")) == 0;
    require((testbed.air.fingerprint != before) == shared,
            "%s: the fingerprint and the manual disagree", key);
}

TEST(the_fingerprint_follows_the_shared_keys_only)
{
    for_each_key("{}", check_sharing);
}

TEST(the_fingerprint_follows_the_timing_that_arrays_bring)
{
    const unsigned usual = testbed_with("{'ue': {'driver': 'bbox'}}").air.fingerprint;
    assert_int_equal(testbed_with("{'ue': {'driver': 'bbox', 'radio': 'x410'}}").air.fingerprint,
                     usual);
    assert_int_not_equal(testbed_with("{'ue': {'driver': 'bbox', 'write_us': 8}}").air.fingerprint,
                         usual);
    assert_int_not_equal(testbed_with("{'ue': {'driver': 'sivers'}}").air.fingerprint, usual);
}

static void assert_difference(const char *ours, const char *theirs, const char *expected)
{
    const bt_testbed own = testbed_with(ours);
    char text[120];
    assert_true(
        bt_testbed_name_difference(&own, testbed_with(theirs).air.fingerprint, text, sizeof text));
    assert_string_equal(text, expected);
}

TEST(a_mismatch_names_the_key)
{
    assert_difference("{}", "{'users': 3}", "users is 3 there");
    assert_difference("{}", "{'training': {'scheme': 'tdma'}}",
                      "training.scheme is \"tdma\" there");
    assert_difference("{'ue': {'antennas': 4}}", "{}", "ue.antennas is 8 there");
    assert_difference("{}", "{'air': {'slot_samples': 128}}", "air.slot_samples is 128 there");
}

/* If this fails, a design has changed. Links and recordings need the old one: add a new design. */
TEST(every_design_makes_the_codewords_that_were_released)
{
    for (unsigned design = 0, hash = 1; bt_design_name(design); design++) {
        assert_true(bt_designer_hash(design, &hash, NULL));
        require(hash == 0, "%s has changed", bt_design_name(design));
    }
}

TEST(a_build_with_another_designer_is_a_mismatch_where_ues_recompute_codewords)
{
    const bt_testbed released = testbed_with("{'training': {'scheme': 'refined'}}");
    bt_testbed changed = released;
    changed.designer_hash = 77;
    bt_derive(&changed);
    assert_int_not_equal(changed.air.fingerprint, released.air.fingerprint);
    char text[120];
    assert_true(bt_testbed_name_difference(&changed, released.air.fingerprint, text, sizeof text));
    assert_string_equal(text, "this build designs other codewords");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(refusals_name_the_file_the_key_and_the_cause),
        cmocka_unit_test(an_unknown_key_suggests_the_nearest),
        cmocka_unit_test(comments_and_trailing_commas_are_read_and_text_stays_text),
        cmocka_unit_test(defaults_follow_the_driver_and_the_radio_unless_set),
        cmocka_unit_test(the_note_says_which_scheme_runs_and_why),
        cmocka_unit_test(logic_levels_that_differ_or_are_unknown_are_warned_of),
        cmocka_unit_test(an_x410s_ports_take_the_level_that_the_array_bears),
        cmocka_unit_test(a_stored_testbed_keeps_its_fingerprint),
        cmocka_unit_test(a_mismatch_names_the_key),
        cmocka_unit_test(every_design_makes_the_codewords_that_were_released),
        cmocka_unit_test(a_build_with_another_designer_is_a_mismatch_where_ues_recompute_codewords),
        cmocka_unit_test(what_is_written_reads_back_the_same),
        cmocka_unit_test(the_manual_gives_every_key_with_its_default),
        cmocka_unit_test(the_fingerprint_follows_the_shared_keys_only),
        cmocka_unit_test(the_fingerprint_follows_the_timing_that_arrays_bring),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
