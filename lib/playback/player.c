#include "playback/player.h"

#include "base/vector.h"
#include "config/stations.h"
#include "iq/conditioner.h"
#include "playback/recording.h"
#include "station/receiver.h"

#include <string.h>

enum { PIECE_SAMPLES = 8192, PROGRESS_SAMPLES = 1 << 22 };

struct bt_player {
    bt_reader *reader;
    bt_testbed testbed;
    bt_station_outputs outputs; /* the caller's */
    bt_station *station;
    bt_receiver *receiver;
    bt_conditioner conditioner;
    bt_symptoms symptoms;
    bt_excerpts excerpts; /* kept only until there is a report */
    bool reported;
    bool wrong_station;
    bool told_of_file;
    char last_advice[256];
    bt_complex samples[PIECE_SAMPLES];
};

static void pass_advice(void *context, const char *advice)
{
    bt_player *player = context;
    /* A failure is the run's error, and is not told twice. */
    const bool has_failed = player->station && bt_station_failure(player->station);
    if (player->outputs.warn && !has_failed && strcmp(advice, player->last_advice) != 0)
        player->outputs.warn(player->outputs.context, advice);
    snprintf(player->last_advice, sizeof player->last_advice, "%s", advice);
}

BT_PRINTF(2) static void warn(bt_player *player, const char *format, ...)
{
    char advice[sizeof player->last_advice];
    BT_FORMAT(advice, sizeof advice, format);
    pass_advice(player, advice);
}

static void pass_slot(void *context, const bt_slot_record *record)
{
    const bt_player *player = context;
    if (player->outputs.log_slot)
        player->outputs.log_slot(player->outputs.context, record);
}

static void pass_report(void *context, const bt_report *report)
{
    bt_player *player = context;
    if (!player->reported && !bt_recorded_station(bt_reader_info(player->reader)))
        player->wrong_station = bt_is_from_another_station(&player->symptoms);
    player->reported = true;
    if (player->outputs.report && !player->wrong_station)
        player->outputs.report(player->outputs.context, report);
}

static void receive(void *context, bt_tick tick, const bt_complex *samples, size_t n)
{
    bt_receiver_process(((bt_player *)context)->receiver, tick, samples, n);
}

static bool find_testbed(bt_player *player, const bt_player_config *config, bt_error *error)
{
    if (config->testbed_path)
        return bt_testbed_load(&player->testbed, config->testbed_path, error);
    const bt_capture_info *info = bt_reader_info(player->reader);
    json_auto_t *stored = bt_recorded_testbed(info, config->path);
    return stored ? bt_resolve_recorded_testbed(info, config->path, &player->testbed, error)
                  : bt_refuse(error, "%s does not hold its testbed; give --testbed", config->path);
}

static bool find_station(bt_player *player, const bt_player_config *config, bt_error *error)
{
    const char *stored = bt_recorded_station(bt_reader_info(player->reader));
    const char *name = config->station ? config->station : stored ? stored : "bs";
    unsigned number = 0;
    if (!bt_station_of_name(name, player->testbed.cell.users, &number, error))
        return false;
    if (stored && strcmp(stored, name) != 0)
        return bt_refuse(error, "%s was recorded at %.20s, not at %s", config->path, stored, name);
    player->symptoms.station = bt_listener_config(number);
    return true;
}

static double find_rate_ratio(bt_player *player)
{
    char advice[BT_RATE_ADVICE_BYTES];
    const double ratio =
        bt_rate_ratio(bt_reader_info(player->reader), player->testbed.cell.sample_rate_hz, advice);
    if (*advice)
        pass_advice(player, advice);
    return ratio;
}

