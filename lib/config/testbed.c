#include "config/resolve.h"

#include "base/relaxed_json.h"
#include "base/text.h"

#include <libgen.h>
#include <limits.h>
#include <stdio.h>

static bt_scheme_config scheme_config(const bt_cell *cell, const bt_equipment equipment[2])
{
    const bt_equipment *bs = &equipment[BT_BS];
    const bt_equipment *ue = &equipment[BT_UE];
    const bt_scheme *scheme = bt_scheme_at(cell->scheme);
    /* Otherwise a hybrid codeword is made by one chain, with gain control. */
    const bool hybrid = bs->design == BT_DESIGN_HYBRID && bs->array.chains > 1 &&
                        bs->array.architecture == BT_FULLY_CONNECTED && !scheme->chains_at_once;
    return (bt_scheme_config){.bs = bt_array_codebook_config(&bs->array, bs->design, bs->codebook),
                              .ue = bt_array_codebook_config(&ue->array, ue->design, ue->codebook),
                              .users = cell->users,
                              .first_layer = cell->first_layer,
                              .chains = bt_array_chains(&bs->array),
                              .layers_per_round = cell->layers_per_round,
                              .air_time_scale = cell->air_time_scale,
                              .tracking = cell->tracking,
                              .scheme = scheme,
                              .hybrid = hybrid};
}

bt_scheme_config bt_settings_scheme_config(const bt_settings *settings)
{
    return scheme_config(&settings->cell, settings->equipment);
}

bt_scheme_config bt_testbed_scheme_config(const bt_testbed *testbed)
{
    return scheme_config(&testbed->cell, testbed->equipment);
}

static bool hash_codebook(bt_testbed *testbed, bt_side side, bt_error *error)
{
    const bt_scheme_config scheme = bt_settings_scheme_config(&testbed->settings);
    const bt_codebook_config *config = side == BT_BS ? &scheme.bs : &scheme.ue;
    BT_SCOPED bt_codebook *codebook = bt_codebook_create(config, error);
    if (!codebook)
        return false;
    testbed->codebook_hashes[side] = bt_codebook_fingerprint(codebook);
    if (bt_codebook_needs_gain_control(codebook) &&
        !testbed->settings.equipment[side].array.gain_control && !(side == BT_BS && scheme.hybrid))
        return bt_refuse(error,
                         "the %s codewords need gain_control; phase shifters alone can make amcf, "
                         "ejoint and phase-only ones",
                         config->file ? "file's" : bt_design_name(config->design));
    return side == BT_UE || !scheme.scheme->recomputes_codewords ||
           bt_designer_hash(config->design, &testbed->designer_hash, error);
}

void bt_derive(bt_testbed *testbed)
{
    const bt_settings *settings = &testbed->settings;
    testbed->cell = settings->cell;
    testbed->policy = settings->policy;
    testbed->equipment[BT_BS] = settings->equipment[BT_BS];
    testbed->equipment[BT_UE] = settings->equipment[BT_UE];
    bt_fit_scheme(testbed);
    testbed->air = bt_derive_air(testbed);
    testbed->air.fingerprint = bt_derive_fingerprint(testbed);
}

bool bt_testbed_resolve(const bt_settings *settings, bt_testbed *testbed, bt_error *error)
{
    if (!bt_check_settings(settings, error))
        return false;
    *testbed = (bt_testbed){*settings};
    for (bt_side side = BT_BS; side <= BT_UE; side++)
        if (!hash_codebook(testbed, side, error))
            return bt_locate(error, "%s", bt_side_key(side));
    bt_derive(testbed);
    bt_list_timings(testbed);
    return testbed->air.batch_slots > 0 ||
           bt_refuse(error,
                     "the %s scheme needs a slot for each of %u chains without a pause, and "
                     "the radios or arrays hold fewer switches",
                     bt_scheme_name(testbed->cell.scheme),
                     bt_testbed_array(testbed, BT_BS)->chains);
}

bool bt_settings_load(bt_settings *settings, const char *path, bt_error *error)
{
    bt_settings_defaults(settings);
    if (!path || !*path)
        return true;
    BT_SCOPED char *text = bt_text_read(path, BT_MAX_SETTINGS_BYTES, error);
    if (!text)
        return false;
    json_auto_t *root = bt_json_parse(text, 0, error);
    char folder[PATH_MAX];
    snprintf(folder, sizeof folder, "%s", path);
    return (root && bt_settings_apply(settings, root, dirname(folder), error)) ||
           bt_locate(error, "%s", path);
}

bool bt_testbed_load(bt_testbed *testbed, const char *path, bt_error *error)
{
    bt_settings settings;
    return bt_settings_load(&settings, path, error) &&
           (bt_testbed_resolve(&settings, testbed, error) || bt_locate(error, "%s", path));
}

json_t *bt_testbed_to_json(const bt_testbed *testbed, bool unused)
{
    bt_settings running = testbed->settings;
    running.cell = testbed->cell;
    return bt_settings_to_json(&running, unused);
}
