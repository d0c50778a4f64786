#include "antenna/geometry.h"

#include <beamtrain/codewords.h>

#include "antenna/direction.h"
#include "base/names.h"
#include "base/vector.h"

#include <string.h>

BT_NAME_LIST(bt_element_kind_name, "isotropic", "tr38901");

/* Marks listed[number], from 1. */
static bool mark_listed(const bt_element_grid *grid, const char *key, unsigned elements,
                        bool *listed, bt_error *error)
{
    for (unsigned place = 0; place < grid->rows * grid->columns; place++) {
        const unsigned number = grid->numbers[place];
        if (number > elements)
            return bt_refuse(error, "%s lists element %u, and antennas is %u", key, number,
                             elements);
        if (number > 0 && listed[number])
            return bt_refuse(error, "%s lists element %u twice", key, number);
        listed[number] = true;
    }
    return true;
}

bool bt_geometry_check(const bt_geometry *geometry, unsigned elements, bt_error *error)
{
    bool placed[BEAMTRAIN_MAX_ANTENNAS + 1] = {false};
    bool dead[BEAMTRAIN_MAX_ANTENNAS + 1] = {false};
    if (!mark_listed(&geometry->layout, "layout", elements, placed, error) ||
        !mark_listed(&geometry->dead, "dead_elements", elements, dead, error))
        return false;
    const unsigned places = geometry->rows * geometry->columns;
    if (!geometry->layout.rows && (geometry->rows || geometry->columns))
        return bt_refuse(error, "rows is %u and columns is %u, which do not make the %u antennas",
                         geometry->rows, geometry->columns, elements);
    if (places &&
        (geometry->rows != geometry->layout.rows || geometry->columns != geometry->layout.columns))
        return bt_refuse(error, "rows is %u and columns is %u, and layout has %u rows of %u",
                         geometry->rows, geometry->columns, geometry->layout.rows,
                         geometry->layout.columns);
    for (unsigned number = 1; geometry->layout.rows && number <= elements; number++)
        if (!placed[number] && !dead[number])
            return bt_refuse(error,
                             "antennas is %u, and element %u is in neither layout nor "
                             "dead_elements; elements count from 1",
                             elements, number);
    if (geometry->elevation_deg != 0 && geometry->layout.rows < 2)
        return bt_refuse(error, "elevation_deg needs a layout of several rows");
    uint16_t elements_at[BEAMTRAIN_MAX_ANTENNAS];
    bt_geometry_count(geometry, elements, elements_at);
    unsigned live_columns = 0;
    for (unsigned column = 0; column < bt_geometry_columns(geometry, elements); column++)
        live_columns += elements_at[column] > 0;
    /* With `rows`, a single column steers in elevation. */
    return live_columns >= (geometry->rows > 1 ? 1 : BT_MIN(elements, 2)) ||
           bt_refuse(error, "steering needs live elements in 2 columns, and there are some in %u",
                     live_columns);
}

unsigned bt_geometry_columns(const bt_geometry *geometry, unsigned elements)
{
    return geometry->layout.rows ? geometry->layout.columns : elements;
}

unsigned bt_geometry_beams(const bt_geometry *geometry, unsigned elements)
{
    return 1U << bt_log2(2 * bt_geometry_columns(geometry, elements) - 1);
}

void bt_geometry_places(const bt_geometry *geometry, unsigned elements, bt_element_place *places)
{
    const bt_element_grid *layout = &geometry->layout;
    for (unsigned n = 0; n < elements; n++)
        places[n] = (bt_element_place){layout->rows == 0, n, 0};
    for (unsigned at = 0; at < layout->rows * layout->columns; at++)
        if (layout->numbers[at])
            places[layout->numbers[at] - 1] = (bt_element_place){
                true, at % layout->columns, layout->rows - 1 - at / layout->columns};
    for (unsigned i = 0; i < geometry->dead.columns; i++)
        places[geometry->dead.numbers[i] - 1].live = false;
}

void bt_geometry_count(const bt_geometry *geometry, unsigned elements, uint16_t *elements_at)
{
    bt_element_place places[BEAMTRAIN_MAX_ANTENNAS];
    bt_geometry_places(geometry, elements, places);
    memset(elements_at, 0, bt_geometry_beams(geometry, elements) * sizeof *elements_at);
    for (unsigned n = 0; n < elements; n++)
        if (places[n].live)
            elements_at[places[n].column]++;
}

void bt_geometry_weights(const bt_geometry *geometry, unsigned elements, const bt_complex *codeword,
                         bt_complex *weights)
{
    bt_element_place places[BEAMTRAIN_MAX_ANTENNAS];
    uint16_t elements_at[BEAMTRAIN_MAX_ANTENNAS];
    bt_geometry_places(geometry, elements, places);
    bt_geometry_count(geometry, elements, elements_at);
    const double row_step =
        -2 * M_PI * bt_row_spacing(geometry) * sin(geometry->elevation_deg * M_PI / 180);
    for (unsigned n = 0; n < elements; n++) {
        const bt_element_place *place = &places[n];
        weights[n] = place->live ? conjf(codeword[place->column]) / elements_at[place->column] : 0;
        if (place->row > 0)
            weights[n] *= bt_phasor(row_step * place->row);
    }
    if (geometry->layout.rows > 1)
        bt_normalise(weights, elements);
}

void bt_geometry_pencil(const bt_geometry *geometry, unsigned elements, double theta,
                        bt_complex *weights)
{
    const unsigned beams = bt_geometry_beams(geometry, elements);
    uint16_t elements_at[BEAMTRAIN_MAX_ANTENNAS];
    bt_complex codeword[BEAMTRAIN_MAX_ANTENNAS];
    bt_geometry_count(geometry, elements, elements_at);
    beamtrain_steering_vector(beams, theta, codeword);
    for (unsigned column = 0; column < beams; column++)
        codeword[column] *= elements_at[column];
    bt_normalise(codeword, beams);
    bt_geometry_weights(geometry, elements, codeword, weights);
}

double bt_geometry_theta(const bt_geometry *geometry, double angle_deg)
{
    return remainder(2 * geometry->spacing_wavelengths * sin(angle_deg * M_PI / 180), 2);
}

double bt_geometry_degrees(const bt_geometry *geometry, double theta)
{
    const double sine = theta / (2 * geometry->spacing_wavelengths);
    return fabs(sine) > 1 ? copysign(90, sine) : bt_theta_to_degrees(sine);
}

double bt_geometry_alias_degrees(const bt_geometry *geometry, double theta)
{
    const double sine = (theta - copysign(2, theta)) / (2 * geometry->spacing_wavelengths);
    return fabs(sine) < 1 ? bt_theta_to_degrees(sine) : NAN;
}
