/* Reads the UE's recording in the folder that it is given, and plays it to a station. */
#include <beamtrain/beacon.h>
#include <beamtrain/capture.h>
#include <beamtrain/meter.h>
#include <beamtrain/station.h>

#include <math.h>
#include <stdio.h>
#include <string.h>

typedef struct {
    unsigned beacons;
    unsigned slots;
    double best_snr_db;
    double bs_angle_deg;
} findings;

static void take_beacon(void *context, const beamtrain_beacon *beacon)
{
    ((findings *)context)->beacons += beacon->is_readable && beacon->is_ours;
}

static void take_slot(void *context, const beamtrain_slot *slot)
{
    findings *found = context;
    found->slots += slot->sender == -1 && slot->attempt == 0;
    found->best_snr_db = fmax(found->best_snr_db, slot->snr_db);
}

static void transmit(void *context, int64_t tick, const beamtrain_complex *samples, size_t n,
                     bool ends_burst)
{
    (void)context, (void)tick, (void)samples, (void)n, (void)ends_burst;
}

static bool steer(void *context, const beamtrain_switch *change)
{
    (void)context;
    return change->elements == 4;
}

static void take_report(void *context, const beamtrain_report *report)
{
    if (strcmp(report->status, "trained") == 0)
        ((findings *)context)->bs_angle_deg = report->bs_angle_deg;
}

int main(int argc, char **argv)
{
    static beamtrain_complex samples[256];
    char path[4096];
    findings found = {0};
    beamtrain_error error = {BEAMTRAIN_OK, ""};
    snprintf(path, sizeof path, "%s/ue0.sigmf-meta", argc > 1 ? argv[1] : ".");
    beamtrain_capture *capture = beamtrain_capture_open(path, NULL, &error);
    beamtrain_testbed *testbed = capture ? beamtrain_capture_testbed(capture, &error) : NULL;
    if (!testbed || beamtrain_testbed_users(testbed) != 1 ||
        beamtrain_testbed_sample_rate_hz(testbed) != beamtrain_capture_sample_rate_hz(capture))
        return 1;

    const beamtrain_station_config config = {.station = "ue0",
                                             .context = &found,
                                             .transmit = transmit,
                                             .steer = steer,
                                             .report = take_report};
    beamtrain_station *station = beamtrain_station_create(testbed, &config, &error);
    beamtrain_meter *meter = beamtrain_meter_create(testbed, take_slot, &found, &error);
    beamtrain_beacon_search *search =
        beamtrain_beacon_search_create(testbed, take_beacon, &found, &error);
    beamtrain_piece piece;
    while (error.status == BEAMTRAIN_OK &&
           beamtrain_capture_read(capture, samples, 256, &piece, &error) && piece.count) {
        beamtrain_beacon_search_process(search, piece.tick, samples, piece.count);
        beamtrain_meter_process(meter, piece.tick, samples, piece.count);
        beamtrain_station_process(station, piece.tick, samples, piece.count, &error);
    }
    beamtrain_beacon_search_destroy(search);
    beamtrain_meter_destroy(meter);
    beamtrain_station_destroy(station);
    beamtrain_testbed_destroy(testbed);
    beamtrain_capture_destroy(capture);
    fprintf(stderr, "%u beacons, %u slots, %.1f dB, %.1f deg. %s\n", found.beacons, found.slots,
            found.best_snr_db, found.bs_angle_deg, error.message);
    return !(found.beacons >= 4 && found.slots == 19 && fabs(found.best_snr_db - 37.5) < 2 &&
             fabs(found.bs_angle_deg + 22.6) < 0.1);
}
