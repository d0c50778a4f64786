#include "emulator/coupling.h"

#include "base/vector.h"

#include <string.h>

void bt_aperture_init(bt_aperture *aperture, const bt_array_config *array,
                      const bt_calibration *errors, double elevation_deg)
{
    const bt_geometry *geometry = &array->geometry;
    const bt_element_grid *layout = &geometry->layout;
    *aperture = (bt_aperture){array->antennas, layout->rows ? layout->columns : array->antennas,
                              geometry->spacing_wavelengths};
    const double row_pitch = geometry->row_spacing_wavelengths > 0
                                 ? geometry->row_spacing_wavelengths
                                 : geometry->spacing_wavelengths;
    for (unsigned row = 0; row < BT_MAX(layout->rows, 1); row++) {
        const double height = -row_pitch * row;
        const bt_complex lead = bt_phasor(2 * M_PI * height * sin(elevation_deg * M_PI / 180));
        for (unsigned column = 0; column < aperture->columns; column++) {
            const unsigned number =
                layout->rows ? layout->numbers[row * layout->columns + column] : column + 1;
            if (number == 0)
                continue;
            aperture->column[number - 1] = column;
            aperture->factor[number - 1] = lead * (errors ? errors->responses[number - 1] : 1);
        }
    }
    for (unsigned i = 0; i < geometry->dead.columns; i++)
        aperture->factor[geometry->dead.numbers[i] - 1] = 0;
}

void bt_couple(const bt_aperture *aperture, const bt_complex *weights, double sine,
               bt_complex *response)
{
    bt_complex columns[BEAMTRAIN_MAX_ANTENNAS];
    memset(columns, 0, aperture->columns * sizeof *columns);
    for (size_t n = 0; n < aperture->elements; n++)
        columns[aperture->column[n]] += weights[n] * aperture->factor[n];
    const double complex step = cexp(I * 2 * M_PI * aperture->spacing_wavelengths * sine);
    double complex sum = 0;
    for (size_t column = aperture->columns; column-- > 0;)
        sum = sum * step + columns[column];
    *response = (bt_complex)sum;
}
