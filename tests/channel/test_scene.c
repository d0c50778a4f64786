/* Each source of channels, against figures worked out by hand or published with the data. */
#include "support/check.h"

#include <beamtrain/codewords.h>

#include "channel/scene.h"

#define HEADER "user,gain_db,phase_deg,aod_deg,aoa_deg"
#define LINK(ends, delay)                                                                          \
    "{" ends ",\"Delay\":" delay ",\"Gain\":[[-70]],\"Phase\":[[0]],\"AODEL\":[[90]],"             \
    "\"AODAZ\":[[30]],\"AOAEL\":[[90]],\"AOAAZ\":[[0]]}\n"

static bt_path paths[1000];
static bt_error error;

static bt_scene *load_facing(const char *path, double bs_heading_deg, double ue_heading_deg)
{
    bt_scene_options options = bt_scene_default_options();
    options.bs_heading_deg = bs_heading_deg;
    options.ue_heading_deg = ue_heading_deg;
    bt_scene *scene = bt_scene_load(path, &options, &error);
    assert_ok(scene, error);
    require(bt_scene_max_paths(scene) <= BT_COUNT(paths), "too many paths");
    return scene;
}

static size_t draw(const bt_scene *scene, size_t step, unsigned user)
{
    return bt_scene_draw(scene, 1, 0, step, user, paths).count;
}

static double total_power(size_t count)
{
    double sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += bt_power(paths[i].gain);
    return sum;
}

static double sine(double degrees)
{
    return sin(degrees * M_PI / 180);
}

TEST(a_csv_is_scaled_with_its_strongest_path_first)
{
    const char *text =
        HEADER ",delay_ns\n0,-20,90,22,-48,31\n1,-23,10,40,7.2,0\n0,-10,0,-30,12,9\n";
    bt_scene *scene = load_facing(scratch_text("paths", text), 77, NAN);
    assert_int_equal(bt_scene_users(scene), 2);
    assert_int_equal(bt_scene_steps(scene), 1);
    assert_int_equal(draw(scene, 0, 0), 2);
    assert_near(paths[0].bs.theta, -0.5, 1e-12);
    assert_near(paths[0].ue.theta, sine(12), 1e-12);
    assert_near(paths[1].delay_s, 31e-9, 1e-18);
    assert_near(cabs(paths[1].gain - I * sqrt(0.01 / 0.11)), 0, 1e-6);
    assert_near(total_power(draw(scene, 0, 1)), pow(10, -2.3) / 0.11, 1e-6);
    bt_free(scene);
}

TEST(elevations_come_from_a_csv_and_from_a_cdl_table)
{
    static const char *const texts[] = {
        "user,gain_db,phase_deg,aod_deg,aoa_deg,aod_el_deg,aoa_el_deg\n0,0,0,30,-50,25,-10\n",
        "{\"los\":0,\"num_clusters\":1,\"cASD\":0,\"cASA\":0,\"cZSD\":0,\"cZSA\":0,\"delays\":[0],"
        "\"powers\":[0],\"aod\":[30],\"aoa\":[-50],\"zod\":[65],\"zoa\":[100]}"};
    for (size_t i = 0; i < BT_COUNT(texts); i++) {
        BT_SCOPED bt_scene *scene = load_facing(scratch_text("raised", texts[i]), 0, 0);
        draw(scene, 0, 0);
        assert_near(paths[0].bs.theta, sine(90 - 25) * sine(30), 1e-9);
        assert_near(paths[0].bs.up, sine(25), 1e-9);
        assert_near(paths[0].ue.theta, sine(90 - 10) * sine(-50), 1e-9);
        assert_near(paths[0].ue.up, sine(-10), 1e-9);
    }
}

TEST(a_moving_user_keeps_its_paths_until_new_ones_come)
{
    const char *text = HEADER ",time_s\n0,6,0,30,0,12\n0,0,0,0,0,10\n1,-3,0,9,9,10.5\n"
                              "1,-inf,0,0,0,13\n";
    bt_scene *scene = load_facing(scratch_text("moving", text), NAN, NAN);
    const double expected[][3] = {{0, 1, 0}, {0.5, 1, 0.501}, {2, 3.981, 0.501}, {3, 3.981, 0}};
    assert_int_equal(bt_scene_steps(scene), BT_COUNT(expected));
    for (size_t step = 0; step < BT_COUNT(expected); step++) {
        assert_near(bt_scene_step_time_s(scene, step), expected[step][0], 0);
        assert_near(total_power(draw(scene, step, 0)), expected[step][1], 1e-3);
        assert_near(total_power(draw(scene, step, 1)), expected[step][2], 1e-3);
    }
    assert_int_equal(draw(scene, 3, 1), 0);
    bt_free(scene);
}

