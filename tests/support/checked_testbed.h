/* A loopback whose every report and slot is checked against what truly happened in the emulator. It
 * fails the test as soon as a wrong beam is called trained, or a slot on a wrong beam is used. */
#ifndef BT_TEST_CHECKED_TESTBED_H
#define BT_TEST_CHECKED_TESTBED_H

#include "emulator/ground_truth.h"
#include "support/loopback.h"

/* A station in playback, fed as the live one is but in pieces of random length. */
typedef struct {
    station_log log;
    bt_station *station;
    bt_receiver *receiver;
    size_t compared;
} shadow;

typedef struct checked_testbed {
    char name[2048]; /* for failures: all that it was made from */
    bt_testbed testbed;
    bt_scene *scene;
    bt_emulator_config world;
    loopback *loop;
    bt_ground_truth *truth;
    bt_codebook *codebooks[BT_MAX_EQUIPMENT];
    bool checks_slots;
    bool checks_ues;
    double ms; /* since the start */
    struct {
        double start_tick;
        double changed_ms;
    } clocks[BT_MAX_STATIONS];
    bt_random random;
    shadow shadows[2]; /* of the BS and of user 0, once asked for */
    size_t reports_compared;
    struct checked_testbed *neighbour;
    bt_propagation *overheard[BT_MAX_STATIONS][BT_MAX_STATIONS]; /* by our station, then theirs */
} checked_testbed;

/* `keys` are as for testbed_with, `rows` as for scene_of_rows, and `faults` as for --fault. */
checked_testbed *checked_create(const char *keys, const char *rows, double snr_db, uint64_t seed,
                                const char *faults);
void checked_destroy(checked_testbed *o);

/* From now on, whatever playback calls trained must be what the live station reported. */
void checked_add_shadows(checked_testbed *o);

/* Before the first step. Our UEs then hear its BS, and our BS its UEs, by one path of this gain.
 * It hears nothing of us, and is stepped with us. */
void checked_add_neighbour(checked_testbed *o, checked_testbed *neighbour, double gain_db,
                           double carrier_offset);

void checked_run_until(checked_testbed *o, double ms);

/* To the end of the training under way. Fails the test if that takes 30 s of air time. */
void checked_train(checked_testbed *o);

/* How many users the BS's last training left trained, or doubtful but on the right beams. */
unsigned checked_trained(const checked_testbed *o);

#endif
