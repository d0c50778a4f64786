#include "channel/traced.h"

static bool check_values(bt_tracer tracer, const double *values, bt_error *error)
{
    static const double limits[BT_RAY_VALUES][2] = {{BT_LEAST_DELAY_NS * 1e-9, 1},
                                                    {-INFINITY, 300},
                                                    {-1e12, 1e12},
                                                    {-360, 360},
                                                    {-720, 720},
                                                    {-360, 360},
                                                    {-720, 720}};
    for (size_t i = 0; i < BT_RAY_VALUES; i++) {
        if (isnan(values[i]))
            return bt_refuse(error, "%s is not a number", tracer.names[i]);
        if (values[i] < limits[i][0] || values[i] > limits[i][1])
            return bt_refuse(error, "%s is %g, and must be from %g to %g", tracer.names[i],
                             values[i], limits[i][0], limits[i][1]);
    }
    return true;
}

/* Tracers pad their lists with NaN, and give it for an angle that they could not work out. */
static bool is_ray(const double *values)
{
    for (size_t i = BT_RAY_ZOD; values && i < BT_RAY_VALUES; i++)
        if (isnan(values[i]))
            return false;
    return values && !isnan(values[BT_RAY_GAIN]);
}

bool bt_traced_add(bt_scene *scene, bt_tracer tracer, unsigned user, size_t step,
                   const double *values, bt_error *error)
{
    bt_ray ray = {.user = user, .time_s = step * scene->options.step_s};
    if (!is_ray(values))
        return bt_scene_add_silence(scene, user, ray.time_s, error);
    if (!check_values(tracer, values, error))
        return false;
    const double carrier = -2 * M_PI * tracer.carrier_hz * values[BT_RAY_DELAY];
    ray.gain = pow(10, values[BT_RAY_GAIN] / 20) * cexp(I * (values[BT_RAY_PHASE] + carrier));
    ray.delay_s = fmax(values[BT_RAY_DELAY], 0);
    ray.departure = bt_bearing_from_degrees(values[BT_RAY_ZOD], values[BT_RAY_AOD]);
    ray.arrival = bt_bearing_from_degrees(values[BT_RAY_ZOA], values[BT_RAY_AOA]);
    return bt_scene_add_ray(scene, ray, error);
}

bool bt_traced_choose(bt_scene *scene, const bool *reached, size_t receivers,
                      size_t chosen[BEAMTRAIN_MAX_USERS], bt_error *error)
{
    size_t covered = 0;
    for (size_t i = 0; i < receivers; i++)
        covered += reached[i];
    if (covered == 0)
        return bt_refuse(error, "none of its %zu receivers has a path", receivers);
    const bool grid = receivers > BEAMTRAIN_MAX_USERS;
    const size_t wanted = scene->options.users ? scene->options.users : BEAMTRAIN_MAX_USERS;
    const size_t candidates = grid ? covered : receivers;
    const size_t users = grid ? BT_MIN(wanted, covered) : receivers;
    scene->users = 0;
    for (size_t i = 0, rank = 0; scene->users < users; i++)
        if ((reached[i] || !grid) && rank++ == scene->users * candidates / users)
            chosen[scene->users++] = i;
    return true;
}
