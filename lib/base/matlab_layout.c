#include "base/matlab_layout.h"

#include "base/text.h"

#include <ctype.h>
#include <errno.h>
#include <string.h>
#include <sys/stat.h>

enum { HEADER_BYTES = 128, TAG_BYTES = 8, V4_HEADER_BYTES = 20, V4_LONGEST_NAME = 64 };

static uint32_t word_at(const uint8_t *bytes, bool big_endian)
{
    uint32_t word = 0;
    for (unsigned i = 0; i < 4; i++)
        word = word << 8 | bytes[big_endian ? i : 3 - i];
    return word;
}

/* 1 for versions 5 to 7, 2 for 7.3, and otherwise 0. */
static unsigned header_version(const uint8_t *head, size_t size)
{
    if (size < HEADER_BYTES || !isprint(head[0]) || !isprint(head[1]) || !isprint(head[2]))
        return 0;
    const uint32_t mark = word_at(head + HEADER_BYTES - 4, true);
    return mark == 0x0001494D || mark == 0x01004D49   ? 1
           : mark == 0x0002494D || mark == 0x02004D49 ? 2
                                                      : 0;
}

/* Version 4 has no signature but a variable's own header: type, rows, columns, whether it is
 * complex, and a name. Gives the variable's whole length, or 0. */
static double v4_bytes(const uint8_t *head, size_t size)
{
    static const unsigned sizes[10] = {8, 4, 4, 2, 2, 1};
    if (size < V4_HEADER_BYTES)
        return 0;
    const bool big = word_at(head, false) >= 1000;
    const uint32_t type = word_at(head, big) - (big ? 1000 : 0);
    const uint32_t imaginary = word_at(head + 12, big);
    const uint32_t length = word_at(head + 16, big);
    const uint8_t *name = head + V4_HEADER_BYTES;
    if (type > 52 || type % 10 > 2 || imaginary > 1 || length < 2 || length > V4_LONGEST_NAME ||
        length > size - V4_HEADER_BYTES || !isalpha(name[0]) || name[length - 1])
        return 0;
    for (size_t i = 1; i < length - 1; i++)
        if (!isalnum(name[i]) && name[i] != '_')
            return 0;
    return V4_HEADER_BYTES + length +
           (double)word_at(head + 4, big) * word_at(head + 8, big) * sizes[type / 10] *
               (1 + imaginary);
}

bool bt_matlab_recognises(const uint8_t *head, size_t size)
{
    return header_version(head, size) || v4_bytes(head, size) > 0;
}

bool bt_matlab_check_layout(const char *path, bt_error *error)
{
    BT_SCOPED_FILE FILE *file = fopen(path, "rb");
    struct stat status;
    if (!file || fstat(fileno(file), &status) != 0)
        return bt_refuse(error, "%s", strerror(errno));
    uint8_t head[HEADER_BYTES] = {0};
    const unsigned version = header_version(head, fread(head, 1, sizeof head, file));
    const bool big = head[HEADER_BYTES - 1] == 'I';
    /* HDF5 checks its own length. */
    for (off_t at = version ? HEADER_BYTES : 0; version != 2 && at < status.st_size;) {
        const size_t size = fseeko(file, at, SEEK_SET) ? 0 : fread(head, 1, sizeof head, file);
        const double bytes =
            version ? (double)TAG_BYTES + word_at(head + 4, big) : v4_bytes(head, size);
        if (bytes == 0 || bytes > (double)(status.st_size - at))
            return bt_refuse(error,
                             "the MATLAB file is damaged or cut short in the variable at byte %lld",
                             (long long)at);
        at += (off_t)bytes;
    }
    return true;
}
