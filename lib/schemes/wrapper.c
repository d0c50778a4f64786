#include "schemes/wrapper.h"

void *bt_wrapper_create(size_t size, const bt_scheme *inner, const bt_scheme_config *config,
                        int user, bt_error *error)
{
    BT_SCOPED bt_wrapper *wrapper = bt_allocate(1, size, error);
    if (!wrapper)
        return NULL;
    void *half =
        user < 0 ? inner->bs->create(config, error) : inner->ue->create(config, user, error);
    *wrapper = (bt_wrapper){inner, bt_adopt(wrapper, half)};
    return half ? bt_keep(&wrapper) : NULL;
}

bt_outcome bt_wrapper_bs_outcome(const void *half, unsigned user)
{
    const bt_wrapper *inner = half;
    return inner->scheme->bs->outcome(inner->half, user);
}

void bt_wrapper_ue_begin(void *half)
{
    const bt_wrapper *inner = half;
    inner->scheme->ue->begin(inner->half);
}

bt_outcome bt_wrapper_ue_outcome(const void *half)
{
    const bt_wrapper *inner = half;
    return inner->scheme->ue->outcome(inner->half);
}

bt_expectation bt_wrapper_ue_expectation(const void *half)
{
    const bt_wrapper *inner = half;
    return inner->scheme->ue->expectation(inner->half);
}
