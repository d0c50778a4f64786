/* What a testbed asks of a station's radio: its address, its rate, its delays and its pins. */
#include "config/resolve.h"

#include "base/table.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

static const double level_tolerance = 0.1; /* as a share, as logic supplies have */

/* Where the value of a key of a UHD address begins; NULL if it has no such key. */
static const char *address_value(const char *address, const char *key)
{
    const size_t length = strlen(key);
    for (const char *at = address; at; at = strchr(at, ',')) {
        at += strspn(at, ", ");
        if (strncmp(at, key, length) == 0 && at[length] == '=')
            return at + length + 1;
    }
    return NULL;
}

double bt_equipment_master_clock_hz(const bt_equipment *end)
{
    const char *in_address = address_value(end->device_args, "master_clock_rate");
    char *rest = NULL;
    const double clock_hz = in_address ? bt_parse_decimal(in_address, &rest) : 0;
    return clock_hz > 0 && clock_hz < 1e10 ? clock_hz : end->master_clock_rate_hz;
}

/* What the address says itself stands. */
static void add_to_address(char *address, const char *key, const char *value)
{
    const size_t used = strlen(address);
    if (*value && !address_value(address, key))
        snprintf(address + used, BT_PATH_BYTES - used, ",%s=%s", key, value);
}

static void fill_in_user(const char *pattern, unsigned station, char *address, size_t capacity)
{
    static const char mark[] = "{user}";
    size_t used = 0;
    for (const char *at; station > 0 && (at = strstr(pattern, mark)); pattern = at + strlen(mark)) {
        used += snprintf(address + used, capacity - used, "%.*s%u", (int)(at - pattern), pattern,
                         station - 1);
        used = BT_MIN(used, capacity - 1);
    }
    snprintf(address + used, capacity - used, "%s", pattern);
}

void bt_testbed_device_args(const bt_testbed *testbed, unsigned station, const char *address,
                            char args[BT_PATH_BYTES])
{
    const bt_equipment *end = bt_testbed_equipment(testbed, station);
    const double clock_hz = bt_equipment_master_clock_hz(end);
    char clock[32] = "";
    if (clock_hz > 0)
        snprintf(clock, sizeof clock, "%.0f", clock_hz);
    fill_in_user(address && *address ? address : end->device_args, station, args, BT_PATH_BYTES);
    add_to_address(args, "master_clock_rate", clock);
    add_to_address(args, "clock_source", end->clock_source);
    add_to_address(args, "time_source", end->time_source);
}

bool bt_testbed_check_rate(const bt_testbed *testbed, unsigned station, double rate_hz,
                           bt_error *error)
{
    const double wanted_hz = testbed->cell.sample_rate_hz;
    /* Ticks are worked out from a radio's time, so even a slight error grows with its uptime. */
    if (fabs(rate_hz / wanted_hz - 1) < 1e-7)
        return true;
    const bt_equipment *end = bt_testbed_equipment(testbed, station);
    const double clock_hz = bt_radio_clock_for(bt_radio_profile_at(end->radio), wanted_hz,
                                               bt_array_chains(&end->array));
    const bt_equipment *other = bt_testbed_equipment(testbed, !station);
    const bool both_ends = testbed->settings.n_own == 0 && other->radio == end->radio &&
                           bt_equipment_master_clock_hz(other) == bt_equipment_master_clock_hz(end);
    char remedy[160] =
        "set air.sample_rate_hz to a rate that every radio has, as most have 15360000";
    if (clock_hz > 0 && clock_hz == bt_equipment_master_clock_hz(end))
        snprintf(remedy, sizeof remedy,
                 "open it with the address testbed.device_args(station), which has "
                 "master_clock_rate=%.0f",
                 clock_hz);
    else if (clock_hz > 0)
        snprintf(remedy, sizeof remedy, "set %s.master_clock_rate_hz%s to %.0f",
                 bt_testbed_section(testbed, both_ends ? 0 : station).text,
                 both_ends ? " and ue.master_clock_rate_hz" : "", clock_hz);
    return bt_refuse(error, "the radio runs at %.0f S/s, and air.sample_rate_hz is %.0f: %s",
                     rate_hz, wanted_hz, remedy);
}

/* A port that the station turns down by itself has no level shifter behind it. */
static double volts_at_array(const bt_equipment *end)
{
    const double own =
        end->port_volts > 0 ? end->port_volts : bt_radio_profile_at(end->radio)->volts;
    const bool turned_down = end->port_volts > 0 && end->port_volts < 3.3;
    return end->gpio_volts == 0 || (turned_down && end->gpio_volts == 3.3) ? own : end->gpio_volts;
}

