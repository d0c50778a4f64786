#include "base/npy.h"
#include "codebook/files.h"

static bool read_part(FILE *file, const bt_npy_header *header, float *part)
{
    const unsigned size = header->kind == 'c' ? header->item_bytes / 2 : header->item_bytes;
    unsigned char bytes[8];
    if (fread(bytes, 1, size, file) != size)
        return false;
    uint64_t bits = 0;
    for (unsigned i = 0; i < size; i++)
        bits = bits << 8 | bytes[header->big_endian ? i : size - 1 - i];
    const union {
        uint32_t bits;
        float value;
    } narrow = {(uint32_t)bits};
    const union {
        uint64_t bits;
        double value;
    } wide = {bits};
    *part = size == 4 ? narrow.value : (float)wide.value;
    return true;
}

static bool read_items(FILE *file, const bt_npy_header *header, const bt_codewords *codewords)
{
    const size_t items = codewords->count * codewords->antennas;
    float *parts = (float *)codewords->values;
    /* Only a last axis of two puts all the real parts first. */
    const bool planar = header->fortran_order && header->kind != 'c';
    for (size_t i = 0; i < 2 * items; i++) {
        size_t item = planar ? i % items : i / 2;
        if (header->fortran_order)
            item = item % codewords->count * codewords->antennas + item / codewords->count;
        if (!read_part(file, header, &parts[2 * item + (planar ? i / items : i % 2)]))
            return false;
    }
    return true;
}

bool bt_codewords_read_npy(FILE *file, bt_codewords *codewords, bt_error *error)
{
    bt_npy_header header;
    if (!bt_npy_read_header(file, &header, error))
        return false;
    const bool pairs =
        header.kind == 'f' && header.item_bytes > 2 && header.axes == 3 && header.shape[2] == 2;
    if (!pairs && header.kind != 'c')
        return bt_refuse(error, "the array is real, and might hold phases or weights; save the "
                                "weights as complex numbers");
    if (!pairs && header.axes != 1 && header.axes != 2)
        return bt_refuse(error, "the array has %u axes, and must be (codewords, antennas)",
                         header.axes);
    const bool lone = header.axes == 1;
    return bt_codewords_init(codewords, lone ? 1 : header.shape[0], header.shape[!lone], error) &&
           (read_items(file, &header, codewords) ||
            bt_refuse(error, "the file ends before its %zu codewords do", codewords->count));
}

void bt_codewords_write_npy(FILE *file, const void *contents)
{
    const bt_codewords *codewords = contents;
    const bt_npy_header header = {.kind = 'c',
                                  .item_bytes = sizeof(bt_complex),
                                  .big_endian = __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__,
                                  .axes = 2,
                                  .shape = {codewords->count, codewords->antennas}};
    bt_npy_write_header(file, &header);
    fwrite(codewords->values, sizeof(bt_complex), codewords->count * codewords->antennas, file);
}
