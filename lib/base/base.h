/* Errors and small helpers for the whole library. Names that begin bt_ are internal. */
#ifndef BT_BASE_H
#define BT_BASE_H

#include <beamtrain/scheme.h>

#include "base/memory.h"

#include <stdarg.h>

typedef beamtrain_complex bt_complex;
typedef beamtrain_error bt_error;

/* Device time, in samples. */
typedef int64_t bt_tick;

/* Of a transmitter, and so also of the streams that it sends at once. */
enum { BT_MAX_CHAINS = 16 };

/* This keeps clock drift within a round small. */
enum { BT_MAX_ROUND_SLOTS = BEAMTRAIN_MAX_ROUND_SLOTS };

/* The range of air_time_scale, and of the flags that set it. */
#define BT_MIN_AIR_TIME 0.1
#define BT_MAX_AIR_TIME 1000.0

/* glibc defines these for GCC alone. */
#if defined(__clang__) && !defined(__cplusplus)
#include <complex.h>
#ifndef CMPLXF
#define CMPLXF(re, im) __builtin_complex((float)(re), (float)(im))
#define CMPLX(re, im) __builtin_complex((double)(re), (double)(im))
#endif
#endif

#define BT_COUNT(array) (sizeof(array) / sizeof((array)[0]))
#define BT_MIN(a, b) ((a) < (b) ? (a) : (b))
#define BT_MAX(a, b) ((a) > (b) ? (a) : (b))
#define BT_PRINTF(format_at) __attribute__((format(printf, format_at, (format_at) + 1)))

void bt_error_set(bt_error *error, beamtrain_status status, const char *format, ...) BT_PRINTF(3);

/* Puts "place: " before the message, as a caller learns which file or key was at fault. */
void bt_error_prefix(bt_error *error, const char *format, ...) BT_PRINTF(2);

/* Macros, so that static analysis sees the false in `return bt_refuse(error, ...)`. */
#define bt_refuse(error, ...) (bt_error_set(error, BEAMTRAIN_BAD_INPUT, __VA_ARGS__), bt_false())
#define bt_fail(error, ...) (bt_error_set(error, BEAMTRAIN_FAILED, __VA_ARGS__), bt_false())
#define bt_locate(error, ...) (bt_error_prefix(error, __VA_ARGS__), bt_false())

static inline bool bt_false(void)
{
    return false;
}

/* For a function that returns a pointer: return bt_no_object(bt_refuse(...)). */
static inline void *bt_no_object(bool failure)
{
    (void)failure;
    return NULL;
}

/* In a function with the parameters `format, ...`: writes them out, cut to fit. */
#define BT_FORMAT(text, capacity, format)                                                          \
    do {                                                                                           \
        va_list arguments;                                                                         \
        va_start(arguments, format);                                                               \
        vsnprintf(text, capacity, format, arguments);                                              \
        va_end(arguments);                                                                         \
    } while (0)

/* Messages quote users' text, which must not break the line or drive the terminal. Bytes that are
 * not UTF-8 go too, since Python cannot raise them. */
void bt_mask_control_characters(char *text);

bool bt_is_utf8(const char *text);

/* Rounded up. */
bt_tick bt_samples_in(double seconds, double sample_rate_hz);

/* For qsort: of doubles, or of structs that begin with one. */
static inline int bt_compare_doubles(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

static inline bool bt_is_power_of_two(size_t n)
{
    return n != 0 && (n & (n - 1)) == 0;
}

/* Rounded down. n is at least 1. */
static inline unsigned bt_log2(size_t n)
{
    return 63U - (unsigned)__builtin_clzll(n);
}

#endif
