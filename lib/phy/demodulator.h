/* Reads a frame's symbols, each one of up to 256 tones. It needs no carrier phase and no exact
 * timing. */
#ifndef BT_DEMODULATOR_H
#define BT_DEMODULATOR_H

#include "phy/quality.h"
#include "phy/spurs.h"
#include "phy/symbols.h"

enum { BT_TONES = 256 };

typedef struct {
    float power;
    float noise;  /* in a bin */
    float offset; /* of the tone from its bin, in bins, times its power */
    float runner_up_power;
    uint8_t runner_up;
} bt_symbol_reading;

typedef struct {
    unsigned bits;
    size_t spread;           /* the bins on each side into which phase noise spreads a tone */
    uint32_t bins[BT_TONES]; /* of the tones, rising */
    bt_fft fft;
    bt_complex *derotation;
    bt_complex *cleaned;
    bt_spurs spurs;
    double carrier_offset;
    uint8_t symbols[BT_MAX_FRAME_SYMBOLS];
    bt_symbol_reading readings[BT_MAX_FRAME_SYMBOLS];
    size_t count;
    double power_sum;
    bool is_pure; /* there has been a symbol, and each was nearly all tone */
} bt_demodulator;

bool bt_demodulator_init(bt_demodulator *demodulator, void *owner, const bt_air *air,
                         bt_error *error);

/* With the samples of the beacon that opens the frame. */
void bt_demodulator_begin(bt_demodulator *demodulator, const bt_complex *beacon,
                          double carrier_offset);

/* Takes one symbol's samples. True when that was the frame's last. */
bool bt_demodulator_take(bt_demodulator *demodulator, const bt_complex *samples);

/* False if the CRC fails. Either way it sets the reception's quality, and a carrier offset that
 * echoes do not bias. */
bool bt_demodulator_finish(const bt_demodulator *demodulator, bt_payload *payload,
                           double *carrier_offset, bt_frame_quality *quality);

#endif
