#include "antenna/calibration.h"

#include "base/arrays.h"
#include "base/relaxed_json.h"
#include "base/save.h"
#include "base/signatures.h"
#include "base/table.h"
#include "base/text.h"
#include "base/vector.h"

#include <jansson.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum { ELEMENT, GAIN_DB, PHASE_DEG, FIELDS };

/* At or below this gain an element is dead. JSON has no word for minus infinity. */
static const double dead_db = -200;

static const bt_column fields[FIELDS] = {
    [ELEMENT] = {"element", 0, BEAMTRAIN_MAX_ANTENNAS, .whole = true},
    [GAIN_DB] = {"gain_db", -INFINITY, 200},
    [PHASE_DEG] = {"phase_deg", -1e6, 1e6},
};

static const char csv_version_mark[] = "beamtrain calibration, version ";

/* By the file's own numbers, which may start at 0 or at 1. */
typedef struct {
    bool listed[BEAMTRAIN_MAX_ANTENNAS + 1];
    bt_complex responses[BEAMTRAIN_MAX_ANTENNAS + 1];
    unsigned highest;
} listing;

static bool add_row(listing *list, const double *row, bt_error *error)
{
    const unsigned number = (unsigned)row[ELEMENT];
    if (list->listed[number])
        return bt_refuse(error, "element %u is listed twice", number);
    list->listed[number] = true;
    list->highest = BT_MAX(list->highest, number);
    if (row[GAIN_DB] > dead_db)
        list->responses[number] =
            (float)sqrt(bt_from_db(row[GAIN_DB])) * bt_phasor(row[PHASE_DEG] * M_PI / 180);
    return true;
}

static bool check_version(double version, bt_error *error)
{
    return version == BT_CALIBRATION_VERSION ||
           bt_refuse(error, "the version is not %d, the only one that this release reads",
                     BT_CALIBRATION_VERSION);
}

static bool parse_csv(const char *text, listing *list, bt_error *error)
{
    const char *mark = strstr(text, csv_version_mark);
    if (mark && !check_version(strtol(mark + strlen(csv_version_mark), NULL, 10), error))
        return false;
    BT_SCOPED bt_table *table = bt_table_parse(text, fields, FIELDS, error);
    for (size_t row = 0; table && row < table->rows; row++)
        if (!add_row(list, bt_table_row(table, row), error))
            return bt_locate(error, "line %zu", table->lines[row]);
    return table;
}

static json_t *member(json_t *object, const char *wanted)
{
    const char *name = NULL;
    json_t *value = NULL;
    json_object_foreach (object, name, value)
        if (strcasecmp(name, wanted) == 0)
            return value;
    return NULL;
}

static bool read_entry(json_t *entry, listing *list, bt_error *error)
{
    double row[FIELDS];
    for (size_t i = 0; i < FIELDS; i++) {
        const bt_column *field = &fields[i];
        row[i] = bt_json_number_in(member(entry, field->name));
        if (!(row[i] >= field->low && row[i] <= field->high) ||
            (field->whole && row[i] != floor(row[i])))
            return bt_refuse(error, "%s must be a %s from %.10g to %.10g", field->name,
                             field->whole ? "whole number" : "number", field->low, field->high);
    }
    return add_row(list, row, error);
}

static bool read_document(json_t *document, listing *list, bt_error *error)
{
    const json_t *version = member(document, "version");
    if (version && !check_version(bt_json_number_in(version), error))
        return false;
    const json_t *entries = json_is_array(document) ? document : member(document, "elements");
    if (json_array_size(entries) == 0)
        return bt_refuse(error, "\"elements\" must be a list of objects, each with element, "
                                "gain_db and phase_deg");
    for (size_t i = 0; i < json_array_size(entries); i++)
        if (!read_entry(json_array_get(entries, i), list, error))
            return bt_locate(error, "entry %zu of \"elements\"", i + 1);
    return true;
}

static bool parse_json(const char *text, listing *list, bt_error *error)
{
    json_auto_t *document = bt_json_parse(text, 0, error);
    return document && read_document(document, list, error);
}

static bool is_json(const char *text)
{
    const char first = text[strspn(text, " \t\n")];
    return first == '{' || first == '[' || strstr(text, "\"elements\":");
}

