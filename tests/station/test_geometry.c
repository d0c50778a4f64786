/* Arrays that are not a full row of 2^k elements: their weights against the array factor, and whole
 * trainings on the emulator. */
#include "emulator/ground_truth.h"
#include "support/check.h"
#include "support/loopback.h"

#include <stdio.h>

static const double radians_per_degree = M_PI / 180;

/* Numbered as a board's traces might run: up and down the columns, with two corners empty. */
#define PLANAR                                                                                     \
    "'antennas': 16, 'layout': [[0, 5, 6, 11, 12, 0], [1, 4, 7, 10, 13, 16], "                     \
    "[2, 3, 8, 9, 14, 15]]"
static const double planar_x[] = {0, 0, 1, 1, 1, 2, 2, 2, 3, 3, 3, 4, 4, 4, 5, 5};
static const double planar_y[] = {1, 0, 0, 1, 2, 2, 1, 0, 0, 1, 2, 2, 1, 0, 0, 1};

static void weights_of(const bt_testbed *testbed, bt_beam beam, bt_complex *weights)
{
    const bt_scheme_config config = bt_testbed_scheme_config(testbed);
    bt_error error;
    bt_codebook *codebook = bt_codebook_create(&config.bs, &error);
    assert_ok(codebook, error);
    bt_codebook_weights(codebook, &beam, weights);
    bt_free(codebook);
}

static bt_beam pencil_at(const bt_testbed *testbed, double angle_deg)
{
    return bt_beam_pencil(
        bt_in_plane(bt_geometry_theta(&bt_testbed_array(testbed, BT_BS)->geometry, angle_deg)));
}

/* Of elements in a row, in order. */
static double row_gain(const bt_complex *weights, size_t elements, double spacing, double sine)
{
    double complex sum = 0;
    for (size_t n = 0; n < elements; n++)
        sum += weights[n] * cexp(2 * M_PI * I * spacing * n * sine);
    return pow(cabs(sum), 2);
}

TEST(a_narrow_beam_has_the_pattern_of_the_live_elements)
{
    const bt_testbed testbed =
        testbed_with("{'bs': {'antennas': 12, 'spacing_wavelengths': 0.7, 'phase_bits': 8}}");
    bt_complex weights[12];
    weights_of(&testbed, pencil_at(&testbed, 25), weights);
    for (int degrees = -90; degrees <= 90; degrees += 7) {
        const double half_step =
            M_PI * 0.7 * (sin(degrees * radians_per_degree) - sin(25 * radians_per_degree));
        assert_near(row_gain(weights, 12, 0.7, sin(degrees * radians_per_degree)),
                    pow(sin(12 * half_step) / sin(half_step), 2) / 12, 0.1);
    }
}

TEST(a_planar_array_is_in_phase_towards_its_angle_and_elevation)
{
    const bt_testbed testbed = testbed_with(
        "{'bs': {" PLANAR ", 'spacing_wavelengths': 0.55, 'row_spacing_wavelengths': 0.7, "
        "'elevation_deg': 12, 'dead_elements': [7]}}");
    const bt_array_config *array = bt_testbed_array(&testbed, BT_BS);
    bt_complex weights[2][16];
    weights_of(&testbed, pencil_at(&testbed, -33), weights[0]);
    bt_geometry_pencil(&array->geometry, 16, pencil_at(&testbed, -33).direction.theta, weights[1]);
    for (size_t way = 0; way < 2; way++) {
        double complex sum = 0;
        for (size_t n = 0; n < 16; n++)
            sum += weights[way][n] * cexp(2 * M_PI * I *
                                          (0.55 * planar_x[n] * sin(-33 * radians_per_degree) +
                                           0.7 * planar_y[n] * sin(12 * radians_per_degree)));
        assert_near(pow(cabs(sum), 2), 15, 1e-3);
        assert_true(weights[way][6] == 0);
    }
}

