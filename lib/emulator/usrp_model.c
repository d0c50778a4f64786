#include "emulator/usrp_model.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

enum { CIC_STAGES = 4, MAX_CLOCKS = 6 };

typedef struct {
    const char *radio;
    const char *board;
    unsigned pins;
    unsigned adc_bits;
    bool has_ad9361;
    double clocks_hz[MAX_CLOCKS]; /* the default first; an AD9361 takes any in its range */
} board;

static const board boards[] = {
    {"b2xx", "B210", 8, 12, true},
    {"x3x0", "X310", 12, 14, false, {200e6, 184.32e6}},
    {"n3xx", "n310", 12, 16, false, {125e6, 122.88e6, 153.6e6, 200e6, 245.76e6, 250e6}},
    {"n320", "n320", 12, 14, false, {245.76e6, 200e6, 250e6}},
    {"e320", "e320", 8, 12, true, {16e6}},
    {"x410", "x410", 24, 12, false, {245.76e6, 122.88e6, 125e6, 250e6, 491.52e6, 500e6}},
};

/* The half-band filters, from the CIC filter towards the host. A B2xx has only the first two. */
static const unsigned decimator_taps[] = {47, 47, 63};
static const unsigned interpolator_taps[] = {47, 47, 47};

/* A B2xx takes the fastest clock that is the rate times a power of two, but never just twice. */
static double automatic_clock_hz(const bt_usrp_request *request)
{
    const double fastest_hz = request->channels > 1 ? 30.72e6 : 61.44e6;
    double clock_hz = request->sample_rate_hz;
    while (2 * clock_hz <= fastest_hz)
        clock_hz *= 2;
    return fmin(clock_hz == 2 * request->sample_rate_hz ? clock_hz / 2 : clock_hz, fastest_hz);
}

static bool has_clock(const board *kind, double clock_hz)
{
    bool listed = kind->has_ad9361 && clock_hz >= 220e3 && clock_hz <= 61.44e6;
    for (size_t i = 0; i < MAX_CLOCKS; i++)
        listed |= clock_hz == kind->clocks_hz[i];
    return listed;
}

/* RFNoC takes the nearest decimation, and a B2xx the nearest rate. */
static unsigned nearest_decimation(const bt_usrp_model *model, double rate_hz)
{
    const double wanted = model->master_clock_hz / rate_hz;
    unsigned best = 1;
    double least_error = INFINITY;
    for (unsigned factor = 1; factor <= 4; factor *= 2) {
        for (unsigned cic = 1; cic <= (model->is_usb ? 128 : 255); cic++) {
            const double tried = factor * cic;
            const double off = model->is_usb ? fabs(1 / tried - 1 / wanted) : fabs(tried - wanted);
            best = off < least_error ? factor * cic : best;
            least_error = fmin(least_error, off);
        }
    }
    return best;
}

/* In master clocks. A symmetric filter delays by half its length, at the faster of its rates. */
static double fpga_delay(const unsigned *taps, unsigned half_bands, unsigned decimation)
{
    unsigned used = 0;
    while (used < half_bands && (decimation >> used) % 2 == 0)
        used++;
    const unsigned cic = decimation >> used;
    double clocks = CIC_STAGES * (cic - 1) / 2.0;
    for (unsigned stage = 0; stage < used; stage++)
        clocks += (taps[stage] - 1) / 2.0 * (cic << stage);
    return clocks;
}

/* In master clocks. UHD gives its FIR filters as many taps as the converters' clocks allow. */
static double ad9361_delay(double clock_hz, bool sending)
{
    const unsigned taps = !sending || clock_hz < 41e6 ? 128 : clock_hz <= 58e6 ? 96 : 64;
    return (taps - 1) / 2.0 / (clock_hz < 0.66e6 ? 4 : 2);
}

static void set_filters(const board *kind, double rate_hz, bt_usrp_model *model)
{
    const double clock_hz = model->master_clock_hz;
    const unsigned decimation = nearest_decimation(model, rate_hz);
    const unsigned half_bands = model->is_usb ? 2 : 3;
    model->sample_rate_hz = clock_hz / decimation;
    model->tx_delay_samples = (fpga_delay(interpolator_taps, half_bands, decimation) +
                               (kind->has_ad9361 ? ad9361_delay(clock_hz, true) : 0)) /
                              decimation;
    model->rx_delay_samples = (fpga_delay(decimator_taps, half_bands, decimation) +
                               (kind->has_ad9361 ? ad9361_delay(clock_hz, false) : 0)) /
                              decimation;
    /* Decimation averages the converter's steps, down to those of the 16 bits that are sent. */
    model->quantum = fmax(exp2(1.0 - kind->adc_bits) / sqrt(decimation), 0x1p-15);
}

bool bt_usrp_model_of(const bt_usrp_request *request, bt_usrp_model *model, bt_error *error)
{
    const board *kind = boards;
    while (kind < boards + BT_COUNT(boards) && strcmp(kind->radio, request->radio) != 0)
        kind++;
    *model = (bt_usrp_model){.master_clock_hz = request->sample_rate_hz,
                             .sample_rate_hz = request->sample_rate_hz,
                             .packet_samples = 1,
                             .pins = 32,
                             .queue_depth = request->queue_depth};
    if (kind == boards + BT_COUNT(boards))
        return true;
    snprintf(model->board, sizeof model->board, "%s", kind->board);
    model->pins = kind->pins;
    model->is_usb = strcmp(kind->board, "B210") == 0;
    model->is_rfnoc = !model->is_usb;
    model->is_x4xx = strcmp(kind->board, "x410") == 0;
    model->queue_depth = model->is_usb ? 3 : 85;
    model->packet_samples = model->is_usb ? 2040 : 1996;
    model->master_clock_hz = request->master_clock_hz > 0 ? request->master_clock_hz
                             : model->is_usb              ? automatic_clock_hz(request)
                                                          : kind->clocks_hz[0];
    if (!has_clock(kind, model->master_clock_hz))
        return bt_refuse(error, "the %s has no master clock of %.0f Hz", kind->board,
                         model->master_clock_hz);
    /* An X410's wider FPGA images take several samples in each cycle. */
    model->logic_clock_hz =
        model->master_clock_hz / (model->is_x4xx ? round(model->master_clock_hz / 124e6) : 1);
    set_filters(kind, request->sample_rate_hz, model);
    return true;
}

bool bt_usrp_sends_on(const char *name)
{
    return strcmp(name, "TX/RX") == 0 || strcmp(name, "TX/RX0") == 0;
}

bool bt_usrp_has_antenna(const bt_usrp_model *model, const char *name, bool to_send)
{
    /* An X410 has names of its own, and answers to the older ones too. */
    const bool own_name = strcmp(name, "TX/RX0") == 0 || strcmp(name, "RX1") == 0;
    const bool known =
        strcmp(name, "TX/RX") == 0 || strcmp(name, "RX2") == 0 || (own_name && model->is_x4xx);
    return !bt_usrp_is_real(model) || (known && (!to_send || bt_usrp_sends_on(name)));
}
