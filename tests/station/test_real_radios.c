/* Whole trainings on radios and converters as they are. Given a number, the statistics run that
 * many times as many, which is how the figures in docs/radios.md are made. */
#include "support/check.h"
#include "support/rig.h"

#include "emulator/judge.h"

#include <stdio.h>

static int effort = 1;

/* As `init --carrier 60e9` writes it, which tests/apps/test_real_radios.py checks. */
static bt_testbed testbed_of(const char *bs_radio, const char *ue_radio, const char *driver)
{
    char keys[512];
    snprintf(keys, sizeof keys,
             "{'version': 2, 'air': {'sample_rate_hz': 15.36e6, 'carrier_hz': 60e9, "
             "'slot_samples': 128, 'control_samples': 2048, 'margin_samples': 32}, "
             "'bs': {'radio': '%s', 'driver': '%s'}, 'ue': {'radio': '%s', 'driver': '%s'}}",
             bs_radio, driver, ue_radio, driver);
    return testbed_with(keys);
}

typedef struct {
    unsigned users;
    unsigned within_3_db;
    unsigned trained;
    unsigned wrongly_trusted;
    unsigned repeats;
    double duration_ms;
} score;

static void add_score(const bt_emulator_config *air, const station_log *log, score *sum)
{
    bt_judge *judge = bt_judge_create(air, air->testbed, NULL);
    bt_path *paths = bt_allocate(bt_scene_max_paths(air->scene), sizeof *paths, NULL);
    for (unsigned user = 0; user < air->testbed->users; user++) {
        const bt_report *report = report_of(log, user);
        const bt_channel channel = bt_scene_draw(air->scene, air->seed, air->trial, 0, user, paths);
        const bt_beam bs = bt_beam_pencil(report->bs_theta);
        const bt_beam ue = bt_beam_pencil(report->ue_theta);
        const double loss_db = isnan(report->bs_theta)
                                   ? INFINITY
                                   : bt_to_db(bt_judge_best_power(judge, channel, user) /
                                              bt_judge_power(judge, channel, user, &bs, &ue));
        sum->users++;
        sum->within_3_db += loss_db <= 3;
        sum->trained += report->status == BT_TRAINED;
        sum->wrongly_trusted += report->status == BT_TRAINED && loss_db > 3;
    }
    sum->repeats += log->cost.repeats;
    sum->duration_ms = 1e3 * log->cost.duration_s;
    free(paths);
    bt_judge_destroy(judge);
}

static void train_once(const bt_emulator_config *air, score *sum)
{
    rig *bench = rig_create(air);
    rig_train(bench);
    add_score(air, &bench->stations[0].log, sum);
    if (getenv("V"))
        for (int i = 0; i < 2; i++)
            printf("%d: %s", i, bench->stations[i].log.warnings);
    rig_destroy(bench);
}

/* Equal users, one path each, anywhere within 60 degrees. */
static bt_scene *scattered_users(unsigned users, bt_random *random)
{
    char rows[1024] = "";
    for (unsigned user = 0; user < users; user++) {
        const double departure = bt_random_uniform(random, -60, 60);
        const double arrival = bt_random_uniform(random, -60, 60);
        const size_t used = strlen(rows);
        snprintf(rows + used, sizeof rows - used, "%u,0,0,%.3f,%.3f,0\n", user, departure, arrival);
    }
    return scene_of_rows(rows);
}

/* At 20 dB, with TR 38.803's phase noise and 5 ppm between the converters. */
static score train_in_a_lab(const bt_testbed *testbed, int seeds, bool scattered)
{
    score sum = {0};
    bt_random random = bt_random_stream(3, 0);
    for (int seed = 1; seed <= seeds; seed++) {
        bt_scene *scene = scattered ? scattered_users(testbed->users, &random)
                                    : bt_scene_default_room(testbed->users, NULL);
        bt_emulator_config air = air_of(testbed, scene, 20);
        air.seed = seed;
        air.cfo = 5e-6 * testbed->carrier_hz / testbed->sample_rate_hz;
        air.phase_noise = BT_PHASE_NOISE_TR38803;
        train_once(&air, &sum);
        bt_scene_destroy(scene);
    }
    return sum;
}

int main(int argc, char **argv)
{
    effort = atoi(argv[1]);
    (void)argc;
    const bt_testbed testbed =
        argv[2][0] == '{' ? testbed_with(argv[2]) : testbed_of(argv[2], argv[3], argv[4]);
    for (int scattered = 0; scattered < 2; scattered++) {
        const score sum = train_in_a_lab(&testbed, effort, scattered);
        printf("%s %s %s %s: %u users, %u within, %u trained, %u wrong, %u repeats, %.0f ms\n",
               argv[2], argv[3], argv[4], bt_scheme_name(testbed.scheme), sum.users,
               sum.within_3_db, sum.trained, sum.wrongly_trusted, sum.repeats, sum.duration_ms);
    }
}
