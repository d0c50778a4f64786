/* The steady tone that a partner station sends, and what this station's beams make of it. The
 * partner's clock and carrier are its own. */
#ifndef BT_BRINGUP_PILOT_H
#define BT_BRINGUP_PILOT_H

#include "bringup/session.h"

/* In samples. No carrier offset that training takes brings the tone to DC. */
enum { BT_PILOT_PERIOD = 8 };

/* Sends the pilot on the beam in use, for so long or INFINITY. The burst is ended even when the
 * radio stops the procedure. */
bool bt_pilot_send(bt_bringup *session, double seconds, bt_error *error);

typedef struct {
    bool heard;
    double offset_hz; /* of the partner's carrier */
    double snr_db;    /* in a slot, on the wide beam that heard it best */
    double spur_hz;   /* from the band's centre: the strongest line that is no pilot; else 0 */
    bool clipped;
} bt_pilot_signal;

/* Searches the whole band on several beams, or on whatever the array does if it refuses them. */
bool bt_pilot_find(bt_bringup *session, bt_pilot_signal *signal, bt_error *error);

/* The same, where silence is a failure. */
bool bt_pilot_require(bt_bringup *session, bt_pilot_signal *signal, bt_error *error);

typedef struct {
    double noise_power; /* of one gain */
    bool clipped;
} bt_gain_quality;

/* The pilot's gain through each of n beams, once it has been found. Phases mean nothing unless
 * there is a `reference` beam. That is then visited before and after each, and they count from it.
 */
bool bt_pilot_gains(bt_bringup *session, const bt_complex *weights, size_t n,
                    const bt_complex *reference, bt_complex *gains, bt_gain_quality *quality,
                    bt_error *error);

#endif
