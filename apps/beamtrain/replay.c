#include "commands.h"
#include "flags.h"
#include "results.h"

#include "capture/reader.h"
#include "station/receiver.h"
#include "testbed/stations.h"

#include <stdio.h>

typedef struct {
    const char *path;
    const char *testbed_path;
    bt_reader_options options;
    unsigned user;
    bool bs;
    bt_testbed testbed;
    result_printer printer;
    size_t results;
} replay;

static void take_report(void *context, const bt_report *report)
{
    replay *job = context;
    json_t *json = bt_report_to_json(report, &job->testbed);
    print_result(&job->printer, json);
    json_decref(json);
    job->results++;
}

static bool find_testbed(replay *job, const bt_capture_info *info, bt_error *error)
{
    if (job->testbed_path)
        return bt_testbed_load(&job->testbed, job->testbed_path, error);
    if (!info->testbed)
        return bt_refuse(error, "%s does not hold its testbed; give --testbed", job->path);
    bt_testbed_defaults(&job->testbed);
    return (bt_testbed_apply(&job->testbed, info->testbed, NULL, error) &&
            bt_testbed_check(&job->testbed, error)) ||
           bt_locate(error, "the testbed in %s", job->path);
}

static bool play(replay *job, bt_reader *reader, bt_error *error)
{
    const bt_capture_info *info = bt_reader_info(reader);
    const bool named = job->bs || job->user != BEAMTRAIN_MAX_USERS;
    unsigned number = job->bs || !named ? 0 : 1 + job->user;
    if (!find_testbed(job, info, error) ||
        (!named && info->station &&
         !bt_station_of_name(info->station, job->testbed.users, &number, error)))
        return false;
    const bt_station_config config = {number ? BT_UE : BT_BS, number ? number - 1 : 0, true};
    const bt_station_outputs outputs = {job, .report = take_report};
    const bt_air air = bt_testbed_air(&job->testbed);
    bt_station *station = bt_station_create(&job->testbed, &config, &outputs, error);
    bt_receiver *receiver = station ? bt_receiver_create(&air, station, error) : NULL;
    bool read = receiver;
    bt_complex samples[8192];
    bt_piece piece;
    while (read && (read = bt_reader_read(reader, samples, BT_COUNT(samples), &piece, error)) &&
           piece.count > 0)
        bt_receiver_process(receiver, piece.tick, samples, piece.count);
    if (read)
        bt_station_finish(station);
    if (read && job->results == 0)
        fprintf(stderr, "beamtrain replay: no training was found in %s\n", job->path);
    bt_receiver_destroy(receiver);
    bt_station_destroy(station);
    return read;
}

bool command_replay(int argc, char **argv, bt_error *error)
{
    replay job = {.user = BEAMTRAIN_MAX_USERS};
    flag flags[] = {
        {"testbed", FLAG_TEXT, &job.testbed_path, "FILE", "The stations' testbed file"},
        {"user", FLAG_COUNT, &job.user, "N", "It was recorded at this UE", 0,
         BEAMTRAIN_MAX_USERS - 1},
        {"bs", FLAG_SWITCH, &job.bs, NULL, "It was recorded at the BS"},
        {"format", FLAG_TEXT, &job.options.format, "NAME", "Of a raw file: cf32, sc16, cs8, cu8"},
        {"rate", FLAG_NUMBER, &job.options.sample_rate_hz, "HZ", "Samples a second", 1, 1e12},
        {"json", FLAG_SWITCH, &job.printer.json, NULL, "Print one JSON object a line"},
    };
    const command_line line = {"replay FILE [flags]",
                               "Works out the trainings in a recording from its samples.\n",
                               "replay run/bs.sigmf-meta",
                               flags,
                               BT_COUNT(flags),
                               &job.path};
    if (!flags_parse(&line, argc, argv, error))
        return false;
    if (!job.path)
        return bt_refuse(error, "name the recording to play");
    bt_reader *reader = bt_reader_open(job.path, &job.options, error);
    const bool played = reader && play(&job, reader, error);
    bt_reader_close(reader);
    return played;
}
