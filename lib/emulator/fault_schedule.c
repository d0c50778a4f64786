#include "emulator/fault_schedule.h"

#include "base/table.h"

#include <math.h>
#include <string.h>

static const struct {
    const char *name;
    double lowest;
    double highest; /* 0: it takes no value */
} kinds[BT_FAULT_KINDS] = {
    [BT_FAULT_OVERFLOW] = {"overflow"},
    [BT_FAULT_UNDERFLOW] = {"underflow"},
    [BT_FAULT_LATE_BURSTS] = {"late-bursts-ms", 0.1, 1e3},
    [BT_FAULT_LATE_GPIO] = {"late-gpio"},
    [BT_FAULT_FULL_QUEUE] = {"full-queue"},
    [BT_FAULT_STALL] = {"stall"},
    /* No clock starts below a second. */
    [BT_FAULT_TIME_JUMP] = {"time-jump-ms", -1e3, 1e6},
    [BT_FAULT_LOST_FRAMES] = {"lost-frames"},
    [BT_FAULT_GARBLED_FRAMES] = {"garbled-frames"},
    [BT_FAULT_INTERFERER] = {"interferer-db", 1, 100},
    [BT_FAULT_CLIPPING] = {"clipping-db", 1, 100},
    [BT_FAULT_ARRAY_RESET] = {"array-reset"},
    [BT_FAULT_RADIO_GONE] = {"radio-gone"},
};

const char *bt_fault_kind_name(size_t index)
{
    return index < BT_FAULT_KINDS ? kinds[index].name : NULL;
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

bool bt_fault_schedule_parse(bt_fault_schedule *schedule, bt_fault_kind kind, const char *text,
                             bt_error *error)
{
    const char *name = kinds[kind].name;
    const bool takes_value = kinds[kind].highest != 0;
    bt_timed_fault fault = {kind, takes_value ? NAN : 1, 0, INFINITY, 0};
    if (!takes_value && *text == '=')
        return bt_refuse(error, "%s takes no value; its time goes as in %s@bs:100+20", name, name);
    take_number(&text, '=', &fault.value);
    if (takes_value && !(fault.value >= kinds[kind].lowest && fault.value <= kinds[kind].highest))
        return bt_refuse(error, "%s needs a value from %g to %.10g, as in %s@bs=30", name,
                         kinds[kind].lowest, kinds[kind].highest, name);
    if (*text == ':') {
        take_number(&text, ':', &fault.start_ms);
        take_number(&text, '+', &fault.duration_ms);
        take_number(&text, '/', &fault.period_ms);
    }
    if (*text || !(fault.start_ms >= 0 && fault.duration_ms > 0) ||
        !(fault.period_ms == 0 || fault.period_ms > fault.duration_ms))
        return bt_refuse(error,
                         "the time of %s must be :START, :START+LENGTH or :START+LENGTH/PERIOD, in "
                         "ms, with the period longer than the length",
                         name);
    if (schedule->count == BT_MAX_TIMED_FAULTS)
        return bt_refuse(error, "a station can have at most %d such faults", BT_MAX_TIMED_FAULTS);
    schedule->list[schedule->count++] = fault;
    return true;
}

void bt_fault_schedule_during(const bt_fault_schedule *schedule, double from_ms, double to_ms,
                              double values[BT_FAULT_KINDS])
{
    memset(values, 0, BT_FAULT_KINDS * sizeof *values);
    for (const bt_timed_fault *each = schedule->list; each < schedule->list + schedule->count;
         each++) {
        double start_ms = each->start_ms;
        if (to_ms <= start_ms)
            continue;
        if (each->period_ms > 0)
            start_ms += (ceil((to_ms - start_ms) / each->period_ms) - 1) * each->period_ms;
        if (from_ms < start_ms + each->duration_ms)
            values[each->kind] = each->value;
    }
}
