/* What the recorder leaves on disk, also when it is killed or the disk fills. */
#include "support/check.h"
#include "support/loopback.h"

#include "playback/player.h"
#include "playback/recorder.h"
#include "playback/recording.h"

#include <signal.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

enum { BLOCK = 1000 };

static bt_complex sample_at(bt_tick tick)
{
    return CMPLXF((float)(tick % 2048) / 2048, -(float)(tick % 512) / 1024);
}

static bool write_block(bt_recorder *recorder, bt_tick tick, size_t n, bt_error *error)
{
    bt_complex samples[BLOCK];
    for (size_t i = 0; i < n; i++)
        samples[i] = sample_at(tick + (bt_tick)i);
    return bt_recorder_write(recorder, tick, samples, n, error);
}

static bool annotate(bt_recorder *recorder, bt_tick tick, bt_error *error)
{
    json_t *slot = json_pack("{sI si}", "tick", (json_int_t)tick, "samples", 8);
    const bool taken = bt_recorder_annotate(recorder, slot, error);
    json_decref(slot);
    return taken;
}

static bt_recorder *open_recorder(bt_recorder_config config)
{
    const bt_testbed testbed = testbed_with("{}");
    bt_error error;
    config.station = "ue1";
    bt_recorder *recorder = bt_recorder_open(&testbed, &config, &error);
    assert_ok(recorder, error);
    return recorder;
}

/* Every sample must be that of its tick. Returns how many there are. */
static int64_t check_samples(const char *path)
{
    bt_error error;
    bt_reader *reader = bt_reader_open(path, &(bt_reader_options){0}, &error);
    assert_ok(reader, error);
    bt_complex samples[777];
    bt_piece piece;
    int64_t total = 0;
    do {
        assert_ok(bt_reader_read(reader, samples, BT_COUNT(samples), &piece, &error), error);
        for (size_t i = 0; i < piece.count; i++)
            require(samples[i] == sample_at(piece.tick + (bt_tick)i), "sample %zu", total + i);
        total += (int64_t)piece.count;
    } while (piece.count > 0);
    assert_int_equal(total, bt_reader_info(reader)->samples);
    assert_string_equal(bt_recorded_station(bt_reader_info(reader)), "ue1");
    bt_free(reader);
    return total;
}

/* The whole file must be JSON, with its annotations in order and within the samples. */
static json_t *load_annotations(const char *path, int64_t samples)
{
    json_error_t fault;
    json_t *root = json_load_file(path, 0, &fault);
    require(root, "line %d: %s", fault.line, fault.text);
    json_t *annotations = json_incref(json_object_get(root, "annotations"));
    json_decref(root);
    json_int_t last = 0;
    for (size_t i = 0; i < json_array_size(annotations); i++) {
        const json_int_t start = json_integer_value(
            json_object_get(json_array_get(annotations, i), "core:sample_start"));
        assert_between(start, last, samples - 8);
        last = start;
    }
    return annotations;
}

TEST(samples_gaps_and_slots_come_back_in_both_formats)
{
    const bt_tick start = 1700000000LL * 200000000 + 1; /* more than a double can hold */
    for (int sc16 = 0; sc16 < 2; sc16++) {
        const char *path = scratch_path(sc16 ? "short.sigmf-meta" : "float.sigmf-meta");
        bt_recorder *recorder = open_recorder((bt_recorder_config){path, .sc16 = sc16});
        assert_true(
            annotate(recorder, start + 10, NULL) && write_block(recorder, start, BLOCK, NULL) &&
            write_block(recorder, start + 5000, BLOCK, NULL) &&
            annotate(recorder, start + 996, NULL) && annotate(recorder, start + 5020, NULL) &&
            annotate(recorder, start + 9000, NULL) && bt_recorder_flush(recorder, NULL));
        json_t *annotations = load_annotations(path, check_samples(path));
        assert_int_equal(json_array_size(annotations), 2);
        assert_int_equal(json_integer_value(
                             json_object_get(json_array_get(annotations, 1), "core:sample_start")),
                         BLOCK + 20);
        json_decref(annotations);
        assert_true(write_block(recorder, 7, BLOCK, NULL)); /* the radio's clock was set back */
        bt_free(recorder);
        assert_int_equal(check_samples(path), 3 * BLOCK);
    }
}

TEST(sc16_clips)
{
    const bt_complex loud[] = {CMPLXF(1, -1), CMPLXF(1e30F, -INFINITY), CMPLXF(NAN, 0.5F)};
    const int16_t expected[] = {32767, -32768, 32767, -32768, 0, 16384};
    uint8_t bytes[sizeof expected];
    bt_samples_encode_sc16(loud, BT_COUNT(loud), bytes);
    assert_memory_equal(bytes, expected, sizeof expected);
}

TEST(neither_file_of_a_pair_is_overwritten_unasked)
{
    const bt_testbed testbed = testbed_with("{}");
    const char *meta = scratch_text("taken.sigmf-meta", "mine");
    bt_recorder_config config = {scratch_path("taken"), "bs"};
    bt_error error;
    assert_refused(bt_recorder_open(&testbed, &config, &error), error, "exists");
    assert_int_not_equal(access(scratch_path("taken.sigmf-data"), F_OK), 0);
    assert_int_equal(rename(meta, scratch_path("taken.sigmf-data")), 0);
    assert_refused(bt_recorder_check_path(&config, &error), error, "taken.sigmf-data exists");
    config.overwrite = true;
    bt_free(open_recorder(config));
    assert_int_equal(check_samples(config.path), 0);
    config.path = scratch_path("no-folder/x");
    assert_refused(bt_recorder_check_path(&config, &error), error, "No such file");
}

