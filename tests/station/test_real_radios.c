/* Whole trainings on radios and converters as they are. `./run soak` gives it a number of seeds. */
#include "support/check.h"
#include "support/real_lab.h"

#include <stdio.h>

static int effort = 1;

static const unsigned beams[][2] = {{2, 6}, {13, 1}};

/* As `init --carrier 60e9` writes them, which tests/apps/test_real_radios.py checks. The scheme is
 * the one that `auto` then chooses, but for `refined`, which is the hardest on a radio. */
static const struct {
    const char *bs_radio;
    const char *ue_radio;
    const char *driver;
    const char *scheme;
} cases[] = {
    {"b2xx", "b2xx", "link", "probe"},   {"x3x0", "x3x0", "link", "sweep"},
    {"n3xx", "n3xx", "link", "probe"},   {"n320", "n320", "link", "sweep"},
    {"e320", "e320", "link", "probe"},   {"x410", "x410", "link", "sweep"},
    {"x410", "x3x0", "link", "probe"},   {"x410", "x410", "bbox", "probe"},
    {"x3x0", "x3x0", "sivers", "probe"}, {"x410", "x410", "adar1000", "probe"},
    {"x3x0", "x3x0", "link", "refined"}, {"x410", "x410", "link", "refined"},
};

static bt_testbed lab_with(const char *bs_radio, const char *ue_radio, const char *driver,
                           const char *scheme)
{
    const char *shape = !strcmp(driver, "bbox")
                            ? ", 'rows': 4, 'columns': 4, 'spacing_wavelengths': 1.001"
                        : !strcmp(driver, "sivers") ? ", 'antennas': 16"
                                                    : "";
    char keys[512];
    snprintf(keys, sizeof keys,
             "{'version': 2, 'training': {'scheme': '%s'}, 'air': {'sample_rate_hz': 15.36e6, "
             "'carrier_hz': 60e9, 'slot_samples': 128, 'control_samples': 1024, "
             "'margin_samples': 32}, 'bs': {'radio': '%s', 'driver': '%s'%s}, "
             "'ue': {'radio': '%s', 'driver': '%s'%s}}",
             scheme, bs_radio, driver, shape, ue_radio, driver, shape);
    return testbed_with(keys);
}

typedef struct {
    unsigned users;
    unsigned within_3_db;
    unsigned trained;
    unsigned wrongly_trusted;
    unsigned repeats;
    double duration_ms;
    char warnings[4096]; /* of the BS and the first UE, in the last training */
} score;

static void add_score(const bt_emulator_config *world, const station_log *log, score *sum)
{
    bt_ground_truth *truth = bt_ground_truth_create(world, world->testbed, NULL);
    for (unsigned user = 0; user < world->testbed->cell.users; user++) {
        const bt_report *report = report_of(log, user);
        const double loss_db = reported_loss_db(world, truth, log, user);
        sum->users++;
        sum->within_3_db += loss_db <= 3;
        sum->trained += report->status == BT_TRAINED;
        sum->wrongly_trusted += report->status == BT_TRAINED && loss_db > 3;
    }
    sum->repeats += log->cost.repeats;
    sum->duration_ms = 1e3 * log->cost.duration_s;
    bt_free(truth);
}

/* The stations read `believed`, and the emulator its own testbed. */
static void train_once(const bt_emulator_config *world, const bt_testbed *believed, score *sum)
{
    loopback *loop = loopback_create(world);
    for (unsigned station = 0; station <= believed->cell.users; station++)
        loopback_restart_station(loop, station, believed);
    loopback_train(loop);
    add_score(world, &loop->stations[0].log, sum);
    snprintf(sum->warnings, sizeof sum->warnings, "%s%s", loop->stations[0].log.warnings,
             loop->stations[1].log.warnings);
    loopback_destroy(loop);
}

/* At 20 dB, with 5 ppm between the converters. */
static score train_in_a_lab(const bt_testbed *testbed, bt_phase_noise model, double linewidth_hz,
                            int seeds)
{
    score sum = {0};
    bt_random random = bt_random_stream(3, 0);
    for (int seed = 1; seed <= seeds; seed++) {
        bt_scene *scene = scattered_users(testbed->cell.users, &random);
        bt_emulator_config world = world_of(testbed, scene, 20);
        world.seed = seed;
        world.cfo = 5e-6 * testbed->cell.carrier_hz / testbed->cell.sample_rate_hz;
        world.phase_noise = model;
        world.linewidth_hz = linewidth_hz;
        train_once(&world, testbed, &sum);
        bt_free(scene);
    }
    return sum;
}

