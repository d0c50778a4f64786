#include "emulator/faults.h"

#include "array/driver.h"
#include "base/names.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

static const struct {
    const char *name;
    size_t offset;
    double largest; /* 0: it takes no value, or pins */
    unsigned pins;
} kinds[] = {
    {"absent", offsetof(bt_faults, absent)},
    {"cut-gpio", offsetof(bt_faults, cut_gpio)},
    {"gpio-delay-us", offsetof(bt_faults, gpio_delay_us), 1e4},
    {"slow-host-ms", offsetof(bt_faults, slow_host_ms), 1e3},
    {"restart-every", offsetof(bt_faults, restart_every), 1e9},
    {"settle-us", offsetof(bt_faults, settle_us), 1e4},
    {"tx-delay-scale", offsetof(bt_faults, tx_delay_scale), 4},
    {"rx-delay-scale", offsetof(bt_faults, rx_delay_scale), 4},
    {"unpowered", offsetof(bt_faults, unpowered)},
    {"swap-pins", offsetof(bt_faults, swapped_pins), .pins = 2},
    {"stuck-low", offsetof(bt_faults, stuck_low), .pins = 1},
    {"stuck-high", offsetof(bt_faults, stuck_high), .pins = 1},
    {"broken-wire", offsetof(bt_faults, broken_wires), .pins = 1},
};

static const char *kind_name(size_t index)
{
    return index < BT_COUNT(kinds) ? kinds[index].name
                                   : bt_fault_kind_name(index - BT_COUNT(kinds));
}

/* 0 unless the text is so many different bits, with colons between. */
static uint32_t parse_pins(char *text, unsigned count)
{
    uint32_t pins = 0;
    for (unsigned i = 0; i < count; i++) {
        const char *word = strsep(&text, ":");
        char *end = NULL;
        const unsigned long bit =
            word && isdigit((unsigned char)*word) ? strtoul(word, &end, 10) : 0;
        if (!end || *end || bit >= BT_GPIO_BITS || pins >> bit & 1)
            return 0;
        pins |= 1U << bit;
    }
    return text ? 0 : pins;
}

static bool add_pins(const char *name, char *value, unsigned count, uint32_t *field,
                     bt_error *error)
{
    const uint32_t pins = parse_pins(value, count);
    if (!pins)
        return bt_refuse(error, "%s needs %s from 0 to %d, as in %s@bs=%s", name,
                         count == 1 ? "a GPIO bit" : "two GPIO bits", BT_GPIO_BITS - 1, name,
                         count == 1 ? "2" : "1:3");
    if (count > 1 && *field)
        return bt_refuse(error, "%s is given twice for one station", name);
    *field |= pins;
    return true;
}

static bool parse_one(char *item, unsigned users, bt_faults *faults, bt_error *error)
{
    char *rest = item + strcspn(item, "=:");
    const char mark = *rest;
    char *value = mark ? rest + 1 : NULL;
    *rest = '\0';
    char *station_name = item;
    const char *name = strsep(&station_name, "@");
    unsigned kind = 0;
    unsigned station = 0;
    if (!bt_name_find(kind_name, name, &kind, error))
        return false;
    if (!station_name)
        return bt_refuse(error, "%s needs a station, as in %s@ue0", name, name);
    if (!bt_station_of_name(station_name, users, &station, error))
        return false;
    if (kind >= BT_COUNT(kinds)) {
        *rest = mark;
        return bt_fault_schedule_parse(&faults[station].schedule, kind - BT_COUNT(kinds), rest,
                                       error);
    }
    if (mark == ':')
        return bt_refuse(error, "%s lasts for the whole run, and takes no time", name);

    void *place = (char *)&faults[station] + kinds[kind].offset;
    if (kinds[kind].pins)
        return add_pins(name, value, kinds[kind].pins, place, error);
    double *field = place;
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

uint32_t bt_wiring_at_radio(const bt_faults *faults, uint32_t driven)
{
    return (driven | faults->stuck_high) & ~faults->stuck_low;
}

uint32_t bt_wiring_across(const bt_faults *faults, uint32_t levels)
{
    if (faults->cut_gpio != 0 || faults->unpowered != 0)
        return 0;
    const uint32_t pair = faults->swapped_pins;
    const bool differ = (levels & pair) != 0 && (levels & pair) != pair;
    return (differ ? levels ^ pair : levels) & ~faults->broken_wires;
}
