#include "array/corrections.h"

#include "base/vector.h"

bool bt_array_corrections(const bt_array_config *array, bt_complex *corrections, bt_error *error)
{
    for (unsigned n = 0; n < array->antennas; n++)
        corrections[n] = 1;
    bt_calibration calibration;
    return !*array->calibration ||
           (bt_calibration_load(array->calibration, &calibration, error) &&
            (bt_calibration_corrections(&calibration, &array->geometry, array->antennas,
                                        array->equalise_db, corrections, error) ||
             bt_locate(error, "%s", array->calibration)));
}

void bt_corrected_bytes(const bt_array_config *array, const bt_complex *corrections,
                        const bt_complex *weights, uint8_t *bytes)
{
    bt_complex corrected[BEAMTRAIN_MAX_ANTENNAS];
    bt_multiply(corrected, weights, corrections, array->antennas);
    bt_weights_to_bytes(array, corrected, bytes);
}
