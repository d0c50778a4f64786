#include "phy/symbols.h"

#include "base/crc.h"

#include <string.h>

/* The first symbol is a length code of six bits, over two bits that choose the whitening. */
enum { EXACT_CODES = 32, COARSE_STEP = 7, CRC_SYMBOLS = 2, OVERHEAD = 1 + CRC_SYMBOLS + 1 };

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

size_t bt_symbol_count(size_t payload_bytes)
{
    return bytes_of_code(code_for_bytes(payload_bytes)) + OVERHEAD;
}

size_t bt_symbol_count_from_first(uint8_t first)
{
    return bytes_of_code(first >> 2) + OVERHEAD;
}

/* Its own inverse. A repeated frame differs in a few bits only; this moves all its tones, out of
 * whatever fade lost the last one. */
static void whiten(uint8_t *symbols, size_t count)
{
    unsigned state = symbols[0];
    for (size_t i = 1; i < count; i++) {
        state = state * 77 + 53;
        symbols[i] ^= (uint8_t)state;
    }
}

static uint8_t parity(const uint8_t *symbols, size_t count)
{
    uint8_t sum = 0;
    for (size_t i = 0; i < count; i++)
        sum ^= symbols[i];
    return sum;
}

size_t bt_symbols_encode(const bt_payload *payload, uint8_t *symbols)
{
    const unsigned code = code_for_bytes(payload->size);
    size_t count = 1 + bytes_of_code(code);
    memset(symbols, 0, count);
    symbols[0] = code << 2 | (bt_crc16(payload->bytes, payload->size) & 3);
    memcpy(symbols + 1, payload->bytes, payload->size);
    const unsigned crc = bt_crc16(symbols, count);
    symbols[count++] = crc >> 8;
    symbols[count++] = crc & 0xFF;
    whiten(symbols, count);
    symbols[count] = parity(symbols, count);
    return count + 1;
}

bool bt_symbols_decode(const uint8_t *symbols, size_t weakest, bt_payload *payload)
{
    const size_t count = bt_symbol_count_from_first(symbols[0]);
    uint8_t mended[BT_MAX_FRAME_SYMBOLS];
    memcpy(mended, symbols, count);
    mended[weakest] ^= parity(symbols, count);
    whiten(mended, count - 1);
    if (bt_crc16(mended, count - 1) != 0) /* as it is of any bytes followed by their CRC */
        return false;
    payload->size = count - OVERHEAD;
    memcpy(payload->bytes, mended + 1, payload->size);
    return true;
}

bool bt_symbols_decode_doubtful(const uint8_t *symbols, const bt_doubt *doubts, size_t n_doubts,
                                bt_payload *payload)
{
    const size_t count = bt_symbol_count_from_first(symbols[0]);
    for (unsigned choice = 1; choice < 1U << n_doubts; choice++) {
        uint8_t tried[BT_MAX_FRAME_SYMBOLS];
        memcpy(tried, symbols, count);
        for (size_t i = 0; i < n_doubts; i++)
            if (choice >> i & 1)
                tried[doubts[i].place] = doubts[i].other;
        if (parity(tried, count) == 0 && bt_symbols_decode(tried, 0, payload))
            return true;
    }
    return false;
}

bool bt_symbols_decode_whole(const uint8_t *symbols, size_t count, bt_payload *payload)
{
    return count > 0 && bt_symbol_count_from_first(symbols[0]) == count &&
           bt_symbols_decode(symbols, count - 1, payload);
}
