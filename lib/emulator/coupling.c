#include "emulator/coupling.h"

#include "base/vector.h"

#include <string.h>

static const double directional_peak_db = 8;

void bt_aperture_init(bt_aperture *aperture, const bt_array_config *array,
                      const bt_calibration *errors, const bt_patterns *patterns,
                      double elevation_deg)
{
    const bt_geometry *geometry = &array->geometry;
    const bt_element_grid *layout = &geometry->layout;
    *aperture = (bt_aperture){array->antennas,
                              BT_MAX(layout->rows, 1),
                              layout->rows ? layout->columns : array->antennas,
                              geometry->spacing_wavelengths,
                              bt_row_spacing(geometry),
                              .is_directional = geometry->element == BT_TR38901,
                              .patterns = patterns,
                              .elevation_deg = layout->rows > 1 || patterns ? elevation_deg : 0,
                              .keeps_theta = !array->list_use && !patterns};
    for (unsigned place = 0; place < aperture->rows * aperture->columns; place++) {
        const unsigned number = layout->rows ? layout->numbers[place] : place + 1;
        if (number == 0)
            continue;
        aperture->row[number - 1] = place / aperture->columns;
        aperture->column[number - 1] = place % aperture->columns;
        aperture->errors[number - 1] = errors ? errors->responses[number - 1] : 1;
    }
    for (unsigned i = 0; i < geometry->dead.columns; i++)
        aperture->errors[geometry->dead.numbers[i] - 1] = 0;
}

bt_direction bt_aperture_view(const bt_aperture *aperture, bt_direction from)
{
    if (aperture->elevation_deg == 0)
        return from;
    bt_direction tilted = bt_direction_of_degrees(bt_azimuth_deg(from), aperture->elevation_deg);
    tilted.theta = aperture->keeps_theta ? from.theta : tilted.theta;
    return tilted;
}

/* Each plane's cut takes off up to 30 dB, and so do both together. */
static float element_amplitude(const bt_aperture *aperture, bt_direction from)
{
    if (!aperture->is_directional)
        return 1;
    const double level_db = fmin(12 * pow(bt_azimuth_deg(from) / 65, 2), 30);
    const double upright_db = fmin(12 * pow(bt_elevation_deg(from) / 65, 2), 30);
    return (float)pow(10, (directional_peak_db - fmin(level_db + upright_db, 30)) / 20);
}

/* Each element's error, with the phase that its height gives. */
static void factors_at(const bt_aperture *aperture, bt_direction from, bt_complex *factors)
{
    bt_complex leads[BEAMTRAIN_MAX_ANTENNAS];
    const float amplitude = element_amplitude(aperture, from);
    for (unsigned row = 0; row < aperture->rows; row++)
        leads[row] =
            row == 0 ? amplitude
                     : amplitude *
                           bt_phasor(-2 * M_PI * aperture->row_spacing_wavelengths * row * from.up);
    for (size_t n = 0; n < aperture->elements; n++)
        factors[n] = leads[aperture->row[n]] * aperture->errors[n];
}

void bt_aperture_wave(const bt_aperture *aperture, bt_direction from, bt_complex *wave)
{
    if (aperture->patterns)
        bt_patterns_at(aperture->patterns, from, wave);
    else
        factors_at(aperture, from, wave);
    for (size_t n = 0; n < aperture->elements; n++)
        wave[n] *= aperture->patterns ? aperture->errors[n]
                                      : bt_phasor(2 * M_PI * aperture->spacing_wavelengths *
                                                  aperture->column[n] * from.theta);
}

static bt_complex couple_measured(const bt_aperture *aperture, const bt_complex *weights, int entry,
                                  bt_direction from)
{
    bt_complex wave[BEAMTRAIN_MAX_ANTENNAS];
    if (aperture->patterns->of_beams) {
        bt_patterns_at(aperture->patterns, from, wave);
        return (size_t)entry < aperture->patterns->ports
                   ? sqrtf((float)aperture->elements) * wave[entry]
                   : 0;
    }
    bt_aperture_wave(aperture, from, wave);
    bt_multiply(wave, wave, weights, aperture->elements);
    return (bt_complex)bt_sum(wave, aperture->elements);
}

void bt_couple(const bt_aperture *aperture, const bt_complex *weights, int entry, bt_direction from,
               bt_complex *response)
{
    from = bt_aperture_view(aperture, from);
    if (aperture->patterns) {
        *response = couple_measured(aperture, weights, entry, from);
        return;
    }
    bt_complex factors[BEAMTRAIN_MAX_ANTENNAS];
    bt_complex columns[BEAMTRAIN_MAX_ANTENNAS];
    factors_at(aperture, from, factors);
    memset(columns, 0, aperture->columns * sizeof *columns);
    for (size_t n = 0; n < aperture->elements; n++)
        columns[aperture->column[n]] += weights[n] * factors[n];
    const double complex step = cexp(I * 2 * M_PI * aperture->spacing_wavelengths * from.theta);
    double complex sum = 0;
    for (size_t column = aperture->columns; column-- > 0;)
        sum = sum * step + columns[column];
    *response = (bt_complex)sum;
}

double bt_aperture_peak(const bt_aperture *aperture)
{
    const bt_patterns *patterns = aperture->patterns;
    if (!patterns)
        return aperture->elements *
               (aperture->is_directional ? bt_from_db(directional_peak_db) : 1);
    double peak = 0;
    for (size_t point = 0; point < patterns->points; point++) {
        const bt_complex *values = patterns->values + point * patterns->ports;
        peak =
            fmax(peak, patterns->of_beams ? bt_power(values[bt_strongest(values, patterns->ports)])
                                          : bt_energy(values, patterns->ports));
    }
    return peak;
}