TEST(every_radio_trains_at_60_ghz_with_phase_noise_and_free_converters)
{
    for (size_t i = 0; i < BT_COUNT(cases); i++) {
        const char *asked = strcmp(cases[i].scheme, "probe") ? cases[i].scheme : "auto";
        const bt_testbed testbed =
            lab_with(cases[i].bs_radio, cases[i].ue_radio, cases[i].driver, asked);
        assert_string_equal(bt_scheme_name(testbed.cell.scheme), cases[i].scheme);
        const score sum = train_in_a_lab(&testbed, BT_PHASE_NOISE_TR38803, 0, effort);
        print_message("%s, %s, %s, %s: %u users, %u within 3 dB, %u trained, %u of them wrongly, "
                      "%u repeats, %.0f ms\n",
                      cases[i].bs_radio, cases[i].ue_radio, cases[i].driver, cases[i].scheme,
                      sum.users, sum.within_3_db, sum.trained, sum.wrongly_trusted, sum.repeats,
                      sum.duration_ms);
        assert_true(sum.within_3_db >= 0.99 * sum.users);
        assert_int_equal(sum.wrongly_trusted, 0);
    }
}

static score train_with_noise(const char *scheme, bt_phase_noise model, double linewidth_hz)
{
    const bt_testbed testbed = lab_with("x410", "x410", "link", scheme);
    const score sum = train_in_a_lab(&testbed, model, linewidth_hz, 1 + effort / 2);
    print_message("%s, %s, %g Hz: %u users, %u within 3 dB, %u trained, %u of them wrongly\n",
                  scheme, bt_phase_noise_name(model), linewidth_hz, sum.users, sum.within_3_db,
                  sum.trained, sum.wrongly_trusted);
    return sum;
}

TEST(so_it_does_with_the_other_models_and_a_linewidth_of_1_khz)
{
    const score sums[] = {train_with_noise("refined", BT_PHASE_NOISE_3GPP_A, 0),
                          train_with_noise("refined", BT_PHASE_NOISE_3GPP_B, 0),
                          train_with_noise("auto", BT_PHASE_NOISE_NONE, 1000)};
    for (const score *sum = sums; sum < sums + BT_COUNT(sums); sum++)
        assert_true(sum->within_3_db >= 0.99 * sum->users && sum->wrongly_trusted == 0);
}

/* At 1 kHz the phase holds for two slots, whatever the file says. */
TEST(refined_names_a_carrier_that_wanders_and_doubts_most_that_it_spoils)
{
    const score sum = train_with_noise("refined", BT_PHASE_NOISE_NONE, 1000);
    assert_true(4 * sum.wrongly_trusted <= sum.users - sum.within_3_db);
    assert_true(2 * sum.trained > sum.users);
    const score worse = train_with_noise("refined", BT_PHASE_NOISE_NONE, 3000);
    assert_non_null(strstr(worse.warnings, "phase noise moves the carrier"));
}

static bt_testbed two_users(const char *keys)
{
    char text[512];
    snprintf(text, sizeof text, "{'users': 2, %s}", keys);
    return testbed_with(text);
}

static score train_at_beams(const bt_testbed *real, const bt_testbed *believed,
                            void (*spoil)(bt_emulator_config *world))
{
    score sum = {0};
    bt_scene *scene = scene_at_beams(real, beams);
    bt_emulator_config world = world_of(real, scene, 20);
    if (spoil)
        spoil(&world);
    train_once(&world, believed, &sum);
    bt_free(scene);
    return sum;
}

static void assert_all_trained(const score *sum)
{
    require(sum->trained == sum->users && sum->within_3_db == sum->users && !*sum->warnings,
            "of %u users, %u are trained and %u within 3 dB: %s", sum->users, sum->trained,
            sum->within_3_db, sum->warnings);
}

