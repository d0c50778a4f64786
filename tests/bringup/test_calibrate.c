/* Calibration and patterns over the emulated air, against the errors that were planted in it. */
#include "bringup/calibrate.h"
#include "bringup/lab.h"
#include "bringup/pattern.h"
#include "bringup/pilot.h"
#include "emulator/ground_truth.h"

typedef struct {
    bt_testbed testbed;
    bt_scene *scene;
    bt_emulator_config world;
    bt_calibration_result result;
} trial;

static const double partner_deg = 12;
static const char plain_sight[] = "0,0,0,12,12,0\n";

static void begin(trial *t, const char *bs_keys, const char *paths, uint64_t seed)
{
    t->testbed = lab_testbed(bs_keys, NULL);
    t->scene = scene_of_rows(paths);
    t->world = world_of(&t->testbed, t->scene, 20);
    t->world.seed = seed;
    t->world.element_errors[BT_BS].random_phases = true;
}

/* The partner's beam is wide, so the pilot has the SNR of a slot before any array gain. */
static bool try_calibrating(trial *t, unsigned station, double drift, bt_error *error)
{
    const bt_beam wide = bt_beam_wide(0);
    lab *l = lab_create(&t->world, station, &wide);
    l->drift = drift;
    const bool done = bt_calibrate(
        l->session, bt_array_beam_towards(&l->session->equipment.array, partner_deg, 0).direction,
        &t->result, error);
    lab_destroy(l);
    return done;
}

static void calibrate(trial *t, unsigned station)
{
    bt_error error;
    assert_ok(try_calibrating(t, station, 0, &error), error);
}

/* The elements' errors cost a beam the same in every direction, if its phases are not rounded. */
static double loss_db(const trial *t, unsigned station, bool calibrated)
{
    bt_calibration truth;
    assert_true(bt_emulator_element_responses(&t->world, station, &truth, NULL));
    double complex sum = 0;
    double best = 0;
    for (unsigned n = 0; n < truth.elements; n++) {
        const double phase = calibrated ? cargf(t->result.calibration.responses[n]) : 0;
        sum += truth.responses[n] * cexp(-I * phase);
        best += cabsf(truth.responses[n]);
    }
    return 20 * log10(best / cabs(sum));
}

static bt_testbed calibrated_testbed(const trial *t)
{
    bt_settings settings = t->testbed.settings;
    char *path = settings.equipment[BT_BS].array.calibration;
    snprintf(path, BT_PATH_BYTES, "%s", scratch_path("measured.json"));
    bt_error error;
    assert_ok(bt_calibration_save(path, &t->result.calibration, true, &error), error);
    return resolved(&settings);
}

/* Of the BS's beams as they are loaded, with the saved file, for a user in each direction. */
static double worst_beam_loss_db(const trial *t)
{
    const bt_testbed testbed = calibrated_testbed(t);
    const bt_array_config *array = bt_testbed_array(&testbed, BT_BS);
    bt_error error;
    bt_ground_truth *truth = bt_ground_truth_create(&t->world, &testbed, &error);
    assert_ok(truth, error);
    const unsigned beams = bt_array_beams(array);
    double worst = -INFINITY;
    for (unsigned beam = 0; beam < beams; beam++) {
        const double angle_deg =
            bt_geometry_degrees(&array->geometry, (2.0 * beam + 1) / beams - 1);
        const bt_path path = {
            .gain = 1, .bs.theta = sin(angle_deg * M_PI / 180), .ue.theta = 0.125};
        const bt_channel channel = {.paths = &path, .count = 1};
        const bt_beam bs = bt_array_beam_towards(array, angle_deg, 0), ue = bt_beam_pencil(path.ue);
        worst = fmax(worst, bt_ground_truth_loss_db(truth, channel, 0, &bs, &ue));
    }
    bt_free(truth);
    return worst;
}

/* The mean loss of four users that are trained at sample level. One that is not costs 30 dB. */
static double training_loss_db(const trial *t, const bt_testbed *stations)
{
    bt_settings settings = stations->settings;
    settings.cell.users = 4;
    const bt_testbed testbed = resolved(&settings);
    bt_emulator_config world = t->world;
    bt_scene *scene =
        scene_of_rows("0,0,0,-41,20,0\n1,0,0,-9,-35,0\n2,0,0,22,6,0\n3,0,0,43,-12,0\n");
    world.testbed = &testbed;
    world.scene = scene;
    loopback *session = loopback_create(&world);
    loopback_train(session);
    bt_error error;
    bt_ground_truth *truth = bt_ground_truth_create(&world, &testbed, &error);
    assert_ok(truth, error);
    double sum = 0;
    for (unsigned user = 0; user < testbed.cell.users; user++) {
        bt_path path;
        const bt_channel channel = bt_scene_draw(scene, world.seed, 0, 0, user, &path);
        const bt_report *report = report_of(&session->stations[0].log, user);
        const bt_beam bs = bt_report_beam(report, BT_BS), ue = bt_report_beam(report, BT_UE);
        sum += bt_report_has_beams(report) ? bt_ground_truth_loss_db(truth, channel, user, &bs, &ue)
                                           : 30;
    }
    bt_free(truth);
    loopback_destroy(session);
    bt_free(scene);
    return sum / testbed.cell.users;
}

