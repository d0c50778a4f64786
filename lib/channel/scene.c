#include "base/text.h"
#include "channel/array_formats.h"

#include <string.h>

extern const bt_scene_format bt_deepmimo_format, bt_deepmimo_2_format, bt_deepmimo_3_format;
extern const bt_scene_format bt_cdl_format, bt_qd_json_format, bt_insite_format, bt_qd_text_format,
    bt_csv_format;

/* The first to recognise a text reads it. The last takes anything. */
static const bt_scene_format *const formats[] = {
    &bt_cdl_format, &bt_qd_json_format, &bt_insite_format, &bt_qd_text_format, &bt_csv_format,
};

bool bt_looks_like_json(const char *text)
{
    text += strspn(text, " \t\n[");
    return *text == '{' || strstr(text, "\n{");
}

bt_scene_options bt_scene_default_options(void)
{
    return (bt_scene_options){
        .bs_heading_deg = NAN, .ue_heading_deg = NAN, .carrier_hz = 60e9, .step_s = 1};
}

static bool check_options(const bt_scene_options *options, bt_error *error)
{
    if (options->users > BEAMTRAIN_MAX_USERS)
        return bt_refuse(error, "users is %u, and must be from 1 to %d", options->users,
                         BEAMTRAIN_MAX_USERS);
    if (isinf(options->bs_heading_deg) || isinf(options->ue_heading_deg))
        return bt_refuse(error, "a heading must be finite");
    if (!(options->carrier_hz > 0 && options->carrier_hz <= 1e15))
        return bt_refuse(error, "the carrier is %g Hz, and must be above 0 and at most 1e15",
                         options->carrier_hz);
    if (!(options->step_s > 0 && options->step_s <= 1e9))
        return bt_refuse(error, "the step is %g s, and must be above 0 and at most 1e9",
                         options->step_s);
    return true;
}

static bool choose_users(bt_scene *scene, bt_error *error)
{
    const unsigned wanted = scene->options.users;
    if (wanted > scene->users && !scene->options.or_fewer)
        return bt_refuse(error, "%u users were asked for, and it holds %u", wanted, scene->users);
    scene->users = BT_MIN(scene->users, wanted ? wanted : BEAMTRAIN_MAX_USERS);
    return true;
}

static bt_scene *build(bt_scene_filler fill, const char *path, const char *text,
                       const bt_scene_options *options, bt_error *error)
{
    BT_SCOPED bt_scene *scene =
        check_options(options, error) ? bt_allocate(1, sizeof *scene, error) : NULL;
    if (!scene)
        return NULL;
    *scene = (bt_scene){.options = *options, .path = path, .steps = 1};
    return fill(scene, text, error) && choose_users(scene, error) &&
                   (scene->draw || bt_rays_finish(scene, error))
               ? bt_keep(&scene)
               : NULL;
}

bt_scene *bt_scene_build(bt_scene_filler fill, const char *text, const bt_scene_options *options,
                         bt_error *error)
{
    return build(fill, NULL, text, options, error);
}

static bool fill_from_arrays(bt_scene *scene, const char *path, bt_error *error)
{
    BT_SCOPED bt_arrays *arrays = bt_arrays_open(path, error);
    if (!arrays)
        return false;
    if (bt_sionna_recognises(arrays))
        return bt_sionna_fill(scene, arrays, error);
    if (bt_arrays_find(arrays, "power"))
        return bt_deepmimo_fill(scene, path, error);
    return bt_refuse(error, "its arrays are neither Sionna RT's paths (a, tau, theta_t, phi_t, "
                            "theta_r, phi_r) nor those of DeepMIMO 4 (power, phase, delay, aod_az, "
                            "aod_el, aoa_az, aoa_el)");
}

/* These formats are given a path, and not a text. NULL if none knows it. */
static bt_scene_filler filler_of_arrays(const char *path)
{
    static const bt_scene_format *const by_name[] = {&bt_deepmimo_format, &bt_deepmimo_2_format,
                                                     &bt_deepmimo_3_format};
    for (size_t row = 0; row < BT_COUNT(by_name); row++)
        if (by_name[row]->recognises(path))
            return by_name[row]->fill;
    return bt_is_arrays_file(path) ? fill_from_arrays : NULL;
}

bool bt_scene_is_arrays(const char *path)
{
    return filler_of_arrays(path);
}

static bt_scene_filler filler_of(const char *text)
{
    size_t row = 0;
    while (row + 1 < BT_COUNT(formats) && !formats[row]->recognises(text))
        row++;
    return formats[row]->fill;
}

bt_scene *bt_scene_load(const char *path, const bt_scene_options *options, bt_error *error)
{
    const bt_scene_filler arrays = filler_of_arrays(path);
    BT_SCOPED char *text = arrays ? NULL : bt_text_read(path, BT_MAX_TEXT_BYTES, error);
    if (!arrays && !text)
        return NULL;
    bt_scene *scene = arrays ? build(arrays, path, path, options, error)
                             : build(filler_of(text), path, text, options, error);
    if (!scene)
        bt_error_prefix(error, "%s", path);
    return scene;
}

unsigned bt_scene_users(const bt_scene *scene)
{
    return scene->users;
}

size_t bt_scene_max_paths(const bt_scene *scene)
{
    return BT_MAX(scene->max_paths, 1);
}

size_t bt_scene_steps(const bt_scene *scene)
{
    return scene->steps;
}

static double source_time_s(const bt_scene *scene, size_t step)
{
    return scene->times_s ? scene->times_s[BT_MIN(step, scene->steps - 1)] : 0;
}

double bt_scene_step_time_s(const bt_scene *scene, size_t step)
{
    return source_time_s(scene, step) - source_time_s(scene, 0);
}

bt_bearing bt_bearing_from_degrees(double zenith, double azimuth)
{
    const double level = sin(zenith * M_PI / 180);
    return (bt_bearing){level * cos(azimuth * M_PI / 180), level * sin(azimuth * M_PI / 180),
                        sin((90 - zenith) * M_PI / 180)};
}

bt_bearing bt_heading(double degrees, bt_random *random)
{
    const double drawn = bt_random_uniform(random, 0, 360);
    return bt_bearing_from_degrees(90, isnan(degrees) ? drawn : degrees);
}

bt_channel bt_scene_draw(const bt_scene *scene, uint64_t seed, uint64_t trial, size_t step,
                         unsigned user, bt_path *paths)
{
    /* A seed of its own keeps the channel apart from the caller's streams of noise. */
    bt_random of_trial = bt_random_stream(~seed, trial);
    const uint64_t trial_seed = bt_random_bits(&of_trial);
    bt_draw draw = {.user = user,
                    .time_s = source_time_s(scene, step),
                    .shared = bt_random_stream(trial_seed, BEAMTRAIN_MAX_USERS),
                    .own = bt_random_stream(trial_seed, user)};
    return (bt_channel){paths, scene->draw(scene, &draw, paths)};
}
