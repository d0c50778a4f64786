/* What `beamtrain codebook` made, and the ways to show it. */
#ifndef BT_CODEBOOK_SHOW_H
#define BT_CODEBOOK_SHOW_H

#include "codebook/matrix.h"

typedef struct {
    char title[200];
    bt_codewords codewords;
    size_t first_node;    /* row 0 is sector c of layer s, where this is 2^s + c; 0: not sectors */
    bt_codewords analog;  /* of one hybrid codeword, a row for each chain; otherwise empty */
    bt_codewords digital; /* one row */
} codebook_result;

bool codebook_print_table(const codebook_result *result, bt_error *error);
void codebook_print_json(const codebook_result *result);
bool codebook_plot(const codebook_result *result, const char *path, bt_error *error);

#endif
