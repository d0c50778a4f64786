/* A scheme that the library has never heard of, in the simulator, on the air and in playback. */
#include "support/check.h"
#include "support/loopback.h"

#include <beamtrain/codewords.h>
#include <beamtrain/simulation.h>

enum { BS_BEAMS = 8, UE_BEAMS = 4 };

static unsigned slots_planned = BS_BEAMS * UE_BEAMS;

/* A sweep whose BS sends weights of its own making. */
typedef struct {
    bool planned;
    unsigned best[BEAMTRAIN_MAX_USERS]; /* the slot; a UE uses the first */
    bt_complex codewords[BS_BEAMS][BS_BEAMS];
} half;

static void *bs_create(const bt_scheme_config *config, bt_error *error)
{
    (void)config;
    half *made = bt_allocate(1, sizeof *made, error);
    for (size_t beam = 0; beam < BS_BEAMS; beam++)
        beamtrain_steering_vector(BS_BEAMS, beamtrain_beam_theta(BS_BEAMS, beam),
                                  made->codewords[beam]);
    return made;
}

static void *ue_create(const bt_scheme_config *config, unsigned user, bt_error *error)
{
    (void)user;
    return bs_create(config, error);
}

static void begin(void *own)
{
    ((half *)own)->planned = false;
}

static bool plan(void *own, bt_users present, bt_plan *next)
{
    const bool first = !((half *)own)->planned;
    ((half *)own)->planned = true;
    *next =
        (bt_plan){{.users = present, .slots = slots_planned, .slot_length = 1, .feedback_bits = 5},
                  BS_BEAMS,
                  UE_BEAMS};
    return first;
}

static bt_beam bs_beam(const void *own, unsigned user, unsigned beam)
{
    (void)user;
    return (bt_beam){BEAMTRAIN_BEAM_CODEWORD, .codeword = ((const half *)own)->codewords[beam]};
}

static void absorb(void *own, unsigned user, bt_feedback feedback, const bt_measurement *uplink)
{
    (void)uplink;
    ((half *)own)->best[user] = feedback.words[0];
}

static bt_outcome bs_outcome(const void *own, unsigned user)
{
    const unsigned beam = ((const half *)own)->best[user] / UE_BEAMS;
    return (bt_outcome){bt_in_plane(beamtrain_beam_theta(BS_BEAMS, beam)), 1, NAN};
}

static unsigned prepare(void *own, const bt_round *round)
{
    (void)own;
    return round->slots == BS_BEAMS * UE_BEAMS ? UE_BEAMS : 0;
}

static bt_beam ue_beam(const void *own, unsigned beam)
{
    (void)own;
    return bt_beam_pencil(bt_in_plane(beamtrain_beam_theta(UE_BEAMS, beam)));
}

static bt_feedback decide(void *own, const bt_measurement *downlink)
{
    return bt_feedback_of(((half *)own)->best[0] =
                              bt_strongest(downlink->gains, (size_t)BS_BEAMS * UE_BEAMS));
}

static bt_outcome ue_outcome(const void *own)
{
    return (bt_outcome){ue_beam(own, ((const half *)own)->best[0] % UE_BEAMS).direction, 1, NAN};
}

static bt_expectation expectation(const void *own)
{
    return (bt_expectation){bs_outcome(own, 0).direction};
}

static const beamtrain_scheme guest = {
    BEAMTRAIN_SCHEME_VERSION,
    {bs_create, begin, plan, bs_beam, absorb, bs_outcome, .destroy = bt_free},
    {ue_create, begin, prepare, ue_beam, decide, begin, ue_outcome, expectation,
     .destroy = bt_free}};

static const char keys[] =
    "{'users': 2, 'training': {'scheme': 'guest'}, 'bs': {'antennas': 8}, 'ue': {'antennas': 4}}";
static const unsigned beams[][2] = {{1, 3}, {6, 0}};

TEST(a_name_is_registered_once)
{
    bt_error error;
    assert_ok(beamtrain_scheme_register("guest", &guest, &error), error);
    assert_refused(beamtrain_scheme_register("guest", &guest, &error), error, "called guest");
    assert_refused(beamtrain_scheme_register("a,b", &guest, &error), error, "letters");
    assert_refused(beamtrain_scheme_register("empty", &(beamtrain_scheme){1}, &error), error,
                   "needs create");
}

static beamtrain_simulation_result *simulate(bt_error *error)
{
    beamtrain_simulation_config config = beamtrain_simulation_defaults();
    config.schemes = "guest,sweep";
    config.bs_antennas = BS_BEAMS;
    config.ue_antennas = UE_BEAMS;
    config.snrs_db = (const double[]){90};
    config.n_snrs = 1;
    config.trials = 20;
    size_t count = 0;
    return beamtrain_simulate(&config, &count, error);
}

TEST(it_does_in_the_simulator_what_the_sweep_does)
{
    bt_error error;
    beamtrain_simulation_result *results = simulate(&error);
    assert_ok(results, error);
    assert_string_equal(results[0].scheme, "guest");
    assert_near(results[0].within_3db.mean, 1, 0);
    assert_near(results[0].rate.mean, results[1].rate.mean, 1e-3);
    free(results);
}

TEST(it_trains_on_the_air_and_in_playback)
{
    const bt_testbed testbed = testbed_with(keys);
    BT_SCOPED bt_scene *scene = scene_at_beams(&testbed, beams);
    const bt_emulator_config world = world_of(&testbed, scene, 20);
    loopback *loop = loopback_create(&world);
    loopback_station *ue = &loop->stations[2];
    ue->keep_recording = true;
    loopback_train(loop);
    station_log played = {0};
    play_back(&testbed, 2, ue->recording_start, ue->recording, ue->recorded, 999, &played);
    const bt_report *reports[] = {report_of(&loop->stations[0].log, 1), report_of(&played, 1)};
    for (size_t i = 0; i < BT_COUNT(reports); i++) {
        assert_int_equal(reports[i]->status, BT_TRAINED);
        assert_int_equal(beamtrain_beam_of_theta(BS_BEAMS, reports[i]->bs.theta), beams[1][0]);
        assert_int_equal(beamtrain_beam_of_theta(UE_BEAMS, reports[i]->ue.theta), beams[1][1]);
    }
    loopback_destroy(loop);
}

TEST(an_impossible_round_gets_one_refusal_in_both)
{
    static const char cause[] = "round 0 is impossible: its beams do not share its slots evenly";
    slots_planned = 30;
    bt_error error;
    assert_refused(simulate(&error), error, cause);

    const bt_testbed testbed = testbed_with(keys);
    BT_SCOPED bt_scene *scene = scene_at_beams(&testbed, beams);
    const bt_emulator_config world = world_of(&testbed, scene, 20);
    loopback *loop = loopback_create(&world);
    for (int step = 0; step < 200; step++)
        loopback_step(loop);
    assert_non_null(strstr(loop->stations[0].log.warnings, cause));
    assert_int_equal(loop->stations[1].log.slots_logged, 0);
    loopback_destroy(loop);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_name_is_registered_once),
        cmocka_unit_test(it_does_in_the_simulator_what_the_sweep_does),
        cmocka_unit_test(it_trains_on_the_air_and_in_playback),
        cmocka_unit_test(an_impossible_round_gets_one_refusal_in_both),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
