#include "base/crc.h"

unsigned bt_crc16_continue(unsigned crc, const void *bytes, size_t size)
{
    for (size_t i = 0; i < size; i++) {
        crc ^= (unsigned)((const uint8_t *)bytes)[i] << 8;
        for (int bit = 0; bit < 8; bit++)
            crc = (crc << 1 ^ (crc & 0x8000 ? 0x1021 : 0)) & 0xFFFF;
    }
    return crc;
}
