#include "playback/slot_sweeps.h"

#include "base/table.h"
#include "base/vector.h"

#include <string.h>

enum { TRAINING, ROUND, BS_CODEWORD, ENTRY, ON_TIME, POWER, COLUMNS };

static const bt_column columns[COLUMNS] = {
    {"training", 0, 1e15, true},
    {"round", 0, BT_MAX_LISTED_BEAMS, true},
    {"bs_codeword", 0, BT_MAX_LISTED_BEAMS - 1, true},
    {"entry", 0, BT_MAX_LISTED_BEAMS - 1, true},
    {"on_time", 0, 1, true},
    {"power_dbfs", -300, 100},
};

typedef struct {
    const bt_table *table;
    size_t round_beams; /* of the BS */
    size_t first_entry; /* of the UE */
} slot_rows;

static size_t bs_beam_of(const slot_rows *slots, const double *row)
{
    return (size_t)row[ROUND] * slots->round_beams + (size_t)row[BS_CODEWORD];
}

/* Returns the row after that training's last. A repeated round replaces its earlier attempt. */
static size_t take_training(const slot_rows *slots, size_t first, bt_sweeps *sweeps, size_t *broken)
{
    const size_t pairs = sweeps->bs_beams * sweeps->ue_beams;
    float *powers = sweeps->powers + sweeps->count * pairs;
    memset(powers, 0, pairs * sizeof *powers);
    size_t end = first, measured = 0;
    for (; end < slots->table->rows; end++) {
        const double *row = bt_table_row(slots->table, end);
        if (row[TRAINING] != bt_table_row(slots->table, first)[TRAINING])
            break;
        float *power = &powers[bs_beam_of(slots, row) * sweeps->ue_beams + (size_t)row[ENTRY] -
                               slots->first_entry];
        measured += row[ON_TIME] != 0 && *power == 0;
        *power = row[ON_TIME] != 0 ? (float)bt_from_db(row[POWER]) : *power;
    }
    ++*(measured == pairs ? &sweeps->count : broken);
    return end;
}

static bool refuse_other_slots(bt_error *error)
{
    return bt_refuse(
        error, "it holds no whole sweep; record a UE's slots with training.scheme set to sweep");
}

bt_sweeps *bt_sweeps_of_slots(const char *text, size_t *broken, bt_error *error)
{
    BT_SCOPED bt_table *table = bt_table_parse(text, columns, COLUMNS, error);
    if (!table)
        return bt_no_object(bt_locate(error, "not a UE's slots from a sweep of listed beams"));
    slot_rows slots = {table, 0, SIZE_MAX};
    size_t last_entry = 0, bs_beams = 0;
    for (size_t i = 0; i < table->rows; i++) {
        const double *row = bt_table_row(table, i);
        slots.round_beams = BT_MAX(slots.round_beams, (size_t)row[BS_CODEWORD] + 1);
        slots.first_entry = BT_MIN(slots.first_entry, (size_t)row[ENTRY]);
        last_entry = BT_MAX(last_entry, (size_t)row[ENTRY]);
    }
    for (size_t i = 0; i < table->rows; i++)
        bs_beams = BT_MAX(bs_beams, bs_beam_of(&slots, bt_table_row(table, i)) + 1);
    const size_t ue_beams = last_entry + 1 - slots.first_entry;
    const size_t pairs = bs_beams * ue_beams;
    if (pairs == 0 || pairs > table->rows)
        return bt_no_object(refuse_other_slots(error));
    BT_SCOPED bt_sweeps *sweeps =
        bt_sweeps_create(table->rows / pairs + 1, bs_beams, ue_beams, error);
    if (!sweeps)
        return NULL;
    sweeps->count = 0;
    for (size_t row = 0; row < table->rows;)
        row = take_training(&slots, row, sweeps, broken);
    return sweeps->count > 0 ? bt_keep(&sweeps) : bt_no_object(refuse_other_slots(error));
}

void bt_sweeps_keep_bs(bt_sweeps *sweeps)
{
    for (size_t number = 0; number < sweeps->count; number++) {
        const float *powers = bt_sweep_at(sweeps, number);
        const size_t best =
            bt_argmax(powers, sweeps->bs_beams * sweeps->ue_beams) % sweeps->ue_beams;
        for (size_t beam = 0; beam < sweeps->bs_beams; beam++)
            sweeps->powers[number * sweeps->bs_beams + beam] =
                powers[beam * sweeps->ue_beams + best];
    }
    sweeps->ue_beams = 1;
}

bt_sweeps *bt_sweeps_join(const bt_sweeps *first, const bt_sweeps *second, bt_error *error)
{
    const size_t before = first ? first->count : 0,
                 bytes = second->bs_beams * second->ue_beams * sizeof(float);
    if (first && (first->bs_beams != second->bs_beams || first->ue_beams != second->ue_beams))
        return bt_no_object(
            bt_refuse(error, "its sweeps are of %zu x %zu beams, and those before of %zu x %zu",
                      second->bs_beams, second->ue_beams, first->bs_beams, first->ue_beams));
    bt_sweeps *joined =
        bt_sweeps_create(before + second->count, second->bs_beams, second->ue_beams, error);
    if (joined && first)
        memcpy(joined->powers, first->powers, before * bytes);
    if (joined)
        memcpy((char *)joined->powers + before * bytes, second->powers, second->count * bytes);
    return joined;
}
