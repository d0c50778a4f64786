/* Channel files in text, as ray tracers and scripts really write them. */
#include "scenes.h"

#include <stdio.h>
#include <sys/stat.h>

#define HEADER "user,gain_db,phase_deg,aod_deg,aoa_deg"
#define BLOCK(azimuth) "1\n1e-8\n-70\n0\n90\n" #azimuth "\n90\n180\n"
#define ANGLES "\"aodEl\":[[90,45]],\"aodAz\":[[30,0]],\"aoaEl\":[[90,90]],\"aoaAz\":[[0,0]]}\n"

/* The BS is at the origin, and the receiver at (3, 4, -5). The echo is off the point (0, 4, 0). */
#define DIRECT(phase) "1 0 -80 " phase " 2.35e-8 45 233.1301 135 53.1301\nTx-Rx\n0 0 0\n3 4 -5\n"
#define ECHO(phase) "2 1 -86 " phase " 3.28e-8 30.9638 180 90 90\nTx-R-Rx\n0 0 0\n0 4 0\n3 4 -5\n"
#define RECEIVERS(count) "# <Receiver Set: Rx: 2>\n#\t\t<path number>\n" #count "\n"
#define SUMMARY "-79 2.5e-8 1e-9\n"

static double azimuth_at(const bt_scene *scene, size_t step)
{
    assert_int_equal(draw(scene, step, 0), 1);
    return bt_azimuth_deg(paths[0].bs);
}

TEST(a_row_of_nan_is_no_path)
{
    static const char *const texts[] = {
        HEADER "\n0,nan,nan,nan,nan\n0,-80,0,30,0\n1,NaN,NaN,NaN,NaN\nnan,nan,nan,nan,nan\n",
        HEADER ",delay_ns,time_s\n0,-80,0,30,0,-0.5,0\n0,,,,,,\n1,,,,,,0\n",
        HEADER "\n0,-80,0,30,0\n0,NA,NA,NA,NA\n1,#N/A,#N/A,#N/A,#N/A\n1,-inf,0,nan,-nan\n"};
    for (size_t i = 0; i < BT_COUNT(texts); i++) {
        BT_SCOPED bt_scene *scene = load(scratch_text("padded", texts[i]), 2, 1);
        assert_near(azimuth_at(scene, 0), 30, 1e-9);
        assert_near(paths[0].delay_s, 0, 0);
        assert_int_equal(draw(scene, 0, 1), 0);
    }
    BT_SCOPED bt_scene *blocked =
        load(scratch_text("padded", HEADER ",time_s\n0,0,0,0,0,0\n0,nan,nan,nan,nan,1\n"), 1, 2);
    assert_int_equal(draw(blocked, 1, 0), 0);
}

TEST(a_csv_keeps_elevations_and_paths_from_behind)
{
    static const char *const texts[] = {
        HEADER ",aod_el_deg,aoa_el_deg,doa_deg\n0,0,0,135,-45,45,-45,7\n",
        HEADER ",AoD elevation (deg),AoA elevation (deg)\n0,0,0,135,315,45,-45\n",
        HEADER ",eod_deg,eoa_deg\n0,0,0,-225,-45,45,-45\n",
        HEADER ",zod_deg,zoa_deg\n0,0,0,135,-45,45,135\n"};
    for (size_t i = 0; i < BT_COUNT(texts); i++) {
        BT_SCOPED bt_scene *scene = load(scratch_text("raised", texts[i]), 1, 1);
        assert_int_equal(draw(scene, 0, 0), 1);
        assert_towards(paths[0].bs, -1, 1, M_SQRT2);
        assert_towards(paths[0].ue, 1, -1, -M_SQRT2);
    }
}

TEST(qd_padding_is_dropped_and_an_early_ray_keeps_its_phase)
{
    static const char *const texts[] = {
        "4\nNaN,-1.0125e-9,1e-8,2e-8\nNaN,-70,-80,-60\nNaN,0,0,0\nNaN,90,45,90\nNaN,30,0,0\n"
        "NaN,90,90,NaN\nNaN,0,0,0\n",
        "2\n-1.0125e-9,1e-8\n-70,-80\n0,0\n90,45\n30,0\n90,90\n0,0\n",
        "{\"TX\":0,\"RX\":1,\"Delay\":[[-1.0125e-9,1e-8,null,NaN]],\"Gain\":[[-70,-80,null,NaN]],"
        "\"Phase\":[[0,0,null,NaN]],\"AODEL\":[[90,45,null,NaN]],\"AODAZ\":[[30,0,null,NaN]],"
        "\"AOAEL\":[[90,90,null,NaN]],\"AOAAZ\":[[0,0,null,NaN]]}"};
    for (size_t i = 0; i < BT_COUNT(texts); i++) {
        BT_SCOPED bt_scene *scene = load(scratch_text("diffuse", texts[i]), 1, 1);
        assert_int_equal(draw(scene, 0, 0), 2);
        assert_near(paths[0].delay_s, 0, 0);
        assert_near(carg(paths[0].gain), -M_PI / 2, 1e-5); /* 60.75 turns early */
        assert_towards(paths[1].bs, 1, 0, 1);
    }
}

