#include "commands.h"

#include "flags.h"

#include "array/table_export.h"
#include "config/testbed.h"

static const char *side_name(size_t index)
{
    static const char *const names[] = {[BT_BS] = "bs", [BT_UE] = "ue"};
    return index < BT_COUNT(names) ? names[index] : NULL;
}

static void print_summary(const bt_array_config *array, const bt_beam_table *table)
{
    puts("beam  covers (degrees from broadside)");
    for (size_t place = 0; place < table->count; place++) {
        const bt_beam *beam = &table->beams[place];
        printf("%4u ", bt_table_number(array, place));
        if (beam->kind == BT_BEAM_WIDE)
            fputs(" every direction", stdout);
        for (unsigned i = 0; i < beam->n_sectors; i++)
            printf("%s %.1f to %.1f", i ? "," : "",
                   bt_array_edge_degrees(array, beam->layer, beam->sectors[i]),
                   bt_array_edge_degrees(array, beam->layer, beam->sectors[i] + 1));
        putchar('\n');
    }
}

static bool check_exportable(const bt_array_config *array, const char *side, bt_error *error)
{
    if (!bt_array_only_selects(array))
        return bt_refuse(error, "%s.driver is %s, which uploads its own beams and needs no table",
                         side, bt_driver_name(array->driver));
    return array->table.kind == BT_TABLE_EXPORTED ||
           bt_refuse(error,
                     "%s.table says that the array keeps its maker's beams, so there is "
                     "nothing to load",
                     side);
}

static bool export_table(const char *path, bt_side side, bool json, bool csv, bt_error *error)
{
    bt_testbed testbed;
    if (!bt_testbed_load(&testbed, path, error))
        return false;
    const bt_array_config *array = bt_testbed_array(&testbed, side);
    if (!check_exportable(array, side_name(side), error))
        return bt_locate(error, "%s", path);
    bt_beam_table *table = bt_beam_table_create(array, error);
    if (!table)
        return false;
    if (json)
        bt_table_write_json(stdout, array, table);
    else if (csv)
        bt_table_write_csv(stdout, array, table);
    else
        print_summary(array, table);
    if (*testbed.scheme_note)
        fprintf(stderr, "%s\n", testbed.scheme_note);
    fprintf(stderr, "%zu of the array's %u beams, for the %s scheme\n", table->count,
            array->stored_beams, bt_scheme_name(testbed.cell.scheme));
    bt_free(table);
    return true;
}

bool command_table(int argc, char **argv, bt_error *error)
{
    const char *path = NULL;
    unsigned side = BT_BS;
    bool json = false;
    bool csv = false;
    flag flags[] = {
        {"side", FLAG_CHOICE, &side, "END", "Whose array", .choices = side_name},
        {"csv", FLAG_SWITCH, &csv, NULL, "Print each element's phase and magnitude as CSV"},
        {"json", FLAG_SWITCH, &json, NULL, "Print them as one line of JSON"},
    };
    const command_line line = {
        .usage = "table TESTBED [flags]",
        .description =
            "Gives the beams to load into an array that only selects stored ones (the index, bbox\n"
            "and sivers drivers). Export them again after any change to the testbed file.\n",
        .example = "table testbed.json --side bs --csv > bs-beams.csv",
        .flags = flags,
        .n_flags = BT_COUNT(flags),
        .operand = &path};
    if (!flags_parse(&line, argc, argv, error))
        return false;
    if (!path)
        return bt_refuse(error, "name the testbed file");
    if (json && csv)
        return bt_refuse(error, "give only one of --json and --csv");
    return export_table(path, side, json, csv, error);
}
