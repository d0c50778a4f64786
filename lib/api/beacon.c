#include <beamtrain/beacon.h>

#include "base/vector.h"
#include "config/testbed.h"
#include "phy/beacon.h"

struct beamtrain_beacon_search {
    bt_beacon_search *of_size[2]; /* for long frames, and for short ones if there are any */
    double sample_rate_hz;
    bt_tick next;
    beamtrain_beacon_sink *sink;
    void *context;
};

beamtrain_beacon_search *beamtrain_beacon_search_create(const beamtrain_testbed *testbed,
                                                        beamtrain_beacon_sink *sink, void *context,
                                                        beamtrain_error *error)
{
    BT_SCOPED beamtrain_beacon_search *search = bt_allocate(1, sizeof *search, error);
    if (!search)
        return NULL;
    *search =
        (beamtrain_beacon_search){{NULL}, testbed->cell.sample_rate_hz, BT_AT_ONCE, sink, context};
    for (unsigned is_short = 0; is_short <= (testbed->air.short_samples > 0); is_short++) {
        const bt_air air = bt_air_for_frames(&testbed->air, is_short);
        search->of_size[is_short] = bt_adopt(search, bt_beacon_search_create(&air, error));
    }
    return bt_keep(&search);
}

void beamtrain_beacon_search_destroy(beamtrain_beacon_search *search)
{
    bt_free(search);
}

void beamtrain_beacon_search_process(beamtrain_beacon_search *search, int64_t tick,
                                     const beamtrain_complex *samples, size_t n)
{
    for (unsigned is_short = 0; is_short < 2 && search->of_size[is_short]; is_short++) {
        bt_beacon_search *core = search->of_size[is_short];
        if (tick != search->next)
            bt_beacon_search_restart(core, tick);
        for (size_t done = 0, count = 0; done < n; done += count) {
            count = BT_MIN(n - done, bt_beacon_search_room(core));
            bt_beacon found;
            if (bt_beacon_search_feed(core, samples + done, count, &found))
                search->sink(search->context,
                             &(beamtrain_beacon){found.start,
                                                 found.carrier_offset * search->sample_rate_hz,
                                                 bt_to_db(found.clarity), is_short});
        }
    }
    search->next = tick + (bt_tick)n;
}
