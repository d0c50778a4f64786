/* A TMYTEK BBox in fast parallel mode. A word counts once LDB has gone low and high again. */
#include "emulator/device.h"

enum { CSB, CLK, PDI, SDI, LDB, TX_EN, RX_EN };
enum { TX_GAIN = 0x58, TX_PHASE = 0x78, RX_GAIN = 0x54, RX_PHASE = 0x70, REGISTERS = 0x80 };

typedef struct {
    bt_table_device base;
    uint32_t word;
    unsigned bits;
    bool spoilt; /* SDI was high */
    uint8_t registers[REGISTERS];
} bbox;

static bool write_lines(void *opaque, uint32_t lines)
{
    bbox *box = opaque;
    const uint32_t rose = lines & ~box->base.lines;
    const uint32_t fell = ~lines & box->base.lines;
    box->base.lines = lines;
    if (fell >> CSB & 1)
        box->word = box->bits = box->spoilt = 0;
    if (rose >> CLK & 1 && !(lines >> CSB & 1)) {
        box->word = box->word << 1 | (lines >> PDI & 1);
        box->bits++;
        box->spoilt |= lines >> SDI & 1;
    }
    const bool loads = rose >> LDB & 1 && lines >> CSB & 1 && box->bits == 13 && !box->spoilt;
    if (loads)
        box->registers[box->word / 64] = box->word % 64;
    if (!loads && !((rose | fell) >> TX_EN))
        return false;

    const bool tx = lines >> TX_EN & 1;
    const bool rx = lines >> RX_EN & 1;
    box->base.front->transmits = tx && !rx;
    box->base.front->receives = rx && !tx;
    bt_table_device_recall(&box->base, box->registers[tx ? TX_GAIN : RX_GAIN],
                           box->registers[tx ? TX_PHASE : RX_PHASE]);
    return true;
}

const bt_device_model bt_bbox_device = {&bt_bbox_driver, bt_table_device_create, write_lines,
                                        .size = sizeof(bbox)};
