/* The time and memory that one end of the probe scheme needs. */
#include "probe.h"

#include "base/random.h"
#include "codebook/gain_map.h"

enum { ESTIMATES = 200 };

/* Returns the mean time of an estimate, and writes the bytes that are held. */
PROBE probe_estimate(const char *keys, size_t station, double *bytes)
{
    const bt_testbed testbed = testbed_with(keys);
    const bt_codebook_config config = bt_testbed_codebook_config(&testbed, station);
    bt_error error;
    *bytes = -heap_bytes();
    BT_SCOPED bt_beam_list *list = bt_beam_list_create(&config.listing, &error);
    assert_ok(list && bt_beam_list_add_map(list, &error), error);
    float *scratch = bt_part(list, bt_estimate_scratch(list), sizeof *scratch, NULL);
    *bytes += heap_bytes();

    bt_random random = bt_random_stream(1, 0);
    double seconds = 0;
    unsigned found = 0;
    for (int trial = 0; trial < ESTIMATES; trial++) {
        float gains[BT_MAX_LISTED_BEAMS], magnitudes[BT_MAX_PROBES];
        bt_beam_list_gains(list, bt_random_bits(&random) % list->cases, gains);
        for (size_t probe = 0; probe < list->n_probes; probe++) {
            bt_complex heard = 30 * gains[list->map->probes[probe]];
            bt_random_add_noise(&random, &heard, 1, 1);
            magnitudes[probe] = cabsf(heard);
        }
        seconds -= cpu_seconds();
        const bt_beam_estimate estimate = bt_estimate_beam(list, magnitudes, 1, scratch);
        seconds += cpu_seconds();
        found += gains[estimate.entry] > M_SQRT1_2;
    }
    require(found > 0.8 * ESTIMATES, "only %u estimates were right", found);
    return seconds / ESTIMATES;
}
