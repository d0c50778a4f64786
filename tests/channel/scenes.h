/* What the tests of channel files share. Both arrays face along x. */
#ifndef BT_TEST_SCENES_H
#define BT_TEST_SCENES_H

#include "support/check.h"

#include "channel/scene.h"

static bt_path paths[1000];
static bt_error error;

static inline bt_scene_options facing_x(void)
{
    bt_scene_options options = bt_scene_default_options();
    options.bs_heading_deg = options.ue_heading_deg = 0;
    return options;
}

static inline bt_scene *try_loading(const char *path)
{
    const bt_scene_options options = facing_x();
    return bt_scene_load(path, &options, &error);
}

static inline bt_scene *load(const char *path, unsigned users, size_t steps)
{
    bt_scene *scene = try_loading(path);
    assert_ok(scene, error);
    assert_int_equal(bt_scene_users(scene), users);
    assert_int_equal(bt_scene_steps(scene), steps);
    require(bt_scene_max_paths(scene) <= BT_COUNT(paths), "too many paths");
    return scene;
}

static inline size_t draw(const bt_scene *scene, size_t step, unsigned user)
{
    return bt_scene_draw(scene, 1, 0, step, user, paths).count;
}

/* That a direction points along this vector. */
#define assert_towards(direction, x, y, z)                                                         \
    do {                                                                                           \
        const double length_ = hypot(hypot(x, y), z);                                              \
        assert_near((direction).theta, (y) / length_, 1e-4);                                       \
        assert_near((direction).up, (z) / length_, 1e-4);                                          \
        assert_int_equal((direction).behind, (x) < 0);                                             \
    } while (0)

#endif
