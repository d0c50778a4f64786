/* A frame's bytes as symbols: a length, the bytes whitened and a CRC, cut into symbols of 4 to 8
 * `bits`, and then a parity symbol. */
#ifndef BT_SYMBOLS_H
#define BT_SYMBOLS_H

#include "base/base.h"

enum {
    BT_MIN_PAYLOAD_BYTES = 3,
    BT_MAX_PAYLOAD_BYTES = 256,
    BT_MAX_FRAME_BYTES = 264,
    BT_MAX_FRAME_SYMBOLS = 2 * BT_MAX_FRAME_BYTES
};

typedef struct {
    size_t size;
    uint8_t bytes[BT_MAX_FRAME_BYTES];
} bt_payload;

size_t bt_symbol_count(size_t payload_bytes, unsigned bits);

/* How many symbols a frame has, given those that hold its first byte. */
size_t bt_symbol_count_from_first(const uint8_t *symbols, unsigned bits);

/* Returns the number of symbols. Short and long payloads may be padded with zeros. */
size_t bt_symbols_encode(const bt_payload *payload, unsigned bits, uint8_t *symbols);

/* `weakest` is the symbol most likely to be wrong, which the parity can restore. */
bool bt_symbols_decode(const uint8_t *symbols, unsigned bits, size_t weakest, bt_payload *payload);

/* A symbol that may have been another. */
typedef struct {
    size_t place;
    uint8_t other;
} bt_doubt;

enum { BT_MAX_DOUBTS = 6 };

/* Tries every choice between the doubtful symbols and their others. The parity is then a check. */
bool bt_symbols_decode_doubtful(const uint8_t *symbols, unsigned bits, const bt_doubt *doubts,
                                size_t n_doubts, bt_payload *payload);

/* For whole bytes that came by another way than the air, and so may be too few or too many. */
bool bt_symbols_decode_whole(const uint8_t *symbols, size_t count, bt_payload *payload);

#endif
