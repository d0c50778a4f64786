/* For hot loops that VOLK has no kernel for. */
#ifndef BT_SIMD_H
#define BT_SIMD_H

#include <stdlib.h> /* says which C library this is */

/* Compiles a static function twice, and lets the loader choose for the CPU at hand. Both versions
 * give the same bits. AVX-512 is left out because it brings fused multiply-adds, which GCC 12 puts
 * into complex products whatever it is told. Sanitized builds have only the plain version, so that
 * it is tested too. */
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__SANITIZE_ADDRESS__) &&                 \
    !defined(__SANITIZE_THREAD__)
#define BT_VECTORISED __attribute__((target_clones("avx2", "default")))
#else
#define BT_VECTORISED
#endif

#endif