/* Cutting a 64-element codeword down to 36 would leave much of its sector dark. */
TEST(wide_sectors_are_designed_for_the_elements_that_exist)
{
    const bt_testbed testbed = testbed_with("{'bs': {'antennas': 36, 'dead_elements': [9, 20]}}");
    for (unsigned sector = 0; sector < 4; sector++) {
        bt_complex weights[36];
        weights_of(&testbed, bt_beam_sector(2, sector), weights);
        double weakest_inside = INFINITY;
        double strongest_outside = 0;
        for (unsigned beam = 0; beam < 64; beam++) {
            const double gain = row_gain(weights, 36, 0.5, -1 + (2 * beam + 1) / 64.0);
            if (beam / 16 == sector)
                weakest_inside = fmin(weakest_inside, gain);
            else
                strongest_outside = fmax(strongest_outside, gain);
        }
        assert_between(weakest_inside, strongest_outside, 4);
    }
}

TEST(a_grating_lobe_is_named)
{
    const bt_geometry wide = {.spacing_wavelengths = 1};
    const double theta = bt_geometry_theta(&wide, 50);
    assert_near(sin(bt_geometry_degrees(&wide, theta) * radians_per_degree),
                sin(50 * radians_per_degree) - 1, 1e-9);
    assert_near(bt_geometry_alias_degrees(&wide, theta), 50, 1e-6);
    assert_true(isnan(bt_geometry_alias_degrees(&(bt_geometry){.spacing_wavelengths = 0.5}, 0.9)));
}

static const double user_degrees[][2] = {{-35.5, 22}, {19.3, -38}};

/* The stations steer by `keys`, and the emulator's arrays are as `true_keys` say. Gives the larger
 * of the users' losses, or INFINITY if one is not trained. */
static double train(const char *keys, const char *true_keys, const bt_element_errors *errors,
                    double tolerance_deg)
{
    const bt_testbed testbed = testbed_with(keys);
    const bt_testbed truth = testbed_with(true_keys ? true_keys : keys);
    bt_scene *scene = scene_of_rows("0,0,0,-35.5,22,0\n1,0,40,19.3,-38,0\n");
    bt_emulator_config world = world_of(&truth, scene, 25);
    if (errors)
        world.element_errors[BT_BS] = *errors;
    loopback *loop = loopback_create(&world);
    for (unsigned station = 0; true_keys && station <= testbed.cell.users; station++)
        loopback_restart_station(loop, station, &testbed);
    loopback_train(loop);

    bt_ground_truth *ground_truth = bt_ground_truth_create(&world, &testbed, NULL);
    double worst_db = -INFINITY;
    for (unsigned user = 0; user < testbed.cell.users; user++) {
        const bt_report *report = report_of(&loop->stations[0].log, user);
        const double degrees[] = {
            bt_geometry_degrees(&bt_testbed_array(&testbed, BT_BS)->geometry, report->bs.theta),
            bt_geometry_degrees(&bt_testbed_array(&testbed, BT_UE)->geometry, report->ue.theta)};
        for (int side = 0; side < 2 && tolerance_deg > 0; side++)
            require(fabs(degrees[side] - user_degrees[user][side]) <= tolerance_deg,
                    "%s: user %u is %s at %g deg", keys, user, bt_status_name(report->status),
                    degrees[side]);
        bt_path path;
        const bt_channel channel = bt_scene_draw(scene, 1, 0, 0, user, &path);
        const bt_beam bs = bt_array_beam_towards(bt_testbed_array(&testbed, 0), degrees[0], 0);
        const bt_beam ue = bt_array_beam_towards(bt_testbed_array(&testbed, 1), degrees[1], 0);
        worst_db =
            report->status != BT_TRAINED
                ? INFINITY
                : fmax(worst_db, bt_ground_truth_loss_db(ground_truth, channel, user, &bs, &ue));
    }
    bt_free(ground_truth);
    loopback_destroy(loop);
    bt_free(scene);
    return worst_db;
}

