/* Every hand-vectorised kernel with its plain reference, behind one signature. */
#ifndef BT_TEST_KERNELS_H
#define BT_TEST_KERNELS_H

#include "base/vector.h"

enum { KERNEL_ROOM = 4200, KERNEL_FOLD = 40, KERNEL_STREAMS = 4, KERNEL_WINDOWS = 50 };

/* Seeded inputs, at odd addresses and with room on both sides. A kernel's results go in `out`, and
 * in `real_out`, which is the same memory. */
typedef struct {
    const bt_complex *a, *b, *c, *d, *tone;
    const float *u, *v, *w; /* from 0.1 to 1.5 */
    const int32_t *disc_re, *disc_im;
    bt_complex *out, *scratch;
    float *real_out;
} kernel_data;

typedef struct {
    const char *name;
    void (*run)(const kernel_data *data, size_t n, bool plain);
    double tolerance; /* of each result, times its size if that is above 1 */
    size_t usual;     /* a length at which the library calls it */
    size_t multiple;  /* of which the length must be */
} kernel;

extern const kernel kernels[];
extern const size_t kernel_count;

kernel_data *kernel_data_create(void);

/* The largest difference between two results, as the tolerance counts it. */
double kernel_difference(const kernel_data *found, const kernel_data *expected);

#endif
