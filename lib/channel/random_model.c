/* Channels drawn at random: the paper's Saleh-Valenzuela model, and one in two angles. */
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

/* Evenly over the solid angle. */
static bt_direction within_cone(bt_random *random)
{
    const double ahead = bt_random_uniform(random, 0.5, 1);
    const double complex across =
        sqrt(1 - ahead * ahead) * bt_exp_j(bt_random_uniform(random, -M_PI, M_PI));
    return (bt_direction){creal(across), cimag(across)};
}

static size_t draw_cone(const bt_scene *scene, bt_draw *draw, bt_path *paths)
{
    const double total = variances[0] + variances[1] + variances[2];
    for (size_t i = 0; i < BT_COUNT(variances); i++) {
        paths[i] = (bt_path){(float)sqrt(variances[i] / total) *
                             bt_phasor(bt_random_uniform(&draw->own, -M_PI, M_PI))};
        paths[i].bs = within_cone(&draw->own);
        paths[i].ue = within_cone(&draw->own);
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

bt_scene *bt_scene_cone(unsigned users, bt_error *error)
{
    bt_scene *scene = bt_scene_random(users, error);
    if (scene)
        scene->draw = draw_cone;
    return scene;
}
