#include "precoding/mixer.h"

#include "base/simd.h"
#include "base/vector.h"

#include <string.h>

/* Every input and output of a chunk stays in the first-level cache. */
enum { CHUNK_SAMPLES = 256 };

/* Rounding gets the rest of full scale, and an input at its peak may be out by that much. */
static const double usable_scale = 1 - 1e-5;
static const double peak_tolerance = 1 + 2e-6;

struct bt_mixer {
    /* VOLK's one kernel that multiplies and adds in a pass conjugates its input. */
    bt_complex conjugates[BT_MAX_CHAINS][CHUNK_SAMPLES];
    size_t most_streams;
    size_t chains;
    size_t streams;
    double peak;
    bt_complex weights[BT_MAX_CHAINS * BT_MAX_CHAINS];
};

void bt_fit_full_scale(bt_complex *weights, size_t streams, size_t chains, double peak)
{
    double highest = 0;
    for (size_t chain = 0; chain < chains; chain++) {
        double sum = 0;
        for (size_t stream = 0; stream < streams; stream++)
            sum += peak * cabs(weights[chain * streams + stream]);
        highest = fmax(highest, sum);
    }
    for (size_t i = 0; highest > usable_scale && i < chains * streams; i++)
        weights[i] = weights[i] * (usable_scale / highest);
}

bt_mixer *bt_mixer_create(size_t streams, size_t chains, double peak, bt_error *error)
{
    if (streams < 1 || streams > BT_MAX_CHAINS || chains < 1 || chains > BT_MAX_CHAINS)
        return bt_no_object(
            bt_refuse(error, "there are %zu streams and %zu chains, and each must be from 1 to %d",
                      streams, chains, BT_MAX_CHAINS));
    BT_SCOPED bt_mixer *mixer = bt_allocate(1, sizeof *mixer, error);
    if (!mixer)
        return NULL;
    mixer->most_streams = streams;
    mixer->chains = chains;
    bt_complex identity[BT_MAX_CHAINS * BT_MAX_CHAINS] = {0};
    for (size_t k = 0; k < BT_MIN(streams, chains); k++)
        identity[k * streams + k] = 1;
    return bt_mixer_set(mixer, &(bt_mix){streams, peak, identity}, error) ? bt_keep(&mixer) : NULL;
}

bool bt_mixer_set(bt_mixer *mixer, const bt_mix *mix, bt_error *error)
{
    const double least_peak = 1e-6;
    const double greatest_peak = 1e6;
    mixer->streams = 0;
    if (mix->streams > mixer->most_streams)
        return bt_refuse(error, "the matrix is for %zu streams, and there are %zu", mix->streams,
                         mixer->most_streams);
    if (!(mix->peak >= least_peak && mix->peak <= greatest_peak))
        return bt_refuse(error, "peak is %g, and must be from %g to %g", mix->peak, least_peak,
                         greatest_peak);
    for (size_t i = 0; i < mixer->chains * mix->streams; i++) {
        mixer->weights[i] = mix->weights[i];
        if (!isfinite(cabs(mixer->weights[i])))
            return bt_refuse(error, "the weight of stream %zu on chain %zu is not finite",
                             i % mix->streams, i / mix->streams);
    }
    mixer->streams = mix->streams;
    mixer->peak = mix->peak;
    bt_fit_full_scale(mixer->weights, mixer->streams, mixer->chains, mixer->peak);
    return true;
}

/* Counts the samples whose power is not within `highest`. One pass does both, as it is the loading
 * that takes the time. */
BT_VECTORISED static size_t conjugate(float *restrict out, const float *restrict in, size_t n,
                                      float highest)
{
    unsigned within = 0;
    for (size_t i = 0; i < 2 * n; i += 2) {
        out[i] = in[i];
        out[i + 1] = -in[i + 1];
        within += in[i] * in[i] + in[i + 1] * in[i + 1] <= highest;
    }
    return n - within;
}

static size_t take_stream(const bt_mixer *mixer, const bt_complex *in, bt_complex *conjugates,
                          size_t n)
{
    const float highest = pow(mixer->peak * peak_tolerance, 2);
    const size_t beyond = conjugate((float *)conjugates, (const float *)in, n, highest);
    for (size_t i = 0; beyond > 0 && i < n; i++) {
        if (bt_power(in[i]) <= highest)
            continue;
        const double magnitude = cabs(in[i]);
        conjugates[i] = isfinite(magnitude) ? conjugates[i] * (mixer->peak / magnitude) : 0;
    }
    return beyond;
}

/* The buffers come from other threads, and often from another core's cache. Asking for one of
 * `parts` of the next chunk before each product lets the waiting overlap the arithmetic. */
static void prefetch(const bt_complex *next, size_t part, size_t parts)
{
    const size_t line_samples = 64 / sizeof *next;
    for (size_t i = part * line_samples; i < CHUNK_SAMPLES; i += parts * line_samples)
        __builtin_prefetch(next + i);
}

size_t bt_mixer_process(bt_mixer *mixer, const bt_complex *const *streams,
                        bt_complex *const *chains, size_t n)
{
    size_t limited = 0;
    for (size_t done = 0; done < n; done += CHUNK_SAMPLES) {
        const size_t count = BT_MIN(n - done, CHUNK_SAMPLES);
        const size_t next = done + CHUNK_SAMPLES;
        for (size_t stream = 0; stream < mixer->streams; stream++)
            limited += take_stream(mixer, streams[stream] + done, mixer->conjugates[stream], count);
        const bt_complex *weight = mixer->weights;
        for (size_t chain = 0; chain < mixer->chains; chain++) {
            bt_complex *sum = memset(chains[chain] + done, 0, count * sizeof *sum);
            for (size_t stream = 0; stream < mixer->streams; stream++, weight++) {
                if (next + CHUNK_SAMPLES <= n) {
                    prefetch(streams[stream] + next, chain, mixer->chains);
                    prefetch(chains[chain] + next, stream, mixer->streams);
                }
                if (*weight != 0)
                    bt_add_scaled_conjugate(sum, mixer->conjugates[stream], weight, count);
            }
        }
    }
    return limited;
}