TEST(users_are_the_first_so_many)
{
    const char *path = scratch_text("two", HEADER "\n0,-6,0,0,0\n1,0,0,9,9\n");
    bt_scene_options options = bt_scene_default_options();
    options.users = 3;
    assert_refused(bt_scene_load(path, &options, &error), error, "it holds 2");
    options.or_fewer = true;
    for (; options.users > 0; options.users--) {
        bt_scene *scene = bt_scene_load(path, &options, &error);
        assert_ok(scene, error);
        assert_int_equal(bt_scene_users(scene), BT_MIN(options.users, 2));
        assert_near(total_power(draw(scene, 0, 0)), options.users == 1 ? 1 : 0.251, 1e-3);
        bt_free(scene);
    }
    assert_refused(bt_scene_random(65, &error), error, "from 1 to 64");
}

TEST(qd_traces_begin_with_their_published_rays)
{
    const struct {
        const char *name;
        size_t users, steps, rays;
        double delay_s, angles[4];
    } traces[] = {
        {"nist-qd/ConferenceRoom.json",
         2,
         1,
         361,
         1.00898738e-8,
         {124.167847, 93.4336319, 55.8321495, 273.433624}},
        {"nist-qd/OpenAreaHotspot.json",
         15,
         1,
         0,
         4.50422874e-7,
         {91.9084167, 84.895462, 88.0915833, 264.895447}},
        {"nist-qd/L-Room.json", 1, 200, 18, 8.96908237e-9, {131.987213, 0, 48.0127869, 180}},
        {"nist-qd/L-Room-Tx0Rx1.txt", 1, 199, 6, 8.96908e-9, {131.987, 0, 48.0128, 180}},
    };
    for (size_t i = 0; i < BT_COUNT(traces); i++) {
        const double *angles = traces[i].angles;
        bt_scene *scene = load_facing(data_path(traces[i].name), 20, 250);
        assert_int_equal(bt_scene_users(scene), traces[i].users);
        assert_int_equal(bt_scene_steps(scene), traces[i].steps);
        const size_t rays = draw(scene, 0, 0);
        assert_between(rays, BT_MAX(traces[i].rays, 6), traces[i].rays ? traces[i].rays : 21);
        assert_near(paths[0].delay_s, traces[i].delay_s, 1e-20);
        assert_near(paths[0].bs.theta, sine(angles[0]) * sine(angles[1] - 20), 1e-9);
        assert_near(paths[0].ue.theta, sine(angles[2]) * sine(angles[3] - 250), 1e-9);
        assert_near(paths[0].bs.up, sine(90 - angles[0]), 1e-9);
        assert_near(paths[0].ue.up, sine(90 - angles[2]), 1e-9);
        assert_near(carg(paths[0].gain * cexp(2 * M_PI * I * 60e9 * traces[i].delay_s)), 0, 1e-5);
        bt_free(scene);
    }
}

TEST(the_walk_round_the_corner_loses_its_rays)
{
    bt_scene *scene = load_facing(data_path("nist-qd/L-Room.json"), NAN, NAN);
    assert_near(total_power(draw(scene, 0, 0)), 1, 1e-5);
    const double first_db = bt_to_db(bt_power(paths[0].gain));
    draw(scene, 130, 0);
    assert_near(bt_to_db(bt_power(paths[0].gain)) - first_db, -104.2 + 76.6, 0.1);
    assert_near(bt_scene_step_time_s(scene, 130), 130, 0);
    bt_free(scene);

    scene = load_facing(data_path("nist-qd/L-Room-Tx0Rx1.txt"), NAN, NAN);
    assert_int_equal(draw(scene, 169, 0), 1);
    assert_int_equal(draw(scene, 170, 0), 0);
    bt_free(scene);
}

