/* Playback of damaged recordings. The live stations' reports are the truth. */
#include "support/check.h"
#include "support/loopback.h"

#include "base/random.h"

static const unsigned beams[][2] = {{3, 6}, {12, 1}, {5, 2}};

typedef struct {
    bt_testbed testbed;
    bt_scene *scene;
    loopback *loop;
    size_t first_end[2]; /* of training 0, in the recordings of the BS and user 0 */
} session;

static session record_two_trainings(const char *keys, int absent_user)
{
    session run = {testbed_with(keys)};
    run.scene = scene_at_beams(&run.testbed, beams);
    bt_emulator_config world = world_of(&run.testbed, run.scene, 14);
    world.faults[1 + absent_user].absent = absent_user >= 0;
    run.loop = loopback_create(&world);
    run.loop->stations[0].keep_recording = run.loop->stations[1].keep_recording = true;
    loopback_train(run.loop);
    for (unsigned station = 0; station < 2; station++)
        run.first_end[station] = run.loop->stations[station].recorded;
    loopback_train(run.loop);
    return run;
}

static void end_session(session *run)
{
    loopback_destroy(run->loop);
    bt_free(run->scene);
}

/* Plays a station's recording with the samples from `from` to `to` left out. */
static station_log play_without(const session *run, unsigned station, size_t from, size_t to,
                                bool marked)
{
    const loopback_station *host = &run->loop->stations[station];
    station_log log = {0};
    const bt_station_outputs outputs = log_outputs(&log);
    const bt_station_config config = bt_listener_config(station);
    const bt_air air = run->testbed.air;
    bt_station *player = bt_station_create(&run->testbed, &config, &outputs, NULL);
    bt_receiver *receiver = bt_receiver_create(&air, player, 1, NULL);
    to = BT_MIN(to, host->recorded);
    bt_receiver_process(receiver, 0, host->recording, from);
    bt_receiver_process(receiver, marked ? to : from, host->recording + to, host->recorded - to);
    bt_station_finish(player);
    bt_free(receiver);
    bt_free(player);
    return log;
}

/* Each report is the live one or says partial. Returns how many say partial. */
static size_t count_partial(const session *run, const station_log *played, size_t from, size_t to)
{
    const station_log *live = &run->loop->stations[0].log;
    size_t partial = 0;
    for (const bt_report *got = played->reports; got < played->reports + played->n_reports; got++) {
        const bt_report *truth =
            &live->reports[got->training * run->testbed.cell.users + got->user];
        const bool same =
            got->status == truth->status &&
            (isnan(truth->bs.theta) || (fabs(got->bs.theta - truth->bs.theta) < 0.01 &&
                                        fabs(got->ue.theta - truth->ue.theta) < 0.03));
        require(same || got->status == BT_PARTIAL,
                "without %zu to %zu, training %u user %u is %s at %g, %g and was %s at %g, %g",
                from, to, got->training, got->user, bt_status_name(got->status), got->bs.theta,
                got->ue.theta, bt_status_name(truth->status), truth->bs.theta, truth->ue.theta);
        partial += !same;
    }
    return partial;
}

#define SMALL "'bs': {'antennas': 16}, 'air': {'turnaround_ms': 1}"

static const char *const testbeds[] = {
    "{'users': 2, 'training': {'scheme': 'simultaneous'}, " SMALL "}",
    "{'users': 2, 'training': {'scheme': 'refined'}, " SMALL "}",
    "{'users': 2, 'training': {'scheme': 'tdma'}, " SMALL "}",
    "{'users': 1, 'training': {'scheme': 'sweep'}, " SMALL "}",
};

enum { CUTS = 12 };