/* Its filters take 44 samples in all, and a slot has 32. */
TEST(an_x3x0_at_the_default_rate_trains_only_if_its_filters_are_allowed_for)
{
    const bt_testbed usual = two_users("'bs': {'radio': 'x3x0'}, 'ue': {'radio': 'x3x0'}");
    score sum = train_at_beams(&usual, &usual, NULL);
    assert_all_trained(&sum);

    bt_testbed heedless = usual;
    heedless.equipment[BT_BS].delays = heedless.equipment[BT_UE].delays = (bt_filter_delays){0};
    sum = train_at_beams(&usual, &heedless, NULL);
    assert_int_equal(sum.within_3_db, 0);
}

static void lengthen_filters(bt_emulator_config *world)
{
    assert_true(
        bt_faults_parse("tx-delay-scale@bs=1.3,rx-delay-scale@bs=1.3,tx-delay-scale@ue0=1.3,"
                        "rx-delay-scale@ue0=1.3,tx-delay-scale@ue1=0.7,"
                        "rx-delay-scale@ue1=0.7",
                        2, world->faults, NULL));
}

TEST(the_margins_that_init_writes_cover_delays_that_are_30_percent_out)
{
    /* The last round of `simultaneous` is an uplink, in which all four errors add. */
    bt_settings settings = lab_with("x410", "x410", "link", "simultaneous").settings;
    settings.cell.users = 2;
    const bt_testbed testbed = resolved(&settings);
    const score sum = train_at_beams(&testbed, &testbed, lengthen_filters);
    assert_all_trained(&sum);
}

TEST(uploads_outrun_the_firmware_unless_the_radio_is_told_to_wait)
{
    const bt_testbed real = two_users("'bs': {'radio': 'x3x0'}, 'ue': {'radio': 'x3x0'}");
    bt_testbed hasty = real;
    hasty.equipment[BT_BS].radio = 0;
    assert_int_equal(train_at_beams(&real, &hasty, NULL).trained, 0);
}

TEST(an_adar1000_survives_on_an_x410_only_because_the_station_turns_the_port_down)
{
    const bt_testbed safe = two_users("'version': 2, 'bs': {'radio': 'x410', 'driver': 'adar1000', "
                                      "'antennas': 16}");
    score sum = train_at_beams(&safe, &safe, NULL);
    assert_all_trained(&sum);

    bt_testbed as_opened = safe;
    as_opened.equipment[BT_BS].port_volts = 3.3;
    sum = train_at_beams(&safe, &as_opened, NULL);
    assert_int_equal(sum.trained, 0);
}

static void add_random_walk(bt_emulator_config *world)
{
    world->linewidth_hz = 600;
}

TEST(a_carrier_of_600_hz_linewidth_trains_or_is_named)
{
    const bt_testbed testbed = two_users("'cell': 0");
    const score sum = train_at_beams(&testbed, &testbed, add_random_walk);
    assert_int_equal(sum.wrongly_trusted, 0);
    require(sum.trained == sum.users || strstr(sum.warnings, "phase noise moves the carrier"), "%s",
            sum.warnings);
    assert_null(strstr(sum.warnings, "another sender"));
    assert_null(strstr(sum.warnings, "too weak"));
}

TEST(a_spur_as_strong_as_the_noise_does_no_harm_anywhere_in_the_band)
{
    const bt_testbed testbed = two_users("'cell': 0");
    bt_scene *scene = scene_at_beams(&testbed, beams);
    bt_random random = bt_random_stream(5, 0);
    for (int trial = 0; trial < 20 + 3 * effort; trial++) {
        score sum = {0};
        bt_emulator_config world = world_of(&testbed, scene, 20);
        world.seed = trial;
        world.flaws = (bt_flaws){.spur_power = 1, .spur_at = bt_random_uniform(&random, -0.5, 0.5)};
        train_once(&world, &testbed, &sum);
        assert_all_trained(&sum);
        assert_int_equal(sum.repeats, 0);
    }
    bt_free(scene);
}

static void detune(bt_emulator_config *world)
{
    world->cfo = 0.1;
}

TEST(a_carrier_that_is_too_far_off_is_measured)
{
    const bt_testbed testbed = two_users("'cell': 0");
    const score sum = train_at_beams(&testbed, &testbed, detune);
    const char *told = strstr(sum.warnings, "a station's carrier is ");
    require(told, "%s", sum.warnings);
    assert_near(strtod(told + strlen("a station's carrier is "), NULL), -100e3, 300);
    assert_null(strstr(sum.warnings, "control_samples"));
}