static void assert_calibration_mends_training(trial *t, const char *name)
{
    calibrate(t, 0);
    const bt_testbed calibrated = calibrated_testbed(t);
    const double worst_db = worst_beam_loss_db(t);
    const double before_db = training_loss_db(t, &t->testbed);
    const double after_db = training_loss_db(t, &calibrated);
    print_message(
        "%s: main beam %.1f dB down, then at worst %.2f; training %.1f dB down, then %.2f\n", name,
        loss_db(t, 0, false), worst_db, before_db, after_db);
    assert_between(worst_db, -0.01, 0.5);
    assert_between(before_db, 2, 30);
    assert_between(after_db, -4, 0.5); /* a refined beam may beat the best DFT beam */
    bt_free(t->scene);
}

TEST(the_mikrotik_arrays_errors_are_measured_and_undone)
{
    bt_calibration errors;
    bt_error error;
    assert_ok(bt_calibration_load(data_path("mikrotik-60ghz/element_errors.csv"), &errors, &error),
              error);
    const char *const shapes[][2] = {
        {"MikroTik, in a row", "'antennas': 30"},
        {"MikroTik, as built",
         "'antennas': 32, 'spacing_wavelengths': 0.58, 'dead_elements': [31, 32], 'layout': "
         "[[0, 30, 29, 21, 23, 0], [25, 32, 31, 22, 20, 18], [27, 26, 28, 24, 17, 19], "
         "[11, 10, 12, 7, 1, 3], [9, 16, 15, 6, 4, 2], [0, 14, 13, 5, 8, 0]]"},
    };
    for (size_t i = 0; i < BT_COUNT(shapes); i++) {
        trial t;
        begin(&t, shapes[i][1], plain_sight, 1);
        t.world.element_errors[BT_BS] = (bt_element_errors){&errors};
        assert_calibration_mends_training(&t, shapes[i][0]);
        const bt_complex *found = t.result.calibration.responses;
        for (unsigned n = 0; n < errors.elements; n++) {
            const bt_complex ratio =
                found[n] / errors.responses[n] * errors.responses[2] / found[2];
            assert_near(bt_to_db(bt_power(ratio)), 0, 0.7);
            assert_near(cargf(ratio) * 180 / M_PI, 0, 5);
        }
    }
}

TEST(so_are_random_phases)
{
    trial t;
    begin(&t, "'antennas': 32", plain_sight, 2);
    assert_calibration_mends_training(&t, "Random phases");
    assert_near(t.result.loss_before_db, loss_db(&t, 0, false), 0.3);
    assert_near(t.result.loss_after_db, 0, 0.1);
}

TEST(every_driver_and_shape_can_be_calibrated)
{
    const char *const kinds[] = {
        "'driver': 'index'",
        "'driver': 'bbox', 'gain_control': true",
        "'driver': 'sivers', 'antennas': 12",
        "'driver': 'adar1000'",
        "'radio': 'b2xx', 'stored_beams': 4",
        "'phase_bits': 3",
        "'antennas': 6, 'layout': [2, 1, 3, 4, 6, 5], 'gain_control': true",
    };
    for (size_t i = 0; i < BT_COUNT(kinds); i++) {
        trial t;
        begin(&t, kinds[i], plain_sight, 2 + i);
        calibrate(&t, 0);
        assert_between(loss_db(&t, 0, true), 0, 0.05);
        assert_between(worst_beam_loss_db(&t), -0.01, 0.5);
        bt_free(t.scene);
    }
}

TEST(one_phase_bit_is_enough_to_measure_with)
{
    trial t;
    begin(&t, "'phase_bits': 1", plain_sight, 1);
    calibrate(&t, 0);
    assert_between(loss_db(&t, 0, true), 0, 0.05);
    bt_free(t.scene);
}

TEST(a_ue_is_calibrated_against_a_bs_whose_carrier_drifts)
{
    trial t;
    begin(&t, "", plain_sight, 1);
    t.world.element_errors[BT_UE].random_phases = true;
    t.world.element_errors[BT_BS].random_phases = false;
    bt_error error;
    assert_ok(try_calibrating(&t, 1, 500 / 1e12, &error), error); /* 500 Hz a second */
    assert_between(loss_db(&t, 1, false), 1, 40);
    assert_between(loss_db(&t, 1, true), 0, 0.05);
    bt_free(t.scene);
}

TEST(an_echo_costs_what_its_power_predicts)
{
    trial t;
    begin(&t, "", "0,0,0,12,12,0\n0,-10,40,-33,12,0\n", 1);
    calibrate(&t, 0);
    /* An echo of relative power p gives the phases a variance of p/2. */
    assert_near(loss_db(&t, 0, true), 10 * log10(M_E) * 0.1 / 2, 0.05);
    bt_free(t.scene);
}

