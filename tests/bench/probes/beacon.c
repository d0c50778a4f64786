/* The beacon search and its peer. The search writes where each beacon starts, and its
 * carrier offset, into up to `capacity` rows of `found`. */
#include "probe.h"

#include "phy/beacon.h"

#include <fftw3.h>

typedef struct {
    double start;
    double carrier_offset;
} finding;

PROBE probe_beacon_search(const char *keys, const bt_complex *samples, size_t n, finding *found,
                          size_t capacity)
{
    const bt_air air = air_with(keys);
    bt_beacon_search *search = bt_beacon_search_create(&air, NULL);
    double seconds = -cpu_seconds();
    for (size_t done = 0, count = 0, row = 0; done < n; done += count) {
        count = BT_MIN(n - done, bt_beacon_search_room(search));
        bt_beacon beacon;
        if (bt_beacon_search_feed(search, samples + done, count, &beacon) && row < capacity)
            found[row++] = (finding){beacon.start, beacon.carrier_offset};
    }
    seconds += cpu_seconds();
    bt_free(search);
    return seconds;
}

/* The transforms that an overlap-save filter needs for these samples, and nothing else. */
PROBE probe_bare_transforms(const bt_complex *samples, size_t n, size_t taps, size_t size)
{
    bt_complex *spectrum = bt_allocate(size, sizeof *spectrum, NULL);
    bt_complex *output = bt_allocate(size, sizeof *output, NULL);
    fftwf_plan forward = fftwf_plan_dft_1d(size, output, spectrum, FFTW_FORWARD, FFTW_MEASURE);
    fftwf_plan inverse = fftwf_plan_dft_1d(size, spectrum, output, FFTW_BACKWARD, FFTW_MEASURE);
    double seconds = -cpu_seconds();
    for (size_t start = 0; start + size <= n; start += size - taps) {
        fftwf_execute_dft(forward, (bt_complex *)samples + start, spectrum);
        fftwf_execute(inverse);
    }
    seconds += cpu_seconds();
    fftwf_destroy_plan(forward);
    fftwf_destroy_plan(inverse);
    bt_free(spectrum);
    bt_free(output);
    return seconds;
}

/* Our transforms would otherwise profit from the plans that a peer has measured. */
PROBE probe_forget_plans(void)
{
    fftwf_forget_wisdom();
    return 0;
}
