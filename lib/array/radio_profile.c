#include "array/radio_profile.h"

/* A stock RFNoC radio block's command queue has 512 words, and a timed write takes 6. */
enum { RFNOC_DEPTH = 512 / 6 };

static const bt_radio_profile profiles[] = {
    {"virtual", "FP0", 32, RFNOC_DEPTH, 0}, {"b2xx", "FP0", 8, 3, 3.3},
    {"x3x0", "FP0", 12, RFNOC_DEPTH, 3.3},  {"n3xx", "FP0", 12, RFNOC_DEPTH, 3.3},
    {"e320", "FP0", 8, RFNOC_DEPTH, 3.3},   {"x410", "GPIOA", 24, RFNOC_DEPTH, 3.3, "DB0_RF0", 12},
};

const bt_radio_profile *bt_radio_profile_at(size_t index)
{
    return index < BT_COUNT(profiles) ? &profiles[index] : NULL;
}

const char *bt_radio_profile_name(size_t index)
{
    return index < BT_COUNT(profiles) ? profiles[index].name : NULL;
}
