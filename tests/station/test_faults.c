/* What the stations make of missing users, lost frames, slow hosts and bad wiring. */
#include "support/check.h"
#include "support/loopback.h"

#include <beamtrain/codewords.h>

#include <stdio.h>

static const unsigned beams[][2] = {{3, 6}, {12, 1}, {21, 2}};

typedef struct {
    bt_testbed testbed;
    bt_scene *scene;
    loopback *loop;
    const station_log *bs;
} lab;

static lab open_lab(const char *faults)
{
    lab l = {.testbed = testbed_with("{'users': 3, 'training': {'scheme': 'simultaneous'}}")};
    l.scene = scene_at_beams(&l.testbed, beams);
    bt_emulator_config world = world_of(&l.testbed, l.scene, 25);
    bt_error error;
    assert_ok(!faults || bt_faults_parse(faults, l.testbed.cell.users, world.faults, &error),
              error);
    l.loop = loopback_create(&world);
    l.bs = &l.loop->stations[0].log;
    return l;
}

static void close_lab(lab *l)
{
    loopback_destroy(l->loop);
    bt_free(l->scene);
}

static bool is_right(const bt_report *report)
{
    return report->status == BT_TRAINED &&
           beamtrain_beam_of_theta(32, report->bs.theta) == beams[report->user][0] &&
           beamtrain_beam_of_theta(8, report->ue.theta) == beams[report->user][1];
}

/* One word for each user. "trained" means on the right beams. */
static void assert_statuses(const lab *l, const char *expected)
{
    char words[128] = "";
    for (unsigned user = 0; user < l->testbed.cell.users; user++) {
        const bt_report *report = report_of(l->bs, user);
        const bool wrong = report->status == BT_TRAINED && !is_right(report);
        const size_t used = strlen(words);
        snprintf(words + used, sizeof words - used, "%s%s", user ? " " : "",
                 wrong ? "wrong" : bt_status_name(report->status));
    }
    assert_string_equal(words, expected);
}

static void run_ms(lab *l, double ms)
{
    for (size_t done = 0; done < ms * 1000; done += bt_emulator_step_samples(l->loop->emulator))
        loopback_step(l->loop);
}

TEST(a_removed_ue_is_missing_and_the_rest_train)
{
    lab l = open_lab("absent@ue1");
    loopback_train(l.loop);
    assert_statuses(&l, "trained missing trained");
    assert_int_equal(l.bs->cost.repeats, l.testbed.policy.max_repeats);

    loopback_restart_station(l.loop, 2, &l.testbed);
    loopback_train(l.loop);
    assert_statuses(&l, "trained trained trained");
    close_lab(&l);
}

TEST(cut_wires_are_noticed_at_either_end)
{
    lab l = open_lab("cut-gpio@bs");
    loopback_train(l.loop);
    assert_statuses(&l, "array_fault array_fault array_fault");
    assert_non_null(strstr(l.bs->last_warning, "cable"));
    close_lab(&l);

    l = open_lab("cut-gpio@ue2");
    loopback_train(l.loop);
    assert_statuses(&l, "trained trained array_fault");
    close_lab(&l);
}

/* No station can see this delay, so wrong beams show that beams follow the pins and nothing else.
 */
TEST(writes_delayed_by_one_slot_change_the_beams)
{
    lab l = open_lab("gpio-delay-us@bs=62");
    loopback_train(l.loop);
    for (unsigned user = 0; user < l.testbed.cell.users; user++)
        assert_false(is_right(report_of(l.bs, user)));
    close_lab(&l);
}

TEST(a_host_that_is_always_too_slow_says_so)
{
    lab l = open_lab("slow-host-ms@bs=7");
    loopback_train(l.loop);
    assert_statuses(&l, "late late late");
    assert_non_null(strstr(l.bs->warnings, "turnaround_ms is 5, this host needs"));
    close_lab(&l);

    l = open_lab("slow-host-ms@ue0=4");
    loopback_train(l.loop);
    assert_statuses(&l, "missing trained trained"); /* its answers are late too */
    assert_non_null(strstr(l.loop->stations[1].log.warnings, "this host needs"));
    close_lab(&l);
}

/* The bursts leave on time and the pins do not, at each moment of a training in turn. */
TEST(slots_on_a_late_beam_are_never_used)
{
    unsigned late = 0;
    for (unsigned station = 0; station < 2; station++) {
        for (int start_ms = 0; start_ms < 280; start_ms += 9) {
            lab l = open_lab(NULL);
            loopback_station *host = &l.loop->stations[station];
            host->keep_recording = true;
            run_ms(&l, start_ms);
            host->gpio_stalled = true;
            run_ms(&l, 22);
            host->gpio_stalled = false;
            if (l.bs->n_reports == 0)
                loopback_train(l.loop);
            assert_statuses(&l, "trained trained trained");
            late += l.bs->cost.late > 0 && host->log.late_slots_logged > 0;

            station_log played;
            play_back(&l.testbed, station, host->recording_start, host->recording, host->recorded,
                      5000, &played);
            assert_true(is_right(&played.reports[0]));
            close_lab(&l);
        }
    }
    assert_in_range(late, 10, 64);
}