TEST(qd_sensing_scenes_have_other_keys_and_a_line_for_each_target)
{
#define TARGET(keys)                                                                               \
    "{\"tx\":0,\"rx\":1," keys ",\"delay\":[[1e-8,2e-8]],\"gain\":[[-70,-80]],"                    \
    "\"phase\":[[0,0]]," ANGLES
    const char *text = TARGET("\"paaTx\":0,\"target\":0") TARGET("\"paaTx\":0,\"target\":1")
        TARGET("\"paaTx\":1,\"target\":0");
    BT_SCOPED bt_scene *scene = load(scratch_text("targets", text), 1, 1);
    assert_int_equal(draw(scene, 0, 0), 4);
    assert_towards(paths[3].bs, 1, 0, 1);
}

/* A user who moves 1 degree a step, before a BS with two arrays. */
#define TWO_ARRAYS BLOCK(10) BLOCK(70) BLOCK(11) BLOCK(71) BLOCK(12) BLOCK(72)

static void expect_first_array(const char *path)
{
    BT_SCOPED bt_scene *scene = load(path, 1, 3);
    for (size_t step = 0; step < 3; step++)
        assert_near(azimuth_at(scene, step), 10.0 + step, 1e-9);
}

TEST(the_other_arrays_of_a_qd_link_are_not_played_as_movement)
{
    static const char *const folders[] = {"Visualizer", "Ns3", "Ns3/QdFiles"};
    for (size_t i = 0; i < BT_COUNT(folders); i++)
        assert_int_equal(mkdir(scratch_path(folders[i]), 0700), 0);
    const char *link = "Ns3/QdFiles/Tx2Rx1.txt";
    assert_refused(try_loading(scratch_text(link, TWO_ARRAYS)), error, "3 steps of 2 pairs");
    expect_first_array(scratch_text(link, "# array pairs: 2\n" TWO_ARRAYS));

    scratch_text("Visualizer/PAAPosition.json",
                 "{\"Node\":0}\n{\"Node\":1}\n{\"Node\":2}\n{\"Node\":2}\n");
    expect_first_array(scratch_text(link, TWO_ARRAYS));
    assert_refused(try_loading(scratch_text(link, BLOCK(1))), error, "not whole steps of 2 pairs");

    scratch_text("Visualizer/PAAPosition.json", "");
    scratch_text("Ns3/QdFiles/qdOutput.json",
                 "{\"TX\":2,\"RX\":1}\n{\"TX\":2,\"RX\":1}\n{\"TX\":1,\"RX\":2}\n");
    expect_first_array(scratch_text(link, TWO_ARRAYS));
    bt_free(load(scratch_text(link, "# array pairs: 1\n" TWO_ARRAYS), 1, 6));
}

TEST(a_walk_is_not_taken_for_several_arrays)
{
    const char *text = BLOCK(0) BLOCK(10) BLOCK(20) BLOCK(30) BLOCK(40) BLOCK(50);
    BT_SCOPED bt_scene *scene = load(scratch_text("walk", text), 1, 6);
    assert_near(azimuth_at(scene, 5), 50, 1e-9);
}

TEST(insite_paths_point_at_their_first_and_last_points)
{
    const struct {
        const char *text;
        double echo_phase;
    } files[] = {{RECEIVERS(2) "1 0\n2 2\n" SUMMARY DIRECT("0") ECHO("-90"), -M_PI / 2},
                 {"2\n1 0\n2 2\n" SUMMARY DIRECT("") ECHO(""), 0}}; /* 1968 whole turns */
    for (size_t i = 0; i < BT_COUNT(files); i++) {
        BT_SCOPED bt_scene *scene = load(scratch_text("p2m", files[i].text), 2, 1);
        assert_int_equal(draw(scene, 0, 0), 0);
        assert_int_equal(draw(scene, 0, 1), 2);
        assert_towards(paths[0].bs, 3, 4, -5);
        assert_towards(paths[0].ue, -3, -4, 5);
        assert_towards(paths[1].bs, 0, 4, 0);
        assert_towards(paths[1].ue, -3, 0, 5);
        assert_near(cabs(paths[1].gain / paths[0].gain), 0.5012, 1e-4);
        assert_near(carg(paths[1].gain), files[i].echo_phase, 1e-5);
        assert_near(paths[1].delay_s, 3.28e-8, 0);
    }
}

