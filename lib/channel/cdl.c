/* The clustered delay lines of 3GPP TR 38.901, from tables in Sionna's JSON layout.
 * Each user is an independent draw of phases, of the rays' pairing, and of both headings. */
#include "base/relaxed_json.h"
#include "channel/source.h"

#include <string.h>

enum { RAYS_PER_CLUSTER = 20, ANGLES = 4, MAX_CLUSTERS = BT_MAX_USER_PATHS / RAYS_PER_CLUSTER - 1 };

/* The tables' delays have no unit. This is the report's "short" spread. */
static const double delay_spread_s = 30e-9;

/* In cluster spreads, each to either side of the centre. */
static const double ray_offsets[RAYS_PER_CLUSTER / 2] = {0.0447, 0.1413, 0.2492, 0.3715, 0.5129,
                                                         0.6797, 0.8844, 1.1481, 1.5195, 2.1551};

static void shuffle_offsets(bt_random *random, double *offsets)
{
    for (size_t ray = 0; ray < RAYS_PER_CLUSTER; ray++) {
        const size_t other = bt_random_bits(random) % (ray + 1);
        offsets[ray] = offsets[other];
        offsets[other] = (ray % 2 ? -1 : 1) * ray_offsets[ray / 2];
    }
}

static size_t ray_count(const bt_cluster *cluster)
{
    return cluster->direct ? 1 : RAYS_PER_CLUSTER;
}

static void draw_cluster(const bt_cluster *cluster, bt_bearing bs, bt_bearing ue, bt_random *random,
                         bt_path *paths)
{
    double offsets[ANGLES][RAYS_PER_CLUSTER] = {{0}};
    for (size_t i = 0; !cluster->direct && i < ANGLES; i++)
        shuffle_offsets(random, offsets[i]);
    const float amplitude = sqrt(cluster->power / ray_count(cluster));
    for (size_t ray = 0; ray < ray_count(cluster); ray++) {
        double angles[ANGLES];
        for (size_t i = 0; i < ANGLES; i++)
            angles[i] = cluster->angles[i] + cluster->spreads[i] * offsets[i][ray];
        paths[ray] =
            (bt_path){.gain = amplitude * bt_phasor(bt_random_uniform(random, -M_PI, M_PI)),
                      .bs = bt_direction_seen(bt_bearing_from_degrees(angles[0], angles[1]), bs),
                      .ue = bt_direction_seen(bt_bearing_from_degrees(angles[2], angles[3]), ue),
                      .delay_s = cluster->delay_s};
    }
}

static size_t draw_clusters(const bt_scene *scene, bt_draw *draw, bt_path *paths)
{
    /* A table describes one link. With a BS heading in common, all users would stand in line. */
    const bt_bearing bs = bt_heading(scene->options.bs_heading_deg, &draw->own);
    const bt_bearing ue = bt_heading(scene->options.ue_heading_deg, &draw->own);
    size_t count = 0;
    size_t strongest = 0;
    for (size_t i = 0; i < scene->n_clusters; i++) {
        draw_cluster(&scene->clusters[i], bs, ue, &draw->own, paths + count);
        if (bt_power(paths[count].gain) > bt_power(paths[strongest].gain))
            strongest = count;
        count += ray_count(&scene->clusters[i]);
    }
    const bt_path first = paths[0];
    paths[0] = paths[strongest];
    paths[strongest] = first;
    return count;
}

static bool read_number(const json_t *value, const char *key, double low, double high,
                        double *number, bt_error *error)
{
    *number = json_number_value(value);
    if (!value)
        return bt_refuse(error, "the CDL table has no %s", key);
    return (json_is_number(value) && *number >= low && *number <= high) ||
           bt_refuse(error, "%s must be a number from %g to %g", key, low, high);
}

static bool read_entry(const json_t *table, const char *key, size_t row, double low, double high,
                       double *number, bt_error *error)
{
    const json_t *list = json_object_get(table, key);
    const size_t rows = json_array_size(json_object_get(table, "powers"));
    if (json_array_size(list) != rows)
        return bt_refuse(error, "%s must be a list of %zu numbers, as powers is", key, rows);
    return read_number(json_array_get(list, row), key, low, high, number, error) ||
           bt_locate(error, "row %zu", row);
}

static bool read_cluster(const json_t *table, size_t row, bt_cluster *cluster, bt_error *error)
{
    static const char *const keys[ANGLES][2] = {
        {"zod", "cZSD"}, {"aod", "cASD"}, {"zoa", "cZSA"}, {"aoa", "cASA"}};
    double power_db = 0;
    double delay = 0;
    if (!read_entry(table, "powers", row, -300, 300, &power_db, error) ||
        !read_entry(table, "delays", row, 0, 1e6, &delay, error))
        return false;
    cluster->power = bt_from_db(power_db);
    cluster->delay_s = delay * delay_spread_s;
    for (size_t i = 0; i < ANGLES; i++)
        if (!read_entry(table, keys[i][0], row, -360, 360, &cluster->angles[i], error) ||
            !read_number(json_object_get(table, keys[i][1]), keys[i][1], 0, 360,
                         &cluster->spreads[i], error))
            return false;
    return true;
}

static bool read_shape(const json_t *table, size_t *rows, bool *direct, bt_error *error)
{
    const json_t *los = json_object_get(table, "los");
    double has_direct = json_is_true(los);
    double clusters = 0;
    if ((!json_is_boolean(los) && !read_number(los, "los", 0, 1, &has_direct, error)) ||
        !read_number(json_object_get(table, "num_clusters"), "num_clusters", 1, MAX_CLUSTERS,
                     &clusters, error))
        return false;
    *direct = has_direct != 0;
    *rows = json_array_size(json_object_get(table, "powers"));
    return *rows == clusters + *direct ||
           bt_refuse(error, "powers has %zu entries, but num_clusters and los call for %g", *rows,
                     clusters + *direct);
}

static bool read_table(bt_scene *scene, const json_t *table, bt_error *error)
{
    bool direct = false;
    if (!read_shape(table, &scene->n_clusters, &direct, error))
        return false;
    scene->clusters = bt_part(scene, scene->n_clusters, sizeof *scene->clusters, error);
    if (!scene->clusters)
        return false;
    scene->clusters[0].direct = direct;
    double total_power = 0;
    for (size_t row = 0; row < scene->n_clusters; row++) {
        if (!read_cluster(table, row, &scene->clusters[row], error))
            return false;
        total_power += scene->clusters[row].power;
        scene->max_paths += ray_count(&scene->clusters[row]);
    }
    for (size_t row = 0; row < scene->n_clusters; row++)
        scene->clusters[row].power /= total_power;
    return true;
}

static bool fill(bt_scene *scene, const char *text, bt_error *error)
{
    json_auto_t *table = bt_json_parse(text, 0, error);
    scene->users = BEAMTRAIN_MAX_USERS;
    scene->draw = draw_clusters;
    return table && read_table(scene, table, error);
}

static bool recognises(const char *text)
{
    return bt_looks_like_json(text) &&
           (strstr(text, "\"num_clusters\"") || strstr(text, "\"powers\""));
}

const bt_scene_format bt_cdl_format = {recognises, fill};
