#include "schemes/scheme.h"

#include <stdatomic.h>
#include <string.h>

enum { MAX_SCHEMES = 64 };

extern const bt_scheme bt_split_scheme, bt_steered_sweep_scheme, bt_squeezed_sweep_scheme,
    bt_verified_scheme;

const bt_scheme bt_auto_scheme = {
    "auto", .choices = (const bt_scheme *const[]){&bt_sweep_scheme, &bt_probe_scheme,
                                                  &bt_refined_scheme, NULL}};

static const bt_scheme *_Atomic schemes[MAX_SCHEMES] = {
    &bt_simultaneous_scheme,   &bt_tdma_scheme,     &bt_sweep_scheme,
    &bt_split_scheme,          &bt_refined_scheme,  &bt_steered_sweep_scheme,
    &bt_squeezed_sweep_scheme, &bt_verified_scheme, &bt_probe_scheme,
    &bt_auto_scheme,
};

const bt_scheme *bt_scheme_at(size_t index)
{
    return index < MAX_SCHEMES ? schemes[index] : NULL;
}

const char *bt_scheme_name(size_t index)
{
    return bt_scheme_at(index) ? bt_scheme_at(index)->name : NULL;
}

unsigned bt_scheme_index(const bt_scheme *scheme)
{
    unsigned index = 0;
    while (bt_scheme_at(index) && bt_scheme_at(index) != scheme)
        index++;
    return index;
}

bool bt_scheme_register(const bt_scheme *scheme, bt_error *error)
{
    for (size_t index = 0; index < MAX_SCHEMES; index++) {
        const bt_scheme *taken = NULL;
        if (atomic_compare_exchange_strong(&schemes[index], &taken, scheme))
            return true;
        if (strcmp(taken->name, scheme->name) == 0)
            return bt_refuse(error, "there is already a scheme called %s", scheme->name);
    }
    return bt_refuse(error, "there are already %d schemes", MAX_SCHEMES);
}
