/* What the libFuzzer targets share. A target is one file, fuzz_NAME.c, with these two functions.
 *
 * Besides a crash, a leak or a hang, a target fails on a refusal that gives no cause. An input
 * that fails is saved in build/asan/tests/fuzz/, where fuzz.NAME runs it again. Name a new
 * target's sources in covered.txt. */
#ifndef BT_FUZZ_HARNESS_H
#define BT_FUZZ_HARNESS_H

#include "base/base.h"

#include <stdio.h>

typedef struct {
    const uint8_t *bytes;
    size_t size;
} fuzz_input;

/* Calls add_seed for each input that the search starts from. */
void make_seeds(void);

/* Returns whether the input was accepted, as every seed must be. */
bool fuzz(fuzz_input input);

void add_seed(const void *bytes, size_t size);

/* In the text, ' stands for ". */
void add_text_seed(const char *text);
void add_file_seed(const char *path);

/* Zeros once the input has run out. */
uint8_t take_byte(fuzz_input *input);

/* A file in the scratch folder, outside which a target can open nothing. The path is good until the
 * next call. */
const char *scratch_path(const char *name);
const char *scratch_file(const char *name, fuzz_input contents);

#define expect(condition) ((condition) ? (void)0 : broken(#condition, __FILE__, __LINE__))
_Noreturn void broken(const char *promise, const char *file, int line);

/* Passes `accepted` on. Bad input must be called that, with one line that says why. */
bool accepted_or_explained(bool accepted, const bt_error *error);

#endif
