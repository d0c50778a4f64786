#include "base/base.h"

#include <math.h>
#include <stdio.h>

const char *beamtrain_version(void)
{
    return BEAMTRAIN_VERSION;
}

/* The length of the UTF-8 character that begins the text, or 0 if none does. */
static size_t character_bytes(const char *text)
{
    const unsigned char *bytes = (const unsigned char *)text;
    const unsigned first = bytes[0];
    const size_t length = first < 0x80   ? 1
                          : first < 0xC2 ? 0
                          : first < 0xE0 ? 2
                          : first < 0xF0 ? 3
                          : first < 0xF5 ? 4
                                         : 0;
    /* These bounds leave out overlong forms and surrogates. */
    const unsigned low = first == 0xE0 ? 0xA0 : first == 0xF0 ? 0x90 : 0x80;
    const unsigned high = first == 0xED ? 0x9F : first == 0xF4 ? 0x8F : 0xBF;
    for (size_t i = 1; i < length; i++)
        if (bytes[i] < (i == 1 ? low : 0x80) || bytes[i] > (i == 1 ? high : 0xBF))
            return 0;
    return length;
}

bool bt_is_utf8(const char *text)
{
    while (*text && character_bytes(text) > 0)
        text += character_bytes(text);
    return !*text;
}

void bt_mask_control_characters(char *text)
{
    for (; *text; text += character_bytes(text))
        if ((unsigned char)*text < ' ' || *text == '\x7f' || character_bytes(text) == 0)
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
