/* CRC-16/IBM-3740: polynomial 0x1021, most significant bit first. */
#ifndef BT_CRC_H
#define BT_CRC_H

#include "base/base.h"

enum { BT_CRC16_START = 0xFFFF };

unsigned bt_crc16_continue(unsigned crc, const void *bytes, size_t size);

static inline unsigned bt_crc16(const void *bytes, size_t size)
{
    return bt_crc16_continue(BT_CRC16_START, bytes, size);
}

#endif