TEST(a_late_start_or_an_early_end_gives_partial_and_spares_the_other_training)
{
    for (size_t i = 0; i < BT_COUNT(testbeds); i++) {
        session run = record_two_trainings(testbeds[i], -1);
        for (unsigned station = 0; station < 2; station++) {
            const size_t whole = station ? 1 : run.testbed.cell.users;
            const size_t end = run.first_end[station];
            size_t partial = 0;
            for (size_t cut = end / CUTS / 2; cut < end; cut += end / CUTS) {
                station_log log = play_without(&run, station, 0, cut, false);
                size_t count = count_partial(&run, &log, 0, cut);
                assert_true(log.n_reports - count >= whole);
                partial += count;
                log = play_without(&run, station, end + cut, SIZE_MAX, false);
                count = count_partial(&run, &log, end + cut, SIZE_MAX);
                assert_true(log.n_reports - count >= whole);
                partial += count;
            }
            assert_true(partial > 0);
        }
        end_session(&run);
    }
}

TEST(no_gap_gives_a_wrong_result)
{
    bt_random random = bt_random_stream(1, 0);
    for (size_t i = 0; i < BT_COUNT(testbeds); i++) {
        session run = record_two_trainings(testbeds[i], -1);
        size_t partial = 0;
        for (int trial = 0; trial < 40; trial++) {
            const unsigned station = trial % 2;
            const size_t from = bt_random_bits(&random) % run.first_end[station];
            const size_t to = from + (size_t)pow(10, bt_random_uniform(&random, 1, 5.3));
            const station_log log = play_without(&run, station, from, to, trial / 2 % 2);
            partial += count_partial(&run, &log, from, to);
        }
        assert_true(partial > 0);
        end_session(&run);
    }
}

static void note_measured_slot(void *context, const bt_slot_record *record)
{
    bt_tick *first = context;
    if (record->gain && *first == 0)
        *first = record->start;
}

static size_t first_measured_slot(const session *run, unsigned station)
{
    const loopback_station *host = &run->loop->stations[station];
    bt_tick first = 0;
    const bt_station_outputs outputs = {&first, .log_slot = note_measured_slot};
    const bt_station_config config = bt_listener_config(station);
    const bt_air air = run->testbed.air;
    bt_station *player = bt_station_create(&run->testbed, &config, &outputs, NULL);
    bt_receiver *receiver = bt_receiver_create(&air, player, 1, NULL);
    bt_receiver_process(receiver, 0, host->recording, host->recorded);
    bt_free(receiver);
    bt_free(player);
    return first;
}

/* Every frame survives such a loss, and each slot is then taken for an earlier one. */
TEST(slots_displaced_by_an_unmarked_gap_are_noticed)
{
    for (size_t i = 0; i < BT_COUNT(testbeds); i++) {
        session run = record_two_trainings(testbeds[i], -1);
        for (unsigned station = 0; station < 2; station++) {
            const size_t slot = first_measured_slot(&run, station);
            for (size_t lost = 40; slot > 0 && lost < 1000; lost *= 3) {
                const station_log log = play_without(&run, station, slot, slot + lost, false);
                assert_int_equal(log.reports[0].status, BT_PARTIAL);
                assert_non_null(strstr(log.last_warning, "samples are missing from round"));
                assert_int_equal(report_of(&log, 0)->status, BT_TRAINED);
            }
        }
        end_session(&run);
    }
}

TEST(an_absent_user_is_missing_only_in_a_whole_training)
{
    static const char *const keys[] = {"{'users': 3, 'training': {'scheme': 'simultaneous'}, " SMALL
                                       "}",
                                       "{'users': 3, 'training': {'scheme': 'tdma'}, " SMALL "}"};
    for (size_t i = 0; i < BT_COUNT(keys); i++) {
        session run = record_two_trainings(keys[i], 1);
        for (unsigned station = 0; station < 2; station++) {
            const station_log whole = play_without(&run, station, 0, 0, false);
            assert_int_equal(count_partial(&run, &whole, 0, 0), 0);
            assert_int_equal(whole.n_reports, station ? 2 : 6);
        }
        assert_int_equal(report_of(&run.loop->stations[0].log, 1)->status, BT_MISSING);
        const size_t end = run.first_end[0];
        for (size_t cut = end / CUTS; cut < end; cut += end / CUTS) {
            const station_log log = play_without(&run, 0, cut, SIZE_MAX, false);
            count_partial(&run, &log, cut, SIZE_MAX);
        }
        const station_log late = play_without(&run, 0, 0, end * 3 / 4, false);
        assert_int_equal(late.reports[1].status, BT_PARTIAL);
        end_session(&run);
    }
}

