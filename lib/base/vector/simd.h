/* What the kernels of this folder are written with. Nothing outside it may include this.
 *
 * A kernel is written by hand only where `./run bench kernels` shows that it beats VOLK. The plain
 * loop that defines it stands before it, and tests/support/kernels.c pairs the two. */
#ifndef BT_SIMD_H
#define BT_SIMD_H

#include "base/vector/plain.h"

#include <string.h>

/* Compiles a static function twice, and lets the loader choose for the CPU at hand. Both versions
 * give the same bits. AVX-512 is left out because it brings fused multiply-adds, which GCC 12 puts
 * into complex products whatever it is told. Every 64-bit ARM has NEON, so one version serves it.
 * Sanitized builds have only the baseline version, so that it is tested too. */
#if defined(__x86_64__) && defined(__GLIBC__) && __has_attribute(target_clones) &&                 \
    !defined(BT_SANITIZED)
#define BT_VECTORISED __attribute__((target_clones("avx2", "default")))
/* For loops with no complex product, whose bits AVX-512 does not change. */
#define BT_VECTORISED_WIDELY __attribute__((target_clones("avx512f", "avx2", "default")))
#else
#define BT_VECTORISED
#define BT_VECTORISED_WIDELY
#endif

/* Four complex values, real and imaginary parts in turn, at any address. It is for loops that the
 * compiler would vectorise only by sorting the parts first, or whose sums must stay in registers.
 * These are macros because a function that takes one has no calling convention without AVX. */
typedef float bt_quad __attribute__((vector_size(32), aligned(4), may_alias));

/* What comparing two gives: all bits set where it holds. */
typedef int32_t bt_verdicts __attribute__((vector_size(sizeof(bt_quad))));

#define BT_QUAD_AT(values) (*(bt_quad *)(values))
#define BT_QUAD_OF(re, im) ((bt_quad){re, im, re, im, re, im, re, im})
#define BT_PICK(q, a, b)                                                                           \
    ((bt_quad){(q)[a], (q)[b], (q)[2 + (a)], (q)[2 + (b)], (q)[4 + (a)], (q)[4 + (b)],             \
               (q)[6 + (a)], (q)[6 + (b)]})
#define BT_SWAPPED(q) BT_PICK(q, 1, 0)

/* Chooses lanes, counting through a and then b. */
#ifdef __clang__
#define BT_SHUFFLE(a, b, places, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
#define BT_SHUFFLE(a, b, places, ...) __builtin_shuffle(a, b, (places){__VA_ARGS__})
#endif

/* The real parts of a, with the imaginary parts of b. */
#define BT_PARTS_OF(a, b) BT_SHUFFLE(a, b, bt_verdicts, 0, 9, 2, 11, 4, 13, 6, 15)

/* Four complex values out of the eight in a and b. */
typedef double bt_wholes __attribute__((vector_size(sizeof(bt_quad))));
typedef int64_t bt_places __attribute__((vector_size(sizeof(bt_quad))));
#define BT_CHOOSE(a, b, ...)                                                                       \
    ((bt_quad)BT_SHUFFLE((bt_wholes)(a), (bt_wholes)(b), bt_places, __VA_ARGS__))

/* Where either is NaN, this gives b. */
#define BT_LARGER(a, b)                                                                            \
    ((bt_quad)(((bt_verdicts)(a) & ((a) > (b))) | ((bt_verdicts)(b) & ~((a) > (b)))))

/* To the bit what C's complex product gives. */
#define BT_PRODUCT(a, b)                                                                           \
    ((a)*BT_PICK(b, 0, 0) + BT_SWAPPED(a) * (BT_PICK(b, 1, 1) * BT_QUAD_OF(-1, 1)))

/* Of the real parts (0) or the imaginary parts (1). */
#define BT_TOTAL(q, part) (((q)[part] + (q)[4 + (part)]) + ((q)[2 + (part)] + (q)[6 + (part)]))

#endif
