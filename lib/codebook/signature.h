/* Tells whether this build designs codewords as others do. Their last bits differ from one CPU to
 * another, so they are not hashed: a few sums of them are compared with the released ones. */
#ifndef BT_SIGNATURE_H
#define BT_SIGNATURE_H

#include "codebook/codebook.h"

/* 0 if it designs them as released. */
bool bt_designer_hash(bt_design design, unsigned *hash, bt_error *error);

#endif
