/* Trains random labs in which the stations' model is wrong, and counts the wrong beams that they
 * trust.
 *
 *     station.campaign [LABS [FIRST_SEED]]
 *
 * `./run soak` asks for many more labs than the test suite does. */
#include "support/check.h"
#include "support/real_lab.h"

#include <stdio.h>

typedef enum {
    SOUND,
    ELEMENT_ERRORS,
    SLOW_SWITCH,
    MOTION,
    EQUAL_PATHS,
    OUTSIDE_SCAN,
    TROUBLES
} trouble;

static const char *const trouble_names[] = {"sound",  "element errors", "slow switch",
                                            "motion", "equal paths",    "outside the scan"};
static const double wrong_beam_db = 6;
static const size_t enough_for_rates = 4000;
static size_t n_labs = 240;
static uint64_t first_seed = 1;

typedef struct {
    size_t users;
    size_t wrong;
    size_t trained;
    size_t trained_wrongly;
    size_t confident;
    size_t confident_wrongly;
} tally;

#define PICK(random, ...)                                                                          \
    ((const char *const[]){                                                                        \
        __VA_ARGS__}[below(random, BT_COUNT(((const char *const[]){__VA_ARGS__})))])

static unsigned below(bt_random *random, size_t count)
{
    return bt_random_bits(random) % count;
}

static void draw_end(bt_random *random, trouble kind, const char *driver, const char *size,
                     char *keys, size_t capacity)
{
    const bool any_bits = strstr("link index python", driver);
    snprintf(keys, capacity, "'driver': '%s', %s%s%s%s", driver, size,
             strcmp(driver, "python") == 0 ? ", 'code': 'absent', 'switch_ms': 0.1" : "",
             any_bits && kind != SOUND
                 ? PICK(random, "", "", ", 'phase_bits': 2", ", 'phase_bits': 3")
                 : "",
             kind == OUTSIDE_SCAN ? ", 'table': 'wide-then-narrow', 'stored_beams': 32" : "");
}

/* False for a draw that the testbed refuses. */
static bool draw_testbed(bt_random *random, trouble kind, char *keys, size_t capacity,
                         bt_testbed *testbed)
{
    const char *scheme = NULL;
    while (!(scheme = bt_scheme_name(below(random, 16))))
        continue;
    const char *driver = kind == OUTSIDE_SCAN
                             ? PICK(random, "index", "sivers", "bbox")
                             : PICK(random, "link", "link", "link", "link", "index", "bbox",
                                    "sivers", "adar1000", "python", "bbox-duo");
    const char *planar = "'rows': 4, 'columns': 4";
    char ends[2][256];
    draw_end(random, kind, driver,
             PICK(random, "'antennas': 2", "'antennas': 4", "'antennas': 8", "'antennas': 12",
                  "'antennas': 16", "'antennas': 32", planar),
             ends[0], sizeof ends[0]);
    draw_end(random, kind, driver,
             PICK(random, "'antennas': 2", "'antennas': 4", "'antennas': 4", "'antennas': 6",
                  "'antennas': 8", "'antennas': 8"),
             ends[1], sizeof ends[1]);
    const bool needs_chains = strcmp(scheme, "split") == 0;
    snprintf(keys, capacity,
             "{'version': 2, 'users': %u, 'training': {'scheme': '%s', 'interval_ms': 1}, 'air': "
             "{'turnaround_ms': 2}, 'chains': {'count': %d}, 'bs': {%s}, 'ue': {%s}}",
             1 + below(random, 4), scheme, 1 + needs_chains, ends[0], ends[1]);
    bt_settings settings;
    bt_settings_defaults(&settings);
    apply_keys(&settings, keys);
    return bt_testbed_resolve(&settings, testbed, NULL);
}

/* A line of sight for each user, and an echo. */
static bt_scene *draw_scene(bt_random *random, trouble kind, unsigned users)
{
    static char rows[1 << 18];
    size_t used = snprintf(rows, sizeof rows, "user,gain_db,phase_deg,aod_deg,aoa_deg,time_s\n");
    for (unsigned user = 0; user < users; user++) {
        const double widest_deg = kind == OUTSIDE_SCAN ? 85 : 60;
        double angles[4];
        for (size_t i = 0; i < BT_COUNT(angles); i++)
            angles[i] = bt_random_uniform(random, -widest_deg, widest_deg);
        const double echo_db = kind == EQUAL_PATHS ? bt_random_uniform(random, -3, 0) : -20;
        const double phase_deg = bt_random_uniform(random, 0, 360);
        const double deg_per_s = bt_random_uniform(random, -90, 90);
        for (int step = 0; step < (kind == MOTION ? 300 : 1); step++) {
            const double time_s = 0.005 * step;
            const double moved = 40 * sin(deg_per_s * time_s / 40);
            used += snprintf(rows + used, sizeof rows - used,
                             "%u,0,0,%.2f,%.2f,%.3f\n%u,%.1f,%.0f,%.2f,%.2f,%.3f\n", user,
                             kind == MOTION ? angles[0] / 2 + moved : angles[0],
                             kind == MOTION ? angles[1] / 2 - moved : angles[1], time_s, user,
                             echo_db, phase_deg, angles[2], angles[3], time_s);
        }
    }
    return scene_of_rows(rows);
}

