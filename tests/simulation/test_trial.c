/* What slots receive and what trainings count, against the definitions. */
#include "support/check.h"

#include <beamtrain/codewords.h>

#include "base/names.h"
#include "channel/scene.h"
#include "simulation/trial.h"

static bt_error error;

static bt_scheme_config sized(unsigned bs, unsigned ue, unsigned users)
{
    return (bt_scheme_config){.bs = {bs, BT_DESIGN_MULTILOBE},
                              .ue = {ue, BT_DESIGN_AMCF},
                              .users = users,
                              .first_layer = 1};
}

static const bt_scheme *named(const char *name)
{
    unsigned index = 0;
    assert_ok(bt_name_find(bt_scheme_name, name, &index, &error), error);
    return bt_scheme_at(index);
}

static bt_links *links_of(const bt_scheme_config *config, size_t max_paths)
{
    static bt_lab lab;
    lab.training = *config;
    return bt_links_create(&lab, max_paths, &error);
}

static bt_links *in_the_room(const bt_scheme_config *config)
{
    bt_scene *room = bt_scene_default_room(config->users, false, &error);
    bt_links *links = links_of(config, bt_scene_max_paths(room));
    assert_ok(links, error);
    bt_path paths[8];
    for (unsigned user = 0; user < config->users; user++)
        bt_links_set_channel(links, user, bt_scene_draw(room, 1, 0, 0, user, paths));
    bt_free(room);
    return links;
}

static bt_trial_result train(const bt_scheme *scheme, const bt_scheme_config *config,
                             bt_links *links, double snr_db, uint64_t seed)
{
    bt_lab lab = {*config};
    lab.training.scheme = scheme;
    bt_trial *trial = bt_trial_create(&lab, &error);
    assert_ok(trial, error);
    bt_random random = bt_random_stream(seed, 0);
    bt_trial_result training;
    bt_trial_train(trial, links, snr_db, &random, &training, NULL);
    bt_free(trial);
    return training;
}

TEST(slots_follow_the_channel_whether_paths_are_few_or_many)
{
    const bt_scheme_config config = sized(16, 4, 2);
    const double bs_thetas[] = {-0.7, 0.1};
    const double ue_thetas[] = {0.9, -0.3, 0.4};
    const bt_plan plan = {.round.slots = 6, .bs_beams = 2, .ue_beams = 3};
    bt_links *links = links_of(&config, 9);
    bt_random random = bt_random_stream(1, 0);
    bt_path paths[9] = {{0}};
    for (size_t count = 0; count < BT_COUNT(paths); count++) {
        const bt_channel channel = {paths, count};
        bt_links_set_channel(links, 1, channel);
        for (unsigned i = 0; i < 6; i++) {
            const bt_beam bs = bt_beam_pencil(bt_in_plane(bs_thetas[i / 3]));
            const bt_beam ue = bt_beam_pencil(bt_in_plane(ue_thetas[i % 3]));
            bt_links_load_bs_beam(links, i / 3, &bs);
            bt_links_load_ue_beam(links, 1, i % 3, &ue);
        }
        bt_complex gains[6];
        bt_links_slot_gains(links, 1, &plan, 2 * I, gains);
        for (size_t i = 0; i < 6; i++)
            assert_near(bt_power(gains[i]) / 4,
                        bt_channel_steered_power(channel, 16, bt_in_plane(bs_thetas[i / 3]), 4,
                                                 bt_in_plane(ue_thetas[i % 3])),
                        1e-3);
        paths[count].bs.theta = bt_random_uniform(&random, -1, 1);
        paths[count].ue.theta = bt_random_uniform(&random, -1, 1);
        bt_random_add_noise(&random, &paths[count].gain, 1, 1);
    }
    bt_free(links);
}

static void assert_costs(const char *name, const bt_scheme_config *config, bt_links *links,
                         double slots, unsigned feedbacks)
{
    const bt_trial_result training = train(named(name), config, links, 10, 1);
    assert_near(training.slots, slots, 0);
    assert_near(training.air_time, slots, 0);
    assert_int_equal(training.feedbacks, feedbacks);
}

TEST(counts_equal_the_papers_formulas_at_every_size)
{
    for (unsigned s = 1; s <= 8; s++) {
        for (unsigned t = 1; t <= s; t++) {
            const unsigned users = 1 + (3 * s + t) % 5;
            const bt_scheme_config config = sized(1U << s, 1U << t, users);
            bt_links *links = in_the_room(&config);
            assert_costs("simultaneous", &config, links, 2 * (users + s + t - 1), users * (s - 1));
            assert_costs("tdma", &config, links, 2 * users * (s + t), users * s);
            assert_costs("sweep", &config, links, 1U << (s + t), users);
            bt_free(links);
        }
    }
}

