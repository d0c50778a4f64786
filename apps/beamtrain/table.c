#include "commands.h"

#include "flags.h"

#include "array/table_export.h"
#include "config/stations.h"
#include "config/testbed.h"

#include <strings.h>

typedef struct {
    const char *path;
    const char *side;
    bool json;
    bool csv;
    bool maker;
} request;

static void print_listed(const bt_array_config *array, const bt_beam_table *table)
{
    puts("beam  kind     azimuth  elevation (degrees)");
    for (size_t place = 0; place < table->count; place++) {
        printf("%4u  %s", bt_table_number(array, place), bt_table_kind_at(table, place));
        if (table->list && place >= table->list->first_narrow)
            printf("%10.1f %10.1f", bt_azimuth_deg(table->list->directions[place]),
                   bt_elevation_deg(table->list->directions[place]));
        putchar('\n');
    }
}

static void print_summary(const bt_array_config *array, const bt_beam_table *table)
{
    puts("beam  covers (degrees from broadside)");
    for (size_t place = 0; place < table->count; place++) {
        const bt_beam *beam = &table->beams[place];
        printf("%4u ", bt_table_number(array, place));
        if (beam->kind == BEAMTRAIN_BEAM_WIDE)
            fputs(" every direction", stdout);
        for (unsigned i = 0; i < beam->n_sectors; i++)
            printf("%s %.1f to %.1f", i ? "," : "",
                   bt_array_edge_degrees(array, beam->layer, beam->sectors[i]),
                   bt_array_edge_degrees(array, beam->layer, beam->sectors[i] + 1));
        putchar('\n');
    }
}

static bool check_exportable(const bt_array_config *array, const char *section, bool maker,
                             bt_error *error)
{
    const bt_driver *driver = bt_driver_at(array->driver);
    if (driver->upload || driver->is_called || driver->single_antenna)
        return bt_refuse(error, "%s.driver is %s, which %s and needs no table", section,
                         driver->name,
                         driver->single_antenna ? "has one beam" : "uploads its own beams");
    if (maker && !driver->write_table)
        return bt_refuse(error,
                         "%s.driver is %s, whose maker has published no layout for its file; --csv "
                         "gives the phases to put into it",
                         section, driver->name);
    return array->table.kind == BT_TABLE_EXPORTED ||
           bt_refuse(
               error,
               "%s.table says that the array keeps its maker's beams, so there is nothing to load",
               section);
}

static bool export_table(const request *asked, bt_error *error)
{
    static bt_testbed testbed;
    if (!bt_testbed_load(&testbed, asked->path, error))
        return false;
    unsigned station = 0;
    if (strcasecmp(asked->side, "ue") == 0) {
        while (station < testbed.cell.users &&
               bt_equipment_index(&testbed.settings, station) != BT_UE)
            station++;
        if (bt_equipment_index(&testbed.settings, station) != BT_UE)
            return bt_refuse(error,
                             "--side: every UE has keys of its own, so name one, such as ue0");
    } else if (strcasecmp(asked->side, "bs") != 0 &&
               !bt_station_of_name(asked->side, testbed.cell.users, &station, error)) {
        return bt_locate(error, "--side");
    }
    const bt_array_config *array = bt_testbed_array(&testbed, station);
    if (!check_exportable(array, bt_testbed_section(&testbed, station).text, asked->maker, error))
        return bt_locate(error, "%s", asked->path);
    BT_SCOPED bt_beam_table *table = bt_beam_table_create(array, NULL, error);
    if (table && table->list && table->list->foreign)
        return bt_refuse(error,
                         "%s: the patterns are of beams that the array already holds, so there is "
                         "nothing to load",
                         asked->path);
    if (!table ||
        (asked->maker && !bt_driver_at(array->driver)
                              ->write_table(stdout, array, table->bytes, table->count, error)))
        return false;
    if (asked->json)
        bt_table_write_json(stdout, array, table);
    else if (asked->csv)
        bt_table_write_csv(stdout, array, table);
    else if (!asked->maker)
        (array->list_use ? print_listed : print_summary)(array, table);
    if (*testbed.scheme_note)
        fprintf(stderr, "%s\n", testbed.scheme_note);
    fprintf(stderr, "%zu of the array's %u beams, for the %s scheme\n", table->count,
            array->stored_beams, bt_scheme_name(testbed.cell.scheme));
    return true;
}

bool command_table(int argc, char **argv, bt_error *error)
{
    request asked = {.side = "bs"};
    flag flags[] = {
        {"side", FLAG_TEXT, &asked.side, "END", "Whose array: bs, ue, or a UE such as ue1"},
        CODE_FLAG,
        {"maker", FLAG_SWITCH, &asked.maker, NULL,
         "Print the maker's own file: TLKCore's CSV for a BBox"},
        {"csv", FLAG_SWITCH, &asked.csv, NULL, "Print each element's phase and magnitude as CSV"},
        {"json", FLAG_SWITCH, &asked.json, NULL, "Print them as one line of JSON"},
    };
    const command_line line = {.usage = "table TESTBED [flags]",
                               .description = "Gives the beams to load into an array that only "
                                              "selects stored ones (the index, bbox,\n"
                                              "bbox-duo and sivers drivers). Export them again "
                                              "after any change to the testbed file.\n",
                               .example = "table testbed.json --side bs --maker > bs-beams.csv",
                               .flags = flags,
                               .n_flags = BT_COUNT(flags),
                               .operand = &asked.path};
    if (!flags_parse(&line, argc, argv, error))
        return false;
    if (!asked.path)
        return bt_refuse(error, "name the testbed file");
    if (asked.json + asked.csv + asked.maker > 1)
        return bt_refuse(error, "give only one of --json and --csv%s",
                         asked.maker ? " and --maker" : "");
    return export_table(&asked, error);
}
