#include "emulator/ground_truth.h"

#include "array/loaded.h"
#include "base/vector.h"

struct bt_ground_truth {
    bt_testbed testbed;
    const bt_aperture *apertures;
    bt_loaded_array *arrays[BT_MAX_EQUIPMENT];
    bt_complex *responses[2]; /* by bt_side: [beam][path] */
    bt_direction directions[BT_MAX_LISTED_BEAMS];
};

static size_t list_sweep(bt_ground_truth *truth, unsigned station, double up)
{
    const bt_array_config *array = bt_testbed_array(&truth->testbed, station);
    const bt_patterns *patterns = truth->apertures[station].patterns;
    if (patterns && patterns->of_beams)
        return patterns->ports;
    /* Columns that are steered in azimuth alone are held to the path's own elevation. */
    return !array->list_use && !patterns ? bt_dft_directions(array, up, truth->directions)
                                         : bt_sweep_directions(array, patterns, truth->directions);
}

bt_ground_truth *bt_ground_truth_create(const bt_emulator_config *world, const bt_testbed *testbed,
                                        bt_error *error)
{
    BT_SCOPED bt_ground_truth *truth = bt_allocate(1, sizeof *truth, error);
    if (!truth || !(truth->apertures = bt_adopt(truth, bt_emulator_apertures(world, error))))
        return NULL;
    truth->testbed = *testbed;
    size_t beams[2] = {0};
    for (unsigned station = 0; station <= world->testbed->cell.users; station++) {
        const size_t swept = list_sweep(truth, station, 0);
        beams[station > 0] = BT_MAX(beams[station > 0], swept);
        const bt_codebook_config config = bt_testbed_codebook_config(&truth->testbed, station);
        bt_loaded_array **array = &truth->arrays[bt_equipment_index(&testbed->settings, station)];
        if (!*array && !(*array = bt_adopt(truth, bt_loaded_array_create(
                                                      bt_testbed_array(&truth->testbed, station),
                                                      &config, error))))
            return bt_no_object(bt_locate(error, "%s", bt_testbed_section(testbed, station).text));
    }
    for (bt_side side = BT_BS; side <= BT_UE; side++)
        truth->responses[side] = bt_part(truth, beams[side] * bt_scene_max_paths(world->scene),
                                         sizeof(bt_complex), error);
    return bt_keep(&truth);
}

static void respond(bt_ground_truth *truth, unsigned station, const bt_complex *weights, int entry,
                    bt_channel channel, size_t beam)
{
    const bt_aperture *aperture = &truth->apertures[station];
    for (size_t p = 0; p < channel.count; p++) {
        const bt_path *path = &channel.paths[p];
        bt_complex *response = &truth->responses[station > 0][beam * channel.count + p];
        bt_couple(aperture, weights, entry, station ? path->ue : path->bs, response);
        *response *= (station ? 1 : path->gain) / sqrtf(aperture->elements);
    }
}

static double pair_power(const bt_ground_truth *truth, size_t bs_beam, size_t ue_beam, size_t paths)
{
    const bt_complex *bs = truth->responses[BT_BS] + bs_beam * paths;
    const bt_complex *ue = truth->responses[BT_UE] + ue_beam * paths;
    bt_complex sum = 0;
    for (size_t p = 0; p < paths; p++)
        sum += bs[p] * ue[p];
    return bt_power(sum);
}

double bt_ground_truth_power(bt_ground_truth *truth, bt_channel channel, unsigned user,
                             const bt_beam *bs, const bt_beam *ue)
{
    for (bt_side side = BT_BS; side <= BT_UE; side++) {
        const unsigned station = side == BT_BS ? 0 : 1 + user;
        bt_complex weights[BEAMTRAIN_MAX_ANTENNAS];
        const int entry =
            bt_loaded_weights(truth->arrays[bt_equipment_index(&truth->testbed.settings, station)],
                              side == BT_BS ? bs : ue, weights);
        respond(truth, station, weights, entry, channel, 0);
    }
    return pair_power(truth, 0, 0, channel.count);
}

/* Returns how many beams the station's sweep has. */
static size_t sweep(bt_ground_truth *truth, unsigned station, bt_channel channel)
{
    const bt_aperture *aperture = &truth->apertures[station];
    const bt_direction first = channel.count == 0 ? bt_in_plane(0)
                               : station          ? channel.paths->ue
                                                  : channel.paths->bs;
    const size_t beams = list_sweep(truth, station, bt_aperture_view(aperture, first).up);
    for (size_t beam = 0; beam < beams; beam++) {
        bt_complex weights[BEAMTRAIN_MAX_ANTENNAS];
        if (!aperture->patterns || !aperture->patterns->of_beams) {
            bt_aperture_wave(aperture, truth->directions[beam], weights);
            for (size_t n = 0; n < aperture->elements; n++)
                weights[n] = bt_phasor(-cargf(weights[n]));
        }
        respond(truth, station, weights, (int)beam, channel, beam);
    }
    return beams;
}

double bt_ground_truth_best_power(bt_ground_truth *truth, bt_channel channel, unsigned user)
{
    const size_t bs_beams = sweep(truth, 0, channel);
    const size_t ue_beams = sweep(truth, 1 + user, channel);
    double best = 0;
    for (size_t bs_beam = 0; bs_beam < bs_beams; bs_beam++)
        for (size_t ue_beam = 0; ue_beam < ue_beams; ue_beam++)
            best = fmax(best, pair_power(truth, bs_beam, ue_beam, channel.count));
    return best;
}

double bt_ground_truth_loss_db(bt_ground_truth *truth, bt_channel channel, unsigned user,
                               const bt_beam *bs, const bt_beam *ue)
{
    return bt_to_db(bt_ground_truth_best_power(truth, channel, user)) -
           bt_to_db(bt_ground_truth_power(truth, channel, user, bs, ue));
}
