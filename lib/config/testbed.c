#include "config/resolve.h"

#include "base/relaxed_json.h"
#include "base/text.h"

#include <libgen.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>

static bt_codebook_config codebook_config(const bt_equipment *end)
{
    return bt_array_codebook_config(&end->array, end->design, end->codebook);
}

static bt_scheme_config scheme_config(const bt_cell *cell, const bt_equipment *bs,
                                      const bt_equipment *ue)
{
    const bt_scheme *scheme = bt_scheme_at(cell->scheme);
    /* Otherwise a hybrid codeword is made by one chain, with gain control. */
    const bool hybrid = bs->design == BT_DESIGN_HYBRID && bs->array.chains > 1 &&
                        !bs->array.list_use && bs->array.architecture == BT_FULLY_CONNECTED &&
                        !scheme->chains_at_once;
    bt_scheme_config config = {.bs = codebook_config(bs),
                               .ue = codebook_config(ue),
                               .users = cell->users,
                               .first_layer = cell->first_layer,
                               .chains = bt_array_chains(&bs->array),
                               .layers_per_round = cell->layers_per_round,
                               .air_time_scale = cell->air_time_scale,
                               .tracking = cell->tracking,
                               .hybrid = hybrid,
                               .looks_again = cell->protocol > 1,
                               .closes_with_check = cell->protocol > 1,
                               .rechecks = cell->recheck};
    config.scheme = bt_scheme_for(scheme, &config);
    return config;
}

bt_scheme_config bt_settings_scheme_config(const bt_settings *settings)
{
    return scheme_config(&settings->cell, &settings->equipment[BT_BS],
                         &settings->equipment[bt_equipment_index(settings, 1)]);
}

bt_scheme_config bt_testbed_scheme_config(const bt_testbed *testbed)
{
    bt_scheme_config config = scheme_config(&testbed->cell, bt_testbed_equipment(testbed, 0),
                                            bt_testbed_equipment(testbed, 1));
    config.ue_probes = testbed->ue_probes;
    config.ue_beams = testbed->ue_beams;
    return config;
}

bt_codebook_config bt_testbed_codebook_config(const bt_testbed *testbed, unsigned station)
{
    return codebook_config(bt_testbed_equipment(testbed, station));
}

static bool hash_codebook(bt_testbed *testbed, unsigned index, bt_error *error)
{
    const bt_scheme_config scheme = bt_settings_scheme_config(&testbed->settings);
    const bt_equipment *end = &testbed->settings.equipment[index];
    const bt_codebook_config config = codebook_config(end);
    BT_SCOPED bt_codebook *codebook = bt_codebook_create(&config, error);
    if (!codebook)
        return false;
    if (index <= BT_UE)
        testbed->codebook_hashes[index] = bt_codebook_fingerprint(codebook);
    if (bt_codebook_needs_gain_control(codebook) && !end->array.gain_control &&
        !(index == BT_BS && scheme.hybrid))
        return bt_refuse(error,
                         "the %s codewords need gain_control; phase shifters alone can make amcf, "
                         "ejoint and phase-only ones",
                         config.file ? "file's" : bt_design_name(config.design));
    return index != BT_BS || !(scheme.scheme->recomputes_codewords || scheme.scheme->choices) ||
           bt_designer_hash(config.design, &testbed->designer_hash, error);
}

void bt_derive(bt_testbed *testbed)
{
    const bt_settings *settings = &testbed->settings;
    testbed->cell = settings->cell;
    testbed->policy = settings->policy;
    memcpy(testbed->equipment, settings->equipment,
           bt_equipment_count(settings) * sizeof(bt_equipment));
    bt_fit_scheme(testbed);
    testbed->air = bt_derive_air(testbed);
    testbed->air.fingerprint = bt_derive_fingerprint(testbed);
}

bool bt_testbed_resolve(const bt_settings *settings, bt_testbed *testbed, bt_error *error)
{
    if (!bt_check_settings(settings, error))
        return false;
    *testbed = (bt_testbed){*settings};
    for (unsigned i = 0; i < bt_equipment_count(settings) && !bt_settings_need_lists(settings); i++)
        if (bt_equipment_is_used(settings, i) && !hash_codebook(testbed, i, error))
            return bt_locate(error, "%s", bt_equipment_name(settings, i).text);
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
    if (!root || !bt_settings_apply(settings, root, dirname(folder), error))
        return bt_locate(error, "%s", path);
    for (unsigned i = 2; i < bt_equipment_count(settings); i++)
        if (!bt_equipment_is_used(settings, i))
            return bt_refuse(error, "%s: %s has keys, and users is %u; they count from ue0", path,
                             bt_equipment_name(settings, i).text, settings->cell.users);
    return true;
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
