#include "simulate_parts.h"

#include "base/text.h"
#include "code/guest.h"

#include <jansson.h>
#include <string.h>

enum { PART_VERSION = 1 };

static json_t *words_to_json(const varied_words *words, size_t count)
{
    json_t *list = json_array();
    for (size_t i = 0; i < count; i++)
        json_array_append_new(list, json_string(words->text[i]));
    return list;
}

bool print_part(const study_part *part, simulation_results results, bt_error *error)
{
    json_t *rows = json_array();
    for (size_t i = 0; i < results.count; i++) {
        const beamtrain_simulation_result *row = &results.rows[i];
        json_t *totals = json_array();
        for (size_t k = 0; k < BT_COUNT(row->totals); k++)
            json_array_append_new(totals, json_integer(row->totals[k]));
        json_array_append_new(rows, json_pack("{s[sfiio] so}", "case", row->scheme, row->snr_db,
                                              row->users, row->steps,
                                              words_to_json(&results.values[i], results.n_varied),
                                              "totals", totals));
    }
    json_auto_t *line = json_pack("{si si s{ss ss si so} so}", "version", PART_VERSION, "part",
                                  part->number, "study", "release", beamtrain_version(), "flags",
                                  part->study, "parts", part->parts, "varied",
                                  words_to_json(&results.names, results.n_varied), "rows", rows);
    if (!line)
        return bt_refuse(error, "--part needs flags that are UTF-8");
    json_dumpf(line, stdout, JSON_COMPACT);
    putchar('\n');
    return true;
}

/* They are printed as they are, so they must be plain. */
static bool read_words(const json_t *list, varied_words *words)
{
    bool plain = json_array_size(list) <= MAX_VARIED;
    for (size_t i = 0; plain && i < json_array_size(list); i++) {
        const char *word = json_string_value(json_array_get(list, i));
        plain = word && !word[strspn(word, "abcdefghijklmnopqrstuvwxyz0123456789_.+-")];
        snprintf(words->text[i], VARIED_BYTES, "%s", plain ? word : "");
    }
    return plain;
}

/* The scheme's name stays the JSON's. */
static bool read_row(json_t *json, beamtrain_simulation_result *row, varied_words *values)
{
    json_t *words = NULL, *totals = NULL;
    *row = (beamtrain_simulation_result){0};
    if (json_unpack(json, "{s[sFiio] so}", "case", &row->scheme, &row->snr_db, &row->users,
                    &row->steps, &words, "totals", &totals) != 0 ||
        json_array_size(totals) != BT_COUNT(row->totals))
        return false;
    for (size_t k = 0; k < BT_COUNT(row->totals); k++) {
        if (!json_is_integer(json_array_get(totals, k)))
            return false;
        row->totals[k] = json_integer_value(json_array_get(totals, k));
    }
    return bt_code_check_name(row->scheme, NULL) && read_words(words, values) && row->totals[0] > 0;
}

typedef struct {
    json_t *first;
    int parts;
    bool seen[1 + MAX_PARTS];
} merger;

static bool add_rows(merger *so_far, json_t *rows, simulation_results *results, bt_error *error)
{
    const json_t *first_rows = json_object_get(so_far->first, "rows");
    for (size_t i = 0; i < BT_MAX(BT_MAX(json_array_size(first_rows), json_array_size(rows)), 1);
         i++) {
        beamtrain_simulation_result row;
        varied_words values = {0};
        if (!read_row(json_array_get(rows, i), &row, &values) ||
            !json_equal(json_object_get(json_array_get(rows, i), "case"),
                        json_object_get(json_array_get(first_rows, i), "case")))
            return bt_refuse(
                error, "its results are damaged, or are for other cases than the first part's");
        const beamtrain_simulation_result empty = {row.scheme, row.snr_db, .users = row.users,
                                                   .steps = row.steps};
        if (i == results->count && !add_results(results, &empty, 1, &values, error))
            return false;
        beamtrain_simulation_merge(&results->rows[i], &row);
    }
    return true;
}

static bool add_part(merger *so_far, const char *text, size_t length, simulation_results *results,
                     bt_error *error)
{
    json_auto_t *line = json_loadb(text, length, 0, NULL);
    json_t *study = NULL, *rows = NULL, *varied = NULL;
    const char *release = NULL;
    int version = 0, number = 0, parts = 0;
    if (json_unpack(line, "{si si so so}", "version", &version, "part", &number, "study", &study,
                    "rows", &rows) != 0 ||
        json_unpack(study, "{ss si so}", "release", &release, "parts", &parts, "varied", &varied) !=
            0 ||
        number < 1 || number > parts || parts > MAX_PARTS || !read_words(varied, &results->names))
        return bt_refuse(error, "it is not a whole line from simulate --part");
    if (version != PART_VERSION)
        return bt_refuse(error, "it is from release %.20s; merge it with that one", release);
    so_far->first = so_far->first ? so_far->first : json_incref(line);
    if (!json_equal(study, json_object_get(so_far->first, "study")))
        return bt_refuse(error,
                         "it was run with other flags, or another release, than the first part");
    if (so_far->seen[number])
        return bt_refuse(error, "part %d is there twice", number);
    so_far->seen[number] = true;
    so_far->parts = parts;
    results->n_varied = json_array_size(varied);
    return add_rows(so_far, rows, results, error);
}

bool merge_parts(const char *path, simulation_results *results, bt_error *error)
{
    static merger so_far; /* it holds the schemes' names */
    BT_SCOPED char *text =
        bt_text_read(strcmp(path, "-") == 0 ? "/dev/stdin" : path, BT_MAX_TEXT_BYTES, error);
    if (!text)
        return false;
    size_t line = 1;
    for (const char *at = text; *at; line++) {
        /* Each of the files that were joined may have begun with a byte-order mark. */
        at += strncmp(at, "\xEF\xBB\xBF", 3) == 0 ? 3 : 0;
        at += strspn(at, " \t");
        const size_t length = strcspn(at, "\n");
        const bool is_comment = *at == '#' || strncmp(at, "//", 2) == 0;
        if (length > 0 && !is_comment && !add_part(&so_far, at, length, results, error))
            return bt_locate(error, "%s: line %zu", path, line);
        at += length + (at[length] != '\0');
    }
    for (int number = 1; number <= so_far.parts; number++)
        if (!so_far.seen[number])
            return bt_refuse(error, "%s: part %d of %d is missing", path, number, so_far.parts);
    return so_far.parts > 0 || bt_refuse(error, "%s: it holds no parts", path);
}
