#include "base/npy.h"
#include "codebook/files.h"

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
