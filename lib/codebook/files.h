/* Codewords as JSON, CSV, NumPy and MATLAB files. docs/own-code.md gives the layouts.
 *
 * Reading goes by content, and also takes: a bare JSON list, with elements as "1+2j" or {"re": 1,
 * "im": 2}; the columns real,imag or magnitude,phase_deg, numbered from 0 or 1; a codeword a row,
 * as NumPy's savetxt and MATLAB's writematrix spell it; and floats of shape (codewords, N, 2).
 * Bare real numbers might be phases, pairs or weights, so they are refused. */
#ifndef BT_FILES_H
#define BT_FILES_H

#include "codebook/matrix.h"

#include <stdio.h>

/* Tells the format by content, and scales each codeword to unit norm. A refusal begins with the
 * path. Whatever the outcome, the caller frees the values. */
bool bt_codewords_load(const char *path, bt_codewords *codewords, bt_error *error);

/* The same for training so many antennas. Codewords that plainly stand in columns are turned. */
bool bt_codewords_load_for(const char *path, size_t antennas, bt_codewords *codewords,
                           bt_error *error);

/* The extension chooses the format. A file that exists is kept unless `replace` is set, and even
 * then until the new one is whole. */
bool bt_codewords_save(const char *path, const bt_codewords *codewords, bool replace,
                       bt_error *error);

/* [[[re, im], ...], ...] with digits enough to give the same floats back. */
void bt_codewords_print_json(FILE *file, const bt_codewords *codewords);

/* The formats, for the functions above. */
bool bt_codewords_parse_json(const char *text, bt_codewords *codewords, bt_error *error);
bool bt_codewords_parse_csv(const char *text, bt_codewords *codewords, bt_error *error);
bool bt_codewords_read_arrays(const char *path, bt_codewords *codewords, bt_error *error);
void bt_codewords_write_json(FILE *file, const void *codewords);
void bt_codewords_write_csv(FILE *file, const void *contents);
void bt_codewords_write_npy(FILE *file, const void *contents);

/* As NumPy, MATLAB, Excel or C++ spells it: 1, -2j, 1+2i, (1-2j), (1,-2). Returns its end, or NULL.
 */
const char *bt_parse_complex(const char *text, bt_complex *value);

#endif