TEST(every_kind_of_array_trains_to_the_true_angles)
{
    static const struct {
        const char *arrays;
        double loss_db;
    } cases[] = {
        {"'bs': {'antennas': 12}, 'ue': {'antennas': 6}", 0.3},
        {"'bs': {'antennas': 36}, 'ue': {'antennas': 12}", 0.3},
        {"'bs': {'antennas': 16, 'spacing_wavelengths': 0.6}, "
         "'ue': {'spacing_wavelengths': 0.45}",
         0.3},
        {"'bs': {'antennas': 8, 'layout': [3, 1, 4, 8, 5, 2, 7, 6]}", 0.3},
        {"'bs': {" PLANAR "}, 'ue': {" PLANAR "}", 0.3},
        {"'bs': {'antennas': 16, 'dead_elements': [1, 6, 11]}, 'ue': {'dead_elements': [4]}", 0.3},
        /* Two bits cost 0.9 dB at each end, on average. */
        {"'bs': {'antennas': 12, 'phase_bits': 2}, 'ue': {'phase_bits': 2}", 2.2},
        {"'bs': {'antennas': 12, 'gain_control': true, 'design': 'multilobe'}", 0.3},
        {"'bs': {'antennas': 12, 'driver': 'index'}, 'ue': {'antennas': 6, 'driver': 'adar1000'}",
         0.3},
    };
    static const char *const schemes[] = {"refined", "simultaneous"};
    for (size_t i = 0; i < BT_COUNT(cases); i++) {
        for (size_t scheme = 0; scheme < BT_COUNT(schemes); scheme++) {
            char keys[512];
            snprintf(keys, sizeof keys, "{'users': 2, 'training': {'scheme': '%s'}, %s}",
                     schemes[scheme], cases[i].arrays);
            /* Half of a UE's beam at 38 degrees is 10 degrees. */
            const double loss_db = train(keys, NULL, NULL, 11);
            require(loss_db <= cases[i].loss_db, "%s loses %g dB", keys, loss_db);
        }
    }
}

TEST(the_snr_counts_only_the_elements_that_exist)
{
    const bt_testbed testbed =
        testbed_with("{'users': 1, 'bs': {'antennas': 18}, 'ue': {'antennas': 5}}");
    bt_scene *scene = scene_of_rows("0,0,0,-35.5,22,0\n");
    const bt_emulator_config world = world_of(&testbed, scene, 20);
    loopback *loop = loopback_create(&world);
    loopback_train(loop);
    assert_near(report_of(&loop->stations[0].log, 0)->snr_db, 20 + 10 * log10(18 * 5), 1.5);
    loopback_destroy(loop);
    bt_free(scene);
}

TEST(an_order_or_elevation_left_out_of_the_file_costs_gain)
{
    assert_between(train("{'users': 2, 'bs': {'antennas': 8}}",
                         "{'users': 2, 'bs': {'antennas': 8, 'layout': [3, 1, 4, 8, 5, 2, 7, 6]}}",
                         NULL, 0),
                   2, INFINITY);
    const bt_element_errors tilted = {.elevation_deg = 25};
    assert_between(train("{'users': 2, 'bs': {" PLANAR "}}", NULL, &tilted, 0), 3, INFINITY);
    assert_between(train("{'users': 2, 'bs': {" PLANAR ", 'elevation_deg': 25}}", NULL, &tilted, 4),
                   -8, 0.3);
}

TEST(uploaded_and_stored_beams_all_use_the_calibration)
{
    bt_calibration truth = {12};
    bt_random random = bt_random_stream(5, 0);
    for (size_t n = 0; n < truth.elements; n++)
        truth.responses[n] =
            (float)bt_random_uniform(&random, 0.7, 1) * bt_phasor(bt_random_uniform(&random, 0, 7));
    const char *path = scratch_path("bs.json");
    assert_true(bt_calibration_save(path, &truth, false, NULL));
    const bt_element_errors errors = {&truth};
    static const char *const drivers[] = {"link", "adar1000", "index"};
    for (size_t i = 0; i < BT_COUNT(drivers); i++) {
        for (int calibrated = 0; calibrated < 2; calibrated++) {
            char keys[512];
            snprintf(keys, sizeof keys,
                     "{'users': 2, 'bs': {'antennas': 12, 'driver': '%s', 'calibration': '%s'}}",
                     drivers[i], calibrated ? path : "");
            const double loss_db = train(keys, NULL, &errors, calibrated ? 11 : 0);
            require(calibrated ? loss_db < 0.3 : loss_db > 3, "%s loses %g dB", keys, loss_db);
        }
    }
}

