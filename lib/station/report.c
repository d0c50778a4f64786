#include "station/report.h"

#include <beamtrain/codewords.h>

#include "base/timed_json.h"
#include "base/vector.h"
#include "schemes/power_map.h"

bt_report bt_report_failure(unsigned training, unsigned user, bt_user_status status, unsigned slots)
{
    return (bt_report){training, user, status, {NAN, NAN},   {NAN, NAN},
                       NAN,      NAN,  slots,  .age_ms = NAN};
}

/* A maker's beams end at the scan's edge, and a user beyond it is heard on their side lobes. */
static bool is_past_scan(const bt_array_config *array, bt_direction direction, double margin_beams)
{
    if (!bt_array_only_selects(array) || array->table.kind == BT_TABLE_EXPORTED ||
        array->antennas == 1)
        return false;
    const double beam = 1 / (bt_geometry_columns(&array->geometry, array->antennas) *
                             array->geometry.spacing_wavelengths);
    const double sine = fabs(sin(bt_array_azimuth_deg(array, direction) * M_PI / 180));
    return sine > fabs(sin(array->table.scan_deg * M_PI / 180)) + margin_beams * beam;
}

static const char *explain_doubt(const bt_testbed *testbed, const bt_report *report)
{
    const double weak_snr_db = 12;
    if (is_past_scan(bt_testbed_array(testbed, 0), report->bs, -0.25) ||
        is_past_scan(bt_testbed_array(testbed, 1 + report->user), report->ue, -0.25))
        return "the user may be outside the scan of the maker's beams: turn the array towards it";
    if (report->snr_db < weak_snr_db)
        return "the final beams were weak: calibrate the arrays, or raise tx_gain_db or "
               "air_time_scale";
    return "the beams were not as the arrays' model says: calibrate them, or raise guard_us for a "
           "slow switch; motion, or several strong paths, look the same";
}

bt_report bt_report_success(const bt_testbed *testbed, unsigned training, unsigned user,
                            bt_outcome bs, bt_outcome ue, unsigned slots)
{
    bs = bt_outcome_as_sent(bs, testbed->air.protocol, testbed->listed, false);
    ue = bt_outcome_as_sent(ue, testbed->air.protocol, testbed->listed, true);
    const double both = bs.confidence * ue.confidence;
    const bool is_outside = is_past_scan(bt_testbed_array(testbed, 0), bs.direction, 0.5) ||
                            is_past_scan(bt_testbed_array(testbed, 1 + user), ue.direction, 0.5);
    /* Whatever two elements hear looks like one path to a sound array. */
    const bool is_untested =
        bt_air_version(&testbed->air) > 1 && (bt_testbed_array(testbed, 0)->antennas == 2 ||
                                              bt_testbed_array(testbed, 1 + user)->antennas == 2);
    const double most = is_outside ? 0 : is_untested ? BT_MOST_IF_UNSURE : 1;
    const double found = isnan(both) ? fmin(bs.confidence, ue.confidence) : both;
    const double confidence = found > most || is_outside ? most : found;
    bt_report report = {.training = training,
                        .user = user,
                        .status =
                            confidence < testbed->cell.min_confidence ? BT_DOUBTFUL : BT_TRAINED,
                        .bs = bs.direction,
                        .ue = ue.direction,
                        .confidence = confidence,
                        .snr_db = isnan(bs.snr_db) ? ue.snr_db : bs.snr_db,
                        .slots = slots,
                        .has_entries = bs.has_entry && ue.has_entry,
                        .entries = {bs.entry, ue.entry},
                        .age_ms = fmax(bs.age_ms, ue.age_ms),
                        .second = bs.second.is_known ? bs.second : ue.second};
    report.advice = report.status == BT_DOUBTFUL ? explain_doubt(testbed, &report) : NULL;
    return report;
}

bt_beam bt_report_beam(const bt_report *report, bt_side side)
{
    return report->has_entries ? bt_beam_stored(report->entries[side])
                               : bt_beam_pencil(side == BT_BS ? report->bs : report->ue);
}

const char *bt_status_name(bt_user_status status)
{
    static const char *const names[] = {
        [BT_TRAINED] = "trained",   [BT_LATE] = "late",       [BT_ARRAY_FAULT] = "array_fault",
        [BT_LOST] = "lost",         [BT_MISSING] = "missing", [BT_DOUBTFUL] = "doubtful",
        [BT_MISMATCH] = "mismatch", [BT_PARTIAL] = "partial"};
    return names[status];
}

json_t *bt_json_number(double value, int decimals)
{
    const double scale = pow(10, decimals);
    return isfinite(value) ? json_real(round(value * scale) / scale + 0.0) : json_null();
}

