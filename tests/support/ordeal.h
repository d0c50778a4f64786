/* A rig whose every report and slot is checked against what truly happened in the emulator. It
 * fails the test as soon as a wrong beam is called trained, or a slot on a wrong beam is used. */
#ifndef BT_TEST_ORDEAL_H
#define BT_TEST_ORDEAL_H

#include "emulator/judge.h"
#include "support/rig.h"

/* A station in playback, fed as the live one is but in pieces of random length. */
typedef struct {
    station_log log;
    bt_station *station;
    bt_receiver *receiver;
    size_t compared;
} shadow;

typedef struct ordeal {
    char name[2048]; /* for failures: all that it was made from */
    bt_testbed testbed;
    bt_scene *scene;
    bt_emulator_config air;
    rig *bench;
    bt_judge *judge;
    bt_codebook *codebooks[2];
    bool checks_slots;
    bool checks_ues;
    double ms; /* since the start */
    bt_random random;
    shadow shadows[2]; /* of the BS and of user 0, once asked for */
    size_t reports_compared;
    struct ordeal *neighbour;
    bt_propagation *overheard[BT_MAX_STATIONS][BT_MAX_STATIONS]; /* by our station, then theirs */
} ordeal;

/* `keys` are as for testbed_with, `rows` as for scene_of_rows, and `faults` as for --fault. */
ordeal *ordeal_create(const char *keys, const char *rows, double snr_db, uint64_t seed,
                      const char *faults);
void ordeal_destroy(ordeal *o);

/* From now on, whatever playback calls trained must be what the live station reported. */
void ordeal_add_shadows(ordeal *o);

/* Before the first step. Our UEs then hear its BS, and our BS its UEs, by one path of this gain.
 * It hears nothing of us, and is stepped with us. */
void ordeal_add_neighbour(ordeal *o, ordeal *neighbour, double gain_db, double carrier_offset);

void ordeal_run_until(ordeal *o, double ms);

/* To the end of the training under way. Fails the test if that takes 30 s of air time. */
void ordeal_train(ordeal *o);

/* How many users the BS's last training left trained, or doubtful but on the right beams. */
unsigned ordeal_trained(const ordeal *o);

#endif
