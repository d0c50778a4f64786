#include "base/text.h"

#include "base/signatures.h"

#include <errno.h>
#include <iconv.h>
#include <string.h>
#include <sys/stat.h>

/* Reads to the end rather than trusting the size, so that pipes work. */
static bool read_bytes(FILE *file, size_t limit, char **bytes, size_t *size, bt_error *error)
{
    struct stat status;
    const bool too_large = fstat(fileno(file), &status) == 0 && (size_t)status.st_size >= limit;
    *size = 0;
    for (size_t capacity = 4096; !too_large && capacity <= limit; capacity *= 2) {
        char *larger = bt_resize(*bytes, capacity, 1, error);
        if (!larger)
            return false;
        *bytes = larger;
        *size += fread(larger + *size, 1, capacity - *size, file);
        if (*size < capacity)
            return !ferror(file) || bt_refuse(error, "%s", strerror(errno));
    }
    return bt_refuse(error, "larger than the limit of %zu MiB", limit >> 20);
}

/* NULL unless the bytes begin as UTF-16 does: with a mark, or with ASCII beside a zero. */
static const char *utf16_flavour(const char *bytes, size_t size)
{
    if (size < 2)
        return NULL;
    if (memcmp(bytes, "\xFF\xFE", 2) == 0 || (bytes[0] && !bytes[1]))
        return "UTF-16LE";
    if (memcmp(bytes, "\xFE\xFF", 2) == 0 || (!bytes[0] && bytes[1]))
        return "UTF-16BE";
    return NULL;
}

/* NULL unless the bytes are text in that encoding. */
static char *to_utf8(char *bytes, size_t size, const char *encoding)
{
    iconv_t converter = iconv_open("UTF-8", encoding);
    if ((intptr_t)converter == -1)
        return NULL;
    size_t room = (strcmp(encoding, "UTF-8") == 0 ? 1 : 3) * size;
    BT_SCOPED char *text = bt_resize(NULL, room + 1, 1, NULL);
    char *end = text;
    const bool converted = text && iconv(converter, &bytes, &size, &end, &room) != (size_t)-1;
    iconv_close(converter);
    if (converted)
        *end = '\0';
    return converted && text + strlen(text) == end ? bt_keep(&text) : NULL;
}

static void drop_mark_and_carriage_returns(char *text)
{
    const char *from = text;
    while (strncmp(from, "\xEF\xBB\xBF", 3) == 0)
        from += 3;
    for (; *from; from++)
        if (from[0] != '\r' || from[1] != '\n')
            *text++ = *from == '\r' ? '\n' : *from;
    *text = '\0';
}

char *bt_file_read(const char *path, size_t limit, size_t *size, bt_error *error)
{
    BT_SCOPED_FILE FILE *file = fopen(path, "rbe");
    BT_SCOPED char *bytes = NULL;
    if (file ? read_bytes(file, limit, &bytes, size, error)
             : bt_refuse(error, "%s", strerror(errno)))
        return bt_keep(&bytes);
    bt_error_prefix(error, "%s", path);
    return NULL;
}

char *bt_text_read(const char *path, size_t limit, bt_error *error)
{
    size_t size = 0;
    BT_SCOPED char *bytes = bt_file_read(path, limit, &size, error);
    if (!bytes)
        return NULL;
    const bt_signature *known = bt_signature_of(bytes, size);
    /* A title may begin with the same letters as some binary files do. */
    if (known && (known->kind != BT_FILE_FOREIGN || memchr(bytes, 0, size)))
        return bt_no_object(
            bt_refuse(error, "%s: not a text file, but %s; %s", path, known->name, known->remedy));
    const char *utf16 = utf16_flavour(bytes, size);
    char *text = to_utf8(bytes, size, utf16 ? utf16 : "UTF-8");
    if (!text && !utf16)
        text = to_utf8(bytes, size, "WINDOWS-1252");
    if (text)
        drop_mark_and_carriage_returns(text);
    else
        bt_error_set(error, BEAMTRAIN_BAD_INPUT, "%s: not a text file", path);
    return text;
}
