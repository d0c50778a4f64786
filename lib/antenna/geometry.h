/* Where a real array's elements are. docs/hardware.md has the conventions.
 *
 * Schemes see a line of 2^k positions half a wavelength apart, of which the array's columns fill
 * the first. Their theta is the electrical angle, 2·spacing·sin(angle).
 *
 * A path reaches an element that stands x wavelengths along and y up with the phase
 * 2·pi·(x·cos(elevation)·sin(azimuth) + y·sin(elevation)). */
#ifndef BT_GEOMETRY_H
#define BT_GEOMETRY_H

#include "base/base.h"

/* Elements are numbered from 1, in the driver's order. */
typedef struct {
    unsigned rows; /* 0: not given */
    unsigned columns;
    uint16_t numbers[BEAMTRAIN_MAX_ANTENNAS]; /* row by row from the top; 0 for an empty place */
} bt_element_grid;

typedef enum { BT_ISOTROPIC, BT_TR38901 } bt_element_kind;

/* A bt_name_list, in that order. */
const char *bt_element_kind_name(size_t index);

typedef struct {
    unsigned rows; /* 0: not given. The layout says the same. */
    unsigned columns;
    unsigned element; /* a bt_element_kind */
    double spacing_wavelengths;
    double row_spacing_wavelengths; /* 0: as the columns' */
    double elevation_deg;           /* of every beam */
    bt_element_grid layout;         /* without one, the elements stand in a row, in order */
    bt_element_grid dead;           /* a list, as one row */
} bt_geometry;

typedef struct {
    bool live;
    uint16_t column;
    uint16_t row; /* from the bottom */
} bt_element_place;

/* The others take only a geometry that has passed this. A refusal names the testbed's keys. */
bool bt_geometry_check(const bt_geometry *geometry, unsigned elements, bt_error *error);

unsigned bt_geometry_columns(const bt_geometry *geometry, unsigned elements);

static inline double bt_row_spacing(const bt_geometry *geometry)
{
    return geometry->row_spacing_wavelengths > 0 ? geometry->row_spacing_wavelengths
                                                 : geometry->spacing_wavelengths;
}

/* The positions that schemes see, and so the beams of the bottom layer. */
unsigned bt_geometry_beams(const bt_geometry *geometry, unsigned elements);

/* Writes a place for each element. */
void bt_geometry_places(const bt_geometry *geometry, unsigned elements, bt_element_place *places);

/* Writes how many live elements each of the positions has. */
void bt_geometry_count(const bt_geometry *geometry, unsigned elements, uint16_t *elements_at);

/* What to load into the elements for a codeword over the positions. Both have unit norm. */
void bt_geometry_weights(const bt_geometry *geometry, unsigned elements, const bt_complex *codeword,
                         bt_complex *weights);

/* What to load for a narrow beam with every live element at full gain. Not rounded. */
void bt_geometry_pencil(const bt_geometry *geometry, unsigned elements, double theta,
                        bt_complex *weights);

/* From -1 to 1: past there, an angle has the theta of its grating lobe. */
double bt_geometry_theta(const bt_geometry *geometry, double angle_deg);

/* The angle nearest to broadside that has this theta, or endfire if none has. */
double bt_geometry_degrees(const bt_geometry *geometry, double theta);

/* The next nearest, which the array cannot tell from it. NAN if there is none. */
double bt_geometry_alias_degrees(const bt_geometry *geometry, double theta);

#endif