/* The step in phase from one column to the next, over pi. */
static double electrical_theta(const bt_array_config *array, bt_direction direction)
{
    return direction.theta * (array->list_use ? 2 * array->geometry.spacing_wavelengths : 1);
}

static json_t *beam_number(const bt_report *report, const bt_array_config *array, bt_side side)
{
    const double theta = electrical_theta(array, side == BT_BS ? report->bs : report->ue);
    if (!bt_report_has_beams(report))
        return json_null();
    return json_integer(bt_array_has_dft_beams(array)
                            ? (json_int_t)beamtrain_beam_of_theta(bt_array_beams(array), theta)
                            : report->entries[side]);
}

static void add_alias(json_t *json, const char *key, const bt_array_config *array,
                      bt_direction direction)
{
    const double alias_deg =
        bt_geometry_alias_degrees(&array->geometry, electrical_theta(array, direction));
    const double sine = sin(alias_deg * M_PI / 180);
    if (hypot(sine, direction.up) < 1)
        json_object_set_new(json, key,
                            bt_json_number(direction.up == 0
                                               ? alias_deg
                                               : bt_azimuth_deg((bt_direction){sine, direction.up}),
                                           3));
}

static json_t *cost_to_json(const bt_cost *cost)
{
    return json_pack("{si si si si si so so so so so so}", "rounds", cost->rounds, "repeats",
                     cost->repeats, "late", cost->late, "feedbacks", cost->feedbacks,
                     "feedback_bits", cost->feedback_bits, "slot_air_time",
                     bt_json_number(cost->slot_air_time, 2), "control_air_time",
                     bt_json_number(cost->control_air_time, 2), "feedback_air_time",
                     bt_json_number(cost->feedback_air_time, 2), "duration_ms",
                     bt_json_number(cost->duration_s * 1e3, 3), "end_time_s",
                     bt_json_number(cost->end_time_s, 6), "effect_time_s",
                     bt_json_number(cost->effect_time_s, 6));
}

static void add_faults(json_t *json, const bt_incident_counts *counts)
{
    json_auto_t *faults = json_object();
    for (size_t kind = 0; kind < BT_INCIDENT_KINDS; kind++)
        if (counts->of[kind] > 0)
            json_object_set_new(faults, bt_incident_name(kind), json_integer(counts->of[kind]));
    if (json_object_size(faults) > 0)
        json_object_set(json, "faults", faults);
}

static json_t *count_or_null(double count)
{
    return isnan(count) ? json_null() : json_integer((json_int_t)count);
}

static json_t *delivery_to_json(const bt_delivery *delivery)
{
    const bool served = delivery->periods > 0;
    return json_pack(
        "{sb so si ss? so so so so si}", "served", served, "turn",
        count_or_null(served ? delivery->turn : NAN), "streams", delivery->streams, "held_back",
        delivery->held_back, "predicted_sinr_db", bt_json_number(delivery->predicted_sinr_db, 1),
        "sinr_db", bt_json_number(delivery->sinr_db, 1), "packets_sent",
        count_or_null(delivery->packets_sent), "packets_ok", count_or_null(delivery->packets_ok),
        "sounding_slots", delivery->sounding_slots);
}

static json_t *map_to_json(const bt_report *report)
{
    const bt_power_map *map = report->map;
    json_t *rows = json_array();
    for (size_t beam = 0; beam < map->beams; beam++) {
        json_t *row = json_array();
        for (size_t pair = beam * map->ue_beams; pair < (beam + 1) * map->ue_beams; pair++)
            json_array_append_new(row,
                                  bt_json_number(bt_power_map_dbfs(map, report->user, pair), 2));
        json_array_append_new(rows, row);
    }
    return json_pack("{so so so}", "time_s", bt_json_number(report->map_time_s, 6), "noise_dbfs",
                     bt_json_number(bt_power_map_noise_dbfs(map, report->user), 2), "power_dbfs",
                     rows);
}

