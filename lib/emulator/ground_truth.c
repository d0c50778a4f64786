#include "emulator/ground_truth.h"

#include <beamtrain/codewords.h>

#include "array/beam_table.h"
#include "base/vector.h"

#include <stdlib.h>

typedef struct {
    bt_array_config array;
    bt_codebook *codebook;
    bt_beam_table *table; /* NULL unless the array only selects stored beams */
    bt_complex corrections[BEAMTRAIN_MAX_ANTENNAS];
    size_t beams;
    bt_complex *responses; /* [beam][path] */
} judged_end;

struct bt_ground_truth {
    const bt_emulator_config *world;
    judged_end ends[2];
};

static bool init_end(judged_end *end, const bt_array_config *array,
                     const bt_codebook_config *config, size_t max_paths, bt_error *error)
{
    end->array = *array;
    end->beams = config->antennas;
    end->responses = bt_allocate(end->beams * max_paths, sizeof(bt_complex), error);
    if (!end->responses || !bt_array_corrections(array, end->corrections, error))
        return false;
    if (bt_array_only_selects(array) && !(end->table = bt_beam_table_create(array, error)))
        return false;
    end->codebook = bt_codebook_create(config, error);
    return end->codebook;
}

bt_ground_truth *bt_ground_truth_create(const bt_emulator_config *world, const bt_testbed *testbed,
                                        bt_error *error)
{
    bt_ground_truth *truth = bt_allocate(1, sizeof *truth, error);
    if (!truth)
        return NULL;
    truth->world = world;
    const bt_scheme_config config = bt_testbed_scheme_config(testbed);
    const size_t max_paths = bt_scene_max_paths(world->scene);
    if (init_end(&truth->ends[BT_BS], bt_testbed_array(testbed, BT_BS), &config.bs, max_paths,
                 error) &&
        init_end(&truth->ends[BT_UE], bt_testbed_array(testbed, BT_UE), &config.ue, max_paths,
                 error))
        return truth;
    bt_ground_truth_destroy(truth);
    return NULL;
}

void bt_ground_truth_destroy(bt_ground_truth *truth)
{
    if (!truth)
        return;
    for (bt_side side = BT_BS; side <= BT_UE; side++) {
        bt_codebook_destroy(truth->ends[side].codebook);
        bt_beam_table_destroy(truth->ends[side].table);
        free(truth->ends[side].responses);
    }
    free(truth);
}

static void load(judged_end *end, const bt_beam *beam, bt_complex *weights)
{
    const bt_array_config *array = &end->array;
    uint8_t uploaded[2 * BEAMTRAIN_MAX_ANTENNAS];
    const uint8_t *bytes = uploaded;
    bt_codebook_weights(end->codebook, beam, weights);
    if (end->table)
        bytes =
            end->table->bytes + bt_beam_table_nearest(end->table, weights) * bt_beam_bytes(array);
    else
        bt_corrected_bytes(array, end->corrections, weights, uploaded);
    for (size_t n = 0; n < array->antennas; n++)
        weights[n] = (array->gain_control ? bytes[array->antennas + n] / 255.0F : 1) *
                     bt_phasor(bytes[n] * M_PI / 128);
}

static void respond(const bt_aperture *aperture, const bt_complex *weights, bt_channel channel,
                    bt_side side, bt_complex *responses)
{
    for (size_t p = 0; p < channel.count; p++) {
        const bt_path *path = &channel.paths[p];
        bt_couple(aperture, weights, side == BT_BS ? path->bs.theta : path->ue.theta,
                  &responses[p]);
        responses[p] *= (side == BT_BS ? path->gain : 1) / sqrtf(aperture->elements);
    }
}

static double pair_power(const bt_ground_truth *truth, size_t bs_beam, size_t ue_beam, size_t paths)
{
    const bt_complex *bs = truth->ends[BT_BS].responses + bs_beam * paths;
    const bt_complex *ue = truth->ends[BT_UE].responses + ue_beam * paths;
    bt_complex sum = 0;
    for (size_t p = 0; p < paths; p++)
        sum += bs[p] * ue[p];
    return bt_power(sum);
}

double bt_ground_truth_power(bt_ground_truth *truth, bt_channel channel, unsigned user,
                             const bt_beam *bs, const bt_beam *ue)
{
    for (bt_side side = BT_BS; side <= BT_UE; side++) {
        bt_aperture aperture;
        bt_complex weights[BEAMTRAIN_MAX_ANTENNAS];
        bt_emulator_aperture(truth->world, side == BT_BS ? 0 : 1 + user, &aperture);
        load(&truth->ends[side], side == BT_BS ? bs : ue, weights);
        respond(&aperture, weights, channel, side, truth->ends[side].responses);
    }
    return pair_power(truth, 0, 0, channel.count);
}

double bt_ground_truth_best_power(bt_ground_truth *truth, bt_channel channel, unsigned user)
{
    for (bt_side side = BT_BS; side <= BT_UE; side++) {
        judged_end *end = &truth->ends[side];
        bt_aperture aperture;
        bt_emulator_aperture(truth->world, side == BT_BS ? 0 : 1 + user, &aperture);
        for (size_t beam = 0; beam < end->beams; beam++) {
            const double step = M_PI * beamtrain_beam_theta(end->beams, beam);
            bt_complex weights[BEAMTRAIN_MAX_ANTENNAS];
            for (size_t n = 0; n < aperture.elements; n++)
                weights[n] = bt_phasor(-step * aperture.column[n] - cargf(aperture.factor[n]));
            respond(&aperture, weights, channel, side, end->responses + beam * channel.count);
        }
    }
    double best = 0;
    for (size_t bs_beam = 0; bs_beam < truth->ends[BT_BS].beams; bs_beam++)
        for (size_t ue_beam = 0; ue_beam < truth->ends[BT_UE].beams; ue_beam++)
            best = fmax(best, pair_power(truth, bs_beam, ue_beam, channel.count));
    return best;
}

double bt_ground_truth_loss_db(bt_ground_truth *truth, bt_channel channel, unsigned user,
                               double bs_angle_deg, double ue_angle_deg)
{
    const bt_beam bs = bt_beam_pencil(
        bt_in_plane(bt_geometry_theta(&truth->ends[BT_BS].array.geometry, bs_angle_deg)));
    const bt_beam ue = bt_beam_pencil(
        bt_in_plane(bt_geometry_theta(&truth->ends[BT_UE].array.geometry, ue_angle_deg)));
    return bt_to_db(bt_ground_truth_best_power(truth, channel, user)) -
           bt_to_db(bt_ground_truth_power(truth, channel, user, &bs, &ue));
}
