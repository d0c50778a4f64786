/* The flags of the commands that read an IQ file. */
#ifndef BT_CAPTURE_FLAGS_H
#define BT_CAPTURE_FLAGS_H

#include "flags.h"

/* Rows for a table of flags, which fill in a bt_reader_options. */
// clang-format off
#define CAPTURE_FLAGS(options)                                                                     \
    {"format", FLAG_TEXT, &(options).format, "NAME",                                               \
     "Of the samples: cf32, cf64, sc16, cs8, cu8, or a SigMF datatype"},                           \
    {"rate", FLAG_NUMBER, &(options).sample_rate_hz, "HZ", "The file's sample rate", 1, 1e12},     \
    {"channel", FLAG_COUNT, &(options).channel, "N", "Of several in one file", 0, 1023},           \
    {"recording", FLAG_TEXT, &(options).recording, "NAME",                                         \
     "Of several in a SigMF archive or collection, or a MATLAB or .npz file"}
// clang-format on

#define CAPTURE_FILE_HELP                                                                          \
    "FILE is SigMF, a GNU Radio metadata file, WAV, NumPy, MATLAB, raw samples (also\n"            \
    "compressed), or - for standard input.\n"

#endif
