#include "support/real_lab.h"

#include "support/check.h"

#include <stdio.h>

bt_testbed real_lab(const char *radio, const char *bs, const char *ue, const char *more)
{
    char keys[1024];
    snprintf(keys, sizeof keys,
             "{'version': 2, 'air': {'sample_rate_hz': 15.36e6, 'slot_samples': 128, "
             "'control_samples': 1024, 'margin_samples': 32}, 'bs': {'radio': '%s', %s}, "
             "'ue': {'radio': '%s', %s}}",
             radio, bs, radio, ue);
    bt_settings settings;
    bt_settings_defaults(&settings);
    apply_keys(&settings, keys);
    snprintf(keys, sizeof keys, "{'version': 2%s%s}", *more ? ", " : "", more);
    apply_keys(&settings, keys);
    return resolved(&settings);
}

bt_scene *scattered_users(unsigned users, bt_random *random)
{
    char rows[4096] = "";
    for (unsigned user = 0; user < users; user++) {
        const double departure = bt_random_uniform(random, -60, 60);
        const double arrival = bt_random_uniform(random, -60, 60);
        const size_t used = strlen(rows);
        snprintf(rows + used, sizeof rows - used, "%u,0,0,%.3f,%.3f,0\n", user, departure, arrival);
    }
    return scene_of_rows(rows);
}

double reported_loss_db(const bt_emulator_config *world, bt_ground_truth *truth,
                        const station_log *bs, unsigned user)
{
    const bt_report *report = report_of(bs, user);
    if (!bt_report_has_beams(report))
        return INFINITY;
    BT_SCOPED bt_path *paths = bt_allocate(bt_scene_max_paths(world->scene), sizeof *paths, NULL);
    const size_t step = bt_emulator_scene_step(world, bs->cost.effect_time_s);
    const bt_channel channel =
        bt_scene_draw(world->scene, world->seed, world->trial, step, user, paths);
    const bt_beam beams[] = {bt_report_beam(report, BT_BS), bt_report_beam(report, BT_UE)};
    return bt_ground_truth_loss_db(truth, channel, user, &beams[BT_BS], &beams[BT_UE]);
}
