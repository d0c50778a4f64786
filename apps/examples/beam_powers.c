/* Prints the power of every slot in a station's recording. */
#include <beamtrain/capture.h>
#include <beamtrain/meter.h>
#include <stdio.h>

static void print(void *file, const beamtrain_slot *at)
{
    fprintf(file, "%u,%u,%u,%u,%.2f\n", at->training, at->round, at->slot, at->bs_beam,
            at->power_dbfs);
}

int main(int argc, char **argv)
{
    beamtrain_error error = {BEAMTRAIN_OK, ""};
    beamtrain_capture *capture = beamtrain_capture_open(argc > 1 ? argv[1] : NULL, NULL, &error);
    beamtrain_testbed *testbed = capture ? beamtrain_capture_testbed(capture, &error) : NULL;
    beamtrain_meter *meter = testbed ? beamtrain_meter_create(testbed, print, stdout, &error) : 0;
    beamtrain_complex samples[4096];
    beamtrain_piece piece;
    puts("training,round,slot,bs_beam,power_dbfs");
    while (meter && beamtrain_capture_read(capture, samples, 4096, &piece, &error) && piece.count)
        beamtrain_meter_process(meter, piece.tick, samples, piece.count);
    beamtrain_meter_destroy(meter);
    beamtrain_testbed_destroy(testbed);
    beamtrain_capture_destroy(capture);
    if (error.status != BEAMTRAIN_OK)
        fprintf(stderr, "%s\n", error.message);
    return error.status;
}
