/* The spectrum spans six decades, so it is made in bands. Each has an eighth of the sample rate of
 * the one above, and holds its own noise plus the slower band's, interpolated. A band's noise comes
 * in overlapping blocks, each shaped by an FFT from a seed of its own. */
#include "emulator/oscillator.h"

#include "base/fft.h"
#include "base/random.h"
#include "base/vector.h"

#include <string.h>

enum { HOP = 1024, BLOCK = 2 * HOP, RATIO = 8, MAX_BANDS = 12, KEPT_HOPS = 16, CORNERS = 3 };

/* A band hands over to the next at this share of its rate, a sixteenth of that one's. */
static const double crossover = 1.0 / 128;
static const double lowest_hz = 1;

typedef struct {
    double hz;
    double order;
} corner;

/* In dBc/Hz, L(f) = level + 20·log10(carrier / carrier_hz), plus 10·log10(1 + (f / hz)^order) for
 * each zero and minus that for each pole. The parameters are as MathWorks publishes them for 3GPP's
 * R1-163984 (a and b) and TR 38.803. None are published for Sivers or TMYTEK converters. */
static const struct {
    const char *name;
    double carrier_hz;
    double level_dbc_hz;
    corner zeros[CORNERS];
    corner poles[CORNERS];
} models[] = {
    {"none"},
    {"3gpp-a", 30e9, -79.4, {{1.8e6, 2}, {2.2e6, 2}, {40e6, 2}}, {{1e5, 2}, {2e5, 2}, {8e6, 2}}},
    {"3gpp-b", 60e9, -70, {{2e4, 2}, {6e6, 2}, {10e6, 2}}, {{5e3, 2}, {4e5, 2}, {6e5, 2}}},
    {"tr38803",
     29.55e9,
     32,
     {{3e3, 2.37}, {55e4, 2.7}, {280e6, 2.53}},
     {{1, 3.3}, {1.6e6, 3.3}, {30e6, 1}}},
};

typedef struct {
    bt_tick index;
    double phases[HOP + 1]; /* the last is the next hop's first */
} hop;

typedef struct {
    float amplitudes[BLOCK]; /* of each bin */
    hop kept[KEPT_HOPS];
} band;

struct bt_oscillator {
    uint64_t seed;
    bt_fft fft;
    float window[BLOCK + 1]; /* its squares sum to 1 where two overlap */
    size_t n_bands;
    band bands[MAX_BANDS];
};

const char *bt_phase_noise_name(size_t index)
{
    return index < BT_COUNT(models) ? models[index].name : NULL;
}

/* In square radians a hertz, on each side of the carrier. */
static double density(const bt_oscillator_config *config, double hz)
{
    const double walk = config->linewidth_hz / (2 * M_PI * hz * hz);
    if (config->model == BT_PHASE_NOISE_NONE)
        return walk;
    double level = bt_from_db(models[config->model].level_dbc_hz) *
                   pow(config->carrier_hz / models[config->model].carrier_hz, 2);
    for (size_t i = 0; i < CORNERS; i++) {
        const corner zero = models[config->model].zeros[i];
        const corner pole = models[config->model].poles[i];
        level *= (1 + pow(hz / zero.hz, zero.order)) / (1 + pow(hz / pole.hz, pole.order));
    }
    return walk + level;
}

/* The share of the power at a frequency that belongs above a crossover, which is an octave wide. */
static double share_above(double hz, double crossover_hz)
{
    return pow(sin(M_PI / 2 * fmin(fmax(log2(hz / crossover_hz) + 0.5, 0), 1)), 2);
}

static void design_band(band *each, const bt_oscillator_config *config, double rate_hz)
{
    const double bin_hz = rate_hz / BLOCK;
    const bool is_top = rate_hz == config->sample_rate_hz;
    for (size_t bin = 1; bin < BLOCK; bin++) {
        const double hz = bin_hz * (double)BT_MIN(bin, BLOCK - bin);
        const double share = share_above(hz, crossover * rate_hz) *
                             (is_top ? 1 : 1 - share_above(hz, RATIO * crossover * rate_hz));
        /* The real part has half the power. */
        each->amplitudes[bin] = sqrt(2 * share * density(config, hz) * bin_hz);
    }
    for (size_t i = 0; i < KEPT_HOPS; i++)
        each->kept[i].index = INT64_MIN;
}