/* With a gap and a slot in every block, both lists outgrow their reserves many times. */
static bt_tick record_until_it_fails(bt_recorder *recorder, size_t n, int notice, bt_error *error)
{
    bt_tick tick = 0;
    for (; write_block(recorder, tick, n, error) && annotate(recorder, tick + 1, error);
         tick += 2000)
        if (notice >= 0 && tick % 2000000 == 0 && write(notice, "", 1) != 1)
            break;
    return tick;
}

TEST(a_killed_recorder_leaves_a_valid_pair)
{
    for (int notices = 1; notices <= 6; notices++) {
        const char *path = scratch_path("killed.sigmf-meta");
        int ends[2];
        assert_int_equal(pipe(ends), 0);
        const pid_t child = fork();
        if (child == 0) {
            close(ends[0]);
            record_until_it_fails(open_recorder((bt_recorder_config){path, .overwrite = true}), 16,
                                  ends[1], NULL);
            _exit(1);
        }
        close(ends[1]);
        char notice = 0;
        for (int i = 0; i < notices; i++)
            assert_int_equal(read(ends[0], &notice, 1), 1);
        kill(child, SIGKILL);
        waitpid(child, NULL, 0);
        close(ends[0]);
        json_t *annotations = load_annotations(path, check_samples(path));
        assert_true(json_array_size(annotations) > (size_t)(notices - 1) * 1000);
        json_decref(annotations);
    }
}

/* A limit on the size of files makes writes stop short and then fail, as a full disk does. Long
 * blocks bring the samples to it first, and short ones the metadata. */
TEST(a_full_disk_leaves_a_valid_pair)
{
    struct rlimit usual;
    assert_int_equal(getrlimit(RLIMIT_FSIZE, &usual), 0);
    signal(SIGXFSZ, SIG_IGN);
    for (size_t n = 10; n <= BLOCK; n *= 100) {
        const char *path = scratch_path("full.sigmf-meta");
        bt_recorder *recorder = open_recorder((bt_recorder_config){path, .overwrite = true});
        bt_error error;
        setrlimit(RLIMIT_FSIZE, &(struct rlimit){300003, usual.rlim_max});
        const bt_tick reached = record_until_it_fails(recorder, n, -1, &error);
        const bool flushed = bt_recorder_flush(recorder, NULL);
        bt_free(recorder);
        setrlimit(RLIMIT_FSIZE, &usual);
        assert_false(flushed);
        assert_non_null(strstr(error.message, n == BLOCK ? "sigmf-data: " : "sigmf-meta: "));
        const int64_t samples = check_samples(path);
        assert_in_range(samples, reached / 2000 * n, (reached / 2000 + 1) * n);
        json_t *annotations = load_annotations(path, samples);
        assert_int_equal(json_array_size(annotations), reached / 2000);
        json_decref(annotations);
    }
}

TEST(trainings_only_leaves_out_the_wait_and_plays_the_same)
{
    static const unsigned beams[][2] = {{3, 6}, {12, 1}};
    const bt_testbed testbed = testbed_with("{'users': 2, 'training': {'interval_ms': 1000}}");
    bt_scene *scene = scene_at_beams(&testbed, beams);
    const bt_emulator_config world = world_of(&testbed, scene, 20);
    loopback *loop = loopback_create(&world);
    loop->stations[0].keep_recording = loop->stations[1].keep_recording = true;
    loopback_train(loop);
    loopback_train(loop);
    for (unsigned station = 0; station < 2; station++) {
        const loopback_station *host = &loop->stations[station];
        const char *path = scratch_path(station ? "ue0" : "bs");
        bt_error error;
        bt_recorder *recorder = bt_recorder_open(
            &testbed, &(bt_recorder_config){path, station ? "ue0" : "bs", .trainings_only = true},
            &error);
        assert_ok(recorder && bt_recorder_write(recorder, host->recording_start, host->recording,
                                                host->recorded, &error),
                  error);
        bt_free(recorder);

        bt_reader *reader = bt_reader_open(path, &(bt_reader_options){0}, NULL);
        assert_between(bt_reader_info(reader)->samples, 1, host->recorded - 1000000);
        bt_free(reader);
        station_log log = {0};
        const bt_station_outputs outputs = log_outputs(&log);
        bt_player *player = bt_player_open(&(bt_player_config){path}, &outputs, &error);
        assert_ok(player && bt_player_run(player, NULL, NULL, &error), error);
        bt_free(player);
        assert_int_equal(log.n_reports, host->log.n_reports);
        for (size_t i = 0; i < log.n_reports; i++) {
            assert_int_equal(log.reports[i].status, BT_TRAINED);
            assert_near(log.reports[i].bs.theta, host->log.reports[i].bs.theta, 1e-3);
            assert_near(log.reports[i].ue.theta, host->log.reports[i].ue.theta, 1e-3);
        }
    }
    loopback_destroy(loop);
    bt_free(scene);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(samples_gaps_and_slots_come_back_in_both_formats),
        cmocka_unit_test(sc16_clips),
        cmocka_unit_test(neither_file_of_a_pair_is_overwritten_unasked),
        cmocka_unit_test(a_killed_recorder_leaves_a_valid_pair),
        cmocka_unit_test(a_full_disk_leaves_a_valid_pair),
        cmocka_unit_test(trainings_only_leaves_out_the_wait_and_plays_the_same),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