TEST(a_user_that_falls_silent_is_lost_as_it_was_live)
{
    for (size_t sixths = 2; sixths < 6; sixths++) {
        session run = record_two_trainings(
            "{'users': 1, 'training': {'scheme': 'simultaneous'}, " SMALL "}", -1);
        loopback_station *bs = &run.loop->stations[0];
        for (const size_t until = bs->recorded + run.first_end[0] * sixths / 6;
             bs->recorded < until;)
            loopback_step(run.loop);
        run.loop->stations[1].mute = true;
        loopback_train(run.loop);
        assert_int_equal(report_of(&bs->log, 0)->status, BT_LOST);
        const station_log log = play_without(&run, 0, 0, 0, false);
        assert_int_equal(log.n_reports, 3);
        assert_int_equal(count_partial(&run, &log, 0, 0), 0);
        /* The UE hears the closing again and again, since its receipts are lost too. */
        const station_log at_ue = play_without(&run, 1, 0, 0, false);
        assert_int_equal(report_of(&at_ue, 0)->status,
                         report_of(&run.loop->stations[1].log, 0)->status);
        end_session(&run);
    }
}

TEST(tracking_needs_the_trainings_before)
{
    session run = record_two_trainings(
        "{'users': 2, 'training': {'scheme': 'refined', 'tracking': true}, " SMALL "}", -1);
    for (unsigned station = 0; station < 2; station++) {
        station_log log = play_without(&run, station, 0, 0, false);
        assert_int_equal(count_partial(&run, &log, 0, 0), 0);
        log = play_without(&run, station, 0, run.first_end[station], false);
        assert_int_equal(log.n_reports, station ? 1 : 2);
        const size_t partial = count_partial(&run, &log, 0, run.first_end[station]);
        assert_int_equal(partial, log.n_reports);
    }
    end_session(&run);
}

TEST(the_bs_logs_the_slots_that_it_logged_live)
{
    session run = record_two_trainings(testbeds[0], -1);
    assert_int_equal(play_without(&run, 0, 0, 0, false).slots_logged,
                     run.loop->stations[0].log.slots_logged);
    end_session(&run);
}

/* User 0's recording is played as user 1's. */
TEST(another_users_recording_is_noticed_with_every_scheme_and_chain_count)
{
    char keys[SCHEME_CASE_BYTES];
    for (size_t i = 0; scheme_case(i, keys); i++) {
        if (!*keys)
            continue;
        session run = record_two_trainings(keys, -1);
        const loopback_station *ue = &run.loop->stations[1];
        for (unsigned station = 1; station <= 2; station++) {
            station_log log = {0};
            play_back(&run.testbed, station, ue->recording_start, ue->recording, ue->recorded, 4096,
                      &log);
            const bt_user_status status = report_of(&log, station - 1)->status;
            require(status == (station == 1 ? BT_TRAINED : BT_PARTIAL), "as user %u it is %s: %s",
                    station - 1, bt_status_name(status), keys);
            require(station == 1 || strstr(log.warnings, "the samples "), "no advice: %s", keys);
        }
        end_session(&run);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_late_start_or_an_early_end_gives_partial_and_spares_the_other_training),
        cmocka_unit_test(no_gap_gives_a_wrong_result),
        cmocka_unit_test(slots_displaced_by_an_unmarked_gap_are_noticed),
        cmocka_unit_test(an_absent_user_is_missing_only_in_a_whole_training),
        cmocka_unit_test(a_user_that_falls_silent_is_lost_as_it_was_live),
        cmocka_unit_test(another_users_recording_is_noticed_with_every_scheme_and_chain_count),
        cmocka_unit_test(tracking_needs_the_trainings_before),
        cmocka_unit_test(the_bs_logs_the_slots_that_it_logged_live),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
