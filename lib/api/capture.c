#include <beamtrain/capture.h>

#include "code/code.h"
#include "playback/recording.h"

#include <string.h>

struct beamtrain_capture {
    bt_reader *reader;
    char path[];
};

beamtrain_capture *beamtrain_capture_open(const char *path, const beamtrain_capture_config *config,
                                          beamtrain_error *error)
{
    if (!path)
        return bt_no_object(bt_refuse(error, "no file was named"));
    const size_t size = strlen(path) + 1;
    BT_SCOPED beamtrain_capture *capture = bt_allocate(1, sizeof *capture + size, error);
    if (!capture)
        return NULL;
    memcpy(capture->path, path, size);
    const bt_reader_options options =
        config ? (bt_reader_options){config->format, config->sample_rate_hz, config->channel}
               : (bt_reader_options){0};
    capture->reader = bt_adopt(capture, bt_reader_open(capture->path, &options, error));
    return bt_keep(&capture);
}

void beamtrain_capture_destroy(beamtrain_capture *capture)
{
    bt_free(capture);
}

double beamtrain_capture_sample_rate_hz(const beamtrain_capture *capture)
{
    return bt_reader_info(capture->reader)->sample_rate_hz;
}

beamtrain_testbed *beamtrain_capture_testbed(const beamtrain_capture *capture,
                                             beamtrain_error *error)
{
    BT_SCOPED bt_testbed *testbed = bt_allocate(1, sizeof *testbed, error);
    return testbed && bt_code_load_from_environment(error) &&
                   bt_resolve_recorded_testbed(bt_reader_info(capture->reader), capture->path,
                                               testbed, error)
               ? bt_keep(&testbed)
               : NULL;
}

bool beamtrain_capture_read(beamtrain_capture *capture, beamtrain_complex *samples, size_t capacity,
                            beamtrain_piece *piece, beamtrain_error *error)
{
    bt_piece taken = {0};
    const bool done = bt_reader_read(capture->reader, samples, capacity, &taken, error);
    *piece = (beamtrain_piece){done ? taken.count : 0, taken.tick};
    return done;
}
