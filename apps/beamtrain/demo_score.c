#include "demo_score.h"

#include "base/vector.h"
#include "station/report.h"

#include <stdlib.h>

/* Frames get through when a control symbol has this SNR; docs/protocol.md has the curve. */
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

void demo_score_grade(demo_score *r, json_t *report)
{
    const bt_testbed *testbed = r->world->testbed;
    const unsigned user = json_integer_value(json_object_get(report, "user")) % testbed->cell.users;
    const double time_s =
        json_number_value(json_object_get(json_object_get(report, "cost"), "end_time_s"));
    const json_t *bs_deg = json_object_get(report, "bs_angle_deg");
    const json_t *ue_deg = json_object_get(report, "ue_angle_deg");
    double loss_db = NAN;
    if (json_is_number(bs_deg) && json_is_number(ue_deg)) {
        const bt_channel channel = channel_of(r, bt_emulator_scene_step(r->world, time_s), user);
        loss_db = bt_ground_truth_loss_db(r->truth, channel, user, json_number_value(bs_deg),
                                          json_number_value(ue_deg));
    }
    json_object_set_new(report, "loss_db", bt_json_number(loss_db, 2));
}