json_t *bt_report_to_json(const bt_report *report, const bt_testbed *testbed)
{
    const bt_array_config *bs = bt_testbed_array(testbed, 0);
    const bt_array_config *ue = bt_testbed_array(testbed, 1 + report->user);
    json_t *json =
        json_pack("{sI si ss so so so so so so}", "training", (json_int_t)report->training, "user",
                  report->user, "status", bt_status_name(report->status), "bs_beam",
                  beam_number(report, bs, BT_BS), "ue_beam", beam_number(report, ue, BT_UE),
                  "bs_angle_deg", bt_json_number(bt_array_azimuth_deg(bs, report->bs), 3),
                  "ue_angle_deg", bt_json_number(bt_array_azimuth_deg(ue, report->ue), 3),
                  "bs_elevation_deg", bt_json_number(bt_array_elevation_deg(bs, report->bs), 3),
                  "ue_elevation_deg", bt_json_number(bt_array_elevation_deg(ue, report->ue), 3));
    if (report->has_entries)
        json_object_update_new(json, json_pack("{si si}", "bs_entry", report->entries[BT_BS],
                                               "ue_entry", report->entries[BT_UE]));
    if (bt_air_version(&testbed->air) > 1)
        json_object_set_new(json, "age_ms", bt_json_number(report->age_ms, 1));
    add_alias(json, "bs_alias_deg", bs, report->bs);
    add_alias(json, "ue_alias_deg", ue, report->ue);
    json_object_set_new(json, "slots", json_integer(report->slots));
    json_object_set_new(json, "confidence", bt_json_number(report->confidence, 2));
    json_object_set_new(json, "snr_db", bt_json_number(report->snr_db, 1));
    if (report->advice)
        json_object_set_new(json, "advice", json_string(report->advice));
    if (report->second.is_known)
        json_object_set_new(
            json, "second_path",
            json_pack("{so so so}", "bs_angle_deg",
                      bt_json_number(bt_array_azimuth_deg(bs, report->second.bs), 3),
                      "ue_angle_deg",
                      bt_json_number(bt_array_azimuth_deg(ue, report->second.ue), 3), "below_db",
                      bt_json_number(report->second.below_db, 1)));
    if (report->delivery)
        json_object_update_new(json, delivery_to_json(report->delivery));
    if (report->cost)
        json_object_set_new(json, "cost", cost_to_json(report->cost));
    if (report->map)
        json_object_set_new(json, "sweep", map_to_json(report));
    add_faults(json, &report->faults);
    return json;
}

static json_t *angles_to_json(const bt_array_config *array, bt_direction direction)
{
    json_t *json = json_object();
    if (!isnan(direction.theta))
        json_object_set_new(json, "angle_deg",
                            bt_json_number(bt_array_azimuth_deg(array, direction), 3));
    if (!isnan(direction.theta) && array->list_use)
        json_object_set_new(json, "elevation_deg", bt_json_number(bt_elevation_deg(direction), 3));
    return json;
}

static json_t *beam_to_json(const bt_array_config *array, const bt_beam_list *list,
                            const bt_beam *beam)
{
    if (beam->kind == BEAMTRAIN_BEAM_PENCIL)
        return angles_to_json(array, beam->direction);
    if (beam->kind == BEAMTRAIN_BEAM_STORED) {
        json_t *json =
            angles_to_json(array, list && beam->entry < list->count ? list->directions[beam->entry]
                                                                    : bt_in_plane(NAN));
        json_object_set_new(json, "entry", json_integer(beam->entry));
        if (list)
            json_object_set_new(json, "kind", json_string(bt_beam_list_kind(list, beam->entry)));
        return json;
    }
    if (beam->kind == BEAMTRAIN_BEAM_CODEWORD)
        return json_object();
    /* The wide beam is the one sector of layer 0. */
    json_t *sectors = beam->kind == BEAMTRAIN_BEAM_WIDE ? json_pack("[i]", 0) : json_array();
    for (size_t i = 0; i < beam->n_sectors; i++)
        json_array_append_new(sectors, json_integer(beam->sectors[i]));
    return json_pack("{si so}", "layer", beam->layer, "cells", sectors);
}

json_t *bt_slot_record_to_json(const bt_slot_record *record, const bt_testbed *testbed)
{
    const bt_frame *opening = record->opening;
    json_t *json = json_pack(
        "{sI sI so sI si si si ss so sb si so}", "tick", (json_int_t)record->start, "samples",
        (json_int_t)record->samples, "time_s",
        bt_json_number(record->start / testbed->cell.sample_rate_hz, 9), "training",
        (json_int_t)opening->training, "round", opening->round.index, "attempt", opening->attempt,
        "slot", record->slot, "link", opening->round.uplink ? "up" : "down", "user",
        record->user < 0 ? json_null() : json_integer(record->user), "on_time", record->on_time,
        "bs_codeword", record->bs_codeword, record->station == 0 ? "bs_beam" : "ue_beam",
        beam_to_json(bt_testbed_array(testbed, record->station), record->list, record->beam));
    bt_json_add_exact_time(json, record->start, testbed->cell.sample_rate_hz);
    if (record->gain) {
        const double power = bt_power(*record->gain);
        json_object_set_new(json, "power_dbfs", bt_json_number(bt_to_db(power), 2));
        json_object_set_new(json, "snr_db",
                            bt_json_number(bt_to_db(power / record->noise_power), 2));
        json_object_set_new(json, "phase_deg",
                            bt_json_number(cargf(*record->gain) * 180 / M_PI, 1));
    }
    return json;
}
