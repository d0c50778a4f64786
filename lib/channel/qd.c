#include "channel/qd.h"

const char *const bt_qd_names[BT_QD_VALUES] = {"Delay", "Gain",  "Phase", "AODEL",
                                               "AODAZ", "AOAEL", "AOAAZ"};

static bool check_values(const double *values, bt_error *error)
{
    static const double limits[BT_QD_VALUES][2] = {{0, 1},      {-INFINITY, 300}, {-1e12, 1e12},
                                                   {-360, 360}, {-720, 720},      {-360, 360},
                                                   {-720, 720}};
    for (size_t i = 0; i < BT_QD_VALUES; i++)
        if (!(values[i] >= limits[i][0] && values[i] <= limits[i][1]))
            return bt_refuse(error, "%s is %g, and must be from %g to %g", bt_qd_names[i],
                             values[i], limits[i][0], limits[i][1]);
    return true;
}

bool bt_qd_add_ray(bt_scene *scene, unsigned user, size_t step, const double *values,
                   bt_error *error)
{
    bt_ray ray = {.user = user, .time_s = step * scene->options.step_s};
    if (values) {
        if (!check_values(values, error))
            return false;
        /* The trace's phase is that of the reflections alone. */
        const double carrier = -2 * M_PI * scene->options.carrier_hz * values[BT_QD_DELAY];
        ray.gain = pow(10, values[BT_QD_GAIN] / 20) * cexp(I * (values[BT_QD_PHASE] + carrier));
        ray.delay_s = values[BT_QD_DELAY];
        ray.departure = bt_bearing_from_degrees(values[BT_QD_AODEL], values[BT_QD_AODAZ]);
        ray.arrival = bt_bearing_from_degrees(values[BT_QD_AOAEL], values[BT_QD_AOAAZ]);
    }
    return bt_scene_add_ray(scene, ray, error);
}
