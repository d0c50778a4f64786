/* Where channels come from: a file, the demo's room, or the paper's random model. */
#ifndef BT_SCENE_H
#define BT_SCENE_H

#include "base/random.h"
#include "channel/channel.h"

/* Never changes once made, so threads may share one. Gains from a file are scaled by one factor,
 * so that the strongest user's sum of |gain|^2 is 1 at the first step. */
typedef struct bt_scene bt_scene;

typedef struct {
    unsigned users; /* the first so many; 0 takes all, up to BEAMTRAIN_MAX_USERS */
    /* For files in room coordinates. NAN: drawn at random. */
    double bs_heading_deg;
    double ue_heading_deg;
    double carrier_hz; /* for a ray tracer's file that leaves it out of its phases */
    double step_s;     /* between the steps of a ray tracer's file */
    bool or_fewer;     /* a file with fewer than `users` gives those it has, and is not refused */
} bt_scene_options;

/* All users, random headings, 60 GHz, 1 s. */
bt_scene_options bt_scene_default_options(void);

/* A paths CSV, a ray tracer's output or a 3GPP CDL table, told apart by content. */
typedef bt_scene *bt_scene_opener(const char *path, const bt_scene_options *options,
                                  bt_error *error);
bt_scene_opener bt_scene_load;

/* Whether the path is a NumPy or MATLAB file, or the folder of a DeepMIMO scenario. */
bool bt_scene_is_arrays(const char *path);

/* The demo's room, with any number of users. The first four stand at fixed places. With
 * `heights`, they are up to 2 m above or below the BS. */
bt_scene *bt_scene_default_room(unsigned users, bool heights, bt_error *error);

/* The paper's Saleh-Valenzuela model: three paths, the line of sight first. */
bt_scene *bt_scene_random(unsigned users, bt_error *error);

/* For planar arrays: one path and two echoes 20 dB down, each anywhere within 60 degrees of
 * broadside. Their powers sum to 1. */
bt_scene *bt_scene_cone(unsigned users, bt_error *error);

unsigned bt_scene_users(const bt_scene *scene);

/* The most paths that a user has at any step: the room that bt_scene_draw needs. */
size_t bt_scene_max_paths(const bt_scene *scene);

/* The first step is at time 0, and a still scene has no other. Each holds until the next. */
size_t bt_scene_steps(const bt_scene *scene);
double bt_scene_step_time_s(const bt_scene *scene, size_t step);

/* One user's channel, written into `paths`. Headings and whatever else is random follow from `seed`
 * and `trial` alone, and stay the same from step to step. The first path is the one that training
 * should find: the line of sight in the random model, and otherwise the strongest. */
bt_channel bt_scene_draw(const bt_scene *scene, uint64_t seed, uint64_t trial, size_t step,
                         unsigned user, bt_path *paths);

#endif
