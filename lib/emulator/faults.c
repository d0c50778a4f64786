#include "emulator/faults.h"

#include "base/names.h"

#include <stdlib.h>
#include <string.h>

static const struct {
    const char *name;
    size_t offset;
    double largest; /* 0: it takes no value */
} kinds[] = {
    {"absent", offsetof(bt_faults, absent)},
    {"cut-gpio", offsetof(bt_faults, cut_gpio)},
    {"gpio-delay-us", offsetof(bt_faults, gpio_delay_us), 1e4},
    {"slow-host-ms", offsetof(bt_faults, slow_host_ms), 1e3},
};

static const char *kind_name(size_t index)
{
    return index < BT_COUNT(kinds) ? kinds[index].name : NULL;
}

static bool parse_one(char *item, unsigned users, bt_faults *faults, bt_error *error)
{
    char *value = item;
    char *station_name = strsep(&value, "=");
    const char *name = strsep(&station_name, "@");
    unsigned kind = 0;
    unsigned station = 0;
    if (!bt_name_find(kind_name, name, &kind, error))
        return false;
    if (!station_name)
        return bt_refuse(error, "%s needs a station, as in %s@ue0", name, name);
    if (!bt_station_of_name(station_name, users, &station, error))
        return false;

    double *field = (double *)((char *)&faults[station] + kinds[kind].offset);
    *field = 1;
    if (kinds[kind].largest == 0)
        return !value || bt_refuse(error, "%s takes no value", name);
    char *end = value;
    *field = value ? strtod(value, &end) : 0;
    return (end != value && !*end && *field >= 0 && *field <= kinds[kind].largest) ||
           bt_refuse(error, "%s needs a value from 0 to %g, as in %s@bs=10", name,
                     kinds[kind].largest, name);
}

bool bt_faults_parse(const char *text, unsigned users, bt_faults *faults, bt_error *error)
{
    char *copy = strdup(text);
    bool parsed = copy || bt_fail(error, "out of memory");
    for (char *rest = copy; parsed && rest;)
        parsed = parse_one(strsep(&rest, ","), users, faults, error);
    free(copy);
    return parsed;
}
