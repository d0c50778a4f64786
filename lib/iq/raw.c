/* Samples with no header. Their format comes from the user or the file's name, never a guess. */
#include "base/signatures.h"
#include "iq/format.h"

#include <stdlib.h>
#include <string.h>

static bool recognises(const bt_capture *capture)
{
    return capture->file;
}

/* gqrx_DATE_TIME_FREQUENCY_RATE_fc.raw */
static bool read_gqrx_name(bt_capture *capture, const char *name)
{
    char frequency[20];
    char rate[20];
    int length = 0;
    if (sscanf(name, "gqrx_%*8[0-9]_%*6[0-9]_%19[0-9]_%19[0-9]_fc.raw%n", frequency, rate,
               &length) != 2 ||
        length == 0 || name[length] || strtod(rate, NULL) == 0)
        return false;
    capture->info.frequency_hz = strtod(frequency, NULL);
    capture->info.sample_rate_hz = strtod(rate, NULL);
    return true;
}

static bool find_type(bt_capture *capture, bt_error *error)
{
    const char *name = capture->name;
    const char *dot = strrchr(name, '.');
    const bool gqrx = read_gqrx_name(capture, name);
    if (capture->asked_format || gqrx)
        return bt_sample_type_of_name(capture->asked_format ? capture->asked_format : "cf32",
                                      &capture->type, error);
    return (dot && bt_sample_type_of_name(dot + 1, &capture->type, NULL)) ||
           bt_refuse(error, "it does not say how its samples are stored; give --format: cf32 "
                            "(GNU Radio), sc16 (UHD), cs8 (HackRF) or cu8 (RTL-SDR)");
}

static bool open_raw(bt_capture *capture, bt_error *error)
{
    const bt_signature *known = bt_signature_of(capture->head, capture->head_bytes);
    if (known && !capture->asked_format)
        return bt_refuse(error, "it is %s, which is not read; %s", known->name, known->remedy);
    if (known)
        bt_capture_warn(capture, "it begins as %s does, and is read as raw samples", known->name);
    if (!find_type(capture, error))
        return false;
    if (capture->bytes >= 0)
        capture->info.samples = bt_capture_whole_samples(capture, capture->bytes);
    capture->left = BT_ENDLESS;
    return true;
}

const bt_format bt_raw_format = {"raw", recognises, open_raw};
