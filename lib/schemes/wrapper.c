#include "schemes/wrapper.h"

#include <stdlib.h>

void *bt_wrapper_create(size_t size, const bt_scheme *inner, const bt_scheme_config *config,
                        int user, bt_error *error)
{
    bt_wrapper *wrapper = bt_allocate(1, size, error);
    if (wrapper && user < 0)
        *wrapper = (bt_wrapper){inner, inner->bs.create(config, error), inner->bs.destroy};
    else if (wrapper)
        *wrapper = (bt_wrapper){inner, inner->ue.create(config, user, error), inner->ue.destroy};
    if (wrapper && wrapper->half)
        return wrapper;
    free(wrapper);
    return NULL;
}

void bt_wrapper_destroy(void *half)
{
    const bt_wrapper *inner = half;
    inner->destroy(inner->half);
    free(half);
}

bt_outcome bt_wrapper_bs_outcome(const void *half, unsigned user)
{
    const bt_wrapper *inner = half;
    return inner->scheme->bs.outcome(inner->half, user);
}

void bt_wrapper_ue_begin(void *half)
{
    const bt_wrapper *inner = half;
    inner->scheme->ue.begin(inner->half);
}

bt_outcome bt_wrapper_ue_outcome(const void *half)
{
    const bt_wrapper *inner = half;
    return inner->scheme->ue.outcome(inner->half);
}

bt_expectation bt_wrapper_ue_expectation(const void *half)
{
    const bt_wrapper *inner = half;
    return inner->scheme->ue.expectation(inner->half);
}