static bool take_listing(const listing *list, bt_calibration *calibration, bt_error *error)
{
    const unsigned first = list->listed[0] ? 0 : 1;
    *calibration = (bt_calibration){list->highest + 1 - first};
    if (calibration->elements > BEAMTRAIN_MAX_ANTENNAS)
        return bt_refuse(error, "it has more than %d elements", BEAMTRAIN_MAX_ANTENNAS);
    memcpy(calibration->responses, list->responses + first,
           calibration->elements * sizeof(bt_complex));
    return bt_energy(calibration->responses, calibration->elements) > 0 ||
           bt_refuse(error, "every element is dead");
}

bool bt_calibration_load(const char *path, bt_calibration *calibration, bt_error *error)
{
    uint8_t head[BT_SIGNATURE_BYTES];
    const size_t size = bt_peek(path, head);
    if (bt_arrays_recognises(head, size))
        return bt_calibration_read_arrays(path, calibration, error) || bt_locate(error, "%s", path);
    const bt_signature *known = bt_signature_of(head, size);
    if (known && known->kind == BT_FILE_PICKLE)
        return bt_refuse(
            error,
            "%s: it is a Python pickle, and loading one can run code. If you trust it, convert it: "
            "numpy.savez('cal.npz', phase_deg=-numpy.array(pickle.load(open(FILE, 'rb')))). "
            "The minus is for a Phaser, which stores corrections where a calibration stores errors",
            path);
    BT_SCOPED char *text = bt_text_read(path, BT_MAX_SETTINGS_BYTES, error);
    if (!text)
        return false;
    listing list = {0};
    const bool parsed =
        is_json(text) ? parse_json(text, &list, error) : parse_csv(text, &list, error);
    return (parsed && take_listing(&list, calibration, error)) || bt_locate(error, "%s", path);
}

static double gain_db_of(bt_complex response)
{
    return fmax(bt_to_db(bt_power(response)), dead_db);
}

static void write_csv(FILE *file, const void *contents)
{
    const bt_calibration *calibration = contents;
    fprintf(file, "# %s%d\nelement,gain_db,phase_deg\n", csv_version_mark, BT_CALIBRATION_VERSION);
    for (unsigned n = 0; n < calibration->elements; n++)
        fprintf(file, "%u,%.2f,%.2f\n", n + 1, gain_db_of(calibration->responses[n]),
                cargf(calibration->responses[n]) * 180 / M_PI);
}

/* An element a line, which Jansson cannot lay out. */
static void write_json(FILE *file, const void *contents)
{
    const bt_calibration *calibration = contents;
    fprintf(file, "{\n  \"version\": %d,\n  \"elements\": [", BT_CALIBRATION_VERSION);
    for (unsigned n = 0; n < calibration->elements; n++)
        fprintf(file, "%s\n    {\"element\": %u, \"gain_db\": %.2f, \"phase_deg\": %.2f}",
                n ? "," : "", n + 1, gain_db_of(calibration->responses[n]),
                cargf(calibration->responses[n]) * 180 / M_PI);
    fputs("\n  ]\n}\n", file);
}

bool bt_calibration_save(const char *path, const bt_calibration *calibration, bool replace,
                         bt_error *error)
{
    const double energy = bt_energy(calibration->responses, calibration->elements);
    if (!(isfinite(energy) && energy > 0))
        return bt_refuse(error, "%s: the responses are all zero, or not finite", path);
    return bt_save(path, bt_has_ending(path, ".csv") ? write_csv : write_json, calibration, replace,
                   error);
}

bool bt_calibration_corrections(const bt_calibration *calibration, const bt_geometry *geometry,
                                unsigned elements, double equalise_db, bt_complex *corrections,
                                bt_error *error)
{
    if (calibration->elements > elements)
        return bt_refuse(error, "it has %u elements, and the array has %u", calibration->elements,
                         elements);
    bt_element_place places[BEAMTRAIN_MAX_ANTENNAS];
    bt_geometry_places(geometry, elements, places);
    float strongest = 0;
    for (unsigned n = 0; n < elements; n++) {
        if (places[n].live && calibration->responses[n] == 0)
            return bt_refuse(error,
                             "element %u is missing or dead there; calibrate again, or list it in "
                             "dead_elements",
                             n + 1);
        strongest = fmaxf(strongest, places[n].live ? cabsf(calibration->responses[n]) : 0);
    }
    /* Arrays can only attenuate, so the weak elements stay weak. */
    const float ceiling = strongest * sqrt(bt_from_db(-equalise_db));
    for (unsigned n = 0; n < elements; n++) {
        const bt_complex response = calibration->responses[n];
        corrections[n] =
            places[n].live ? fminf(1, ceiling / cabsf(response)) * bt_phasor(-cargf(response)) : 1;
    }
    return true;
}
