#include <beamtrain/station.h>

#include "array/beam_table.h"
#include "array/corrections.h"
#include "base/vector.h"
#include "config/stations.h"
#include "playback/player.h"
#include "station/receiver.h"

enum { PIECE_SAMPLES = 4096 };

struct beamtrain_station {
    beamtrain_station_config config;
    bt_array_config array;
    bt_air air;
    bt_station *core;
    bt_receiver *receiver;
    bt_burst_maker *maker;
    bt_beam_table *table; /* of an array that only selects */
    /* Verdicts wait until the core can be called. */
    uint64_t steerings;
    uint64_t verdicts;
    bool was_late;
    bt_complex corrections[BEAMTRAIN_MAX_ANTENNAS];
    bt_complex samples[PIECE_SAMPLES];
};

static void transmit(void *context, const bt_burst *burst)
{
    beamtrain_station *station = context;
    const size_t length = bt_burst_maker_load(station->maker, burst);
    const bt_tick start = burst->start - burst->advance - BT_BURST_PADDING;
    for (size_t done = 0, count = 0; done < length; done += count) {
        count = BT_MIN(length - done, (size_t)PIECE_SAMPLES);
        bt_burst_maker_write(station->maker, done, count, station->samples);
        station->config.transmit(station->config.context, start + (bt_tick)done, station->samples,
                                 count, done + count == length);
    }
}

static void steer(void *context, const bt_steering *steering)
{
    beamtrain_station *station = context;
    const bt_array_config *array = &station->array;
    const bt_beam_table *table = station->table;
    for (const bt_switch *each = steering->switches;
         each < steering->switches + steering->n_switches; each++) {
        const bt_complex *asked = steering->weights + each->beam * array->antennas;
        int entry = table && steering->entries ? steering->entries[each->beam] : -1;
        entry = table && entry < 0 ? (int)bt_beam_table_nearest(table, asked) : entry;
        uint8_t bytes[2 * BEAMTRAIN_MAX_ANTENNAS];
        bt_complex weights[BEAMTRAIN_MAX_ANTENNAS];
        bt_corrected_bytes(array, station->corrections, asked, bytes);
        bt_bytes_to_weights(array, table ? table->bytes + entry * bt_beam_bytes(array) : bytes,
                            weights);
        const beamtrain_switch change = {
            each->tick == BT_AT_ONCE ? BT_AT_ONCE : each->tick - steering->advance,
            each->mode == BT_TRANSMIT, array->antennas, weights, entry};
        station->was_late |= !station->config.steer(station->config.context, &change);
    }
    station->steerings = steering->id;
}

static double number_at(const json_t *report, const char *key, double unknown)
{
    const json_t *value = json_object_get(report, key);
    return json_is_number(value) ? json_number_value(value) : unknown;
}

static void report(void *context, const bt_report *result)
{
    const beamtrain_station *station = context;
    json_auto_t *json = bt_report_to_json(result, bt_station_testbed(station->core));
    const beamtrain_report told = {result->training,
                                   result->user,
                                   bt_status_name(result->status),
                                   (int)number_at(json, "bs_beam", -1),
                                   (int)number_at(json, "ue_beam", -1),
                                   number_at(json, "bs_angle_deg", NAN),
                                   number_at(json, "ue_angle_deg", NAN),
                                   number_at(json, "bs_elevation_deg", NAN),
                                   number_at(json, "ue_elevation_deg", NAN),
                                   result->confidence,
                                   result->snr_db,
                                   result->slots};
    if (station->config.report)
        station->config.report(station->config.context, &told);
}

static void warn(void *context, const char *advice)
{
    const beamtrain_station *station = context;
    if (station->config.warn)
        station->config.warn(station->config.context, advice);
}

static bool take_array(beamtrain_station *station, const bt_testbed *testbed, bt_error *error)
{
    if (!station->config.transmit || !station->config.steer)
        return bt_refuse(error, "a live station needs both transmit and steer");
    if (bt_array_chains(&station->array) > 1 || testbed->cell.side_channel)
        return bt_refuse(error, "several RF chains, or a side channel, need the GNU Radio blocks");
    station->maker = bt_adopt(station, bt_burst_maker_create(&station->air, error));
    if (bt_array_only_selects(&station->array))
        station->table = bt_adopt(station, bt_beam_table_create(&station->array, NULL, error));
    return bt_is_whole(station) &&
           bt_array_corrections(&station->array, station->corrections, error);
}

beamtrain_station *beamtrain_station_create(const beamtrain_testbed *testbed,
                                            const beamtrain_station_config *config,
                                            beamtrain_error *error)
{
    unsigned number = 0;
    BT_SCOPED beamtrain_station *station = bt_allocate(1, sizeof *station, error);
    if (!station || !bt_station_of_name(config->station ? config->station : "", testbed->cell.users,
                                        &number, error))
        return NULL;
    station->config = *config;
    station->array = *bt_testbed_array(testbed, number);
    station->air = testbed->air;
    const bool is_live = config->transmit || config->steer;
    if (is_live && !take_array(station, testbed, error))
        return NULL;
    bt_station_config role = bt_listener_config(number);
    role.role = is_live ? NULL : role.role;
    role.trainings = config->trainings;
    const bt_station_outputs outputs = {station, transmit, steer, NULL, report, warn};
    station->core = bt_adopt(station, bt_station_create(testbed, &role, &outputs, error));
    station->receiver =
        bt_adopt(station, bt_receiver_create(&station->air, station->core, 1, error));
    return bt_keep(&station);
}

void beamtrain_station_destroy(beamtrain_station *station)
{
    bt_free(station);
}

static void give_verdicts(beamtrain_station *station)
{
    while (station->verdicts < station->steerings) {
        const bt_verdict verdict = {
            ++station->verdicts, station->was_late ? BT_STEERED_LATE : BT_STEERED, 0, BT_AT_ONCE};
        station->was_late &= station->verdicts < station->steerings;
        bt_station_take_verdict(station->core, &verdict);
    }
}

bool beamtrain_station_process(beamtrain_station *station, int64_t tick,
                               const beamtrain_complex *samples, size_t n, beamtrain_error *error)
{
    /* The pieces end at fixed times, so that nothing depends on the caller's cuts. */
    for (size_t done = 0, count = 0; done < n; done += count) {
        const bt_tick now = tick + (bt_tick)done;
        const size_t until_step = bt_next_time_step(&station->air, now) - now;
        count = BT_MIN(n - done, until_step);
        bt_receiver_process(station->receiver, now, samples + done, count);
        if (count == until_step)
            give_verdicts(station);
    }
    const bt_error *failure = bt_station_failure(station->core);
    if (failure)
        bt_error_set(error, failure->status, "%s", failure->message);
    return !failure;
}

void beamtrain_station_finish(beamtrain_station *station)
{
    bt_station_finish(station->core);
}

bool beamtrain_station_done(const beamtrain_station *station)
{
    return bt_station_done(station->core);
}
