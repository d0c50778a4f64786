/* A MATLAB file, through libmatio. */
#include "base/arrays_format.h"
#include "base/matlab_layout.h"

#include <matio.h>
#include <pthread.h>
#include <string.h>

enum { MAX_DEPTH = 8 };

typedef struct {
    mat_t *file;
    size_t top_count;
    matvar_t *tops[BT_MAX_ARRAYS];
    matvar_t *leaves[BT_MAX_ARRAYS]; /* of each array: one of `tops`, or a part of one */
    const matvar_t *served;
    size_t next; /* of its real and imaginary parts, taken in turn */
    char buffer[BUFSIZ];
} workspace;

/* libmatio has one log for the process, and HDF5 may be built for one thread. */
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static char complaint[96];

static void note(int level, const char *message)
{
    if (!*complaint && message && level & (MATIO_LOG_LEVEL_ERROR | MATIO_LOG_LEVEL_CRITICAL))
        snprintf(complaint, sizeof complaint, "%.*s", (int)strcspn(message, "\n"), message);
}

/* Each time, because this also silences HDF5, which has a log for each thread. */
static void enter(void)
{
    pthread_mutex_lock(&lock);
    Mat_LogInitFunc("beamtrain", (void *)note); /* its message is const only in later releases */
    *complaint = '\0';
}

/* While it has a log, HDF5 complains at exit of what a damaged file left open. */
static void leave(void)
{
    Mat_LogClose();
    pthread_mutex_unlock(&lock);
}

static bool refuse_damage(bt_error *error)
{
    return bt_refuse(error, "the MATLAB file is damaged or cut short%s%s", *complaint ? ": " : "",
                     complaint);
}

static void finish(void *object)
{
    workspace *space = object;
    enter();
    for (size_t i = 0; i < space->top_count; i++)
        Mat_VarFree(space->tops[i]);
    if (space->file)
        Mat_Close(space->file);
    leave();
}

static bool is_number(const matvar_t *variable)
{
    return variable->class_type >= MAT_C_DOUBLE && variable->class_type <= MAT_C_UINT64;
}

/* NumPy has no complex integers, so those are served as complex128. */
static bt_npy_header describe(const matvar_t *variable)
{
    const bool whole = variable->class_type >= MAT_C_INT8;
    const unsigned size = Mat_SizeOfClass(variable->class_type);
    bt_npy_header stored = {.kind = 'f',
                            .item_bytes = size,
                            .big_endian = __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__,
                            .fortran_order = true};
    if (variable->isComplex)
        stored.kind = 'c', stored.item_bytes = 2 * (whole ? sizeof(double) : size);
    else if (whole)
        stored.kind = (variable->class_type - MAT_C_INT8) % 2 ? 'u' : 'i';
    for (; (int)stored.axes < variable->rank; stored.axes++)
        stored.shape[stored.axes] = variable->dims[stored.axes];
    return stored;
}

// NOLINTNEXTLINE(misc-no-recursion): to MAX_DEPTH
static bool list_variable(bt_arrays *arrays, matvar_t *variable, const char *name, unsigned depth,
                          bt_error *error)
{
    if (!variable || !variable->dims || variable->rank < 1 || depth > MAX_DEPTH)
        return true;
    if (is_number(variable)) {
        if (variable->rank > BT_NPY_MAX_AXES)
            return bt_refuse(error, "%s has more than %d axes", name, BT_NPY_MAX_AXES);
        const bt_npy_header stored = describe(variable);
        if (!bt_arrays_add(arrays, name, &stored, error))
            return false;
        ((workspace *)arrays->state)->leaves[arrays->count - 1] = variable;
        return true;
    }
    const bool cell = variable->class_type == MAT_C_CELL;
    const size_t fields = cell ? 1 : Mat_VarGetNumberOfFields(variable);
    char *const *names = cell ? NULL : Mat_VarGetStructFieldnames(variable);
    matvar_t **parts = (matvar_t **)variable->data;
    const size_t count = parts && fields && (cell || names) ? variable->nbytes / sizeof(void *) : 0;
    for (size_t i = 0; i < count; i++) {
        char inner[BT_ARRAY_NAME_BYTES];
        const char *field = names && names[i % fields] ? names[i % fields] : "";
        char place[32] = "";
        if (cell || count > fields)
            snprintf(place, sizeof place, cell ? "{%zu}" : "(%zu)", i / fields + 1);
        if (snprintf(inner, sizeof inner, "%s%s%s%s", name, place, cell ? "" : ".", field) >=
            (int)sizeof inner)
            continue;
        if (!list_variable(arrays, parts[i], inner, depth + 1, error))
            return false;
    }
    return true;
}

