/* Fields in the bits that a UE tells the BS. */
#ifndef BT_FEEDBACK_H
#define BT_FEEDBACK_H

#include "base/base.h"

#include <beamtrain/scheme.h>

enum { BT_MAX_FEEDBACK_BITS = 64 * BEAMTRAIN_FEEDBACK_WORDS };

typedef beamtrain_feedback bt_feedback;

static inline bt_feedback bt_feedback_of(uint64_t number)
{
    const bt_feedback feedback = {{number}};
    return feedback;
}

/* A field of up to 32 bits, which must still be 0. */
static inline void bt_feedback_put(bt_feedback *feedback, unsigned at, unsigned width,
                                   unsigned value)
{
    for (unsigned bit = 0; bit < width; bit++, at++)
        feedback->words[at / 64] |= (uint64_t)(value >> bit & 1) << at % 64;
}

static inline unsigned bt_feedback_get(const bt_feedback *feedback, unsigned at, unsigned width)
{
    unsigned value = 0;
    for (unsigned bit = 0; bit < width; bit++, at++)
        value |= (unsigned)(feedback->words[at / 64] >> at % 64 & 1) << bit;
    return value;
}

/* What arrives if only the first `bits` are sent. */
static inline bt_feedback bt_feedback_cut(bt_feedback feedback, unsigned bits)
{
    for (unsigned word = bits / 64; word < BEAMTRAIN_FEEDBACK_WORDS; word++)
        feedback.words[word] &= word == bits / 64 ? ((uint64_t)1 << bits % 64) - 1 : 0;
    return feedback;
}

#endif
