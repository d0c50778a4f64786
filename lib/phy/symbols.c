#include "phy/symbols.h"

#include "base/crc.h"

#include <string.h>

/* The first byte is a length code of six bits, over two bits that choose the whitening. */
enum { EXACT_CODES = 32, COARSE_STEP = 7, OVERHEAD_BYTES = 3 /* that one and the CRC */ };

static size_t bytes_of_code(unsigned code)
{
    const unsigned coarse = code < EXACT_CODES ? 0 : code - EXACT_CODES + 1;
    return BT_MIN_PAYLOAD_BYTES + code - coarse + coarse * COARSE_STEP;
}

static unsigned code_for_bytes(size_t payload_bytes)
{
    unsigned code = 0;
    while (bytes_of_code(code) < payload_bytes)
        code++;
    return code;
}

static size_t symbols_for(size_t bytes, unsigned bits)
{
    return (8 * bytes + bits - 1) / bits;
}

/* Cuts a string of bits anew, highest first, and pads it with zeros to fill `count` pieces. */
static void regroup(const uint8_t *from, size_t given, unsigned from_bits, uint8_t *to,
                    size_t count, unsigned to_bits)
{
    unsigned held = 0, pool = 0;
    for (size_t taken = 0, made = 0; made < count; made++) {
        for (; held < to_bits; held += from_bits, taken++)
            pool = pool << from_bits | (taken < given ? from[taken] : 0);
        held -= to_bits;
        to[made] = pool >> held & ((1U << to_bits) - 1);
    }
}

static size_t bytes_from_first(const uint8_t *symbols, unsigned bits)
{
    uint8_t first = 0;
    regroup(symbols, symbols_for(1, bits), bits, &first, 1, 8);
    return bytes_of_code(first >> 2) + OVERHEAD_BYTES;
}

size_t bt_symbol_count(size_t payload_bytes, unsigned bits)
{
    return symbols_for(bytes_of_code(code_for_bytes(payload_bytes)) + OVERHEAD_BYTES, bits) + 1;
}

size_t bt_symbol_count_from_first(const uint8_t *symbols, unsigned bits)
{
    return symbols_for(bytes_from_first(symbols, bits), bits) + 1;
}

/* Its own inverse. A repeated frame differs in a few bits only; this moves all its tones, out of
 * whatever fade lost the last one. */
static void whiten(uint8_t *bytes, size_t count)
{
    unsigned state = bytes[0];
    for (size_t i = 1; i < count; i++) {
        state = state * 77 + 53;
        bytes[i] ^= (uint8_t)state;
    }
}

static uint8_t parity(const uint8_t *symbols, size_t count)
{
    uint8_t sum = 0;
    for (size_t i = 0; i < count; i++)
        sum ^= symbols[i];
    return sum;
}

size_t bt_symbols_encode(const bt_payload *payload, unsigned bits, uint8_t *symbols)
{
    const unsigned code = code_for_bytes(payload->size);
    uint8_t bytes[BT_MAX_FRAME_BYTES] = {code << 2 | (bt_crc16(payload->bytes, payload->size) & 3)};
    size_t size = 1 + bytes_of_code(code);
    memcpy(bytes + 1, payload->bytes, payload->size);
    const unsigned crc = bt_crc16(bytes, size);
    bytes[size++] = crc >> 8;
    bytes[size++] = crc & 0xFF;
    whiten(bytes, size);
    const size_t count = symbols_for(size, bits);
    regroup(bytes, size, 8, symbols, count, bits);
    symbols[count] = parity(symbols, count);
    return count + 1;
}

bool bt_symbols_decode(const uint8_t *symbols, unsigned bits, size_t weakest, bt_payload *payload)
{
    const size_t count = bt_symbol_count_from_first(symbols, bits);
    const size_t size = bytes_from_first(symbols, bits);
    uint8_t mended[BT_MAX_FRAME_SYMBOLS], bytes[BT_MAX_FRAME_BYTES];
    memcpy(mended, symbols, count);
    mended[weakest] ^= parity(symbols, count);
    regroup(mended, count - 1, bits, bytes, size, 8);
    whiten(bytes, size);
    if (bt_crc16(bytes, size) != 0) /* as it is of any bytes followed by their CRC */
        return false;
    payload->size = size - OVERHEAD_BYTES;
    memcpy(payload->bytes, bytes + 1, payload->size);
    return true;
}

bool bt_symbols_decode_doubtful(const uint8_t *symbols, unsigned bits, const bt_doubt *doubts,
                                size_t n_doubts, bt_payload *payload)
{
    const size_t count = bt_symbol_count_from_first(symbols, bits);
    for (unsigned choice = 1; choice < 1U << n_doubts; choice++) {
        uint8_t tried[BT_MAX_FRAME_SYMBOLS];
        memcpy(tried, symbols, count);
        for (size_t i = 0; i < n_doubts; i++)
            if (choice >> i & 1)
                tried[doubts[i].place] = doubts[i].other;
        if (parity(tried, count) == 0 && bt_symbols_decode(tried, bits, 0, payload))
            return true;
    }
    return false;
}

bool bt_symbols_decode_whole(const uint8_t *symbols, size_t count, bt_payload *payload)
{
    return count > 0 && bt_symbol_count_from_first(symbols, 8) == count &&
           bt_symbols_decode(symbols, 8, count - 1, payload);
}
