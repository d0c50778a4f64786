#include "base/crc.h"

unsigned bt_crc16_continue(unsigned crc, const void *bytes, size_t size)
{
    for (size_t i = 0; i < size; i++) {
        /* Eight steps of division by x^16 + x^12 + x^5 + 1 at once. */
        unsigned quotient = (crc >> 8 ^ ((const uint8_t *)bytes)[i]) & 0xFF;
        quotient ^= quotient >> 4;
        crc = (crc << 8 ^ quotient << 12 ^ quotient << 5 ^ quotient) & 0xFFFF;
    }
    return crc;
}