TEST(equalising_attenuates_strong_elements_up_to_its_limit)
{
    bt_array_config array = {.antennas = 3, .equalise_db = 6};
    snprintf(array.calibration, sizeof array.calibration, "%s",
             scratch_text("gains.csv", "element,gain_db,phase_deg\n1,0,10\n2,-4,-70\n3,-9,0\n"));
    bt_complex corrections[3];
    assert_true(bt_array_corrections(&array, corrections, NULL));
    static const double expected[][2] = {{-6, -10}, {-2, 70}, {0, 0}};
    for (size_t n = 0; n < 3; n++) {
        assert_near(20 * log10(cabsf(corrections[n])), expected[n][0], 1e-3);
        assert_near(cargf(corrections[n]) / radians_per_degree, expected[n][1], 1e-3);
    }
    bt_error error;
    array.antennas = 4;
    bt_complex more[4];
    assert_refused(bt_array_corrections(&array, more, &error), error, "element 4 is missing");
}

TEST(impossible_arrays_are_refused)
{
    static const char *const cases[][2] = {
        {"\"layout\": [1, 2, 3, 3]", "element 3 twice"},
        {"\"layout\": [0, 1, 2, 3]", "elements count from 1"},
        {"\"layout\": [[1, 2], [3, 5]]", "element 5, and antennas is 4"},
        {"\"layout\": [[1, 2, 3], [4]]", "row 2"},
        {"\"layout\": [[1], [2], [3], [4]]", "2 columns"},
        {"\"dead_elements\": [1, 2, 4]", "2 columns"},
        {"\"dead_elements\": [0]", "dead_elements"},
        {"\"elevation_deg\": 5", "several rows"},
        {"\"equalise_db\": 3", "gain_control"},
        {"\"dead_elements\": [2], \"design\": \"ejoint\"", "suit any array"},
    };
    for (size_t i = 0; i < BT_COUNT(cases); i++) {
        char text[256];
        snprintf(text, sizeof text, "{\"ue\": {\"antennas\": 4, %s}}", cases[i][0]);
        bt_testbed testbed;
        bt_error error;
        assert_refused(bt_testbed_load(&testbed, scratch_text("bad.json", text), &error), error,
                       cases[i][1]);
    }
}

TEST(stations_must_agree_on_the_columns_but_not_on_the_wiring)
{
    const unsigned plain = testbed_with("{'ue': {'antennas': 4}}").air.fingerprint;
    assert_int_equal(
        testbed_with("{'ue': {'antennas': 4, 'layout': [2, 1, 4, 3]}}").air.fingerprint, plain);
    assert_int_not_equal(
        testbed_with("{'ue': {'antennas': 4, 'dead_elements': [2]}}").air.fingerprint, plain);
    assert_int_not_equal(
        testbed_with("{'ue': {'antennas': 4, 'spacing_wavelengths': 0.6}}").air.fingerprint, plain);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_narrow_beam_has_the_pattern_of_the_live_elements),
        cmocka_unit_test(a_planar_array_is_in_phase_towards_its_angle_and_elevation),
        cmocka_unit_test(wide_sectors_are_designed_for_the_elements_that_exist),
        cmocka_unit_test(a_grating_lobe_is_named),
        cmocka_unit_test(every_kind_of_array_trains_to_the_true_angles),
        cmocka_unit_test(the_snr_counts_only_the_elements_that_exist),
        cmocka_unit_test(an_order_or_elevation_left_out_of_the_file_costs_gain),
        cmocka_unit_test(uploaded_and_stored_beams_all_use_the_calibration),
        cmocka_unit_test(equalising_attenuates_strong_elements_up_to_its_limit),
        cmocka_unit_test(impossible_arrays_are_refused),
        cmocka_unit_test(stations_must_agree_on_the_columns_but_not_on_the_wiring),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
