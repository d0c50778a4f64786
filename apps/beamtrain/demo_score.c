#include "demo_score.h"

#include "base/vector.h"
#include "station/report.h"

#include <stdlib.h>

/* Frames get through when a control symbol has this SNR. */
static const double symbol_snr_needed_db = 14.5;
enum { LONGEST_CONTROL_SAMPLES = 16384 };

bool demo_score_init(demo_score *r, const bt_emulator_config *world, bt_error *error)
{
    *r = (demo_score){world, bt_allocate(bt_scene_max_paths(world->scene), sizeof(bt_path), error)};
    r->truth = r->paths ? bt_ground_truth_create(world, world->testbed, error) : NULL;
    return r->truth;
}

void demo_score_free(demo_score *r)
{
    bt_free(r->truth);
    bt_free(r->paths);
}

static bt_channel channel_of(demo_score *r, size_t step, unsigned user)
{
    return bt_scene_draw(r->world->scene, r->world->seed, r->world->trial, step, user, r->paths);
}

unsigned demo_score_control_samples(demo_score *r)
{
    const bt_testbed *testbed = r->world->testbed;
    const bt_beam wide = bt_beam_wide(0);
    const double coherent = 1e-6 * testbed->cell.coherence_us * testbed->cell.sample_rate_hz;
    const double longest =
        coherent > 0 ? fmin(coherent / 2, LONGEST_CONTROL_SAMPLES) : LONGEST_CONTROL_SAMPLES;
    unsigned samples = testbed->cell.control_samples;
    for (unsigned user = 0; user < testbed->cell.users; user++) {
        const double gain =
            bt_ground_truth_power(r->truth, channel_of(r, 0, user), user, &wide, &wide);
        const double needed =
            testbed->cell.slot_samples * bt_from_db(symbol_snr_needed_db - r->world->snr_db) / gain;
        while (samples < needed && needed <= LONGEST_CONTROL_SAMPLES && 2 * samples <= longest)
            samples *= 2;
    }
    return samples;
}

static const json_t *field_of(const json_t *report, const char *side, const char *name)
{
    char key[32];
    snprintf(key, sizeof key, "%s_%s", side, name);
    return json_object_get(report, key);
}

static bt_beam beam_of(const json_t *report, const char *side, const bt_array_config *array)
{
    const json_t *entry = field_of(report, side, "entry");
    return entry
               ? bt_beam_stored(json_integer_value(entry))
               : bt_array_beam_towards(array,
                                       json_number_value(field_of(report, side, "angle_deg")),
                                       json_number_value(field_of(report, side, "elevation_deg")));
}

void demo_score_grade(demo_score *r, json_t *report)
{
    const bt_testbed *testbed = r->world->testbed;
    const unsigned user = json_integer_value(json_object_get(report, "user")) % testbed->cell.users;
    const double time_s =
        json_number_value(json_object_get(json_object_get(report, "cost"), "end_time_s"));
    double loss_db = NAN;
    if (json_is_integer(json_object_get(report, "bs_beam"))) {
        const bt_channel channel = channel_of(r, bt_emulator_scene_step(r->world, time_s), user);
        const bt_beam bs = beam_of(report, "bs", bt_testbed_array(testbed, 0));
        const bt_beam ue = beam_of(report, "ue", bt_testbed_array(testbed, 1 + user));
        loss_db = bt_ground_truth_loss_db(r->truth, channel, user, &bs, &ue);
    }
    json_object_set_new(report, "loss_db", bt_json_number(loss_db, 2));
}
