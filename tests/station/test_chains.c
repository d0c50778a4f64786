/* Training with several RF chains, whose phases nobody is told. */
#include "antenna/response.h"
#include "support/check.h"
#include "support/loopback.h"

#include "channel/channel.h"

#include <stdio.h>

enum { USERS = 4, MOST_ROUNDS = 8, MOST_SLOTS = 16 };
static const unsigned beams[USERS][2] = {{3, 6}, {12, 1}, {21, 2}, {30, 7}};

/* What the BS and user 0 logged. */
static struct {
    bt_beam bs_beam;
    bt_beam ue_beam;
    bt_complex gain; /* over the noise of a unit slot */
} slots[MOST_ROUNDS][MOST_SLOTS];
static double complex heard_product; /* of the BS's first two chains */
static bool listening;

static void see_slot(void *context, unsigned station, const bt_slot_record *record)
{
    (void)context;
    const bt_round *round = &record->opening->round;
    if (round->uplink || station > 1)
        return;
    listening = false;
    if (station == 0) {
        slots[round->index][record->slot].bs_beam = *record->beam;
        return;
    }
    slots[round->index][record->slot].ue_beam = *record->beam;
    slots[round->index][record->slot].gain =
        *record->gain / sqrt(record->noise_power * record->samples / 32);
    listening = round->index == 0;
}

static void hear(void *context, unsigned station, bt_tick tick, bt_complex *samples, size_t n)
{
    (void)context, (void)tick;
    if (station == 0 && listening)
        heard_product += bt_dot_conjugate(samples + n, samples, n) -
                         bt_sum(samples + n, n) * conj(bt_sum(samples, n)) / n;
}

static bt_testbed train(const char *keys, uint64_t seed, unsigned expected_slots)
{
    const bt_testbed testbed = testbed_with(keys);
    bt_scene *scene = scene_at_beams(&testbed, beams);
    bt_emulator_config config = world_of(&testbed, scene, 30);
    config.seed = seed;
    loopback *loop = loopback_create(&config);
    loop->watcher = (loopback_watcher){.hear = hear, .see_slot = see_slot};
    loop->stations[1].keep_recording = true;
    memset(slots, 0, sizeof slots);
    heard_product = 0;
    loopback_train(loop);

    for (unsigned user = 0; user < testbed.cell.users; user++) {
        const bt_report *report = report_of(&loop->stations[0].log, user);
        assert_int_equal(report->status, BT_TRAINED);
        assert_near(report->bs.theta, -1 + (2 * beams[user][0] + 1) / 32.0, 0.3 / 32);
        assert_near(report->ue.theta, -1 + (2 * beams[user][1] + 1) / 8.0, 0.3 / 8);
        assert_int_equal(report->slots, expected_slots);
    }
    assert_int_equal(loop->stations[0].log.cost.repeats, 0);
    const loopback_station *ue = &loop->stations[1];
    station_log played;
    play_back(&testbed, 1, ue->recording_start, ue->recording, ue->recorded, 5000, &played);
    assert_near(report_of(&played, 0)->ue.theta, report_of(&ue->log, 0)->ue.theta, 0);
    loopback_destroy(loop);
    bt_free(scene);
    return testbed;
}

static double gain_towards(const bt_codebook_config *config, const bt_beam *beam, unsigned towards)
{
    bt_complex codeword[32];
    bt_codebook *codebook = bt_codebook_create(config, NULL);
    bt_codebook_codeword(codebook, beam, codeword);
    bt_free(codebook);
    const bt_response row = bt_ideal_row(config->antennas);
    return cabs(
        bt_response_of(&row, codeword, bt_in_plane(-1 + (2.0 * towards + 1) / config->antennas)));
}

TEST(two_chains_send_the_hybrid_codewords_that_were_designed)
{
    for (uint64_t seed = 1; seed <= 3; seed++) {
        /* The paper's 14 downlink slots, 2 for the phase, and one from each user. */
        const bt_testbed testbed = train("{'chains': {'count': 2}, 'bs': {'design': 'hybrid'},"
                                         " 'training': {'scheme': 'simultaneous'}}",
                                         seed, 14 + 2 + USERS);
        const bt_scheme_config config = bt_testbed_scheme_config(&testbed);
        for (unsigned round = 1; round <= 4; round++) {
            for (unsigned slot = 0; slot < 2; slot++) {
                const double expected =
                    sqrt(bt_from_db(30)) *
                    gain_towards(&config.bs, &slots[round][slot].bs_beam, beams[0][0]) *
                    gain_towards(&config.ue, &slots[round][slot].ue_beam, beams[0][1]);
                assert_near(cabsf(slots[round][slot].gain), expected, 4 + 0.1 * expected);
            }
        }
    }
}

static double apart(double radians, double other)
{
    return fabs(remainder(radians - other, 2 * M_PI));
}

TEST(a_chains_phase_is_not_the_same_to_send_as_to_receive)
{
    double sent[3];
    double furthest = 0;
    for (uint64_t seed = 0; seed < BT_COUNT(sent); seed++) {
        train("{'users': 1, 'chains': {'count': 2}, 'bs': {'design': 'hybrid'}}", seed, 16 + 2);
        sent[seed] = cargf(slots[0][1].gain / slots[0][0].gain);
        assert_true(cabs(heard_product) > 0.1);
        furthest = fmax(furthest, apart(sent[seed], carg(heard_product)));
    }
    assert_true(furthest > 1);
    assert_true(apart(sent[0], sent[1]) + apart(sent[1], sent[2]) > 1);
}

