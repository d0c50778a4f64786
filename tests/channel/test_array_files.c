/* Sionna RT's paths and DeepMIMO's scenarios, written here in the layouts of their sources. */
#include "npz.h"
#include "scenes.h"

#include "playback/recorded_sweep.h"

#include <stdio.h>
#include <sys/stat.h>

/* The second receiver is at (3, 4, -5) from the BS, and has an echo off the point (0, 4, 0). The
 * first is out of reach. Each list is [receiver][path], and ends in padding. */
enum { ZOD, AOD, ZOA, AOA };
static const double degrees[4][2] = {{135, 90}, {53.1301, 90}, {45, 30.9638}, {-126.8699, 180}};
static const double delays[2] = {2.35e-8, 3.28125e-8}; /* 1410 and 1968.75 turns at 60 GHz */

static void expect_receivers(const bt_scene *scene, size_t step, double echo_phase)
{
    assert_int_equal(draw(scene, step, 0), 0);
    assert_int_equal(draw(scene, step, 1), 2);
    assert_towards(paths[0].bs, 3, 4, -5);
    assert_towards(paths[0].ue, -3, -4, 5);
    assert_towards(paths[1].bs, 0, 4, 0);
    assert_towards(paths[1].ue, -3, 0, 5);
    assert_near(cabs(paths[1].gain / paths[0].gain - 0.1 * cexp(I * echo_phase)), 0, 1e-5);
    assert_near(paths[1].delay_s, delays[1], 0);
}

enum { TAU, A, FREQUENCY = 6, SIONNA_ARRAYS };

/* With two transmitters, of which the second has no path. */
static void describe_sionna(npz_array *arrays)
{
    static const char *const names[] = {"theta_t", "phi_t", "theta_r", "phi_r"};
    static double angles[4][12], tau[12];
    static const double a[24] = {[6] = 1e-4, [12 + 7] = 1e-5}, frequency = 120e9;
    for (size_t i = 0; i < 12; i++)
        tau[i] = i == 6 || i == 7 ? delays[i - 6] : -1;
    arrays[TAU] = (npz_array){"tau", tau, {2, 2, 3}};
    arrays[A] = (npz_array){"a", a, {2, 2, 1, 2, 1, 3}};
    arrays[FREQUENCY] = (npz_array){"frequency", &frequency, {1}};
    for (size_t i = 0; i < 4; i++) {
        for (size_t path = 0; path < 2; path++)
            angles[i][6 + path] = degrees[i][path] * M_PI / 180;
        arrays[2 + i] = (npz_array){names[i], angles[i], {2, 2, 3}};
    }
}

static const char *save(const char *name, const npz_array *arrays, size_t count)
{
    assert_true(npz_write(scratch_path(name), arrays, count));
    return scratch_path(name);
}

TEST(sionnas_coefficients_get_the_turns_of_the_carrier)
{
    npz_array arrays[SIONNA_ARRAYS];
    describe_sionna(arrays);
    BT_SCOPED bt_scene *at_60 = load(save("paths.npz", arrays, FREQUENCY), 2, 1);
    expect_receivers(at_60, 0, M_PI);
    BT_SCOPED bt_scene *at_120 = load(save("paths.npz", arrays, SIONNA_ARRAYS), 2, 1);
    expect_receivers(at_120, 0, -M_PI / 2);
}

TEST(sionnas_impulse_response_has_steps_and_needs_no_carrier)
{
    npz_array arrays[SIONNA_ARRAYS];
    describe_sionna(arrays);
    const double complex a[2][2][2][3][2] = {
        [1][0][0] = {{1, 1}, {0.1 * I, -0.1}}, [1][1][0] = {{7, 7}}};
    arrays[A] = (npz_array){"a", a, {2, 2, 2, 1, 3, 2}, .is_complex = true};
    BT_SCOPED bt_scene *scene = load(save("cir.npz", arrays, SIONNA_ARRAYS), 2, 2);
    expect_receivers(scene, 0, M_PI / 2);
    expect_receivers(scene, 1, M_PI);
}

TEST(sionna_may_have_axes_of_antennas_and_of_batches)
{
    static const size_t shapes[][7] = {{2, 1, 1, 2, 3}, {1, 2, 2, 3}, {1, 2, 1, 2, 1, 3}};
    const double complex a[12] = {[6] = 1, [7] = 0.1 * I};
    for (size_t i = 0; i < BT_COUNT(shapes); i++) {
        npz_array arrays[SIONNA_ARRAYS];
        describe_sionna(arrays);
        for (size_t array = 0; array < FREQUENCY; array++)
            memcpy(arrays[array].shape, shapes[i], sizeof shapes[i]);
        arrays[A] = i == 0 ? (npz_array){"a", a, {2, 1, 1, 2, 3}, true}
                           : (npz_array){"a", a, {1, 2, 1, 2, 1, 3, 1}, true};
        BT_SCOPED bt_scene *scene = load(save("paths.npz", arrays, FREQUENCY), 2, 1);
        expect_receivers(scene, 0, M_PI);
    }
}

enum { DEEPMIMO_ARRAYS = 7 };

