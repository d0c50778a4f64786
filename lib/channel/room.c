/* The demo's room, seen from above. The BS is at the origin and faces along x. Each user has the
 * direct path and a reflection from each of three walls. Points are complex numbers, in metres.
 * The users stand at the BS's height, or else each at its own. */
#include "channel/source.h"

static const double light_m_per_s = 299792458;
static const double wall_reflection = -0.25; /* 12 dB down, as from plasterboard */
static const double far_wall_x = 7.5;
static const double side_walls_y[] = {-4.7, 5.6};

typedef struct {
    double bs_theta;
    double ue_theta;
    double distance_m;
} place;

/* A third of the way into a sector is a third of the way into one at every finer layer too. */
#define THETA(sector, sectors) (-1 + 2 * (sector) / (sectors))

static const place fixed_places[] = {
    {THETA(5 + 1.0 / 3, 32), THETA(5 + 1.0 / 3, 8), 4.4},
    {THETA(12 + 2.0 / 3, 32), THETA(1 + 1.0 / 3, 8), 4.7},
    {THETA(21 + 1.0 / 3, 32), THETA(2 + 2.0 / 3, 8), 4.2},
    {THETA(25 + 1.0 / 3, 32), THETA(4 + 2.0 / 3, 8), 4.5},
};

/* Multiples of an irrational number spread evenly, however many are taken. */
static double spread(unsigned user, double irrational, double low, double high)
{
    return low + (high - low) * fmod(user * irrational, 1);
}

static place place_of(unsigned user)
{
    if (user < BT_COUNT(fixed_places))
        return fixed_places[user];
    return (place){.bs_theta = spread(user, (sqrt(5) - 1) / 2, -0.85, 0.85),
                   .ue_theta = spread(user, sqrt(2), -0.8, 0.8),
                   .distance_m = spread(user, sqrt(3), 4.3, 5.2)};
}

static bt_bearing direction_of(double complex towards, double rise_m)
{
    const double length_m = hypot(cabs(towards), rise_m);
    return (bt_bearing){creal(towards) / length_m, cimag(towards) / length_m, rise_m / length_m};
}

/* A point's image in one of the walls. Image 0 is the point itself. */
static double complex mirror(double complex point, size_t image)
{
    if (image == 0)
        return point;
    if (image <= BT_COUNT(side_walls_y))
        return conj(point) + 2 * I * side_walls_y[image - 1];
    return 2 * far_wall_x - conj(point);
}

static bt_ray trace(unsigned user, size_t image, double rise_m, double carrier_hz)
{
    const place at = place_of(user);
    const double complex position = at.distance_m * cexp(I * asin(at.bs_theta));
    const double complex facing = -position / at.distance_m * cexp(-I * asin(at.ue_theta));
    const double length_m = hypot(cabs(mirror(position, image)), rise_m);
    const double delay_s = length_m / light_m_per_s;
    return (bt_ray){.user = user,
                    .gain = (image ? wall_reflection : 1) / length_m *
                            cexp(-2 * M_PI * I * carrier_hz * delay_s),
                    .delay_s = delay_s,
                    .departure = direction_of(mirror(position, image), rise_m),
                    .arrival = direction_of((mirror(0, image) - position) / facing, -rise_m)};
}

static bool fill_room(bt_scene *scene, double most_rise_m, bt_error *error)
{
    scene->users = BEAMTRAIN_MAX_USERS;
    scene->options.bs_heading_deg = scene->options.ue_heading_deg = 0;
    for (unsigned user = 0; user < scene->users; user++) {
        const double rise_m = most_rise_m * spread(user, M_E - 2, -1, 1);
        for (size_t image = 0; image < BT_COUNT(side_walls_y) + 2; image++)
            if (!bt_scene_add_ray(scene, trace(user, image, rise_m, scene->options.carrier_hz),
                                  error))
                return false;
    }
    return true;
}

static bool fill_level(bt_scene *scene, const char *text, bt_error *error)
{
    (void)text;
    return fill_room(scene, 0, error);
}

static bool fill_with_heights(bt_scene *scene, const char *text, bt_error *error)
{
    (void)text;
    return fill_room(scene, 2, error);
}

bt_scene *bt_scene_default_room(unsigned users, bool heights, bt_error *error)
{
    bt_scene_options options = bt_scene_default_options();
    options.users = users;
    return bt_scene_build(heights ? fill_with_heights : fill_level, NULL, &options, error);
}