bt_oscillator *bt_oscillator_create(const bt_oscillator_config *config, bt_error *error)
{
    BT_SCOPED bt_oscillator *oscillator = bt_allocate(1, sizeof *oscillator, error);
    if (!oscillator || !bt_fft_init(&oscillator->fft, oscillator, BLOCK, error))
        return NULL;
    oscillator->seed = config->seed;
    for (size_t i = 0; i <= BLOCK; i++)
        oscillator->window[i] = sin(M_PI * (double)i / BLOCK);
    for (double rate_hz = config->sample_rate_hz; RATIO * crossover * rate_hz > lowest_hz;) {
        design_band(&oscillator->bands[oscillator->n_bands++], config, rate_hz);
        rate_hz = oscillator->n_bands < MAX_BANDS ? rate_hz / RATIO : 0;
    }
    return bt_keep(&oscillator);
}

static bt_tick floor_divide(bt_tick value, bt_tick divisor)
{
    return value / divisor - (value % divisor < 0);
}

/* Adds one half of a block: that which starts at `first`. */
static void add_block(bt_oscillator *oscillator, size_t level, bt_tick index, size_t first,
                      double *phases)
{
    const bt_fft *fft = &oscillator->fft;
    bt_random random = bt_random_stream(oscillator->seed, (uint64_t)index * MAX_BANDS + level);
    memset(fft->frequency, 0, BLOCK * sizeof *fft->frequency);
    bt_random_add_noise(&random, fft->frequency, BLOCK, 1);
    for (size_t bin = 0; bin < BLOCK; bin++)
        fft->frequency[bin] *= oscillator->bands[level].amplitudes[bin];
    bt_fft_inverse(fft);
    for (size_t i = 0; i <= HOP; i++)
        phases[i] += oscillator->window[first + i] * crealf(fft->time[(first + i) % BLOCK]);
}

static hop *place_of(bt_oscillator *oscillator, size_t level, bt_tick index)
{
    return &oscillator->bands[level].kept[(uint64_t)index % KEPT_HOPS];
}

/* The hop of the band below that spans it must be at hand. */
static void make_hop(bt_oscillator *oscillator, size_t level, bt_tick index)
{
    hop *made = place_of(oscillator, level, index);
    *made = (hop){index};
    if (level + 1 < oscillator->n_bands) {
        const bt_tick outer = floor_divide(index, RATIO);
        const double *slow =
            place_of(oscillator, level + 1, outer)->phases + (index - outer * RATIO) * HOP / RATIO;
        for (size_t i = 0; i < HOP; i++) {
            const double *from = slow + i / RATIO;
            made->phases[i] = from[0] + (from[1] - from[0]) * (double)(i % RATIO) / RATIO;
        }
        made->phases[HOP] = slow[HOP / RATIO];
    }
    add_block(oscillator, level, index, 0, made->phases);
    add_block(oscillator, level, index - 1, HOP, made->phases);
}

static const double *fastest_hop(bt_oscillator *oscillator, bt_tick index)
{
    bt_tick indices[MAX_BANDS + 1] = {index};
    size_t missing = 0;
    for (; missing < oscillator->n_bands &&
           place_of(oscillator, missing, indices[missing])->index != indices[missing];
         missing++)
        indices[missing + 1] = floor_divide(indices[missing], RATIO);
    while (missing-- > 0)
        make_hop(oscillator, missing, indices[missing]);
    return place_of(oscillator, 0, index)->phases;
}

void bt_oscillator_phases(bt_oscillator *oscillator, bt_tick time, size_t n, double *phases)
{
    for (size_t count = 0; n > 0; time += (bt_tick)count, phases += count, n -= count) {
        const bt_tick index = floor_divide(time, HOP);
        const size_t first = time - index * HOP;
        count = BT_MIN(n, HOP - first);
        memcpy(phases, fastest_hop(oscillator, index) + first, count * sizeof *phases);
    }
}
