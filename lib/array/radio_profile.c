#include "array/radio_profile.h"

#include <math.h>
#include <string.h>

/* A stock RFNoC radio block's command queue has 512 words, and a timed write takes 6. */
enum { RFNOC_DEPTH = 512 / 6 };

static const double fastest_ad9361_hz = 61.44e6;

// clang-format off
static const bt_radio_profile profiles[] = {
    {"virtual", BT_RADIO_VIRTUAL, "FP0", 32, RFNOC_DEPTH, 0},
    {"b2xx", BT_RADIO_USB, "FP0", 8, 3, 3.3},
    {"x3x0", BT_RADIO_RFNOC, "FP0", 12, RFNOC_DEPTH, 3.3, 200e6, {200e6, 184.32e6}},
    /* The last three are the N320's, which this name also stands for. */
    {"n3xx", BT_RADIO_RFNOC, "FP0", 12, RFNOC_DEPTH, 3.3, 125e6,
     {125e6, 122.88e6, 153.6e6, 245.76e6, 250e6, 200e6}},
    {"e320", BT_RADIO_RFNOC, "FP0", 8, RFNOC_DEPTH, 3.3, 16e6},
    /* The FPGA image that it is sold with takes the first two. */
    {"x410", BT_RADIO_RFNOC, "GPIOA", 24, RFNOC_DEPTH, 3.3, 245.76e6,
     {245.76e6, 250e6, 122.88e6, 125e6, 491.52e6, 500e6}, .is_x4xx = true},
    {"n320", BT_RADIO_RFNOC, "FP0", 12, RFNOC_DEPTH, 3.3, 245.76e6, {245.76e6, 250e6, 200e6}},
};
// clang-format on

const bt_radio_profile *bt_radio_profile_at(size_t index)
{
    return index < BT_COUNT(profiles) ? &profiles[index] : NULL;
}

const char *bt_radio_profile_name(size_t index)
{
    return index < BT_COUNT(profiles) ? profiles[index].name : NULL;
}

static bool has_ad9361(const bt_radio_profile *radio)
{
    return radio->family != BT_RADIO_VIRTUAL && radio->master_clocks_hz[0] == 0;
}

bool bt_radio_has_clock(const bt_radio_profile *radio, double clock_hz)
{
    for (size_t i = 0; i < BT_MAX_MASTER_CLOCKS; i++)
        if (radio->master_clocks_hz[i] == clock_hz)
            return true;
    return radio->family == BT_RADIO_VIRTUAL ||
           (has_ad9361(radio) && clock_hz <= fastest_ad9361_hz);
}

/* The CIC filter takes what the half-band filters leave. */
static bool can_decimate(const bt_radio_profile *radio, double ratio)
{
    const unsigned longest_cic = radio->family == BT_RADIO_USB ? 128 : 255;
    const long whole = lround(ratio);
    const long halved = whole % 4 == 0 ? whole / 4 : whole % 2 == 0 ? whole / 2 : whole;
    return whole > 0 && fabs(ratio / (double)whole - 1) < 1e-9 && halved <= longest_cic;
}

double bt_radio_clock_for(const bt_radio_profile *radio, double rate_hz, unsigned channels)
{
    if (has_ad9361(radio)) {
        /* A B2xx's two channels share one interface to the chip. */
        const double fastest_hz =
            fastest_ad9361_hz / (radio->family == BT_RADIO_USB && channels > 1 ? 2 : 1);
        const double ratio = fmin(exp2(floor(log2(fastest_hz / rate_hz))), 512);
        return ratio >= 1 ? ratio * rate_hz : 0;
    }
    /* Each board or FPGA image has only some of the clocks, and the first few are the usual one's.
     * Among those, an even decimation has a half-band filter, where an odd one droops. */
    const size_t usual_clocks = radio->is_x4xx ? 2 : 3;
    double odd_hz = 0;
    for (size_t i = 0; i < usual_clocks; i++) {
        const double ratio = radio->master_clocks_hz[i] / rate_hz;
        if (can_decimate(radio, ratio) && lround(ratio) % 2 == 0)
            return radio->master_clocks_hz[i];
        if (can_decimate(radio, ratio) && odd_hz == 0)
            odd_hz = radio->master_clocks_hz[i];
    }
    return odd_hz;
}

bt_filter_delays bt_radio_delays(const bt_radio_profile *radio, double clock_hz, double rate_hz,
                                 unsigned channels)
{
    /* In the FPGA, by the number of half-band filters in use. */
    static const bt_filter_delays fpga[] = {{1.5, 1.5}, {12, 12}, {17.5, 17.5}, {20, 24}};
    if (radio->family == BT_RADIO_VIRTUAL)
        return (bt_filter_delays){0};
    if (clock_hz == 0)
        clock_hz = radio->usual_clock_hz > 0 ? radio->usual_clock_hz
                                             : bt_radio_clock_for(radio, rate_hz, channels);
    const long decimation = BT_MAX(lround(clock_hz / rate_hz), 1);
    const int half_bands =
        BT_MIN(__builtin_ctzl(decimation), radio->family == BT_RADIO_USB ? 2 : 3);
    const bt_filter_delays delays = decimation > 1 ? fpga[half_bands] : (bt_filter_delays){0};
    /* An AD9361's own filter adds some master clocks. To send, it is shorter at fast clocks. */
    const double per_clock = has_ad9361(radio) ? 1 / (double)decimation : 0;
    const double tx_clocks = clock_hz > 58e6 ? 16 : clock_hz >= 41e6 ? 24 : 32;
    return (bt_filter_delays){delays.tx_samples + tx_clocks * per_clock,
                              delays.rx_samples + 32 * per_clock};
}

bool bt_radio_check_board(const char *board, bt_error *error)
{
    return strcmp(board, "B200") != 0 ||
           bt_refuse(error, "this is a single-channel B200, whose stock FPGA image leaves GPIO 0 "
                            "to 7 unconnected: use a B210 or a B200mini");
}
