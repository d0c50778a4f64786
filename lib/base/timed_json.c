#include "base/timed_json.h"

#include "base/save.h"

#include <math.h>
#include <string.h>

enum { USUAL = JSON_ENCODE_ANY | JSON_REAL_PRECISION(15) };

/* From here on, nanoseconds take 16 digits. Up to the last, they fit in 63 bits. */
static const double late_s = 1e6, last_s = 9e9;

static bool is_late(double time_s)
{
    return time_s >= late_s && time_s < last_s;
}

void bt_json_add_exact_time(json_t *record, bt_tick tick, double sample_rate_hz)
{
    const long double time_s = (long double)tick / sample_rate_hz;
    if (is_late((double)time_s))
        json_object_set_new(record, "time_ns", json_integer(llroundl(time_s * 1e9L)));
}

static bool is_late_time(const char *key, const json_t *value)
{
    return is_late(json_real_value(value)) && bt_has_ending(key, "time_s");
}

// NOLINTBEGIN(misc-no-recursion): as deep as Jansson's own writer goes
static bool has_late_time(const json_t *json)
{
    const char *key = NULL;
    json_t *value = NULL;
    json_object_foreach ((json_t *)json, key, value)
        if (is_late_time(key, value) || has_late_time(value))
            return true;
    return false;
}

void bt_json_write_member(FILE *file, const json_t *record, const char *key)
{
    const json_t *value = json_object_get(record, key);
    if (!is_late_time(key, value)) {
        bt_json_write(file, value);
        return;
    }
    const long long exact_ns =
        strcmp(key, "time_s") == 0 ? json_integer_value(json_object_get(record, "time_ns")) : 0;
    const long long ns =
        exact_ns > 0 ? exact_ns : llroundl((long double)json_real_value(value) * 1e6L) * 1000;
    fprintf(file, "%lld.%09lld", ns / 1000000000, ns % 1000000000);
}

void bt_json_write(FILE *file, const json_t *json)
{
    if (!has_late_time(json)) {
        json_dumpf(json, file, USUAL);
        return;
    }
    const char *before = "{";
    const char *key = NULL;
    json_t *value = NULL;
    json_object_foreach ((json_t *)json, key, value) {
        json_auto_t *name = json_string(key);
        fputs(before, file);
        json_dumpf(name, file, USUAL);
        fputs(": ", file);
        bt_json_write_member(file, json, key);
        before = ", ";
    }
    fputc('}', file);
}
// NOLINTEND(misc-no-recursion)
