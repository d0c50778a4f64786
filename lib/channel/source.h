/* What a source of channels fills in. A new file format is one file and one row in scene.c. */
#ifndef BT_SOURCE_H
#define BT_SOURCE_H

#include "base/vector.h"
#include "channel/scene.h"

enum {
    BT_MAX_USER_PATHS = 5000, /* at one time */
    BT_MAX_SCENE_PATHS = 2000000,
    BT_LEAST_DELAY_NS = -1000 /* diffuse rays are scattered, even to below 0 */
};

/* A unit vector. An upright array whose broadside is along x sees theta = y, and up = z. */
typedef struct {
    double x;
    double y;
    double z;
} bt_bearing;

bt_bearing bt_bearing_from_degrees(double zenith, double azimuth);

/* A user's rays of one time replace all its earlier ones. One of no gain marks a blockage. */
typedef struct {
    unsigned user;
    double time_s;
    double complex gain;
    double delay_s;
    bt_bearing departure;
    bt_bearing arrival;
    size_t order; /* as added, to settle ties */
} bt_ray;

/* A row of a CDL table: degrees, and a share of the power. */
typedef struct {
    double power;
    double delay_s;
    double angles[4]; /* the zenith and azimuth of departure, then of arrival */
    double spreads[4];
    bool direct;
} bt_cluster;

/* Whose channel to draw. The streams do not depend on the step. */
typedef struct {
    unsigned user;
    double time_s;
    bt_random shared; /* the same for all users of a trial */
    bt_random own;
} bt_draw;

struct bt_scene {
    bt_scene_options options; /* a source whose angles are the arrays' own sets the headings to 0 */
    const char *path;         /* of the file, while it is being read */
    unsigned users;
    size_t max_paths;
    /* Returns the number of paths. A source that sets none has its rays drawn. */
    size_t (*draw)(const bt_scene *scene, bt_draw *draw, bt_path *paths);
    bt_ray *rays; /* once finished: by user, then time, then falling power */
    size_t n_rays;
    size_t ray_capacity;
    double *times_s;
    size_t steps;
    bt_cluster *clusters;
    size_t n_clusters;
};

/* Sets `users`, and either adds rays or sets `draw` and `max_paths`. */
typedef bool (*bt_scene_filler)(bt_scene *scene, const char *text, bt_error *error);

bt_scene *bt_scene_build(bt_scene_filler fill, const char *text, const bt_scene_options *options,
                         bt_error *error);

bool bt_scene_add_ray(bt_scene *scene, bt_ray ray, bt_error *error);

/* Marks the user as blocked at that time, unless it has or gets rays there. */
bool bt_scene_add_silence(bt_scene *scene, unsigned user, double time_s, bt_error *error);

/* The direction of an array's broadside: as given, or at random for NAN. */
bt_bearing bt_heading(double degrees, bt_random *random);

static inline bt_direction bt_direction_seen(bt_bearing ray, bt_bearing heading)
{
    return (bt_direction){fmin(fmax(ray.y * heading.x - ray.x * heading.y, -1), 1), ray.z,
                          ray.x * heading.x + ray.y * heading.y < -1e-9};
}

/* Sorts and scales the rays, finds the steps, and sets `draw`. */
bool bt_rays_finish(bt_scene *scene, bt_error *error);

typedef struct {
    bool (*recognises)(const char *text);
    bt_scene_filler fill;
} bt_scene_format;

/* Whether the text, or a line of it, begins as JSON does. */
bool bt_looks_like_json(const char *text);

#endif
