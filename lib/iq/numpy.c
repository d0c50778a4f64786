/* An array, as in a .npy file. Of two axes, the longer is time; the other is channels, or I and Q.
 */
#include "iq/format.h"

#include <string.h>
#include <unistd.h>

enum { MAX_ROWS = 1024, BLOCK_BYTES = 1 << 18, MAX_HELD_BYTES = 1 << 30 };

/* Serves an array that is stored one channel after another as if they were interleaved. */
typedef struct {
    FILE *file;
    char *memory; /* all the rows, where the file cannot be read out of order */
    int64_t start;
    int64_t rows;
    int64_t length;
    size_t item_bytes;
    int64_t next; /* the first column that has not been loaded */
    size_t held;
    size_t served;
    char row[BLOCK_BYTES];
    char block[BLOCK_BYTES];
} transposer;

static void load_block(transposer *from)
{
    const size_t item = from->item_bytes;
    size_t columns = BT_MIN((int64_t)(BLOCK_BYTES / item) / from->rows, from->length - from->next);
    for (int64_t row = 0; row < from->rows; row++) {
        const int64_t place = from->start + (row * from->length + from->next) * (off_t)item;
        const char *items = from->memory ? from->memory + place : from->row;
        const ssize_t size = from->memory
                                 ? (ssize_t)(columns * item)
                                 : pread(fileno(from->file), from->row, columns * item, place);
        columns = BT_MAX(size, 0) / item;
        for (size_t column = 0; column < columns; column++)
            memcpy(from->block + (column * from->rows + row) * item, items + column * item, item);
    }
    from->next += (int64_t)columns;
    from->held = columns * from->rows * item;
    from->served = 0;
}

static ssize_t read_transposed(void *cookie, char *bytes, size_t size)
{
    transposer *from = cookie;
    if (from->served == from->held)
        load_block(from);
    size = BT_MIN(size, from->held - from->served);
    memcpy(bytes, from->block + from->served, size);
    from->served += size;
    return (ssize_t)size;
}

/* The memory grows as the bytes come, since a header may claim any number. */
static bool hold_rows(transposer *from, size_t bytes, bt_error *error)
{
    if (bytes > MAX_HELD_BYTES)
        return bt_refuse(error, "its rows come one after another, and more than 1 GiB of such can "
                                "be read only from a plain .npy file");
    from->memory = bt_part(from, 1, 1, error);
    for (size_t held = 0; from->memory && held < bytes;) {
        const size_t room = BT_MIN(bytes, 2 * held + BLOCK_BYTES);
        from->memory = bt_resize(from->memory, room, 1, error);
        if (from->memory && (held += fread(from->memory + held, 1, room - held, from->file)) < room)
            return bt_refuse(error, "it is cut short, and its last rows are incomplete");
    }
    return from->memory;
}

static bool transpose(bt_capture *capture, int64_t rows, int64_t length, size_t item_bytes,
                      bt_error *error)
{
    const bool piped = capture->bytes < 0;
    const int64_t start = piped ? 0 : ftello(capture->file);
    const int64_t bytes = rows * length * (int64_t)item_bytes;
    if (!piped && bytes > capture->bytes - start)
        return bt_refuse(error, "it is cut short, and its last rows are incomplete");
    transposer *from = bt_capture_filter(capture, sizeof *from, read_transposed, error);
    if (!from)
        return false;
    from->start = start, from->rows = rows, from->length = length, from->item_bytes = item_bytes;
    return !piped || hold_rows(from, bytes, error);
}

static bool recognises(const bt_capture *capture)
{
    return capture->file && bt_npy_recognises(capture->head, capture->head_bytes);
}

static bool asked_for_complex(const bt_capture *capture)
{
    bt_sample_type asked;
    return capture->asked_format && bt_sample_type_of_name(capture->asked_format, &asked, NULL) &&
           !asked.real;
}

bool bt_capture_take_array(bt_capture *capture, const bt_npy_header *header, bt_error *error)
{
    if (header->axes < 1 || header->axes > 2)
        return bt_refuse(error, "the array has %u axes, and samples have one or two", header->axes);
    const bool complex_items = header->kind == 'c';
    if (header->kind == 'b' || (header->kind == 'f' && header->item_bytes == 2))
        return bt_refuse(error, "Booleans and float16 are not read as samples; save complex64");
    if (!complex_items && header->kind != 'f' && header->item_bytes == 8)
        return bt_refuse(error, "64-bit integers have no usual full scale; save complex64");
    const uint64_t shape[2] = {header->shape[0], header->axes == 2 ? header->shape[1] : 1};
    const bool time_first = header->axes == 1 || shape[0] >= shape[1] || shape[0] == 0;
    const uint64_t length = shape[!time_first];
    const uint64_t rows = shape[time_first];
    if (rows < 1 || rows > MAX_ROWS || length > BT_ENDLESS / MAX_ROWS / 16)
        return bt_refuse(error, "an array of %llu by %llu is not samples from 1 to %d channels",
                         (unsigned long long)shape[0], (unsigned long long)shape[1], MAX_ROWS);

    /* A single row of real numbers is I and Q in turn only if the user says so. */
    const bool paired = !complex_items && (rows == 2 || (rows == 1 && asked_for_complex(capture)));
    capture->type = (bt_sample_type){complex_items ? 'f' : header->kind,
                                     complex_items ? header->item_bytes / 2 : header->item_bytes,
                                     !complex_items && !paired, header->big_endian};
    capture->info.channels = paired ? 1 : rows;
    if (!bt_capture_obey_format(capture, error))
        return false;
    int64_t bytes = (int64_t)(rows * length * header->item_bytes);
    if (capture->bytes >= 0 && bytes > capture->bytes - ftello(capture->file)) {
        bt_capture_warn(capture, "the file is cut short");
        bytes = capture->bytes - ftello(capture->file);
    }
    capture->left = capture->info.samples = bt_capture_whole_samples(capture, bytes);
    const bool interleaved = rows == 1 || time_first != header->fortran_order;
    return interleaved ||
           transpose(capture, (int64_t)rows, (int64_t)length, header->item_bytes, error);
}

static bool open_numpy(bt_capture *capture, bt_error *error)
{
    bt_npy_header header;
    return bt_npy_read_header(capture->file, &header, error) &&
           bt_capture_take_array(capture, &header, error);
}

const bt_format bt_numpy_format = {"npy", recognises, open_numpy};
