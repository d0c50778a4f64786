/* What a frame's tones say of the link. */
#ifndef BT_QUALITY_H
#define BT_QUALITY_H

#include <stdbool.h>

/* Each is 0 where it is not known. */
typedef struct {
    double symbol_snr; /* as a power ratio */
    double wander_rad; /* by which the phase moves in a symbol, rms; 0 if noise may explain it */
    /* After which the phase is a radian out, by that and by the error of the carrier offset. */
    double coherence_samples;
} bt_frame_quality;

/* Below this, noise alone spoils frames now and then. */
static inline bool bt_is_weak(const bt_frame_quality *quality)
{
    return quality->symbol_snr > 0 && quality->symbol_snr < 30;
}

/* And above this, phase noise does. */
static inline bool bt_wanders(const bt_frame_quality *quality)
{
    return quality->wander_rad > 0.7;
}

#endif
