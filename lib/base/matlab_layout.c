#include "base/matlab_layout.h"

#include "base/text.h"

#include <ctype.h>
#include <errno.h>
#include <string.h>
#include <sys/stat.h>
#include <zlib.h>

enum {
    HEADER_BYTES = 128,
    TAG_BYTES = 8,
    V4_HEADER_BYTES = 20,
    V4_LONGEST_NAME = 64,
    MAX_DEPTH = 64
};
enum { INT8 = 1, INT32 = 5, UINT32 = 6, MATRIX = 14, COMPRESSED = 15 }; /* types of element */
enum {
    CELL = 1,
    STRUCT = 2,
    SPARSE = 5,
    FUNCTION = 16,
    OPAQUE = 17,
    IS_COMPLEX = 0x800
}; /* in a matrix's flags */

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
    const unsigned size_of_part = sizes[type / 10];
    return V4_HEADER_BYTES + length +
           (double)word_at(head + 4, big) * word_at(head + 8, big) * size_of_part * (1 + imaginary);
}

bool bt_matlab_recognises(const uint8_t *head, size_t size)
{
    return header_version(head, size) || v4_bytes(head, size) > 0;
}

/* One variable of version 5 to 7, as it comes from the file or out of zlib. */
typedef struct {
    FILE *file;
    bool big;
    bool compressed;
    uint32_t stored_left;
    int status;
    z_stream zlib;
    uint8_t input[BUFSIZ];
} source;

static bool take(source *from, uint8_t *bytes, size_t size)
{
    if (!from->compressed)
        return fread(bytes, 1, size, from->file) == size;
    z_stream *zlib = &from->zlib;
    zlib->next_out = bytes;
    zlib->avail_out = size;
    while (zlib->avail_out > 0 && from->status == Z_OK) {
        if (zlib->avail_in == 0) {
            zlib->next_in = from->input;
            zlib->avail_in =
                fread(from->input, 1, BT_MIN(from->stored_left, sizeof from->input), from->file);
            from->stored_left -= zlib->avail_in;
        }
        from->status = inflate(zlib, Z_NO_FLUSH);
    }
    zlib->next_out = NULL;
    return zlib->avail_out == 0;
}

static bool skip(source *from, uint64_t size)
{
    uint8_t unused[BUFSIZ];
    if (!from->compressed)
        return fseeko(from->file, (off_t)size, SEEK_CUR) == 0;
    for (; size > 0; size -= BT_MIN(size, sizeof unused))
        if (!take(from, unused, BT_MIN(size, sizeof unused)))
            return false;
    return true;
}

typedef struct {
    uint32_t type;
    uint32_t bytes;
    uint64_t unread; /* with the padding */
    uint8_t start[128];
} element;

/* An element of up to four bytes lies within its tag. */
static bool take_tag(source *from, element *next)
{
    uint8_t tag[TAG_BYTES];
    if (!take(from, tag, sizeof tag))
        return false;
    const uint32_t first = word_at(tag, from->big);
    *next = (element){first & 0xFFFF, first >> 16 ? first >> 16 : word_at(tag + 4, from->big)};
    next->unread = first >> 16 ? 0 : (next->bytes + UINT64_C(7)) / 8 * 8;
    memcpy(next->start, tag + 4, 4);
    return first >> 16 <= 4;
}

/* libmatio takes these for granted, and would lose its place in the file at any other. */
static bool is_in_place(const element *next, unsigned place, unsigned kind)
{
    const bool is_words = next->type == INT32 || next->type == UINT32;
    if (place == 0)
        return is_words && next->bytes == 8;
    if (kind >= OPAQUE)
        return true;
    if (place == 1)
        return next->type == INT32 && next->bytes % 4 == 0 && next->bytes >= 8 &&
               next->bytes <= sizeof next->start;
    if (place == 2 || (kind == STRUCT && place == 4))
        return next->type == INT8;
    if (kind == STRUCT && place == 3)
        return next->type == INT32 && next->bytes == 4 && next->unread == 0;
    return next->type == MATRIX || (kind != CELL && kind != STRUCT);
}

/* A matrix is its flags, its shape, its name, and then its numbers or other matrices. libmatio
 * trusts the shape, however few bytes follow. */
static bool check_matrix(source *from, uint64_t left, unsigned depth) // NOLINT(misc-no-recursion)
{
    static const unsigned sizes[] = {0, 1, 1, 2, 2, 4, 4, 4, 0, 8, 0, 0, 8, 8};
    const double whole = (double)left;
    uint32_t flags = 0;
    double count = 1;
    unsigned place = 0;
    for (element next; left >= TAG_BYTES; place++) {
        /* Octave overstates the length of some texts. */
        if (!take_tag(from, &next))
            return from->status == Z_STREAM_END && place > 3;
        left -= TAG_BYTES;
        if ((next.bytes > left && next.unread > 0) || !is_in_place(&next, place, flags & 0xFF))
            return false;
        next.unread = BT_MIN(next.unread, left);
        left -= next.unread;
        const size_t seen = place < 2 ? BT_MIN(next.unread, sizeof next.start) : 0;
        if (next.type == MATRIX && place > 2
                ? depth == MAX_DEPTH || !check_matrix(from, next.unread, depth + 1)
                : !take(from, next.start, seen) || !skip(from, next.unread - seen))
            return false;
        flags = place == 0 ? word_at(next.start, from->big) : flags;
        const unsigned kind = flags & 0xFF;
        for (size_t at = 0; place == 1 && at + 4 <= BT_MIN(next.bytes, seen); at += 4)
            count *= word_at(next.start + at, from->big);
        if (place == 1 && kind != SPARSE && kind < OPAQUE && !(count <= whole))
            return false;
        const unsigned size = next.type < BT_COUNT(sizes) ? sizes[next.type] : 0;
        if (place > 2 && kind > SPARSE && kind < FUNCTION && count > 0 &&
            count * size != next.bytes)
            return false;
    }
    const bool has_numbers = (flags & 0xFF) > SPARSE && (flags & 0xFF) < FUNCTION && count > 0;
    return (!has_numbers || place >= (flags & IS_COMPLEX ? 5U : 4U)) && skip(from, left);
}

/* libmatio does not test zlib's checksum. */
static bool check_variable(FILE *file, off_t at, bool big)
{
    source from = {file, big};
    element outer;
    if (fseeko(file, at, SEEK_SET) != 0 || !take_tag(&from, &outer))
        return false;
    if (outer.type != COMPRESSED)
        return outer.type == MATRIX && check_matrix(&from, outer.bytes, 0);
    from.compressed = true;
    from.stored_left = outer.bytes;
    const bool sound = inflateInit(&from.zlib) == Z_OK && take_tag(&from, &outer) &&
                       outer.type == MATRIX && check_matrix(&from, outer.bytes, 0) &&
                       !skip(&from, TAG_BYTES) && from.status == Z_STREAM_END;
    inflateEnd(&from.zlib);
    return sound;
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
        if (bytes == 0 || bytes > (double)(status.st_size - at) ||
            (version && !check_variable(file, at, big)))
            return bt_refuse(error,
                             "the MATLAB file is damaged or cut short in the variable at byte %lld",
                             (long long)at);
        at += (off_t)bytes;
    }
    return true;
}
