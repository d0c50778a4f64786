/* For a scheme that is wrapped around another. Each of its halves begins with a bt_wrapper, and
 * these stand for the calls that it only passes on. */
#ifndef BT_WRAPPER_H
#define BT_WRAPPER_H

#include "schemes/scheme.h"

typedef struct {
    const bt_scheme *scheme;
    void *half;
} bt_wrapper;

/* `size` is that of the whole half. `user` is negative for the BS's. */
void *bt_wrapper_create(size_t size, const bt_scheme *inner, const bt_scheme_config *config,
                        int user, bt_error *error);

bt_outcome bt_wrapper_bs_outcome(const void *half, unsigned user);
void bt_wrapper_ue_begin(void *half);
bt_outcome bt_wrapper_ue_outcome(const void *half);
bt_expectation bt_wrapper_ue_expectation(const void *half);

#endif