TEST(a_dead_element_is_found)
{
    bt_calibration errors = {16};
    for (unsigned n = 0; n < errors.elements; n++)
        errors.responses[n] = n == 5 ? 0 : n == 9 ? 0.2F : 1;
    trial t;
    begin(&t, "", plain_sight, 1);
    t.world.element_errors[BT_BS].responses = &errors;
    calibrate(&t, 0);
    for (unsigned n = 0; n < errors.elements; n++)
        assert_int_equal(t.result.found_dead[n], n == 5);
    bt_free(t.scene);
}

TEST(the_stated_uncertainty_is_the_real_one)
{
    trial t;
    begin(&t, "'antennas': 32", plain_sight, 1);
    t.world.snr_db = 0;
    calibrate(&t, 0);
    const double real_deg = sqrt(loss_db(&t, 0, true) / (10 * log10(M_E))) * 180 / M_PI;
    assert_between(real_deg / t.result.phase_error_deg, 0.65, 1.35);
    bt_free(t.scene);
}

TEST(what_cannot_be_measured_gives_no_calibration)
{
    trial t;
    bt_error error;
    begin(&t, "", plain_sight, 1);
    t.world.faults[0].unpowered = 1;
    assert_false(try_calibrating(&t, 0, 0, &error));
    assert_non_null(strstr(error.message, "no pilot"));

    t.testbed = lab_testbed("'driver': 'index'", NULL);
    t.world.faults[0] = (bt_faults){.swapped_pins = 0x05};
    assert_false(try_calibrating(&t, 0, 0, &error));
    assert_non_null(strstr(error.message, "no element errors explain"));

    t.world.faults[0] = (bt_faults){0};
    t.testbed = lab_testbed("'driver': 'index', 'table': 'narrow'", NULL);
    assert_refused(try_calibrating(&t, 0, 0, &error), error, "maker's beams");
    t.testbed = lab_testbed(
        "'driver': 'index', 'layout': [[1, 2, 3, 4, 5, 6, 7, 8], [9, 10, 11, 12, 13, 14, 15, 16]]",
        NULL);
    assert_refused(try_calibrating(&t, 0, 0, &error), error, "cannot tell its elements apart");
    bt_free(t.scene);
}

TEST(a_narrow_beams_pattern_is_the_dirichlet_kernel)
{
    const struct {
        const char *keys;
        double spacing;
        size_t points;
    } kinds[] = {{"'spacing_wavelengths': 0.6", 0.6, 91}, {"'driver': 'index'", 0.5, 16}};
    const double theta = 5.0 / 16;
    for (size_t i = 0; i < BT_COUNT(kinds); i++) {
        trial t;
        begin(&t, kinds[i].keys, plain_sight, 1);
        t.world.element_errors[BT_BS].random_phases = false;
        const bt_beam beam = bt_beam_pencil(bt_in_plane(theta));
        const bt_beam wide = bt_beam_wide(0);
        lab *l = lab_create(&t.world, 0, &wide);
        static bt_pattern pattern;
        bt_pilot_signal signal;
        bt_error error;
        assert_ok(
            bt_pilot_require(l->session, &signal, &error) &&
                bt_pattern_scan(l->session, &beam, (bt_angles){partner_deg}, 2, &pattern, &error),
            error);
        assert_int_equal(pattern.count, kinds[i].points);
        double kernel[91] = {0};
        double scale = 0;
        double total = 0;
        for (size_t at = 0; at < pattern.count; at++) {
            const bt_pattern_point *point = &pattern.points[at];
            const double x =
                M_PI / 2 * (2 * kinds[i].spacing * sin(point->angle_deg * M_PI / 180) - theta);
            kernel[at] = fabs(sin(16 * x) / (16 * sin(x)));
            scale += point->measured;
            total += kernel[at];
        }
        for (size_t at = 0; at < pattern.count; at++) {
            assert_near(pattern.points[at].measured * total / scale, kernel[at], 0.04);
            assert_near(pattern.points[at].ideal, kernel[at], 0.03);
        }
        lab_destroy(l);
        bt_free(t.scene);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_mikrotik_arrays_errors_are_measured_and_undone),
        cmocka_unit_test(so_are_random_phases),
        cmocka_unit_test(every_driver_and_shape_can_be_calibrated),
        cmocka_unit_test(one_phase_bit_is_enough_to_measure_with),
        cmocka_unit_test(a_ue_is_calibrated_against_a_bs_whose_carrier_drifts),
        cmocka_unit_test(an_echo_costs_what_its_power_predicts),
        cmocka_unit_test(a_dead_element_is_found),
        cmocka_unit_test(the_stated_uncertainty_is_the_real_one),
        cmocka_unit_test(what_cannot_be_measured_gives_no_calibration),
        cmocka_unit_test(a_narrow_beams_pattern_is_the_dirichlet_kernel),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