static bool list_variables(bt_arrays *arrays, bt_error *error)
{
    workspace *space = arrays->state;
    space->file = Mat_Open(arrays->path, MAT_ACC_RDONLY);
    if (!space->file || *complaint)
        return refuse_damage(error);
    for (matvar_t *variable; (variable = Mat_VarReadNextInfo(space->file));) {
        space->tops[space->top_count++] = variable;
        if (space->top_count == BT_MAX_ARRAYS)
            return bt_refuse(error, "it holds %d variables or more", BT_MAX_ARRAYS);
        /* MATLAB keeps the insides of objects in an array with no name. */
        if (variable->name && *variable->name &&
            !list_variable(arrays, variable, variable->name, 0, error))
            return false;
        *complaint = '\0';
    }
    return !*complaint || refuse_damage(error);
}

static bool list(bt_arrays *arrays, bt_error *error)
{
    if (!bt_matlab_check_layout(arrays->path, error) ||
        !(arrays->state = bt_part(arrays, 1, sizeof(workspace), error)))
        return false;
    bt_on_free(arrays->state, finish);
    enter();
    const bool listed = list_variables(arrays, error);
    leave();
    return listed;
}

static double whole_number(enum matio_classes type, const void *numbers, size_t i)
{
    switch (type) {
    case MAT_C_INT8:
        return ((const int8_t *)numbers)[i];
    case MAT_C_UINT8:
        return ((const uint8_t *)numbers)[i];
    case MAT_C_INT16:
        return ((const int16_t *)numbers)[i];
    case MAT_C_UINT16:
        return ((const uint16_t *)numbers)[i];
    case MAT_C_INT32:
        return ((const int32_t *)numbers)[i];
    case MAT_C_UINT32:
        return ((const uint32_t *)numbers)[i];
    case MAT_C_INT64:
        return (double)((const int64_t *)numbers)[i];
    default:
        return (double)((const uint64_t *)numbers)[i];
    }
}

/* MATLAB keeps real and imaginary parts apart. */
static ssize_t serve_complex(void *cookie, char *bytes, size_t room)
{
    workspace *space = cookie;
    const matvar_t *variable = space->served;
    const mat_complex_split_t *split = variable->data;
    const size_t stored = Mat_SizeOfClass(variable->class_type);
    const bool whole = variable->class_type >= MAT_C_INT8;
    const size_t size = whole ? sizeof(double) : stored;
    size_t given = 0;
    for (; given + size <= room && space->next < 2 * (variable->nbytes / stored); given += size) {
        const char *parts = space->next % 2 ? split->Im : split->Re;
        const size_t item = space->next++ / 2;
        const double value = whole ? whole_number(variable->class_type, parts, item) : 0;
        memcpy(bytes + given, whole ? (const char *)&value : parts + item * size, size);
    }
    return (ssize_t)given;
}

static bool load(workspace *space, matvar_t *variable, size_t count, bt_error *error)
{
    if (!variable->data && (Mat_VarReadDataAll(space->file, variable) != 0 || *complaint)) {
        variable->nbytes = 0;
        return refuse_damage(error);
    }
    const mat_complex_split_t *split = variable->data;
    return (split && (!variable->isComplex || (split->Re && split->Im)) &&
            variable->nbytes == count * Mat_SizeOfClass(variable->class_type)) ||
           refuse_damage(error);
}

static FILE *stream(bt_arrays *arrays, size_t index, bt_error *error)
{
    workspace *space = arrays->state;
    matvar_t *variable = space->leaves[index];
    const size_t count = arrays->entries[index].count;
    if (count < 1 || count > BT_MAX_MATLAB_VALUES)
        return bt_no_object(bt_refuse(error, "it holds %zu numbers, and may hold 1 to %d", count,
                                      BT_MAX_MATLAB_VALUES));
    enter();
    const bool loaded = load(space, variable, count, error);
    leave();
    if (!loaded)
        return NULL;
    space->served = variable;
    space->next = 0;
    FILE *file = variable->isComplex
                     ? fopencookie(space, "r", (cookie_io_functions_t){.read = serve_complex})
                     : fmemopen(variable->data, variable->nbytes, "r");
    if (!file)
        return bt_no_object(bt_fail(error, "out of memory"));
    setvbuf(file, space->buffer, _IOFBF,
            sizeof space->buffer); /* so that no read ends within a number */
    return file;
}

const bt_arrays_format bt_matlab_arrays = {bt_matlab_recognises, list, stream};
