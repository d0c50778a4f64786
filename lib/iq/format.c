#include "iq/format.h"

#include <errno.h>
#include <string.h>
#include <sys/stat.h>

/* A pipe cannot be rewound once its head has been looked at, so the head is served again. */
typedef struct {
    FILE *pipe;
    size_t head_bytes;
    size_t served;
    uint8_t head[BT_HEAD_BYTES];
} rewound_pipe;

static ssize_t read_pipe(void *cookie, char *bytes, size_t size)
{
    rewound_pipe *rewound = cookie;
    const size_t held = BT_MIN(size, rewound->head_bytes - rewound->served);
    memcpy(bytes, rewound->head + rewound->served, held);
    rewound->served += held;
    const size_t given = held ? held : fread(bytes, 1, size, rewound->pipe);
    return ferror(rewound->pipe) ? -1 : (ssize_t)given;
}

static int close_filter(void *filter)
{
    FILE *source = *(FILE **)filter;
    bt_free(filter);
    return source == stdin ? 0 : fclose(source);
}

void *bt_capture_filter(bt_capture *capture, size_t size, cookie_read_function_t *read,
                        bt_error *error)
{
    BT_SCOPED FILE **filter = bt_allocate(1, size, error);
    FILE *filtered =
        filter ? fopencookie(filter, "r", (cookie_io_functions_t){read, .close = close_filter})
               : NULL;
    if (!filtered)
        return bt_no_object(bt_fail(error, "out of memory"));
    *filter = capture->file;
    capture->file = filtered;
    return bt_keep(&filter);
}

bool bt_capture_open_file(bt_capture *capture, const char *path, bt_error *error)
{
    if (capture->file)
        fclose(capture->file);
    const bool standard_input = strcmp(path, "-") == 0;
    capture->file = standard_input ? stdin : fopen(path, "rbe");
    capture->head_bytes = 0;
    struct stat status;
    if (!capture->file || fstat(fileno(capture->file), &status) != 0)
        return bt_refuse(error, "%s", strerror(errno));
    capture->bytes = S_ISREG(status.st_mode) && !standard_input ? status.st_size : -1;
    return bt_capture_take_head(capture, error);
}

bool bt_capture_take_head(bt_capture *capture, bt_error *error)
{
    capture->head_bytes = fread(capture->head, 1, sizeof capture->head, capture->file);
    const int cause = ferror(capture->file) ? errno : 0;
    rewound_pipe *rewound = NULL;
    if (capture->bytes >= 0)
        rewind(capture->file);
    else if ((rewound = bt_capture_filter(capture, sizeof *rewound, read_pipe, error)))
        memcpy(rewound->head, capture->head, rewound->head_bytes = capture->head_bytes);
    else
        return false;
    return !cause || bt_refuse(error, "%s", strerror(cause));
}

bool bt_capture_obey_format(bt_capture *capture, bt_error *error)
{
    bt_sample_type asked = capture->type;
    if (capture->asked_format && !bt_sample_type_of_name(capture->asked_format, &asked, error))
        return false;
    char stated_name[BT_SAMPLE_NAME_BYTES];
    char asked_name[BT_SAMPLE_NAME_BYTES];
    bt_sample_type_name(capture->type, stated_name);
    bt_sample_type_name(asked, asked_name);
    if (strcmp(stated_name, asked_name) == 0)
        return true;
    bt_capture_warn(capture, "it says that its samples are %s, and they are read as %s",
                    stated_name, asked_name);
    /* Real channels side by side were the I and Q of fewer. */
    if (capture->type.real && !asked.real)
        capture->info.channels = BT_MAX(bt_capture_stride(capture) / bt_sample_bytes(asked), 1);
    capture->type = asked;
    return true;
}

void bt_capture_warn(bt_capture *capture, const char *format, ...)
{
    if (capture->info.warning)
        return;
    BT_FORMAT(capture->warning, sizeof capture->warning, format);
    bt_mask_control_characters(capture->warning);
    capture->info.warning = capture->warning;
}

size_t bt_capture_stride(const bt_capture *capture)
{
    return capture->info.channels * bt_sample_bytes(capture->type);
}

int64_t bt_capture_whole_samples(bt_capture *capture, int64_t bytes)
{
    const int64_t stride = (int64_t)bt_capture_stride(capture);
    if (bytes % stride != 0)
        bt_capture_warn(capture, "the file ends in the middle of a sample");
    return bytes / stride;
}

void bt_capture_skip(bt_capture *capture, int64_t bytes)
{
    char unused[4096];
    if (bytes > (int64_t)sizeof unused && fseeko(capture->file, bytes, SEEK_CUR) == 0)
        return;
    while (bytes > 0 && !feof(capture->file) && !ferror(capture->file))
        bytes -= (int64_t)fread(unused, 1, BT_MIN(bytes, (int64_t)sizeof unused), capture->file);
}

bool bt_capture_has_magic(const bt_capture *capture, size_t place, const char *magic)
{
    return capture->file && place + strlen(magic) <= capture->head_bytes &&
           memcmp(capture->head + place, magic, strlen(magic)) == 0;
}
