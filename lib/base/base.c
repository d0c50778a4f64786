#include "base/base.h"

#include <math.h>
#include <stdio.h>

const char *beamtrain_version(void)
{
    return BEAMTRAIN_VERSION;
}

void bt_mask_control_characters(char *text)
{
    for (; *text; text++)
        if ((unsigned char)*text < ' ' || *text == '\x7f')
            *text = '?';
}

void bt_error_set(bt_error *error, beamtrain_status status, const char *format, ...)
{
    if (!error)
        return;
    BT_FORMAT(error->message, sizeof error->message, format);
    bt_mask_control_characters(error->message);
    error->status = status;
}

void bt_error_prefix(bt_error *error, const char *format, ...)
{
    if (!error)
        return;
    const bt_error cause = *error;
    char place[sizeof error->message / 2];
    BT_FORMAT(place, sizeof place, format);
    bt_error_set(error, cause.status, "%s: %s", place, cause.message);
}

bt_tick bt_samples_in(double seconds, double sample_rate_hz)
{
    return (bt_tick)ceil(seconds * sample_rate_hz - 1e-6);
}
