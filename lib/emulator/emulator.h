/* A testbed's radios, arrays and air, sample by sample. docs/simulation.md says what it models.
 *
 * A station meets it as it would a USRP: pin commands and timed samples go in, and samples come
 * out. Time moves only in bt_emulator_step. */
#ifndef BT_EMULATOR_H
#define BT_EMULATOR_H

#include "array/corrections.h"
#include "channel/scene.h"
#include "config/testbed.h"
#include "emulator/converter.h"
#include "emulator/propagation.h"

/* How one side's arrays differ from the ideal. Left at zero, they do not. */
typedef struct {
    const bt_calibration *responses; /* must outlive the emulator; elements past its end are dead */
    bool random_phases;              /* drawn from the seed, for each station anew */
    double elevation_deg;            /* of every path, as these arrays are tilted */
    const char *patterns;            /* the file of their true ones, in place of the testbed's */
} bt_element_errors;

typedef struct {
    const bt_testbed *testbed;
    const bt_scene *scene; /* must outlive the emulator */
    uint64_t seed;
    uint64_t trial;   /* with the seed, chooses the channel */
    double snr_db;    /* in a unit slot before array gain, for paths whose powers sum to 1 */
    double cfo;       /* the bound on each UE's carrier offset, as a share of the sample rate */
    double ppm;       /* and on its clock's */
    double switch_us; /* from a pin's edge to the new beam */
    bt_faults faults[BT_MAX_STATIONS];
    bt_element_errors element_errors[2]; /* by bt_side */
    /* Of each station's oscillator, at the testbed's carrier. */
    unsigned phase_noise; /* a bt_phase_noise */
    double linewidth_hz;
    bt_flaws flaws;
} bt_emulator_config;

typedef struct bt_emulator bt_emulator;

bt_emulator *bt_emulator_create(const bt_emulator_config *config, bt_error *error);

/* A host opens a station's radio, and names this master clock, or 0 for none. The rate follows. */
bool bt_emulator_open_radio(bt_emulator *emulator, unsigned station, double master_clock_hz,
                            bt_error *error);

/* How many samples the last step lasted, or before the first, the most that one can. */
size_t bt_emulator_step_samples(const bt_emulator *emulator);
void bt_emulator_step(bt_emulator *emulator);

/* The same in two parts, for a step that is to be shorter. */
size_t bt_emulator_next_step_samples(const bt_emulator *emulator);
void bt_emulator_step_by(bt_emulator *emulator, size_t samples);

/* The amplitude that a path of gain 1 passes from one element to another. */
double bt_emulator_path_scale(const bt_emulator *emulator);

/* Its GPIO bank and transmitter take the station's commands and bursts. */
bt_radio *bt_emulator_radio(bt_emulator *emulator, unsigned station);

typedef struct {
    bt_tick tick;
    bt_complex *samples; /* [chain][count], good until the next call */
    size_t count;
} bt_block;

/* The most that a block can hold, for each chain. */
size_t bt_emulator_most_block_samples(const bt_emulator *emulator);

/* What a station received in the last step. */
bt_block bt_emulator_receive(bt_emulator *emulator, unsigned index);

/* What the BS's clock reads when the scene begins. */
double bt_emulator_bs_start_s(const bt_emulator_config *config);

/* The step of the scene at a time on the BS's clock: for whoever grades the results. */
size_t bt_emulator_scene_step(const bt_emulator_config *config, double bs_time_s);

/* And what a station's elements truly do, which a perfect calibration would find. Unless errors are
 * given, a listed array's own calibration is taken for that. */
bool bt_emulator_element_responses(const bt_emulator_config *config, unsigned station,
                                   bt_calibration *truth, bt_error *error);

/* The true arrays of all its stations, in order. */
bt_aperture *bt_emulator_apertures(const bt_emulator_config *config, bt_error *error);

#endif