static void assert_played_as_live(const loopback *loop, const bt_testbed *testbed, unsigned station)
{
    const loopback_station *host = &loop->stations[station];
    station_log played;
    play_back(testbed, station, host->recording_start, host->recording, host->recorded, 5000,
              &played);
    assert_string_equal(bt_status_name(played.reports[0].status), "trained");
    assert_near(played.reports[0].bs.theta, host->log.reports[0].bs.theta, 0.01);
}

/* Each station's file names its own radio for both ends. */
static void assert_trains_with_files_of(const char *bs_radio, const char *ue_radio,
                                        const char *driver, const char *scheme)
{
    const char *const radios[][2] = {
        {bs_radio, ue_radio}, {bs_radio, bs_radio}, {ue_radio, ue_radio}};
    bt_testbed files[BT_COUNT(radios)];
    for (size_t i = 0; i < BT_COUNT(radios); i++) {
        char keys[256];
        snprintf(keys, sizeof keys,
                 "'version': 2, 'training': {'scheme': '%s'}, 'bs': {'radio': '%s', 'driver': "
                 "'%s', 'antennas': 16}, "
                 "'ue': {'radio': '%s', 'driver': '%s'}",
                 scheme, radios[i][0], driver, radios[i][1], driver);
        files[i] = two_users(keys);
    }
    bt_scene *scene = scene_at_beams(&files[0], beams);
    const bt_emulator_config world = world_of(&files[0], scene, 25);
    loopback *loop = loopback_create(&world);
    for (unsigned station = 0; station <= files[0].cell.users; station++)
        loopback_restart_station(loop, station, &files[station ? 2 : 1]);
    loop->stations[0].keep_recording = loop->stations[1].keep_recording = true;
    loopback_train(loop);
    score sum = {0};
    add_score(&world, &loop->stations[0].log, &sum);
    require(sum.trained == 2 && sum.within_3_db == 2, "%s and %s with %s: %s", bs_radio, ue_radio,
            driver, loop->stations[0].log.warnings);
    for (int step = 0; step < 100; step++)
        loopback_step(loop);
    assert_played_as_live(loop, &files[1], 0);
    assert_played_as_live(loop, &files[2], 1);
    loopback_destroy(loop);
    bt_free(scene);
}

TEST(stations_whose_files_differ_only_in_the_radio_train)
{
    for (int i = 0; i < 2; i++) {
        const char *scheme = i ? "refined" : "auto";
        assert_trains_with_files_of("x410", "x3x0", "link", scheme);
        assert_trains_with_files_of("x3x0", "b2xx", "link", scheme);
        assert_trains_with_files_of("b2xx", "x3x0", "link", scheme);
        scheme = i ? "refined" : "probe";
        assert_trains_with_files_of("x410", "x3x0", "bbox", scheme);
        assert_trains_with_files_of("x3x0", "x410", "bbox", scheme);
        assert_trains_with_files_of("x410", "b2xx", "sivers", scheme);
    }
}

int main(int argc, char **argv)
{
    if (argc > 2)
        cmocka_set_test_filter(argv[2]);
    effort = argc > 1 ? (int)strtol(argv[1], NULL, 10) : 1;
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_radio_trains_at_60_ghz_with_phase_noise_and_free_converters),
        cmocka_unit_test(so_it_does_with_the_other_models_and_a_linewidth_of_1_khz),
        cmocka_unit_test(refined_names_a_carrier_that_wanders_and_doubts_most_that_it_spoils),
        cmocka_unit_test(an_x3x0_at_the_default_rate_trains_only_if_its_filters_are_allowed_for),
        cmocka_unit_test(the_margins_that_init_writes_cover_delays_that_are_30_percent_out),
        cmocka_unit_test(uploads_outrun_the_firmware_unless_the_radio_is_told_to_wait),
        cmocka_unit_test(
            an_adar1000_survives_on_an_x410_only_because_the_station_turns_the_port_down),
        cmocka_unit_test(a_carrier_of_600_hz_linewidth_trains_or_is_named),
        cmocka_unit_test(a_spur_as_strong_as_the_noise_does_no_harm_anywhere_in_the_band),
        cmocka_unit_test(a_carrier_that_is_too_far_off_is_measured),
        cmocka_unit_test(stations_whose_files_differ_only_in_the_radio_train),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
