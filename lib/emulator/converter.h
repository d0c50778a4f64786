/* The flaws of a station's mixers and converters, apart from phase noise. */
#ifndef BT_CONVERTER_H
#define BT_CONVERTER_H

#include "base/random.h"
#include "phy/air.h"

enum { BT_SPURS = 2 };

/* Left at zero, a real radio has the usual ones and the ideal radio has none. */
typedef struct {
    double image_power; /* that IQ imbalance mirrors, as a share of the signal's */
    double spur_power;  /* of the stronger of two steady tones, as a share of the noise's */
    double spur_at;     /* its frequency, as a share of the sample rate; 0 draws one */
} bt_flaws;

typedef struct {
    bt_complex tx_image; /* the gains of the signal's conjugate */
    bt_complex rx_image;
    double spur_frequencies[BT_SPURS];
    double spur_powers[BT_SPURS]; /* over the noise */
    double quantum;
} bt_converter;

/* `quantum` is the radio's, and 0 for the ideal one. */
bt_converter bt_converter_draw(bt_flaws flaws, double quantum, bt_random random);

/* x += image·conj(x) */
void bt_mirror(bt_complex *samples, size_t n, const bt_complex *image);

/* From the mixer's input to the host's samples: imbalance, spurs, clipping and rounding. */
void bt_converter_receive(const bt_converter *converter, double noise_power, bt_tick tick,
                          bt_complex *samples, size_t n);

/* A converter's full scale is 1 in each part. NaN comes out as full scale too. */
void bt_clip(bt_complex *samples, size_t n);

#endif