static double phase_between_chains(const char *keys, const char *row)
{
    const bt_testbed testbed = testbed_with(keys);
    bt_scene *scene = scene_of_rows(row);
    const bt_emulator_config config = world_of(&testbed, scene, 30);
    loopback *loop = loopback_create(&config);
    loop->watcher = (loopback_watcher){.hear = hear, .see_slot = see_slot};
    heard_product = 0;
    loopback_train(loop);
    loopback_destroy(loop);
    bt_free(scene);
    return carg(heard_product);
}

TEST(a_wave_reaches_the_second_panel_sooner_and_a_second_chain_on_one_array_not)
{
    const char *const keys[] = {"{'users': 1, 'chains': {'count': 2}}",
                                "{'users': 1, 'chains': {'count': 2, 'architecture': 'panels'}}"};
    for (int panels = 0; panels < 2; panels++) {
        const double turned = phase_between_chains(keys[panels], "0,0,0,1,0,0\n") -
                              phase_between_chains(keys[panels], "0,0,0,0,0,0\n");
        assert_near(apart(turned, panels * M_PI * 32 * sin(M_PI / 180)), 0, 0.05);
    }
}

TEST(panels_listen_to_both_uplink_beams_at_once)
{
    train("{'chains': {'count': 3, 'architecture': 'panels'},"
          " 'training': {'scheme': 'simultaneous'}}",
          1, 14 + USERS);
}

TEST(the_split_scheme_searches_every_sector_at_once)
{
    /* Each sector has a layer less to descend for each doubling of the chains. */
    train("{'chains': {'count': 2}, 'training': {'scheme': 'split'}}", 1, 4 + 4 + 4 + 2);
    train("{'chains': {'count': 4}, 'training': {'scheme': 'split'}}", 2, 4 + 4 + 4);
    train("{'chains': {'count': 5, 'architecture': 'panels'}, 'training': {'scheme': 'split'},"
          " 'bs': {'queue_depth': 7}}",
          3, 4 + 4 + 4);
}

TEST(one_chains_recording_does_not_pass_for_an_uplink_on_two)
{
    const bt_testbed testbed = testbed_with(
        "{'users': 1, 'chains': {'count': 2}, 'training': {'scheme': 'simultaneous'}}");
    bt_scene *scene = scene_at_beams(&testbed, beams);
    const bt_emulator_config config = world_of(&testbed, scene, 30);
    loopback *loop = loopback_create(&config);
    loopback_station *bs = &loop->stations[0];
    bs->keep_recording = true;
    loopback_train(loop);
    station_log played;
    play_back(&testbed, 0, bs->recording_start, bs->recording, bs->recorded, 5000, &played);
    assert_int_equal(report_of(&played, 0)->status, BT_PARTIAL);
    assert_non_null(strstr(played.warnings, "2 RF chains"));
    loopback_destroy(loop);
    bt_free(scene);
}

static void assert_testbed_refused(const char *json, const char *words)
{
    json_t *keys = json_loads(json, 0, NULL);
    bt_testbed testbed;
    bt_error error;
    bt_settings settings;
    bt_settings_defaults(&settings);
    assert_refused(bt_settings_apply(&settings, keys, NULL, &error) &&
                       bt_testbed_resolve(&settings, &testbed, &error),
                   error, words);
    json_decref(keys);
}

#define QUOTED(...) #__VA_ARGS__

TEST(what_the_chains_cannot_do_is_refused)
{
    // clang-format off
    assert_testbed_refused(QUOTED({"training": {"scheme": "split"}}), "chains.count is 1");
    assert_testbed_refused(QUOTED({"bs": {"chains": 2}}), "the nearest is chains");
    assert_testbed_refused(QUOTED({"chains": {"count": 2}, "bs": {"driver": "bbox"}}), "only link");
    assert_testbed_refused(QUOTED({"chains": {"count": 9}, "bs": {"antennas": 128}}), "1024 phase");
    assert_testbed_refused(QUOTED({"chains": {"count": 2, "architecture": "panels"},
                                   "bs": {"design": "hybrid"}}), "gain_control");
    assert_testbed_refused(QUOTED({"chains": {"count": 4}, "training": {"scheme": "split"},
                                   "bs": {"radio": "b2xx"}}), "without a pause");
    assert_testbed_refused(QUOTED({"data": {"periods": 1, "period_ms": 900},
                                   "air": {"sample_rate_hz": 1e8}}), "data.period_ms");
    // clang-format on
}

TEST(one_chain_and_no_data_leave_no_trace)
{
    const bt_testbed plain = testbed_with("{}");
    const bt_testbed idle = testbed_with("{'chains': {'architecture': 'panels'}}");
    const bt_testbed chained = testbed_with("{'chains': {'count': 2}}");
    assert_int_equal(idle.air.fingerprint, plain.air.fingerprint);
    assert_int_not_equal(chained.air.fingerprint, plain.air.fingerprint);
    json_t *stored = bt_testbed_to_json(&idle, false);
    assert_true(!json_object_get(stored, "chains") && !json_object_get(stored, "data"));
    json_decref(stored);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(two_chains_send_the_hybrid_codewords_that_were_designed),
        cmocka_unit_test(a_chains_phase_is_not_the_same_to_send_as_to_receive),
        cmocka_unit_test(
            a_wave_reaches_the_second_panel_sooner_and_a_second_chain_on_one_array_not),
        cmocka_unit_test(panels_listen_to_both_uplink_beams_at_once),
        cmocka_unit_test(the_split_scheme_searches_every_sector_at_once),
        cmocka_unit_test(one_chains_recording_does_not_pass_for_an_uplink_on_two),
        cmocka_unit_test(what_the_chains_cannot_do_is_refused),
        cmocka_unit_test(one_chain_and_no_data_leave_no_trace),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
