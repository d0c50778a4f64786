/* The paper's Saleh-Valenzuela channel. */
#include "channel/source.h"

static const double variances[] = {1, 0.01, 0.01};

static size_t draw_paths(const bt_scene *scene, bt_draw *draw, bt_path *paths)
{
    for (size_t i = 0; i < BT_COUNT(variances); i++) {
        paths[i] = (bt_path){0};
        bt_random_add_noise(&draw->own, &paths[i].gain, 1, variances[i] / scene->max_paths);
        paths[i].bs.theta = cos(bt_random_uniform(&draw->own, 0, 2 * M_PI));
        paths[i].ue.theta = cos(bt_random_uniform(&draw->own, 0, 2 * M_PI));
    }
    return scene->max_paths;
}

static bool fill(bt_scene *scene, const char *text, bt_error *error)
{
    (void)text, (void)error;
    scene->users = BEAMTRAIN_MAX_USERS;
    scene->max_paths = BT_COUNT(variances);
    scene->draw = draw_paths;
    return true;
}

bt_scene *bt_scene_random(unsigned users, bt_error *error)
{
    bt_scene_options options = bt_scene_default_options();
    options.users = users;
    return bt_scene_build(fill, NULL, &options, error);
}
