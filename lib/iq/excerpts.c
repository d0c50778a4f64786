#include "iq/excerpts.h"

#include <string.h>

enum { EXCERPT_BYTES = 2 << 20, LOUDEST = BT_SPREAD_EXCERPTS, LATEST = LOUDEST + 1 };

static void exchange(bt_excerpts *excerpts, size_t a, size_t b)
{
    const bt_excerpt first = excerpts->kept[a];
    excerpts->kept[a] = excerpts->kept[b];
    excerpts->kept[b] = first;
}

static void offer_as_loudest(bt_excerpts *excerpts, size_t place)
{
    if (excerpts->kept[place].energy > excerpts->kept[LOUDEST].energy)
        exchange(excerpts, place, LOUDEST);
    excerpts->kept[place].size = 0;
    excerpts->kept[place].energy = 0;
}

static void finish_latest(bt_excerpts *excerpts)
{
    const bool due = excerpts->finished++ % ((size_t)1 << excerpts->thinning) == 0;
    if (due && excerpts->spread == BT_SPREAD_EXCERPTS) {
        for (size_t i = 1; i < BT_SPREAD_EXCERPTS; i += 2)
            offer_as_loudest(excerpts, i);
        for (size_t i = 2; i < BT_SPREAD_EXCERPTS; i += 2)
            exchange(excerpts, i, i / 2);
        excerpts->spread /= 2;
        excerpts->thinning++;
    }
    if (due)
        exchange(excerpts, LATEST, excerpts->spread++);
    offer_as_loudest(excerpts, LATEST);
}

bool bt_excerpts_add(bt_excerpts *excerpts, void *owner, const uint8_t *bytes, size_t size,
                     double energy, bt_error *error)
{
    bt_excerpt *latest = &excerpts->kept[LATEST];
    if (latest->size + size > EXCERPT_BYTES)
        finish_latest(excerpts);
    if (!latest->bytes && !(latest->bytes = bt_part(owner, EXCERPT_BYTES, 1, error)))
        return false;
    memcpy(latest->bytes + latest->size, bytes, size);
    latest->size += size;
    latest->energy += energy;
    return true;
}
