#include "precoding/mixer.h"

#include "base/vector/samples.h"

/* Every input and output of a chunk stays in the first-level cache. */
enum { CHUNK_SAMPLES = 256 };

/* Rounding gets the rest of full scale, and an input at its peak may be out by that much. */
static const double usable_scale = 1 - 1e-5;
static const double peak_tolerance = 1 + 2e-6;

struct bt_mixer {
    bt_complex limited[BT_MAX_CHAINS][CHUNK_SAMPLES];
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

/* Counts the samples beyond the peak. If there are any, *samples becomes a limited copy. */
static size_t limit(const bt_mixer *mixer, const bt_complex **samples, bt_complex *copy, size_t n)
{
    const float highest = pow(mixer->peak * peak_tolerance, 2);
    const bt_complex *in = *samples;
    const size_t beyond = bt_count_beyond(in, n, highest);
    if (beyond == 0)
        return 0;
    for (size_t i = 0; i < n; i++) {
        copy[i] = in[i];
        if (bt_power(in[i]) <= highest)
            continue;
        const double magnitude = cabs(in[i]);
        copy[i] = isfinite(magnitude) ? in[i] * (mixer->peak / magnitude) : 0;
    }
    *samples = copy;
    return beyond;
}

size_t bt_mixer_process(bt_mixer *mixer, const bt_complex *const *streams,
                        bt_complex *const *chains, size_t n)
{
    size_t limited = 0;
    for (size_t done = 0; done < n; done += CHUNK_SAMPLES) {
        const size_t count = BT_MIN(n - done, CHUNK_SAMPLES);
        const bt_complex *inputs[BT_MAX_CHAINS];
        for (size_t stream = 0; stream < mixer->streams; stream++) {
            inputs[stream] = streams[stream] + done;
            limited += limit(mixer, &inputs[stream], mixer->limited[stream], count);
        }
        for (size_t chain = 0; chain < mixer->chains; chain++)
            bt_combine(chains[chain] + done, inputs, mixer->weights + chain * mixer->streams,
                       mixer->streams, count);
    }
    return limited;
}
