#include "emulator/ground_truth.h"

#include <beamtrain/codewords.h>

#include "array/beam_table.h"
#include "base/vector.h"

typedef struct {
    bt_array_config array;
    bt_codebook *codebook;
    bt_beam_table *table; /* NULL unless the array only selects stored beams */
    bt_complex corrections[BEAMTRAIN_MAX_ANTENNAS];
    size_t beams;
    bt_complex *responses; /* [beam][path] */
} true_end;

struct bt_ground_truth {
    const bt_emulator_config *world;
    true_end ends[2];
};

static bool init_end(bt_ground_truth *truth, const bt_testbed *testbed, bt_side side,
                     bt_error *error)
{
    const bt_scheme_config scheme = bt_testbed_scheme_config(testbed);
    const bt_codebook_config *config = side == BT_BS ? &scheme.bs : &scheme.ue;
    const bt_array_config *array = bt_testbed_array(testbed, side);
    true_end *end = &truth->ends[side];
    end->array = *array;
    end->beams = config->antennas;
    end->responses = bt_part(truth, end->beams * bt_scene_max_paths(truth->world->scene),
                             sizeof(bt_complex), error);
    return end->responses && bt_array_corrections(array, end->corrections, error) &&
           (!bt_array_only_selects(array) ||
            (end->table = bt_adopt(truth, bt_beam_table_create(array, error)))) &&
           (end->codebook = bt_adopt(truth, bt_codebook_create(config, error)));
}

bt_ground_truth *bt_ground_truth_create(const bt_emulator_config *world, const bt_testbed *testbed,
                                        bt_error *error)
{
    BT_SCOPED bt_ground_truth *truth = bt_allocate(1, sizeof *truth, error);
    if (!truth)
        return NULL;
    truth->world = world;
    const bool made =
        init_end(truth, testbed, BT_BS, error) && init_end(truth, testbed, BT_UE, error);
    return made ? bt_keep(&truth) : NULL;
}

static void load(true_end *end, const bt_beam *beam, bt_complex *weights)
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
        true_end *end = &truth->ends[side];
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
