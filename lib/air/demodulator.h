/* Reads a frame's symbols, each one of 256 tones. It needs no carrier phase and no exact timing. */
#ifndef BT_DEMODULATOR_H
#define BT_DEMODULATOR_H

#include "air/air.h"
#include "air/packet.h"
#include "base/fft.h"

enum { BT_TONES = 256 };

typedef struct {
    uint32_t bins[BT_TONES];
    bt_fft fft;
    bt_complex *derotation;
    double carrier_offset;
    uint8_t symbols[BT_MAX_PACKET_SYMBOLS];
    size_t count;
    size_t weakest;
    float weakest_power;
    double offset_sum; /* over power_sum, how far the tones lie from their bins */
    double power_sum;
} bt_demodulator;

bool bt_demodulator_init(bt_demodulator *demodulator, const bt_air *air, bt_error *error);
void bt_demodulator_free(bt_demodulator *demodulator);

void bt_demodulator_begin(bt_demodulator *demodulator, double carrier_offset);

/* Takes one symbol's samples. True when that was the frame's last. */
bool bt_demodulator_take(bt_demodulator *demodulator, const bt_complex *samples);

/* False if the CRC fails. The tones give a carrier offset that echoes do not bias. */
bool bt_demodulator_finish(const bt_demodulator *demodulator, bt_payload *payload,
                           double *carrier_offset);

#endif