TEST(users_share_the_bs_heading_of_their_trial)
{
    const char *text = LINK("\"TX\":0,\"RX\":7", "[[2e-8]]") LINK("\"TX\":7,\"RX\":0", "[[3e-8]]")
        LINK("\"TX\":0,\"RX\":2", "1e-8");
    bt_scene *scene = load_facing(scratch_text("links", text), NAN, NAN);
    assert_int_equal(bt_scene_users(scene), 2);
    bt_scene_draw(scene, 1, 0, 0, 0, &paths[0]);
    bt_scene_draw(scene, 1, 0, 0, 1, &paths[1]);
    bt_scene_draw(scene, 1, 1, 0, 1, &paths[2]);
    assert_near(paths[0].delay_s, 1e-8, 0);
    assert_near(paths[0].bs.theta, paths[1].bs.theta, 0);
    assert_true(paths[0].ue.theta != paths[1].ue.theta);
    assert_true(paths[1].bs.theta != paths[2].bs.theta);
    bt_free(scene);
}

TEST(cdl_tables_have_their_published_power_and_spread)
{
    const struct {
        const char *name;
        size_t rays;
        double rms_delay, direct_db;
    } tables[] = {{"3gpp-cdl/CDL-A.json", 460, 1},
                  {"3gpp-cdl/CDL-B.json", 460, 1},
                  {"3gpp-cdl/CDL-C.json", 480, 1},
                  {"3gpp-cdl/CDL-D.json", 261, 0.994, 8.98},
                  {"3gpp-cdl/CDL-E.json", 281, 1, 9.27}};
    for (size_t i = 0; i < BT_COUNT(tables); i++) {
        bt_scene *scene = load_facing(data_path(tables[i].name), -30, 160);
        const size_t rays = draw(scene, 0, 63);
        assert_int_equal(rays, tables[i].rays);
        assert_near(total_power(rays), 1, 1e-5);
        double mean = 0, mean_square = 0;
        for (size_t ray = 0; ray < rays; ray++) {
            assert_between(bt_power(paths[ray].gain), 0, bt_power(paths[0].gain) * 1.0001);
            mean += bt_power(paths[ray].gain) * paths[ray].delay_s / 30e-9;
            mean_square += bt_power(paths[ray].gain) * pow(paths[ray].delay_s / 30e-9, 2);
        }
        assert_near(sqrt(mean_square - mean * mean), tables[i].rms_delay, 0.001);
        if (tables[i].direct_db > 0)
            assert_near(bt_to_db(total_power(1) / (1 - total_power(1))), tables[i].direct_db, 0.01);
        bt_free(scene);
    }
}

TEST(a_cluster_spreads_its_rays_about_its_centre)
{
    const char *text = "{\"los\":0,\"num_clusters\":1,\"cASD\":5,\"cASA\":11,\"cZSD\":0,\"cZSA\":0,"
                       "\"delays\":[0],\"powers\":[-3],\"aod\":[30],\"aoa\":[170],\"zod\":[90],"
                       "\"zoa\":[90]}";
    bt_scene *scene = load_facing(scratch_text("cluster", text), 10, 180);
    double departures = 0, arrivals = 0;
    for (size_t ray = draw(scene, 0, 0); ray-- > 0;) {
        departures += pow(asin(paths[ray].bs.theta) * 180 / M_PI - 20, 2) / 20;
        arrivals += pow(asin(paths[ray].ue.theta) * 180 / M_PI + 10, 2) / 20;
    }
    assert_near(sqrt(departures), 5, 0.01);
    assert_near(sqrt(arrivals), 11, 0.01);
    bt_free(scene);
}

TEST(the_random_model_has_the_papers_statistics)
{
    enum { TRIALS = 20000 };
    bt_scene *scene = bt_scene_random(2, &error);
    double direct = 0, scattered = 0, near_endfire = 0;
    for (size_t trial = 0; trial < TRIALS; trial++) {
        assert_int_equal(bt_scene_draw(scene, 5, trial, 0, trial % 2, paths).count, 3);
        direct += total_power(1) / TRIALS;
        scattered += (total_power(3) - total_power(1)) / TRIALS;
        near_endfire += (paths[0].bs.theta > 0.5) + (paths[0].ue.theta < -0.5);
    }
    assert_near(direct, 1.0 / 3, 0.01);
    assert_near(scattered, 0.02 / 3, 0.0002);
    assert_near(near_endfire / (2 * TRIALS), 1.0 / 3, 0.01);
    bt_free(scene);
}

