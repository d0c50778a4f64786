/* Measured patterns of each element, or of each stored beam: the ports of an array.
 * docs/hardware.md describes the file.
 *
 * Each direction may have been measured at another carrier phase. Between directions, each
 * element's position is fitted and the rest interpolated. Past their edge the nearest hold, and
 * behind an array that was measured only in front the gain is 30 dB down. Angles that look like
 * radians and gains that look linear are refused. The first line may be "# beamtrain patterns,
 * version 1". */
#ifndef BT_PATTERNS_H
#define BT_PATTERNS_H

#include "antenna/direction.h"
#include "antenna/geometry.h"

enum { BT_PATTERNS_VERSION = 1, BT_MAX_PATTERN_DIRECTIONS = 1 << 17 };

/* In wavelengths, along a row and up. */
typedef struct {
    double x;
    double y;
} bt_position;

typedef struct {
    bool of_beams;
    bool has_phase;
    size_t ports;
    size_t points;
    size_t last_line;   /* of the file: where its highest port first stands */
    float (*places)[3]; /* unit vectors: theta, up, ahead */
    /* [point][port], with a mean power of 1, and without the phases that `positions` give. */
    bt_complex *values;
    bt_position positions[BEAMTRAIN_MAX_ANTENNAS];
    bool is_cut;   /* at one elevation */
    bool has_back; /* some points lie behind the array */
} bt_patterns;

/* For an array with so many elements. A refusal begins with the path. */
bt_patterns *bt_patterns_load(const char *path, const bt_geometry *geometry, unsigned elements,
                              bt_error *error);

/* The loader's last step: from the places and the values as measured, works out the rest. */
bool bt_patterns_prepare(bt_patterns *patterns, const bt_geometry *geometry, bt_error *error);

/* What a path of gain 1 gives each port. Past the edge of the measurements, the nearest ones hold.
 */
void bt_patterns_at(const bt_patterns *patterns, bt_direction from, bt_complex *wave);

/* Where a port is strongest. */
bt_direction bt_patterns_peak(const bt_patterns *patterns, size_t port);

/* Where the layout puts each element. */
void bt_geometry_positions(const bt_geometry *geometry, unsigned elements, bt_position *positions);

#endif