static void draw_errors(bt_random *random, bt_emulator_config *world, bt_calibration *errors)
{
    const double widest_rad = bt_random_uniform(random, 0.3, 1.3 * M_PI);
    const unsigned ends = 1 + below(random, 3);
    for (bt_side side = BT_BS; side <= BT_UE; side++) {
        errors[side].elements = BEAMTRAIN_MAX_ANTENNAS;
        for (size_t n = 0; n < 64; n++)
            errors[side].responses[n] =
                (float)sqrt(bt_from_db(bt_random_uniform(random, -2, 2))) *
                bt_phasor(fmin(widest_rad, M_PI) * bt_random_uniform(random, -1, 1));
        world->element_errors[side].responses = ends >> side & 1 ? &errors[side] : NULL;
    }
}

static void count(tally *sum, const bt_report *report, double loss_db)
{
    const bool is_trained = report->status == BT_TRAINED,
               is_confident = is_trained && report->confidence >= 0.9;
    sum->users++;
    sum->wrong += loss_db > wrong_beam_db;
    sum->trained += is_trained;
    sum->trained_wrongly += is_trained && loss_db > wrong_beam_db;
    sum->confident += is_confident;
    sum->confident_wrongly += is_confident && loss_db > wrong_beam_db;
}

static void run_lab(uint64_t seed, tally *by_trouble, tally *by_descent)
{
    static bt_testbed testbed;
    static bt_calibration errors[2];
    const trouble kind = seed % (TROUBLES + 2) % TROUBLES;
    bt_random random = bt_random_stream(seed, 0);
    char keys[1024];
    while (!draw_testbed(&random, kind, keys, sizeof keys, &testbed))
        continue;

    BT_SCOPED bt_scene *scene = draw_scene(&random, kind, testbed.cell.users);
    bt_emulator_config world =
        world_of(&testbed, scene, kind == SOUND ? 20 : bt_random_uniform(&random, 15, 30));
    world.seed = seed;
    if (kind == ELEMENT_ERRORS)
        draw_errors(&random, &world, errors);
    if (kind == SLOW_SWITCH)
        world.switch_us = bt_random_uniform(&random, 16, 200);
    BT_SCOPED bt_ground_truth *truth = bt_ground_truth_create(&world, &testbed, NULL);
    const bool descends = bt_scheme_at(testbed.cell.scheme)->options & BT_OPTION_FIRST_LAYER;
    loopback *loop = loopback_create(&world);
    const station_log *bs = &loop->stations[0].log;
    for (int training = 0; training < (kind == MOTION ? 3 : 1); training++) {
        loopback_train(loop);
        for (unsigned user = 0; user < testbed.cell.users; user++) {
            const bt_report *report = report_of(bs, user);
            const double loss_db = reported_loss_db(&world, truth, bs, user);
            count(&by_trouble[kind], report, loss_db);
            count(&by_descent[descends], report, loss_db);
            if (report->status == BT_TRAINED && loss_db > wrong_beam_db)
                print_message("lab %llu, %s: %.1f dB off at confidence %.2f in %s\n",
                              (unsigned long long)seed, trouble_names[kind], loss_db,
                              report->confidence, keys);
        }
    }
    loopback_destroy(loop);
}

static void print_tally(const char *name, const tally *of)
{
    print_message("%s: %zu users, %zu with a wrong beam or none; %zu trained, %zu wrongly; %zu "
                  "confident, %zu wrongly\n",
                  name, of->users, of->wrong, of->trained, of->trained_wrongly, of->confident,
                  of->confident_wrongly);
}

TEST(a_wrong_beam_is_seldom_trusted_and_a_sound_lab_seldom_doubted)
{
    tally by_trouble[TROUBLES] = {{0}}, by_descent[2] = {{0}};
    for (uint64_t seed = first_seed; seed < first_seed + n_labs; seed++)
        run_lab(seed, by_trouble, by_descent);
    for (trouble kind = 0; kind < TROUBLES; kind++)
        print_tally(trouble_names[kind], &by_trouble[kind]);
    const tally *others = &by_descent[false], *descents = &by_descent[true];
    print_tally("probe, refined and the sweeps", others);
    print_tally("simultaneous, tdma and split", descents);
    const size_t trained = others->trained + descents->trained;
    const size_t confident = others->confident + descents->confident;
    const size_t trained_wrongly = others->trained_wrongly + descents->trained_wrongly;
    const size_t confident_wrongly = others->confident_wrongly + descents->confident_wrongly;
    const size_t doubted = by_trouble[SOUND].users - by_trouble[SOUND].trained;
    /* A lab's four users can all go wrong together, which is more than a short run's share. */
    const size_t chance = n_labs < enough_for_rates ? 4 : 0;
    assert_true(50 * doubted <= by_trouble[SOUND].users + 50 * chance);
    assert_true(200 * trained_wrongly < trained + 200 * chance);
    assert_true(1000 * confident_wrongly < confident + 1000 * chance);
    /* The troubles did bite. */
    assert_true(10 * (others->wrong + descents->wrong) > others->users + descents->users);
}

int main(int argc, char **argv)
{
    n_labs = argc > 1 ? strtoul(argv[1], NULL, 10) : n_labs;
    first_seed = argc > 2 ? strtoull(argv[2], NULL, 10) : first_seed;
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_wrong_beam_is_seldom_trusted_and_a_sound_lab_seldom_doubted),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