bt_player *bt_player_open(const bt_player_config *config, const bt_station_outputs *outputs,
                          bt_error *error)
{
    BT_SCOPED bt_player *player = bt_allocate(1, sizeof *player, error);
    if (!player)
        return NULL;
    player->outputs = *outputs;
    player->reader = bt_adopt(player, bt_reader_open(config->path, &config->reading, error));
    if (!player->reader || !find_testbed(player, config, error) ||
        !find_station(player, config, error))
        return NULL;
    const bt_capture_info *info = bt_reader_info(player->reader);
    if (!bt_check_recorded_protocol(info, error))
        return bt_no_object(bt_locate(error, "%s", config->path));
    bt_symptoms *symptoms = &player->symptoms;
    symptoms->excerpts = &player->excerpts;
    symptoms->testbed_rate_hz = player->testbed.cell.sample_rate_hz;
    symptoms->format_is_stated = strcmp(info->container, "raw") != 0;
    symptoms->station_is_stated = bt_recorded_station(info);
    symptoms->reading = (bt_reading){.channels = info->channels,
                                     .channel = config->reading.channel,
                                     .swap_iq = config->swap_iq,
                                     .rate_ratio = find_rate_ratio(player),
                                     .air = player->testbed.air};
    const bt_station_outputs passing = {player, .log_slot = pass_slot, .report = pass_report,
                                        .warn = pass_advice};
    player->conditioner = (bt_conditioner){
        bt_adopt(player, bt_resampler_create(symptoms->reading.rate_ratio, receive, player, error)),
        config->swap_iq};
    player->station =
        bt_adopt(player, bt_station_create(&player->testbed, &symptoms->station, &passing, error));
    player->receiver =
        bt_adopt(player, bt_receiver_create(&symptoms->reading.air, player->station, 1, error));
    return bt_keep(&player);
}

const bt_testbed *bt_player_testbed(const bt_player *player)
{
    return bt_station_testbed(player->station);
}

bt_station_config bt_player_station(const bt_player *player)
{
    return player->symptoms.station;
}

static bool play_piece(bt_player *player, bt_piece *piece, bt_error *error)
{
    const bt_capture_info *info = bt_reader_info(player->reader);
    bt_sample_type *type = &player->symptoms.reading.type;
    if (!bt_reader_read(player->reader, player->samples, PIECE_SAMPLES, piece, error))
        return false;
    if (info->warning && !player->told_of_file)
        pass_advice(player, info->warning);
    player->told_of_file = info->warning;
    const uint8_t *stored = bt_reader_stored_bytes(player->reader, type);
    const bool kept =
        player->reported || bt_excerpts_add(&player->excerpts, player, stored,
                                            piece->count * info->channels * bt_sample_bytes(*type),
                                            bt_energy(player->samples, piece->count), error);
    bt_conditioner_process(&player->conditioner, piece->tick, player->samples, piece->count);
    return kept;
}

bool bt_player_run(bt_player *player, bool (*progress)(void *context, double done), void *context,
                   bt_error *error)
{
    const int64_t total = bt_reader_info(player->reader)->samples;
    bt_piece piece;
    int64_t played = 0;
    do {
        if (!play_piece(player, &piece, error))
            return false;
        played += (int64_t)piece.count;
        if (progress && played < total && played % PROGRESS_SAMPLES < (int64_t)piece.count)
            progress(context, (double)played / (double)total);
    } while (piece.count > 0 && !player->wrong_station && !bt_station_failure(player->station));
    bt_station_finish(player->station);
    const bt_error *failure = bt_station_failure(player->station);
    if (failure)
        return bt_error_set(error, failure->status, "%s", failure->message), false;
    if (player->reported && player->conditioner.not_finite > 0)
        warn(player, "%lld samples are not finite numbers, and count as gaps",
             (long long)player->conditioner.not_finite);
    return true;
}

json_t *bt_player_slot_to_json(const bt_player *player, const bt_slot_record *record)
{
    json_t *slot = bt_slot_record_to_json(record, bt_player_testbed(player));
    const int exponent = player->conditioner.gain_exponent;
    if (record->gain && exponent != 0) {
        const double power_db = bt_to_db(bt_power(*record->gain)) - 20 * log10(2) * exponent;
        json_object_set_new(slot, "power_dbfs", bt_json_number(power_db, 2));
    }
    return slot;
}

bool bt_player_diagnose(const bt_player *player, char cause[BT_DIAGNOSIS_BYTES], bt_error *error)
{
    const bt_conditioner *conditioner = &player->conditioner;
    if (conditioner->level_known || conditioner->not_finite > 0)
        return bt_diagnose(&player->symptoms, cause, error);
    snprintf(cause, BT_DIAGNOSIS_BYTES, "it holds no samples, or only zeros");
    return true;
}
