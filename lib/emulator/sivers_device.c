/* A Sivers transceiver's beam control. A byte sent over SPI is stored only when another follows it,
 * and a pulse moves only the list of the path that is on. */
#include "emulator/device.h"

enum { CSB, CLK, MOSI, TX_RX_SW, BF_RST, BF_INC };
/* A path's registers, from its first. */
enum { TX_FIRST = 0x100, RX_FIRST = 0x160, POSITION = 0x40, POINTER = 0x42, REGISTERS = 0x200 };

typedef struct {
    bt_table_device base;
    uint32_t shifted;
    unsigned bits;
    unsigned header;
    uint8_t registers[REGISTERS];
    unsigned beams[2]; /* RX, TX */
} sivers;

/* True if a pointer was written. */
static bool take_bit(sivers *chip, unsigned bit)
{
    chip->shifted = chip->shifted << 1 | bit;
    if (++chip->bits == 16)
        chip->header = chip->shifted & 0xFFFF;
    const bool is_write = chip->header % 8 == 0;
    if (chip->bits < 32 || chip->bits % 8 != 0 || !is_write)
        return false;
    const unsigned address = chip->header / 8 + (chip->bits - 32) / 8;
    const uint8_t value = chip->shifted >> 8;
    if (address < REGISTERS)
        chip->registers[address] = value;
    if ((address != TX_FIRST + POINTER && address != RX_FIRST + POINTER) || value < 0x80)
        return false;
    chip->beams[address == TX_FIRST + POINTER] = value % 64;
    return true;
}

static bool write_lines(void *opaque, uint32_t lines)
{
    sivers *chip = opaque;
    const uint32_t rose = lines & ~chip->base.lines;
    const bool tx = lines >> TX_RX_SW & 1;
    bool changed = (lines ^ chip->base.lines) >> TX_RX_SW & 1;
    chip->base.lines = lines;
    if (lines >> CSB & 1)
        chip->bits = 0;
    else if (rose >> CLK & 1)
        changed |= take_bit(chip, lines >> MOSI & 1);
    if (rose >> BF_RST & 1 || rose >> BF_INC & 1) {
        uint8_t *path = chip->registers + (tx ? TX_FIRST : RX_FIRST);
        path[POSITION] = rose >> BF_RST & 1 ? 0 : (path[POSITION] + 1) % 64;
        chip->beams[tx] = path[path[POSITION]] % 64;
        changed = true;
    }
    if (!changed)
        return false;
    chip->base.front->transmits = tx;
    chip->base.front->receives = !tx;
    bt_table_device_recall(&chip->base, chip->beams[tx], chip->beams[tx]);
    return true;
}

const bt_device_model bt_sivers_device = {&bt_sivers_driver, bt_table_device_create, write_lines,
                                          .size = sizeof(sivers)};
