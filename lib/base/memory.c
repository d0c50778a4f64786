#include "base/base.h"

#include <stdlib.h>
#include <string.h>
#include <sys/queue.h>

enum { ALIGNMENT_BYTES = 64 };

/* It lies so many bytes before each object. */
typedef struct header {
    LIST_ENTRY(header) siblings;
    LIST_HEAD(, header) parts;
    void (*finish)(void *object);
    bool lacks_part;
} header;

static header *header_of(void *object)
{
    return (header *)((char *)object - ALIGNMENT_BYTES);
}

/* 0 if no machine has so many. */
static size_t total_bytes(size_t count, size_t size)
{
    return size && count > SIZE_MAX / 2 / size ? 0 : ALIGNMENT_BYTES + count * size;
}

static void *object_in(header *block, size_t count, size_t size, bt_error *error)
{
    if (!block)
        bt_error_set(error, BEAMTRAIN_FAILED, "out of memory for %zu items of %zu bytes", count,
                     size);
    return block ? (char *)block + ALIGNMENT_BYTES : NULL;
}

void *bt_allocate(size_t count, size_t size, bt_error *error)
{
    const size_t bytes = total_bytes(count, size);
    void *block = NULL;
    if (bytes && posix_memalign(&block, ALIGNMENT_BYTES, bytes) == 0)
        memset(block, 0, bytes);
    return object_in(block, count, size, error);
}

void *bt_part(void *owner, size_t count, size_t size, bt_error *error)
{
    return bt_adopt(owner, bt_allocate(count, size, error));
}

void *bt_adopt(void *owner, void *object)
{
    if (object)
        LIST_INSERT_HEAD(&header_of(owner)->parts, header_of(object), siblings);
    header_of(owner)->lacks_part |= !object;
    return object;
}

bool bt_is_whole(void *object)
{
    return object && !header_of(object)->lacks_part;
}

void *bt_resize(void *memory, size_t count, size_t size, bt_error *error)
{
    const size_t bytes = total_bytes(count, size);
    header *block = bytes ? realloc(memory ? header_of(memory) : NULL, bytes) : NULL;
    if (block && !memory)
        *block = (header){0};
    if (block && block->siblings.le_prev)
        *block->siblings.le_prev = block;
    if (block && block->siblings.le_next)
        block->siblings.le_next->siblings.le_prev = &block->siblings.le_next;
    return object_in(block, count, size, error);
}

void bt_on_free(void *object, void (*finish)(void *object))
{
    header_of(object)->finish = finish;
}

void bt_free(void *object) // NOLINT(misc-no-recursion): as deep as objects are nested
{
    if (!object)
        return;
    header *block = header_of(object);
    if (block->finish)
        block->finish(object);
    for (header *part = LIST_FIRST(&block->parts), *next = NULL; part; part = next) {
        next = LIST_NEXT(part, siblings);
        bt_free((char *)part + ALIGNMENT_BYTES);
    }
    if (block->siblings.le_prev)
        LIST_REMOVE(block, siblings);
    free(block);
}

void *bt_keep(void *variable)
{
    void *object = *(void **)variable;
    if (!bt_is_whole(object))
        return NULL;
    memset(variable, 0, sizeof object);
    return object;
}

void bt_free_variable(const void *variable)
{
    bt_free(*(void *const *)variable);
}