static void describe_deepmimo(npz_array *arrays, double echo_phase_deg)
{
    static const char *const names[] = {"aod_el", "aod_az", "aoa_el", "aoa_az",
                                        "delay",  "power",  "phase"};
    static double values[DEEPMIMO_ARRAYS][6];
    const double power[] = {-80, -100}, phase[] = {0, echo_phase_deg};
    const double *rays[] = {degrees[ZOD], degrees[AOD], degrees[ZOA], degrees[AOA],
                            delays,       power,        phase};
    for (size_t i = 0; i < DEEPMIMO_ARRAYS; i++) {
        for (size_t at = 0; at < 6; at++)
            values[i][at] = at == 3 || at == 4 ? rays[i][at - 3] : NAN;
        arrays[i] = (npz_array){names[i], values[i], {2, 3}};
    }
}

static void save_link(const char *folder, const char *link, double echo_phase_deg)
{
    npz_array arrays[DEEPMIMO_ARRAYS];
    describe_deepmimo(arrays, echo_phase_deg);
    mkdir(scratch_path(folder), 0700);
    for (size_t i = 0; i < DEEPMIMO_ARRAYS; i++) {
        char name[200];
        snprintf(name, sizeof name, "%s/%s_%s.npz", folder, arrays[i].name, link);
        save(name, &arrays[i], 1);
    }
}

TEST(a_deepmimo_scenario_opens_by_its_folder_or_by_a_file)
{
    save_link("city", "t001_tx000_r001", 0);
    save_link("city", "t001_tx000_r002", 90);
    save_link("city", "t003_tx000_r002", 180);
    const bt_scene_options options = facing_x();
    BT_SCOPED bt_scene *first = bt_scene_open(scratch_path("city"), &options, &error);
    assert_ok(first, error);
    expect_receivers(first, 0, M_PI / 2);
    BT_SCOPED bt_scene *named = load(scratch_path("city/aoa_az_t003_tx000_r002.npz"), 2, 1);
    expect_receivers(named, 0, M_PI);

    assert_int_equal(remove(scratch_path("city/delay_t001_tx000_r002.npz")), 0);
    assert_refused(try_loading(scratch_path("city")), error, "city: delay_t001_tx000_r002.npz");

    npz_array arrays[DEEPMIMO_ARRAYS];
    describe_deepmimo(arrays, -90);
    BT_SCOPED bt_scene *together = load(save("all.npz", arrays, DEEPMIMO_ARRAYS), 2, 1);
    expect_receivers(together, 0, -M_PI / 2);
}

TEST(the_folders_of_a_moving_scenario_are_its_steps)
{
    assert_int_equal(mkdir(scratch_path("street"), 0700), 0);
    scratch_text("street/params.json", "{}");
    save_link("street/scene_10", "t001_tx000_r000", 180);
    save_link("street/scene_9", "t001_tx000_r000", 90);
    BT_SCOPED bt_scene *scene = load(scratch_path("street"), 2, 2);
    expect_receivers(scene, 0, M_PI / 2);
    expect_receivers(scene, 1, M_PI);
}

TEST(arrays_of_the_wrong_shape_or_name_are_refused)
{
    const struct {
        bool sionna;
        size_t array;
        npz_array change;
        const char *words;
    } cases[] = {
        {true, TAU, {"tau", .shape = {4, 3}}, "bad.npz: tau must be real, with the axes"},
        {true, A, {"a", .shape = {2, 2, 1, 3, 1, 2}}, "tau has 2 receivers and 3 paths"},
        {true, A, {"a", .shape = {2, 1, 2, 1, 3}}, "a must be complex or a pair"},
        {true, 3, {"phi_t", .shape = {2, 3, 2}}, "phi_t must be real, and of the same shape"},
        {true, 3, {"azimuth", .shape = {2, 2, 3}}, "phi_t"},
        {true, FREQUENCY, {"frequency", delays, {1}}, "frequency must be one number of hertz"},
        {false, 0, {"aod_el", .shape = {3, 2}}, "aod_el is 3 by 2, and should be 2 receivers"},
        {false, 4, {"delay", .shape = {6}}, "delay must be real, with the axes"},
        {false, 4, {"delay", (double[6]){[3] = 23}, {2, 3}}, "receiver 1, path 0: delay is 23"},
        {false, 5, {"H", .shape = {2, 3}}, "neither Sionna RT's"},
    };
    for (size_t i = 0; i < BT_COUNT(cases); i++) {
        npz_array arrays[7];
        if (cases[i].sionna)
            describe_sionna(arrays);
        else
            describe_deepmimo(arrays, 0);
        npz_array change = cases[i].change;
        change.values = change.values ? change.values : arrays[cases[i].array].values;
        arrays[cases[i].array] = change;
        assert_refused(try_loading(save("bad.npz", arrays, 7)), error, cases[i].words);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(sionnas_coefficients_get_the_turns_of_the_carrier),
        cmocka_unit_test(sionnas_impulse_response_has_steps_and_needs_no_carrier),
        cmocka_unit_test(sionna_may_have_axes_of_antennas_and_of_batches),
        cmocka_unit_test(a_deepmimo_scenario_opens_by_its_folder_or_by_a_file),
        cmocka_unit_test(the_folders_of_a_moving_scenario_are_its_steps),
        cmocka_unit_test(arrays_of_the_wrong_shape_or_name_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
