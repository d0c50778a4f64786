#include "iq/metadata.h"

#include "base/timed_json.h"

#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { PAGE_BYTES = 4096, LEAST_RESERVE_BYTES = 4 * PAGE_BYTES, LISTS = 2 };

/* Places in the file. */
typedef struct {
    off_t start;
    off_t reserve;
    off_t end;
} extent;

struct bt_metadata {
    char path[PATH_MAX];
    char *global;
    FILE *file;
    extent lists[LISTS];
};

static bool copy_entries(const bt_metadata *metadata, extent list, FILE *copy)
{
    char page[PAGE_BYTES];
    for (off_t at = list.start; at < list.reserve; at += PAGE_BYTES) {
        const ssize_t size = BT_MIN(PAGE_BYTES, list.reserve - at);
        if (pread(fileno(metadata->file), page, size, at) != size ||
            fwrite(page, size, 1, copy) != 1)
            return false;
    }
    return true;
}

static bool write_copy(const bt_metadata *metadata, bool reserves, FILE *copy, extent *lists)
{
    static const char *const keys[] = {
        [BT_CAPTURES] = "captures", [BT_ANNOTATIONS] = "annotations"};
    fprintf(copy, "{\n\"global\": %s", metadata->global);
    for (size_t list = 0; list < LISTS; list++) {
        fprintf(copy, ",\n\"%s\": [", keys[list]);
        lists[list].start = ftello(copy);
        if (!copy_entries(metadata, metadata->lists[list], copy))
            return false;
        lists[list].reserve = ftello(copy);
        const off_t used = lists[list].reserve - lists[list].start;
        for (off_t spare = 0; reserves && spare < BT_MAX(used, LEAST_RESERVE_BYTES);
             spare += PAGE_BYTES)
            fprintf(copy, "%*s", PAGE_BYTES, "");
        lists[list].end = ftello(copy);
        fputs("\n]", copy);
    }
    fputs("\n}\n", copy);
    return fflush(copy) == 0 && !ferror(copy);
}

static bool replace_file(bt_metadata *metadata, bool reserves, bt_error *error)
{
    char draft[PATH_MAX + 32];
    snprintf(draft, sizeof draft, "%s.%ld~", metadata->path, (long)getpid());
    FILE *copy = fopen(draft, "w+xe");
    if (!copy)
        return bt_fail(error, "%s: %s", draft, strerror(errno));
    extent lists[LISTS];
    if (!write_copy(metadata, reserves, copy, lists) || rename(draft, metadata->path) != 0) {
        bt_error_set(error, BEAMTRAIN_FAILED, "%s: %s", metadata->path, strerror(errno));
        fclose(copy);
        unlink(draft);
        return false;
    }
    if (metadata->file)
        fclose(metadata->file);
    metadata->file = copy;
    memcpy(metadata->lists, lists, sizeof lists);
    return true;
}

static void finish(void *object)
{
    bt_metadata *metadata = object;
    if (metadata->file) {
        replace_file(metadata, false, NULL);
        fclose(metadata->file);
    }
    free(metadata->global);
}

bt_metadata *bt_metadata_create(const char *path, const json_t *global, bt_error *error)
{
    BT_SCOPED bt_metadata *metadata = bt_allocate(1, sizeof *metadata, error);
    if (!metadata)
        return NULL;
    snprintf(metadata->path, sizeof metadata->path, "%s", path);
    bt_on_free(metadata, finish);
    metadata->global = json_dumps(global, JSON_INDENT(2));
    return (metadata->global ? replace_file(metadata, true, error)
                             : bt_fail(error, "out of memory"))
               ? bt_keep(&metadata)
               : NULL;
}

static off_t place_within_a_page(off_t earliest, size_t size)
{
    const off_t left = PAGE_BYTES - earliest % PAGE_BYTES;
    return (off_t)size <= left ? earliest : earliest + left;
}

bool bt_metadata_append(bt_metadata *metadata, bt_metadata_list list, json_t *entry,
                        bt_error *error)
{
    extent *place = &metadata->lists[list];
    char text[PAGE_BYTES] = {place->reserve > place->start ? ',' : ' ', '\n'};
    FILE *line = fmemopen(text + 2, sizeof text - 2, "w");
    if (line)
        bt_json_write(line, entry);
    const bool whole = line && fclose(line) == 0;
    const size_t size = strnlen(text, sizeof text);
    json_decref(entry);
    if (!whole || size == 2 || size >= sizeof text - 1)
        return bt_fail(error, "%s: an entry is too long, or memory ran out", metadata->path);
    if (place->reserve + 2 * PAGE_BYTES > place->end && !replace_file(metadata, true, error))
        return false;
    const off_t at = place_within_a_page(place->reserve, size);
    if (pwrite(fileno(metadata->file), text, size, at) != (ssize_t)size)
        return bt_fail(error, "%s: %s", metadata->path, strerror(errno));
    place->reserve = at + (off_t)size;
    return true;
}
