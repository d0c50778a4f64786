/* Each element's gain and phase, from a partner's pilot heard through beams whose weights are
 * known. Every element is on throughout.
 *
 * The weights are Hadamard rows, each at four common phases, so one phase bit is enough. An array
 * that only selects uses its exported table. A reference beam between measurements takes out the
 * carrier's drift, and least squares gives the elements. */
#ifndef BT_BRINGUP_CALIBRATE_H
#define BT_BRINGUP_CALIBRATE_H

#include "array/corrections.h"
#include "bringup/session.h"

typedef struct {
    bt_calibration calibration; /* the live elements' mean power is 1, and their mean phase 0 */
    bool found_dead[BEAMTRAIN_MAX_ANTENNAS]; /* though the testbed does not list them */
    size_t beams;                            /* measured for the fit */
    double snr_db;                           /* of the pilot in a slot, on a wide beam */
    double phase_error_deg; /* rms, of an element of mean power, judged by the fit's residue */

    /* The beam towards the partner, measured without and with the calibration, below the sum of the
     * elements' magnitudes. NAN for an array that only selects, which must be loaded first. */
    double loss_before_db;
    double loss_after_db;
} bt_calibration_result;

/* Whether the testbed describes an array that can be calibrated. It needs no radio. */
bool bt_can_calibrate(const bt_array_config *array, bt_error *error);

/* An array that uploads its beams must be in the session with no calibration. One that only selects
 * must hold the table that the session's testbed exports. A result too noisy to use is a failure.
 */
bool bt_calibrate(bt_bringup *session, bt_direction partner, bt_calibration_result *result,
                  bt_error *error);

/* The same measurement as it comes: each element's gain from the pilot, at some common phase. */
bool bt_measure_elements(bt_bringup *session, bt_complex *gains, bt_error *error);

#endif
