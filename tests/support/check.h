/* cmocka, with the assertions that numerical tests need. */
#ifndef BT_TEST_CHECK_H
#define BT_TEST_CHECK_H

#include "base/vector.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

/* Defines a test for cmocka_unit_test. */
#define TEST(name) static void name(void **state __attribute__((unused)))

/* A failed assertion never returns, which cmocka does not tell the static analyser. */
#define require(condition, ...)                                                                    \
    do {                                                                                           \
        if (!(condition)) {                                                                        \
            fail_msg(__VA_ARGS__);                                                                 \
            abort();                                                                               \
        }                                                                                          \
    } while (0)

#define assert_between(value, low, high)                                                           \
    do {                                                                                           \
        const double found_ = (value);                                                             \
        require(found_ >= (low) && found_ <= (high), "%s is %.9g, not from %.9g to %.9g", #value,  \
                found_, (double)(low), (double)(high));                                            \
    } while (0)

#define assert_near(value, expected, tolerance)                                                    \
    assert_between(value, (expected) - (tolerance), (expected) + (tolerance))

/* `result` is what a call returned: true or a pointer. */
#define assert_ok(result, error) require(result, "%s", (error).message)

#define assert_refused(result, error, words)                                                       \
    do {                                                                                           \
        require(!(result), "%s was accepted", #result);                                            \
        require((error).status == BEAMTRAIN_BAD_INPUT && strstr((error).message, words),           \
                "\"%s\" does not refuse with \"%s\"", (error).message, words);                     \
    } while (0)

/* The path of a public data file, valid until the next call. Skips the test if it is absent. */
const char *data_path(const char *name);

/* A path in a folder that is removed when the program ends. Valid until then. */
const char *scratch_path(const char *name);

/* Writes a scratch file, and returns its path. */
const char *scratch_file(const char *name, const void *bytes, size_t size);
const char *scratch_text(const char *name, const char *text);

#endif
