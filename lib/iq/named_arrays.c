/* Samples in a MATLAB or .npz file, perhaps with their rate and frequency beside them. */
#include "base/arrays_choice.h"
#include "base/text.h"
#include "iq/format.h"

#include <math.h>
#include <string.h>

typedef struct {
    FILE *file;
    bt_capture *capture;
    FILE *quadrature; /* NULL unless Q is an array of its own */
    size_t item_bytes;
    size_t served;
} items;

static ssize_t read_items(void *cookie, char *bytes, size_t size)
{
    items *from = cookie;
    size_t given = from->quadrature ? 0 : fread(bytes, 1, size, from->file);
    for (; from->quadrature && given < size; given++, from->served++) {
        const int byte =
            getc_unlocked(from->served / from->item_bytes % 2 ? from->quadrature : from->file);
        if (byte == EOF)
            break;
        bytes[given] = (char)byte;
    }
    if (ferror(from->file) || (from->quadrature && ferror(from->quadrature)))
        bt_capture_warn(from->capture, "the archive is damaged or cut short");
    return (ssize_t)given;
}

static void close_quadrature(void *from)
{
    bt_close_variable(&((items *)from)->quadrature);
}

static bool recognises(const bt_capture *capture)
{
    return capture->file && bt_arrays_recognises(capture->head, capture->head_bytes);
}

static bool is_npz(const bt_capture *capture)
{
    return recognises(capture) && bt_capture_has_magic(capture, 0, "PK");
}

/* NAN unless there is such a number, above 0. */
static double number_named(bt_arrays *arrays, const char *names)
{
    const bt_array_entry *entry = bt_arrays_named(arrays, names);
    BT_SCOPED bt_matrix *one =
        entry && entry->count == 1 ? bt_arrays_read(arrays, entry, NULL) : NULL;
    return one && one->values[0] > 1e-15 && one->values[0] < 1e15 ? one->values[0] : NAN;
}

/* The longest, and of equals a complex one, since a time axis is often saved too. */
static const bt_array_entry *choose(bt_capture *capture, const bt_arrays *arrays, bt_error *error)
{
    if (capture->asked_recording) {
        const bt_array_entry *asked = bt_arrays_find(arrays, capture->asked_recording);
        return asked ? asked
                     : bt_no_object(bt_refuse(error, "it holds no array \"%.60s\", but %s",
                                              capture->asked_recording,
                                              bt_arrays_names(arrays).text));
    }
    const bt_array_entry *best = NULL;
    size_t best_size = 0;
    size_t long_ones = 0;
    for (size_t i = 0; i < bt_arrays_count(arrays); i++) {
        const bt_array_entry *entry = bt_arrays_entry(arrays, i);
        const bool in_parts = bt_arrays_other_part(arrays, entry);
        const size_t size = entry->count * (in_parts || entry->stored.kind == 'c' ? 2 : 1);
        if (!best || size > best_size)
            best = entry, best_size = size;
        long_ones += entry->count > 64 && !in_parts;
    }
    if (long_ones > 1)
        bt_capture_warn(capture, "it holds %s; %s is read, and --recording names another",
                        bt_arrays_names(arrays).text, best->name);
    return best;
}

static bool join_quadrature(items *from, const char *name, bt_npy_header *stored, bt_error *error)
{
    bt_capture *capture = from->capture;
    /* A file gives one stream at a time, so it is opened again. */
    bt_arrays *again = bt_adopt(capture->state, bt_arrays_open(capture->path, error));
    const bt_array_entry *entry = again ? bt_arrays_find(again, name) : NULL;
    if (!entry)
        return again && bt_refuse(error, "the file changed while it was being read");
    if (entry->count != BT_MAX(stored->shape[0], stored->shape[1]))
        return bt_refuse(error, "I and Q are apart, and must then be of one channel");
    from->quadrature = bt_arrays_stream(again, entry, error);
    from->item_bytes = stored->item_bytes;
    *stored = (bt_npy_header){stored->kind, stored->item_bytes, stored->big_endian, .axes = 2,
                              .shape = {entry->count, 2}};
    return from->quadrature;
}

static bool open_arrays(bt_capture *capture, bt_error *error)
{
    if (capture->bytes < 0)
        return bt_refuse(error, "a MATLAB or .npz file cannot be read from a pipe or from inside "
                                "another archive; give the file itself");
    bt_arrays *arrays = capture->state = bt_arrays_open(capture->path, error);
    const bt_array_entry *entry = arrays ? choose(capture, arrays, error) : NULL;
    if (!entry)
        return false;
    const double rate_hz =
        number_named(arrays, "fs sample_rate sample_rate_hz samp_rate sampling_rate");
    capture->info.sample_rate_hz = isnan(rate_hz) ? 1 / number_named(arrays, "x_delta") : rate_hz;
    capture->info.frequency_hz =
        number_named(arrays, "fc frequency_hz center_freq center_frequency input_center");
    fclose(capture->file);
    capture->bytes = -1;
    capture->file = bt_arrays_stream(arrays, entry, error);
    items *from =
        capture->file ? bt_capture_filter(capture, sizeof *from, read_items, error) : NULL;
    if (!from)
        return bt_locate(error, "%s", entry->name);
    from->capture = capture;
    bt_on_free(from, close_quadrature);
    bt_npy_header stored = entry->stored;
    const bt_array_entry *other = bt_arrays_other_part(arrays, entry);
    return ((!other || join_quadrature(from, other->name, &stored, error)) &&
            bt_capture_take_array(capture, &stored, error)) ||
           bt_locate(error, "%s", entry->name);
}

const bt_format bt_npz_format = {"npz", is_npz, open_arrays};
const bt_format bt_matlab_format = {"matlab", recognises, open_arrays};