TEST(lost_headers_and_answers_cost_only_repeats)
{
    unsigned repeats = 0;
    for (int trial = 0; trial < 48; trial++) {
        lab l = open_lab(NULL);
        loopback_station *host = &l.loop->stations[trial % 2 ? 2 : 0];
        bool *loss = trial % 4 < 2 ? &host->deaf : &host->mute;
        run_ms(&l, 5.5 * trial);
        *loss = true;
        run_ms(&l, 20);
        *loss = false;
        if (l.bs->n_reports == 0)
            loopback_train(l.loop);
        assert_statuses(&l, "trained trained trained");
        assert_true(is_right(report_of(&l.loop->stations[2].log, 1)));
        assert_int_equal(report_of(l.bs, 0)->slots, 20);
        repeats += l.bs->cost.repeats;
        close_lab(&l);
    }
    assert_in_range(repeats, 15, 100);
}

TEST(a_ue_that_restarts_is_lost_once)
{
    lab l = open_lab(NULL);
    run_ms(&l, 120);
    loopback_restart_station(l.loop, 1, &l.testbed);
    loopback_train(l.loop);
    assert_statuses(&l, "lost trained trained");
    loopback_train(l.loop);
    assert_statuses(&l, "trained trained trained");
    close_lab(&l);
}

TEST(a_bs_that_restarts_trains_everyone_anew)
{
    lab l = open_lab(NULL);
    run_ms(&l, 150);
    loopback_restart_station(l.loop, 0, &l.testbed);
    loopback_train(l.loop);
    assert_statuses(&l, "trained trained trained");
    close_lab(&l);
}

TEST(a_ue_with_another_testbed_says_so_and_stays_out)
{
    lab l = open_lab(NULL);
    const bt_testbed other = testbed_with(
        "{'users': 3, 'training': {'scheme': 'simultaneous'}, 'bs': {'antennas': 64}}");
    loopback_restart_station(l.loop, 3, &other);
    loopback_train(l.loop);
    assert_statuses(&l, "trained trained missing");
    const station_log *ue = &l.loop->stations[3].log;
    assert_int_equal(ue->n_reports, 1);
    assert_int_equal(ue->reports[0].status, BT_MISMATCH);
    assert_non_null(strstr(ue->last_warning, "another testbed file"));
    close_lab(&l);
}

/* Steps until so many of the BS's slots are logged. The downlink has 14, and each user 2 more. */
static void run_to_slot(lab *l, size_t slots)
{
    while (l->bs->slots_logged < slots)
        loopback_step(l->loop);
}

TEST(a_ue_answers_though_its_sink_sleeps_and_owns_up_later)
{
    for (int underflows = 0; underflows < 2; underflows++) {
        lab l = open_lab(NULL);
        loopback_station *ue = &l.loop->stations[1];
        run_to_slot(&l, 14);
        ue->sink_asleep = true;
        run_to_slot(&l, 14 + 3 * 2);
        ue->radio->transmitter.events |= underflows ? BT_TX_UNDERFLOW : 0;
        ue->sink_asleep = false;
        loopback_train(l.loop);
        assert_statuses(&l, underflows ? "late trained trained" : "trained trained trained");
        assert_int_equal(l.bs->cost.repeats, 0);
        close_lab(&l);
    }
}

TEST(a_user_can_be_trained_alone)
{
    lab l = open_lab(NULL);
    loopback_train(l.loop);
    bt_station_request_training(l.loop->stations[0].station, bt_user_bit(1));
    loopback_train(l.loop);
    assert_int_equal(l.bs->n_reports, 3 + 1);
    assert_int_equal(report_of(l.bs, 1)->training, 1);
    assert_int_equal(report_of(l.bs, 1)->slots, 2 * (1 + 5 + 3 - 1));
    assert_true(is_right(report_of(l.bs, 1)));
    assert_int_equal(l.loop->stations[1].log.n_reports, 1);
    close_lab(&l);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_removed_ue_is_missing_and_the_rest_train),
        cmocka_unit_test(cut_wires_are_noticed_at_either_end),
        cmocka_unit_test(writes_delayed_by_one_slot_change_the_beams),
        cmocka_unit_test(a_host_that_is_always_too_slow_says_so),
        cmocka_unit_test(slots_on_a_late_beam_are_never_used),
        cmocka_unit_test(lost_headers_and_answers_cost_only_repeats),
        cmocka_unit_test(a_ue_that_restarts_is_lost_once),
        cmocka_unit_test(a_bs_that_restarts_trains_everyone_anew),
        cmocka_unit_test(a_ue_with_another_testbed_says_so_and_stays_out),
        cmocka_unit_test(a_ue_answers_though_its_sink_sleeps_and_owns_up_later),
        cmocka_unit_test(a_user_can_be_trained_alone),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
