#include "base/base.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { SIMD_ALIGNMENT_BYTES = 64 };

const char *beamtrain_version(void)
{
    return BEAMTRAIN_VERSION;
}

/* Messages quote users' text, which must not break the line or drive the terminal. */
static void mask_control_characters(char *text)
{
    for (; *text; text++)
        if ((unsigned char)*text < ' ' || *text == '\x7f')
            *text = '?';
}

void bt_error_set(bt_error *error, beamtrain_status status, const char *format, ...)
{
    if (!error)
        return;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error->message, sizeof error->message, format, arguments);
    va_end(arguments);
    mask_control_characters(error->message);
    error->status = status;
}

void bt_error_prefix(bt_error *error, const char *format, ...)
{
    if (!error)
        return;
    const bt_error cause = *error;
    char place[sizeof error->message / 2];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(place, sizeof place, format, arguments);
    va_end(arguments);
    bt_error_set(error, cause.status, "%s: %s", place, cause.message);
}

void *bt_allocate(size_t count, size_t size, bt_error *error)
{
    size_t bytes = 0;
    void *memory = NULL;
    if (__builtin_mul_overflow(count, size, &bytes) ||
        posix_memalign(&memory, SIMD_ALIGNMENT_BYTES, BT_MAX(bytes, 1)) != 0) {
        bt_error_set(error, BEAMTRAIN_FAILED, "out of memory for %zu items of %zu bytes", count,
                     size);
        return NULL;
    }
    return memset(memory, 0, bytes);
}

bt_tick bt_samples_in(double seconds, double sample_rate_hz)
{
    return (bt_tick)ceil(seconds * sample_rate_hz - 1e-6);
}
