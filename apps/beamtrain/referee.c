#include "referee.h"

#include "base/vector.h"
#include "station/report.h"

#include <stdlib.h>

/* Frames get through when a control symbol has this SNR; docs/protocol.md has the curve. */
static const double symbol_snr_needed_db = 14.5;
enum { LONGEST_CONTROL_SAMPLES = 16384 };

bool referee_init(referee *r, const bt_emulator_config *world, bt_error *error)
{
    *r = (referee){world, bt_allocate(bt_scene_max_paths(world->scene), sizeof(bt_path), error)};
    return r->paths;
}

void referee_free(referee *r)
{
    free(r->paths);
}

static bt_channel channel_of(referee *r, size_t step, unsigned user)
{
    return bt_scene_draw(r->world->scene, r->world->seed, r->world->trial, step, user, r->paths);
}

static bool design_wide_beam(const bt_codebook_config *config, bt_complex *codeword,
                             bt_error *error)
{
    bt_codebook *codebook = bt_codebook_create(config, error);
    const bt_beam wide = bt_beam_wide(0);
    if (!codebook)
        return false;
    bt_codebook_codeword(codebook, &wide, codeword);
    bt_codebook_destroy(codebook);
    return true;
}

unsigned referee_control_samples(referee *r, bt_error *error)
{
    const bt_testbed *testbed = r->world->testbed;
    const bt_scheme_config arrays = bt_testbed_scheme_config(testbed);
    bt_complex bs[BEAMTRAIN_MAX_ANTENNAS];
    bt_complex ue[BEAMTRAIN_MAX_ANTENNAS];
    if (!design_wide_beam(&arrays.bs, bs, error) || !design_wide_beam(&arrays.ue, ue, error))
        return 0;
    unsigned samples = testbed->control_samples;
    for (unsigned user = 0; user < testbed->users; user++) {
        const bt_channel channel = channel_of(r, 0, user);
        double complex gain = 0;
        for (const bt_path *path = channel.paths; path < channel.paths + channel.count; path++)
            gain += path->gain * bt_array_response(bs, arrays.bs.antennas, path->bs_theta) *
                    bt_array_response(ue, arrays.ue.antennas, path->ue_theta);
        const double needed = testbed->slot_samples *
                              bt_from_db(symbol_snr_needed_db - r->world->snr_db) /
                              pow(cabs(gain), 2);
        while (samples < needed && needed <= LONGEST_CONTROL_SAMPLES)
            samples *= 2;
    }
    return samples;
}

static double theta_of(const json_t *report, const char *key)
{
    const json_t *degrees = json_object_get(report, key);
    return json_is_number(degrees) ? sin(json_number_value(degrees) * M_PI / 180) : NAN;
}

void referee_grade(referee *r, json_t *report)
{
    const bt_testbed *testbed = r->world->testbed;
    const size_t bs_antennas = testbed->ends[BT_BS].array.antennas;
    const size_t ue_antennas = testbed->ends[BT_UE].array.antennas;
    const unsigned user = json_integer_value(json_object_get(report, "user")) % testbed->users;
    const double time_s =
        json_number_value(json_object_get(json_object_get(report, "cost"), "end_time_s"));
    const double bs_theta = theta_of(report, "bs_angle_deg");
    double loss_db = NAN;
    if (!isnan(bs_theta)) {
        const bt_channel channel = channel_of(r, bt_emulator_scene_step(r->world, time_s), user);
        loss_db = bt_to_db(bt_channel_best_pair(channel, bs_antennas, ue_antennas).power) -
                  bt_to_db(bt_channel_steered_power(channel, bs_antennas, bs_theta, ue_antennas,
                                                    theta_of(report, "ue_angle_deg")));
    }
    json_object_set_new(report, "loss_db", bt_json_number(loss_db, 2));
}