bool bt_testbed_level_warning(const bt_testbed *testbed, unsigned station,
                              char warning[BT_TESTBED_NOTE_BYTES])
{
    const bt_equipment *end = bt_testbed_equipment(testbed, station);
    const bt_section_name section = bt_testbed_section(testbed, station);
    const char *name = section.text;
    const double volts = volts_at_array(end);
    *warning = '\0';
    if (end->array.pins.count == 0 || (volts == 0 && bt_is_emulated(end)))
        return false;
    if (volts == 0)
        snprintf(warning, BT_TESTBED_NOTE_BYTES,
                 "the device address is a real radio's, whose logic level, pins and queue are not "
                 "known until %s.radio names it",
                 name);
    else if (end->logic_volts == 0)
        snprintf(warning, BT_TESTBED_NOTE_BYTES,
                 "the radio's pins are at %g V, and the array's level is not known: look it up "
                 "before connecting them, and set %s.logic_volts",
                 volts, name);
    else if (fabs(volts / end->logic_volts - 1) > level_tolerance)
        snprintf(warning, BT_TESTBED_NOTE_BYTES,
                 "the radio's pins are at %g V and the array's at %g V, which can harm either: fit "
                 "a level shifter, and set %s.gpio_volts to the level that reaches the array",
                 volts, end->logic_volts, name);
    return *warning != '\0';
}

static bool check_ports(const bt_equipment *end, const bt_radio_profile *radio, bt_error *error)
{
    const double volts = end->port_volts;
    if (radio->is_x4xx && volts > 1.8 && end->logic_volts > 0 &&
        volts_at_array(end) > (1 + level_tolerance) * end->logic_volts)
        return bt_refuse(error,
                         "port_volts is %g, which would harm an array at %g V: leave it out, or "
                         "give a level shifter's level as gpio_volts",
                         volts, end->logic_volts);
    if (radio->is_x4xx)
        return volts == 1.8 || volts == 2.5 || volts == 3.3 ||
               bt_refuse(error, "port_volts is %g, and the %s radio has 1.8, 2.5 and 3.3", volts,
                         radio->name);
    if (volts != 0 && volts != radio->volts)
        return bt_refuse(error,
                         "port_volts is %g, and the %s radio's level cannot be set: fit a level "
                         "shifter, and give its level as gpio_volts",
                         volts, radio->name);
    return !end->array.spi_engine ||
           bt_refuse(error, "spi_engine is true, and the %s radio has none", radio->name);
}

static bool check_clock(const bt_equipment *end, const bt_radio_profile *radio, bt_error *error)
{
    const double clock_hz = end->master_clock_rate_hz;
    if (clock_hz == 0 || bt_radio_has_clock(radio, clock_hz))
        return true;
    char clocks[128] = "any up to 61440000";
    for (size_t i = 0, used = 0; i < BT_MAX_MASTER_CLOCKS && radio->master_clocks_hz[i] > 0; i++)
        used += snprintf(clocks + used, sizeof clocks - used, "%s%.0f", i ? ", " : "",
                         radio->master_clocks_hz[i]);
    return bt_refuse(error, "master_clock_rate_hz is %.0f, and the %s radio has %s", clock_hz,
                     radio->name, clocks);
}

bool bt_check_radio(const bt_equipment *end, bt_error *error)
{
    const bt_radio_profile *radio = bt_radio_profile_at(end->radio);
    for (unsigned line = 0; line < end->array.pins.count; line++)
        if (end->array.pins.bits[line] >= radio->pins)
            return bt_refuse(error, "pins lists %u, and the %s radio has only 0 to %u",
                             end->array.pins.bits[line], radio->name, radio->pins - 1);
    if (radio->family != BT_RADIO_VIRTUAL && end->queue_depth > radio->queue_depth)
        return bt_refuse(error, "queue_depth is %u, and the %s radio holds only %u timed writes",
                         end->queue_depth, radio->name, radio->queue_depth);
    /* They go into the radio's address, where these would start another key. */
    if (strpbrk(end->clock_source, ",=") || strpbrk(end->time_source, ",="))
        return bt_refuse(error, "clock_source and time_source are each one word, as is external");
    return check_ports(end, radio, error) && check_clock(end, radio, error);
}