TEST(the_demos_users_are_found_with_phase_shifters_alone)
{
    bt_scheme_config config = sized(32, 8, 4);
    config.bs.design = BT_DESIGN_PHASE_ONLY;
    bt_links *links = in_the_room(&config);
    const size_t beams[][2] = {{5, 5}, {12, 1}, {21, 2}, {25, 4}};
    for (uint64_t seed = 0; seed < 500; seed++) {
        const bt_trial_result training = train(named("simultaneous"), &config, links, 20, seed);
        for (unsigned user = 0; user < 4; user++) {
            assert_int_equal(beamtrain_beam_of_theta(32, training.bs[user].direction.theta),
                             beams[user][0]);
            assert_int_equal(beamtrain_beam_of_theta(8, training.ue[user].direction.theta),
                             beams[user][1]);
        }
    }
    bt_free(links);
}

/* A scheme of one long round on two chains, which only listens to what the simulator gives it. */
static struct {
    bool planned;
    uint64_t feedback;
    double complex mean;
    double variance;
    double noise_power;
} probe;

enum { PROBE_SLOTS = 2048 };

static bool probe_plan(void *half, bt_users present, bt_plan *plan)
{
    (void)half;
    *plan = (bt_plan){
        .round = {.users = present, .slots = PROBE_SLOTS, .slot_length = 4, .feedback_bits = 3},
        .bs_beams = 1,
        .ue_beams = 1,
        .chains = 2};
    probe.planned = !probe.planned;
    return probe.planned;
}

static bt_beam probe_ue_beam(const void *half, unsigned beam)
{
    (void)half, (void)beam;
    return bt_beam_pencil(bt_in_plane(0));
}

static bt_beam probe_bs_beam(const void *half, unsigned user, unsigned beam)
{
    (void)user;
    return probe_ue_beam(half, beam);
}

static unsigned probe_prepare(void *half, const bt_round *round)
{
    (void)half, (void)round;
    return 1;
}

static bt_feedback probe_decide(void *half, const bt_measurement *downlink)
{
    (void)half;
    probe.mean = bt_sum(downlink->gains, PROBE_SLOTS) / PROBE_SLOTS;
    probe.variance = bt_energy(downlink->gains, PROBE_SLOTS) / PROBE_SLOTS - bt_power(probe.mean);
    probe.noise_power = downlink->noise_power;
    return bt_feedback_of(UINT64_MAX);
}

static void probe_absorb(void *half, unsigned user, bt_feedback feedback,
                         const bt_measurement *uplink)
{
    (void)half, (void)user, (void)uplink;
    probe.feedback = feedback.words[0];
}

TEST(halves_get_shared_power_an_unknown_phase_and_only_their_bits)
{
    bt_bs_half bs = *named("sweep")->bs;
    bt_ue_half ue = *named("sweep")->ue;
    bs.plan = probe_plan;
    bs.beam = probe_bs_beam;
    bs.absorb = probe_absorb;
    ue.prepare = probe_prepare;
    ue.beam = probe_ue_beam;
    ue.decide = probe_decide;
    const bt_scheme scheme = {"probe", &bs, &ue, named("sweep")->own};
    const bt_scheme_config config = sized(4, 2, 1);
    bt_links *links = links_of(&config, 1);
    bt_links_set_channel(links, 0, (bt_channel){&(bt_path){.gain = 1}, 1});
    enum { TRIALS = 400 };
    double complex phases = 0;
    double misjudged = 0;
    for (uint64_t seed = 0; seed < TRIALS; seed++) {
        const bt_trial_result training = train(&scheme, &config, links, -10, seed);
        assert_near(training.slots, PROBE_SLOTS / 2.0, 0);
        assert_near(training.air_time, PROBE_SLOTS * 2, 0);
        assert_int_equal(training.feedback_bits, 3);
        assert_int_equal(probe.feedback, 7);
        assert_near(bt_power(probe.mean), 0.1 * 4 * 2 / 2, 0.05);
        assert_near(probe.variance, 0.25, 0.03);
        phases += probe.mean / cabs(probe.mean) / TRIALS;
        misjudged += pow(probe.noise_power / 0.25 - 1, 2) / TRIALS;
    }
    assert_near(cabs(phases), 0, 0.15);
    assert_near(misjudged * 512, 1, 0.25);
    bt_free(links);
}

TEST(confidence_is_the_product_of_what_is_known)
{
    const bt_trial_result training = {.bs = {{{0}, 0.5}, {{0}, NAN}, {{0}, 0.7}, {{0}, NAN}},
                                      .ue = {{{0}, 0.5}, {{0}, 0.9}, {{0}, NAN}, {{0}, NAN}}};
    assert_near(bt_trial_confidence(&training, 0), 0.25, 0);
    assert_near(bt_trial_confidence(&training, 1), 0.9, 0);
    assert_near(bt_trial_confidence(&training, 2), 0.7, 0);
    assert_true(isnan(bt_trial_confidence(&training, 3)));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(slots_follow_the_channel_whether_paths_are_few_or_many),
        cmocka_unit_test(counts_equal_the_papers_formulas_at_every_size),
        cmocka_unit_test(the_demos_users_are_found_with_phase_shifters_alone),
        cmocka_unit_test(halves_get_shared_power_an_unknown_phase_and_only_their_bits),
        cmocka_unit_test(confidence_is_the_product_of_what_is_known),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
