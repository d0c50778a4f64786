#include "emulator/episodes.h"

#include "base/table.h"

#include <math.h>
#include <string.h>

static const struct {
    const char *name;
    double lowest;
    double highest; /* 0: it takes no value */
} kinds[BT_MISHAP_KINDS] = {
    [BT_MISHAP_OVERFLOW] = {"overflow"},
    [BT_MISHAP_UNDERFLOW] = {"underflow"},
    [BT_MISHAP_LATE_BURSTS] = {"late-bursts-ms", 0.1, 1e3},
    [BT_MISHAP_LATE_GPIO] = {"late-gpio"},
    [BT_MISHAP_FULL_QUEUE] = {"full-queue"},
    [BT_MISHAP_STALL] = {"stall"},
    /* No clock starts below a second. */
    [BT_MISHAP_TIME_JUMP] = {"time-jump-ms", -1e3, 1e6},
    [BT_MISHAP_LOST_FRAMES] = {"lost-frames"},
    [BT_MISHAP_GARBLED_FRAMES] = {"garbled-frames"},
    [BT_MISHAP_INTERFERER] = {"interferer-db", 1, 100},
    [BT_MISHAP_CLIPPING] = {"clipping-db", 1, 100},
    [BT_MISHAP_ARRAY_RESET] = {"array-reset"},
    [BT_MISHAP_RADIO_GONE] = {"radio-gone"},
};

const char *bt_mishap_name(size_t index)
{
    return index < BT_MISHAP_KINDS ? kinds[index].name : NULL;
}

/* Leaves the value alone if the text does not go on with the mark, and NAN if no number follows. */
static void take_number(const char **text, char mark, double *value)
{
    if (**text != mark)
        return;
    char *end = NULL;
    const double number = bt_parse_decimal(*text + 1, &end);
    *value = end > *text + 1 && isfinite(number) ? number : NAN;
    *text = end;
}

bool bt_episodes_parse(bt_episodes *episodes, bt_mishap kind, const char *text, bt_error *error)
{
    const char *name = kinds[kind].name;
    const bool takes_value = kinds[kind].highest != 0;
    bt_episode episode = {kind, takes_value ? NAN : 1, 0, INFINITY, 0};
    if (!takes_value && *text == '=')
        return bt_refuse(error, "%s takes no value; its time goes as in %s@bs:100+20", name, name);
    take_number(&text, '=', &episode.value);
    if (takes_value &&
        !(episode.value >= kinds[kind].lowest && episode.value <= kinds[kind].highest))
        return bt_refuse(error, "%s needs a value from %g to %.10g, as in %s@bs=30", name,
                         kinds[kind].lowest, kinds[kind].highest, name);
    if (*text == ':') {
        take_number(&text, ':', &episode.start_ms);
        take_number(&text, '+', &episode.duration_ms);
        take_number(&text, '/', &episode.period_ms);
    }
    if (*text || !(episode.start_ms >= 0 && episode.duration_ms > 0) ||
        !(episode.period_ms == 0 || episode.period_ms > episode.duration_ms))
        return bt_refuse(error,
                         "the time of %s must be :START, :START+LENGTH or :START+LENGTH/PERIOD, in "
                         "ms, with the period longer than the length",
                         name);
    if (episodes->count == BT_MAX_EPISODES)
        return bt_refuse(error, "a station can have at most %d such faults", BT_MAX_EPISODES);
    episodes->list[episodes->count++] = episode;
    return true;
}

void bt_episodes_during(const bt_episodes *episodes, double from_ms, double to_ms,
                        double values[BT_MISHAP_KINDS])
{
    memset(values, 0, BT_MISHAP_KINDS * sizeof *values);
    for (const bt_episode *each = episodes->list; each < episodes->list + episodes->count; each++) {
        double start_ms = each->start_ms;
        if (to_ms <= start_ms)
            continue;
        if (each->period_ms > 0)
            start_ms += (ceil((to_ms - start_ms) / each->period_ms) - 1) * each->period_ms;
        if (from_ms < start_ms + each->duration_ms)
            values[each->kind] = each->value;
    }
}
