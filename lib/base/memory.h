/* Every object is released by bt_free, which also releases its parts. So an object that is half
 * made needs no care, and a typical maker reads:
 *
 *     BT_SCOPED thing *made = bt_allocate(1, sizeof *made, error);
 *     if (made)
 *         made->values = bt_part(made, count, sizeof *made->values, error);
 *     return bt_keep(&made);
 *
 * One thread at a time may add parts to an object, or free them. */
#ifndef BT_MEMORY_H
#define BT_MEMORY_H

#include <beamtrain/common.h>

/* Zeroed, and aligned for SIMD. */
void *bt_allocate(size_t count, size_t size, beamtrain_error *error);
void *bt_part(void *owner, size_t count, size_t size, beamtrain_error *error);

/* Makes an object a part of `owner`, and returns it. With NULL, the owner is no longer whole. */
void *bt_adopt(void *owner, void *object);
bool bt_is_whole(void *object);

/* As reallocarray, for NULL or for memory with no parts. The result may be unaligned. */
void *bt_resize(void *memory, size_t count, size_t size, beamtrain_error *error);

/* For what an object holds besides memory. It is called while the parts are still there. */
void bt_on_free(void *object, void (*finish)(void *object));

/* Parts go in the reverse of the order that they came in. Accepts NULL, and a part. */
void bt_free(void *object);

/* Marks a pointer variable whose object is freed with it, unless bt_keep has taken that out. That
 * gives NULL for an object that is not whole. */
#define BT_SCOPED __attribute__((cleanup(bt_free_variable)))
void *bt_keep(void *variable);
void bt_free_variable(const void *variable);

#endif