TEST(a_real_insite_file_agrees_with_its_coordinates)
{
    BT_SCOPED bt_scene *scene =
        load(data_path("insite-p2m-example/iter0.paths.t001_05.r006.p2m"), 15, 1);
    assert_int_equal(draw(scene, 0, 0), 25);
    assert_towards(paths[0].bs, 4.490798 - 50, 19.5 - 17, 1.801 - 5);
    assert_towards(paths[0].ue, 50 - 4.490798, 17 - 19.5, 5 - 1.801);
    assert_near(paths[0].delay_s, 152.41e-9, 1e-15);
}

TEST(the_users_of_a_grid_are_spread_over_the_receivers_in_reach)
{
    char text[8000] = RECEIVERS(100);
    for (int i = 0; i < 100; i++)
        snprintf(text + strlen(text), sizeof text - strlen(text),
                 i < 60 ? "%d 0\n"
                        : "%d 1\n" SUMMARY "1 0 -80 1e-8 90 0 90 %d\nTx-Rx\n0 0 0\n1 1 1\n",
                 i + 1, i - 60);
    bt_scene_options options = facing_x();
    options.users = 4;
    BT_SCOPED bt_scene *scene = bt_scene_load(scratch_text("grid", text), &options, &error);
    assert_ok(scene, error);
    for (unsigned user = 0; user < 4; user++) {
        assert_int_equal(draw(scene, 0, user), 1);
        assert_near(bt_azimuth_deg(paths[0].bs), 10.0 * user, 1e-6);
    }
    bt_free(load(scratch_path("grid"), 40, 1));
}

TEST(bad_files_are_refused_with_place_and_cause)
{
    const char *cases[][2] = {
        {HEADER "\n0,0,0,nan,0\n", "line 2: aod_deg is empty or not a number"},
        {HEADER "\n0,,0,10,0\n", "line 2: gain_db is empty or not a number"},
        {HEADER "\n0,0,0,0,0\n1\n", "line 3: gain_db is empty"},
        {HEADER "\nnan,nan,nan,nan,nan\n", "no row holds a path"},
        {HEADER ",tx_elevation\n0,0,0,0,0,9\n", "line 1: a column seems to hold elevations"},
        {HEADER ",aod_zenith\n0,0,0,0,0,90\n", "line 1: a column seems to hold elevations"},
        {HEADER ",AoA zenith\n0,0,0,0,0,90\n", "zoa_deg for degrees from the zenith"},
        {"# array pairs: two\n" BLOCK(0), "line 1: the array pairs must be"},
        {"# array pairs: 2\n", "no step follows"},
        {"# Receiver Set: a\n1 0 0 1.5 20 -80 0\n", "give the one with .paths."},
        {RECEIVERS(0), "line 3: the count of receivers is 0"},
        {RECEIVERS(1) "1 0\n", "none of its 1 receivers has a path"},
        {RECEIVERS(1) "1 0\n2 0\n", "line 5: more follows the 1 receivers"},
        {RECEIVERS(2) "1 0\n", "ends without a receiver's number"},
        {RECEIVERS(1) "1 2\n" SUMMARY DIRECT("0"), "ends without a path"},
        {RECEIVERS(1) "1 2\n" SUMMARY DIRECT("0") ECHO(""), "line 10: the path has 8 numbers"},
        {RECEIVERS(1) "1 1\n" SUMMARY DIRECT("x"), "line 6 should hold a path"},
        {RECEIVERS(1) "1 1\n" SUMMARY DIRECT("inf"), "line 6: the phase is inf"},
    };
    for (size_t i = 0; i < BT_COUNT(cases); i++)
        assert_refused(try_loading(scratch_text("bad", cases[i][0])), error, cases[i][1]);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_row_of_nan_is_no_path),
        cmocka_unit_test(a_csv_keeps_elevations_and_paths_from_behind),
        cmocka_unit_test(qd_padding_is_dropped_and_an_early_ray_keeps_its_phase),
        cmocka_unit_test(qd_sensing_scenes_have_other_keys_and_a_line_for_each_target),
        cmocka_unit_test(the_other_arrays_of_a_qd_link_are_not_played_as_movement),
        cmocka_unit_test(a_walk_is_not_taken_for_several_arrays),
        cmocka_unit_test(insite_paths_point_at_their_first_and_last_points),
        cmocka_unit_test(a_real_insite_file_agrees_with_its_coordinates),
        cmocka_unit_test(the_users_of_a_grid_are_spread_over_the_receivers_in_reach),
        cmocka_unit_test(bad_files_are_refused_with_place_and_cause),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
