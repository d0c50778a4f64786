/* Scenes that are a list of rays: from a paths CSV, a ray tracer or the demo's room. */
#include "channel/source.h"

#include <stdlib.h>

/* Above this, against the first step, powers would overflow single precision downstream. */
static const double greatest_rise_db = 120;

bool bt_scene_add_ray(bt_scene *scene, bt_ray ray, bt_error *error)
{
    if (scene->n_rays == BT_MAX_SCENE_PATHS)
        return bt_refuse(error, "there are more paths than the limit of %d", BT_MAX_SCENE_PATHS);
    if (scene->n_rays == scene->ray_capacity) {
        const size_t capacity = 2 * scene->ray_capacity + 64;
        bt_ray *larger = bt_resize(scene->rays, capacity, sizeof ray, error);
        if (!larger)
            return false;
        scene->rays = scene->rays ? larger : bt_adopt(scene, larger);
        scene->ray_capacity = capacity;
    }
    ray.order = scene->n_rays;
    scene->rays[scene->n_rays++] = ray;
    return true;
}

bool bt_scene_add_silence(bt_scene *scene, unsigned user, double time_s, bt_error *error)
{
    const size_t n = scene->n_rays;
    return (n > 0 && scene->rays[n - 1].user == user && scene->rays[n - 1].time_s == time_s) ||
           bt_scene_add_ray(scene, (bt_ray){.user = user, .time_s = time_s}, error);
}

static int compare(double a, double b)
{
    return (a > b) - (a < b);
}

/* Compares a ray's user and time with those given. */
static int compare_moment(const bt_ray *ray, unsigned user, double time_s)
{
    return ray->user != user ? compare(ray->user, user) : compare(ray->time_s, time_s);
}

static int compare_rays(const void *first, const void *second)
{
    const bt_ray *a = first;
    const bt_ray *b = second;
    int order = compare_moment(a, b->user, b->time_s);
    if (order == 0) /* in single precision, so that equal gains tie whatever their phases */
        order = compare((float)cabs(b->gain), (float)cabs(a->gain));
    return order ? order : compare(a->order, b->order);
}

/* The rays of one user and time lie together. This finds the first of those that end at `end`. */
static size_t group_start(const bt_scene *scene, size_t end)
{
    const bt_ray *last = &scene->rays[end - 1];
    while (end > 0 && compare_moment(&scene->rays[end - 1], last->user, last->time_s) == 0)
        end--;
    return end;
}

static size_t draw_rays(const bt_scene *scene, bt_draw *draw, bt_path *paths)
{
    size_t end = 0;
    for (size_t high = scene->n_rays; end < high;) {
        const size_t middle = (end + high) / 2;
        if (compare_moment(&scene->rays[middle], draw->user, draw->time_s) <= 0)
            end = middle + 1;
        else
            high = middle;
    }
    if (end == 0 || scene->rays[end - 1].user != draw->user)
        return 0;
    const bt_bearing bs = bt_heading(scene->options.bs_heading_deg, &draw->shared);
    const bt_bearing ue = bt_heading(scene->options.ue_heading_deg, &draw->own);
    size_t count = 0;
    for (const bt_ray *ray = scene->rays + group_start(scene, end); ray < scene->rays + end; ray++)
        if (ray->gain != 0)
            paths[count++] = (bt_path){.gain = ray->gain,
                                       .bs = bt_direction_seen(ray->departure, bs),
                                       .ue = bt_direction_seen(ray->arrival, ue),
                                       .delay_s = ray->delay_s};
    return count;
}

static bool find_steps(bt_scene *scene, bt_error *error)
{
    double *times = scene->times_s = bt_part(scene, scene->n_rays, sizeof(double), error);
    if (!times)
        return false;
    for (size_t i = 0; i < scene->n_rays; i++)
        times[i] = scene->rays[i].time_s;
    qsort(times, scene->n_rays, sizeof *times, bt_compare_doubles);
    for (size_t i = 1; i < scene->n_rays; i++)
        if (times[i] != times[scene->steps - 1])
            times[scene->steps++] = times[i];
    return true;
}

/* Sets max_paths. Returns the strongest user's power at the first step that is not silent. */
static double survey_groups(bt_scene *scene)
{
    double strongest = 0;
    double earliest_s = INFINITY;
    for (size_t end = scene->n_rays; end > 0;) {
        const size_t start = group_start(scene, end);
        const double time_s = scene->rays[start].time_s;
        double power = 0;
        for (size_t i = start; i < end; i++)
            power += pow(cabs(scene->rays[i].gain), 2);
        if (power > 0 && (time_s < earliest_s || (time_s == earliest_s && power > strongest))) {
            strongest = power;
            earliest_s = time_s;
        }
        scene->max_paths = BT_MAX(scene->max_paths, end - start);
        end = start;
    }
    return strongest;
}

static bool scale_gains(bt_scene *scene, double reference_power, bt_error *error)
{
    for (size_t i = 0; reference_power > 0 && i < scene->n_rays; i++) {
        bt_ray *ray = &scene->rays[i];
        ray->gain /= sqrt(reference_power);
        if (20 * log10(cabs(ray->gain)) > greatest_rise_db)
            return bt_refuse(error, "user %u at %g s is more than %g dB above the first step",
                             ray->user, ray->time_s, greatest_rise_db);
    }
    return true;
}

bool bt_rays_finish(bt_scene *scene, bt_error *error)
{
    qsort(scene->rays, scene->n_rays, sizeof *scene->rays, compare_rays);
    while (scene->n_rays > 0 && scene->rays[scene->n_rays - 1].user >= scene->users)
        scene->n_rays--;
    scene->draw = draw_rays;
    const double reference_power = survey_groups(scene);
    if (scene->max_paths > BT_MAX_USER_PATHS)
        return bt_refuse(error, "a user has %zu paths at one time, and the limit is %d",
                         scene->max_paths, BT_MAX_USER_PATHS);
    return find_steps(scene, error) && scale_gains(scene, reference_power, error);
}
