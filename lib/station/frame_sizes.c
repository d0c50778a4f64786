#include "station/frame_sizes.h"

/* In a symbol. Noise then spoils one short frame in some thousands. */
static const double least_symbol_snr = 30;

enum { MOST_DOUBLINGS = 7 };

bool bt_frame_sizes_allow_short(const bt_frame_sizes *sizes, const bt_air *air, bt_users users,
                                unsigned training)
{
    return air->short_samples > 0 && !(sizes->weak & users) && training >= sizes->long_until;
}

void bt_frame_sizes_take_reply(bt_frame_sizes *sizes, const bt_air *air, const bt_reception *reply)
{
    const bt_users sender = bt_user_bit(reply->frame.user);
    const double short_snr = reply->quality.symbol_snr * air->short_samples / air->symbol_samples;
    if (!reply->frame.is_short && short_snr > 0)
        sizes->weak = (sizes->weak & ~sender) | (short_snr < least_symbol_snr ? sender : 0);
}

bool bt_frame_sizes_is_ample(const bt_air *air, const bt_frame_quality *quality, bool is_short)
{
    const double share = is_short ? (double)air->short_samples / air->symbol_samples : 1;
    return quality->symbol_snr * share >= 1.6 * least_symbol_snr;
}

void bt_frame_sizes_judge(bt_frame_sizes *sizes, unsigned training, bool reached)
{
    /* Once may be an accident. */
    if (!reached && sizes->failures > 0)
        sizes->long_until = training + (1U << BT_MIN(sizes->failures, MOST_DOUBLINGS));
    sizes->failures = reached ? 0 : sizes->failures + 1;
}
