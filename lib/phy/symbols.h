/* A frame's bytes as symbols: a length, the bytes whitened, a CRC and a parity symbol. */
#ifndef BT_SYMBOLS_H
#define BT_SYMBOLS_H

#include "base/base.h"

enum { BT_MIN_PAYLOAD_BYTES = 3, BT_MAX_PAYLOAD_BYTES = 256, BT_MAX_FRAME_SYMBOLS = 264 };

typedef struct {
    size_t size;
    uint8_t bytes[BT_MAX_FRAME_SYMBOLS];
} bt_payload;

size_t bt_symbol_count(size_t payload_bytes);

/* How many symbols a packet has, given its first. */
size_t bt_symbol_count_from_first(uint8_t first);

/* Returns the number of symbols. Short and long payloads may be padded with zeros. */
size_t bt_symbols_encode(const bt_payload *payload, uint8_t *symbols);

/* `weakest` is the symbol most likely to be wrong, which the parity can restore. */
bool bt_symbols_decode(const uint8_t *symbols, size_t weakest, bt_payload *payload);

/* A symbol that may have been another. */
typedef struct {
    size_t place;
    uint8_t other;
} bt_doubt;

enum { BT_MAX_DOUBTS = 6 };

/* Tries every choice between the doubtful symbols and their others. The parity is then a check. */
bool bt_symbols_decode_doubtful(const uint8_t *symbols, const bt_doubt *doubts, size_t n_doubts,
                                bt_payload *payload);

/* For symbols that came by another way than the air, and so may be too few or too many. */
bool bt_symbols_decode_whole(const uint8_t *symbols, size_t count, bt_payload *payload);

#endif
