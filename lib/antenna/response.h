/* What a beam gives in a direction. Schemes, channels and the simulator all ask here. */
#ifndef BT_RESPONSE_H
#define BT_RESPONSE_H

#include "antenna/direction.h"
#include "base/fft.h"

/* An array as its codewords see it. The elements run along each row, from the bottom row up. */
typedef struct bt_response {
    size_t columns;
    size_t rows;
    /* What a path of gain 1 gives each element, as a table has it. NULL for ideal elements. */
    void (*measured)(const struct bt_response *array, bt_direction from, bt_complex *wave);
    const void *table;
} bt_response;

static inline bt_response bt_ideal_row(size_t antennas)
{
    return (bt_response){antennas, 1};
}

void bt_response_wave(const bt_response *array, bt_direction from, bt_complex *wave);

/* The sum of wave·conj(codeword): sqrt(elements) for an ideal array that is steered there. */
double _Complex bt_response_of(const bt_response *array, const bt_complex *codeword,
                               bt_direction from);

/* The same for the steering vector of ideal elements towards `steered`. */
double _Complex bt_response_steered(const bt_response *array, bt_direction steered,
                                    bt_direction from);

/* For a path between two DFT beams of an ideal row, whose magnitudes have this ratio: how far in
 * theta it lies from the stronger, and the power there over that beam's. */
double bt_response_between(size_t antennas, double ratio, double *gain);

/* A codeword's response at the centres of equal sectors of theta: by one FFT for an ideal row. */
typedef struct {
    bt_response array;
    bt_fft fft;
    bt_complex *twist; /* moves the FFT's first bin to the first sector */
} bt_scan;

bool bt_scan_init(bt_scan *scan, void *owner, const bt_response *array, size_t points,
                  bt_error *error);

/* Valid until the next call. */
const bt_complex *bt_scan_of(bt_scan *scan, const bt_complex *codeword);

#endif