TEST(the_rooms_first_users_stand_apart_and_clear_of_sector_edges)
{
    bt_scene *scene = bt_scene_default_room(64, false, &error);
    assert_ok(scene, error);
    const size_t beams[][2] = {{5, 5}, {12, 1}, {21, 2}, {25, 4}};
    for (unsigned user = 0; user < 64; user++) {
        const bt_channel channel = {paths, draw(scene, 0, user)};
        assert_between(total_power(channel.count), 0.6, 1.001);
        assert_between(paths[0].delay_s, 10e-9, 20e-9);
        assert_between(paths[1].delay_s, paths[0].delay_s, 50e-9);
        if (user >= BT_COUNT(beams))
            continue;
        const bt_beam_pair best = bt_channel_best_pair(channel, 32, 8);
        assert_int_equal(best.bs_beam, beams[user][0]);
        assert_int_equal(best.ue_beam, beams[user][1]);
        for (size_t sectors = 2; sectors <= 1024; sectors *= 2)
            assert_between(fmod((paths[0].bs.theta + 1) / 2 * sectors, 1), 0.15, 0.85);
    }
    bt_free(scene);
}

TEST(bad_files_are_refused_with_place_and_cause)
{
    const char *cases[][2] = {
        {"", "bad: the file is empty"},
        {"// links\n{}", "line 1: '[' or '{' expected"},
        {"0,0,0,0,0", "bad: no header row names the columns user, gain_db"},
        {HEADER "\n1,0,0,0,0\n", "line 2: user 1 is listed, but not user 0"},
        {HEADER "\n0,0,0,400,0\n", "line 2: aod_deg is 400"},
        {HEADER ",time_s\n0,-200,0,0,0,0\n0,0,0,0,0,1\n", "120 dB above the first step"},
        {"{\"name\": 1}", "line 1: this is not a Q-D link"},
        {LINK("\"TX\":1,\"RX\":0", "[[0]]"), "no link has TX 0"},
        {LINK("\"TX\":0,\"RX\":1", "[[0]]") LINK("\"TX\":0,\"RX\":1", "[[0]]"), "line 2: the link"},
        {"\n" LINK("\"TX\":0,\"RX\":1", "[[0,0]]"), "line 2: step 0: Gain has 1 entries"},
        {LINK("\"TX\":0,\"RX\":1", "[[null]]"), "ray 0: Delay is not a number"},
        {LINK("\"TX\":0,\"RX\":1", "[[-1]]"), "Delay is -1"},
        {LINK("\"TX\":0,\"RX\":1", "[[0]]") "{\"TX\":0,", "line 2: string or '}' expected"},
        {"2\n1e-8,2e-8\n-70\n0,0\n9,9\n0,0\n9,9\n0,0\n", "line 3: Gain has 1 values for 2 rays"},
        {"1\n1e-8\n-70\n0\n90\n0\n90\n", "AOAAZ has 0 values"},
        {"1\n1e-8\n-70\n0\n90\n0\n90\n0\n1.5\n", "line 9: step 1 should begin"},
        {"{\"los\":1,\"num_clusters\":1,\"powers\":[0]}", "call for 2"},
        {"{\"los\":0,\"num_clusters\":1,\"powers\":[0]}", "delays must be a list of 1"},
    };
    const bt_scene_options options = bt_scene_default_options();
    for (size_t i = 0; i < BT_COUNT(cases); i++)
        assert_refused(bt_scene_load(scratch_text("bad", cases[i][0]), &options, &error), error,
                       cases[i][1]);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_csv_is_scaled_with_its_strongest_path_first),
        cmocka_unit_test(elevations_come_from_a_csv_and_from_a_cdl_table),
        cmocka_unit_test(a_moving_user_keeps_its_paths_until_new_ones_come),
        cmocka_unit_test(users_are_the_first_so_many),
        cmocka_unit_test(qd_traces_begin_with_their_published_rays),
        cmocka_unit_test(the_walk_round_the_corner_loses_its_rays),
        cmocka_unit_test(users_share_the_bs_heading_of_their_trial),
        cmocka_unit_test(cdl_tables_have_their_published_power_and_spread),
        cmocka_unit_test(a_cluster_spreads_its_rays_about_its_centre),
        cmocka_unit_test(the_random_model_has_the_papers_statistics),
        cmocka_unit_test(the_rooms_first_users_stand_apart_and_clear_of_sector_edges),
        cmocka_unit_test(bad_files_are_refused_with_place_and_cause),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
