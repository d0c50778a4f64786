/* How a file stores its numbers, and their conversion to a full scale of 1. */
#ifndef BT_SAMPLES_H
#define BT_SAMPLES_H

#include "base/base.h"

enum { BT_SAMPLE_NAME_BYTES = 16 };

typedef struct {
    char kind;      /* f float, i signed, u unsigned */
    unsigned bytes; /* of I alone */
    bool real;      /* there is no Q */
    bool big_endian;
} bt_sample_type;

/* Takes SigMF's names, such as ci16_be, and the usual short ones, such as sc16. */
bool bt_sample_type_of_name(const char *name, bt_sample_type *type, bt_error *error);

/* The short name where there is one, and otherwise SigMF's. */
void bt_sample_type_name(bt_sample_type type, char name[BT_SAMPLE_NAME_BYTES]);

static inline size_t bt_sample_bytes(bt_sample_type type)
{
    return type.real ? type.bytes : 2 * type.bytes;
}

/* Converts n samples that lie `stride` bytes apart. Integers are divided by 2^(bits - 1), and
 * unsigned ones have their zero half-way up their range: 127.5 for bytes. */
void bt_samples_decode(bt_sample_type type, const uint8_t *bytes, size_t stride, size_t n,
                       bt_complex *samples);

/* Little-endian. What lies beyond full scale is clipped. */
void bt_samples_encode_sc16(const bt_complex *samples, size_t n, uint8_t *bytes);

#endif
