#include "iq/samples.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "cf32 is copied as it lies in memory");

/* A type's first short name is the one that is shown. */
static const struct {
    const char *name;
    const char *sigmf;
} short_names[] = {
    {"cf32", "cf32_le"}, {"fc32", "cf32_le"}, {"cfile", "cf32_le"}, {"cf64", "cf64_le"},
    {"fc64", "cf64_le"}, {"sc16", "ci16_le"}, {"cs16", "ci16_le"},  {"c16", "ci16_le"},
    {"cs32", "ci32_le"}, {"sc32", "ci32_le"}, {"cs8", "ci8"},       {"sc8", "ci8"},
    {"c8", "ci8"},       {"uc8", "cu8"},
};

static bool parse_sigmf_name(const char *name, bt_sample_type *type)
{
    const int domain = tolower((unsigned char)name[0]);
    if ((domain != 'c' && domain != 'r') || !name[1] || !isdigit((unsigned char)name[2]))
        return false;
    char *order = NULL;
    const unsigned long bits = strtoul(name + 2, &order, 10);
    *type = (bt_sample_type){(char)tolower((unsigned char)name[1]), bits / 8, domain == 'r',
                             bits > 8 && strcasecmp(order, "_be") == 0};
    const bool known = type->kind == 'f' ? bits == 32 || bits == 64
                                         : (type->kind == 'i' || type->kind == 'u') &&
                                               bits % 8 == 0 && bits >= 8 && bits <= 32;
    return known && (!*order || strcasecmp(order, "_le") == 0 || strcasecmp(order, "_be") == 0);
}

bool bt_sample_type_of_name(const char *name, bt_sample_type *type, bt_error *error)
{
    for (size_t i = 0; i < BT_COUNT(short_names); i++)
        if (strcasecmp(name, short_names[i].name) == 0)
            return parse_sigmf_name(short_names[i].sigmf, type);
    return parse_sigmf_name(name, type) ||
           bt_refuse(error,
                     "\"%.40s\" is not a sample format; they are cf32, cf64, sc16, cs8, cu8 and "
                     "SigMF's datatypes, such as ci16_be",
                     name);
}

void bt_sample_type_name(bt_sample_type type, char name[BT_SAMPLE_NAME_BYTES])
{
    const char *order = type.big_endian ? "_be" : "_le";
    snprintf(name, BT_SAMPLE_NAME_BYTES, "%c%c%u%s", type.real ? 'r' : 'c', type.kind,
             (uint8_t)(8 * type.bytes), type.bytes == 1 ? "" : order);
    for (size_t i = 0; i < BT_COUNT(short_names) && type.kind != 'u'; i++)
        if (strcmp(name, short_names[i].sigmf) == 0)
            snprintf(name, BT_SAMPLE_NAME_BYTES, "%s", short_names[i].name);
}

static inline float decode(bt_sample_type type, const uint8_t *bytes)
{
    union {
        uint64_t bits;
        double f64;
        float f32;
    } number = {0};
    for (unsigned i = 0; i < type.bytes; i++)
        number.bits |= (uint64_t)bytes[type.big_endian ? type.bytes - 1 - i : i] << 8 * i;
    if (type.kind == 'f')
        return type.bytes == 4 ? number.f32 : (float)number.f64;
    const int64_t half = ((int64_t)1 << 8 * type.bytes) / 2;
    const int64_t value = (int64_t)number.bits;
    return type.kind == 'i' ? (float)((value ^ half) - half) / (float)half
                            : (float)(2 * (value - half) + 1) / (float)(2 * half);
}

static inline __attribute__((always_inline)) void
decode_all(bt_sample_type type, const uint8_t *bytes, size_t stride, size_t n, float *parts)
{
    for (size_t i = 0; i < n; i++, bytes += stride) {
        parts[2 * i] = decode(type, bytes);
        parts[2 * i + 1] = type.real ? 0 : decode(type, bytes + type.bytes);
    }
}

void bt_samples_decode(bt_sample_type type, const uint8_t *bytes, size_t stride, size_t n,
                       bt_complex *samples)
{
    /* The two common layouts are spelt out, so that the compiler can make fast loops of them. */
    const bool packed = !type.real && !type.big_endian && stride == bt_sample_bytes(type);
    if (packed && type.kind == 'f' && type.bytes == 4)
        memcpy(samples, bytes, n * sizeof *samples);
    else if (packed && type.kind == 'i' && type.bytes == 2)
        decode_all((bt_sample_type){'i', 2}, bytes, 4, n, (float *)samples);
    else
        decode_all(type, bytes, stride, n, (float *)samples);
}

void bt_samples_encode_sc16(const bt_complex *samples, size_t n, uint8_t *bytes)
{
    const float *parts = (const float *)samples;
    for (size_t i = 0; i < 2 * n; i++) {
        const float scaled = isnan(parts[i]) ? 0 : parts[i] * 32768;
        const int16_t value = (int16_t)lrintf(BT_MAX(BT_MIN(scaled, INT16_MAX), INT16_MIN));
        memcpy(bytes + 2 * i, &value, sizeof value);
    }
}
