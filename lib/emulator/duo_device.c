/* A TMYTEK BBox 8x8 Duo. It takes a 14-bit broadcast frame when its chip select rises: five bits
 * that name the path, then nine that name the beam. */
#include "emulator/device.h"

enum { CS, CLK, DATA, TX_EN, RX_EN };

typedef struct {
    bt_table_device base;
    uint32_t frame;
    unsigned bits;
    unsigned beams[2]; /* RX, TX */
} duo;

static bool write_lines(void *opaque, uint32_t lines)
{
    duo *box = opaque;
    const uint32_t toggled = lines ^ box->base.lines;
    const uint32_t rose = toggled & lines;
    box->base.lines = lines;
    if (rose >> CLK & 1 && !(lines >> CS & 1)) {
        box->frame = box->frame << 1 | (lines >> DATA & 1);
        box->bits++;
    }
    const unsigned prefix = box->frame / 512;
    const bool takes = rose >> CS & 1 && box->bits == 14 && (prefix == 0x1E || prefix == 0x1C);
    if (takes)
        box->beams[prefix == 0x1E] = box->frame % 512;
    if (toggled >> CS & 1)
        box->frame = box->bits = 0;
    if (!takes && !(toggled >> TX_EN))
        return false;
    const bool tx = lines >> TX_EN & 1;
    const bool rx = lines >> RX_EN & 1;
    box->base.front->transmits = tx && !rx;
    box->base.front->receives = rx && !tx;
    bt_table_device_recall(&box->base, box->beams[tx], box->beams[tx]);
    return true;
}

const bt_device_model bt_duo_device = {&bt_duo_driver, bt_table_device_create, write_lines,
                                       .size = sizeof(duo)};
