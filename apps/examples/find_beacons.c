/* Lists the beacons in any IQ file: find_beacons TESTBED CAPTURE [FORMAT] */
#include <beamtrain/beacon.h>
#include <beamtrain/capture.h>
#include <stdio.h>

static void print(void *file, const beamtrain_beacon *beacon)
{
    fprintf(file, "%lld,%.0f\n", (long long)beacon->tick, beacon->carrier_offset_hz);
}

int main(int argc, char **argv)
{
    beamtrain_error error = {BEAMTRAIN_OK, ""};
    const beamtrain_capture_config config = {.format = argc > 3 ? argv[3] : NULL};
    beamtrain_capture *capture = beamtrain_capture_open(argc > 2 ? argv[2] : NULL, &config, &error);
    beamtrain_testbed *testbed = capture ? beamtrain_testbed_load(argv[1], &error) : NULL;
    beamtrain_beacon_search *search =
        testbed ? beamtrain_beacon_search_create(testbed, print, stdout, &error) : NULL;
    beamtrain_complex samples[4096];
    beamtrain_piece piece;
    puts("tick,carrier_offset_hz");
    while (search && beamtrain_capture_read(capture, samples, 4096, &piece, &error) && piece.count)
        beamtrain_beacon_search_process(search, piece.tick, samples, piece.count);
    beamtrain_beacon_search_destroy(search);
    beamtrain_testbed_destroy(testbed);
    beamtrain_capture_destroy(capture);
    if (error.status != BEAMTRAIN_OK)
        fprintf(stderr, "%s\n", error.message);
    return error.status;
}
