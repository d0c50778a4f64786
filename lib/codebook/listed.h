/* The codebook of a listed array. */
#ifndef BT_LISTED_H
#define BT_LISTED_H

#include "codebook/codebook.h"

typedef struct bt_listed_codebook bt_listed_codebook;

bt_listed_codebook *bt_listed_create(const bt_codebook_config *config, bt_error *error);
const bt_beam_list *bt_listed_list(const bt_listed_codebook *codebook);

/* As bt_codebook_entry and bt_codebook_weights. */
int bt_listed_entry(const bt_listed_codebook *codebook, const bt_beam *beam);
void bt_listed_weights(bt_listed_codebook *codebook, const bt_beam *beam, bt_complex *weights);

#endif
