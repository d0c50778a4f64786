#include "emulator/propagation.h"

#include "base/vector.h"

#include <pthread.h>
#include <string.h>

/* Within a chunk the two clocks are taken to keep step: 100 ppm parts them by 0.03 sample. */
enum { CHUNK_SAMPLES = 256, KERNEL_TAPS = 2 * BT_INTERPOLATION_REACH, KERNEL_PHASES = 256 };

typedef struct {
    const bt_radio *radio;
    size_t chain;
    bt_direction *directions;
    uint64_t beam_id; /* that the responses are for */
    bt_complex *responses;
} link_end;

struct bt_propagation {
    link_end ends[2]; /* the BS's, then the UE's */
    size_t n_paths;
    bt_complex *gains;
    double *delays; /* in samples */
    double shortest_delay;
    double longest_delay;
    bt_complex *taps;
    bt_complex *input;
};

static float kernels[KERNEL_PHASES + 1][KERNEL_TAPS];

/* A windowed sinc, flat to 0.38 of the sample rate. */
static void design_kernels(void)
{
    for (int phase = 0; phase <= KERNEL_PHASES; phase++) {
        for (int tap = 0; tap < KERNEL_TAPS; tap++) {
            const double x = tap - (BT_INTERPOLATION_REACH - 1) - (double)phase / KERNEL_PHASES;
            const double window = exp(6 * (sqrt(1 - pow(x / BT_INTERPOLATION_REACH, 2)) - 1));
            kernels[phase][tap] = x == 0 ? 1 : window * sin(M_PI * x) / (M_PI * x);
        }
    }
}

bt_propagation *bt_propagation_create(const bt_radio *bs, size_t chain, const bt_radio *ue,
                                      size_t max_paths, size_t max_delay_samples, bt_error *error)
{
    static pthread_once_t designed = PTHREAD_ONCE_INIT;
    pthread_once(&designed, design_kernels);
    BT_SCOPED bt_propagation *link = bt_allocate(1, sizeof *link, error);
    if (!link)
        return NULL;
    const size_t max_taps = KERNEL_TAPS + max_delay_samples + 2;
    link->gains = bt_part(link, max_paths, sizeof(bt_complex), error);
    link->delays = bt_part(link, max_paths, sizeof(double), error);
    link->taps = bt_part(link, max_taps, sizeof(bt_complex), error);
    link->input = bt_part(link, max_taps + CHUNK_SAMPLES, sizeof(bt_complex), error);
    for (int side = 0; side < 2; side++)
        link->ends[side] =
            (link_end){.radio = side ? ue : bs,
                       .chain = side ? 0 : chain,
                       .directions = bt_part(link, max_paths, sizeof(bt_direction), error),
                       .responses = bt_part(link, max_paths, sizeof(bt_complex), error)};

    return bt_keep(&link);
}

void bt_propagation_set_channel(bt_propagation *link, bt_channel channel, double scale,
                                double sample_rate_hz)
{
    link->n_paths = channel.count;
    link->ends[0].beam_id = link->ends[1].beam_id = 0;
    link->shortest_delay = INFINITY;
    link->longest_delay = 0;
    for (size_t i = 0; i < channel.count; i++) {
        const bt_path *path = &channel.paths[i];
        link->gains[i] = path->gain * (float)scale;
        link->delays[i] = path->delay_s * sample_rate_hz;
        link->ends[0].directions[i] = path->bs;
        link->ends[1].directions[i] = path->ue;
        link->shortest_delay = fmin(link->shortest_delay, link->delays[i]);
        link->longest_delay = fmax(link->longest_delay, link->delays[i]);
    }
}

static void respond(link_end *end, const bt_beam_span *beam, size_t n_paths)
{
    const size_t antennas = end->radio->antennas;
    const bt_aperture *aperture = &end->radio->aperture;
    const double offset_wavelengths =
        aperture->spacing_wavelengths * aperture->columns * end->chain;
    for (size_t path = 0; path < n_paths && end->beam_id != beam->id; path++) {
        bt_couple(aperture, beam->weights + end->chain * antennas, beam->entry,
                  end->directions[path], &end->responses[path]);
        if (end->radio->architecture == BT_PANELS)
            end->responses[path] *=
                bt_phasor(2 * M_PI * offset_wavelengths * end->directions[path].theta);
        end->responses[path] /= sqrtf(antennas); /* the elements share the power */
    }
    end->beam_id = beam->id;
}

/* The filter for the beams now in `ends`. Tap 0 meets the sender's sample `first` when the output
 * lies at `position` on the sender's clock. */
static void make_taps(bt_propagation *link, double position, bt_tick first, size_t n_taps)
{
    memset(link->taps, 0, n_taps * sizeof(bt_complex));
    for (size_t path = 0; path < link->n_paths; path++) {
        const bt_complex gain =
            link->gains[path] * link->ends[0].responses[path] * link->ends[1].responses[path];
        const double source = position - link->delays[path];
        const float *kernel = kernels[lround((source - floor(source)) * KERNEL_PHASES)];
        bt_complex *taps =
            link->taps + ((bt_tick)floor(source) - (BT_INTERPOLATION_REACH - 1) - first);
        for (size_t tap = 0; tap < KERNEL_TAPS; tap++)
            taps[tap] += gain * kernel[tap];
    }
}

static bool is_silence(const bt_complex *samples, size_t n)
{
    while (n > 0 && samples[n - 1] == 0)
        n--;
    return n == 0;
}

/* Takes the sender's samples from `from` to `to` into an input that starts at `first` and is
 * otherwise silent. False if those are silent too. */
static bool take_input(bt_propagation *link, const link_end *end, bt_tick first, size_t length,
                       bt_tick from, bt_tick to)
{
    const bt_transmitter *sender = &end->radio->transmitter;
    const size_t offset = sender->length - (sender->now - from);
    const bt_complex *aired = sender->aired + end->chain * sender->length + offset;
    if (!memchr(sender->active + offset, true, to - from) || is_silence(aired, to - from))
        return false;
    memset(link->input, 0, length * sizeof(bt_complex));
    memcpy(link->input + (from - first), aired, (to - from) * sizeof(bt_complex));
    return true;
}

/* The receiver is on one beam throughout. Each beam of the sender's is filtered on its own. */
static bool filter_chunk(bt_propagation *link, link_end *from, link_end *to,
                         const bt_beam_span *receiving, bt_tick tick, bt_complex *out, size_t n)
{
    const bt_radio *sender = from->radio;
    const bt_clock leaving = bt_antenna_clock(sender, BT_TRANSMIT);
    const bt_clock arriving = bt_antenna_clock(to->radio, BT_RECEIVE);
    const double middle = (n - 1) / 2.0;
    const double position =
        bt_clock_tick(&leaving, bt_clock_time(&arriving, tick + middle)) - middle;
    const bt_tick first =
        (bt_tick)floor(position - link->longest_delay) - (BT_INTERPOLATION_REACH - 1);
    const size_t n_taps =
        (bt_tick)floor(position - link->shortest_delay) + BT_INTERPOLATION_REACH + 1 - first;
    const bt_tick last = first + (bt_tick)(n_taps + n - 1);

    bool heard = false;
    for (bt_tick start = first, stop = 0; start < last; start = stop) {
        double beam_end = 0;
        const bt_beam_span *sending =
            bt_gpio_bank_beam_at(sender->bank, bt_clock_time(&leaving, start), &beam_end);
        stop = isinf(beam_end) ? last : bt_clock_next_sample(&leaving, beam_end);
        stop = BT_MIN(BT_MAX(stop, start + 1), last);
        if (!sending->transmits || !receiving->receives ||
            !take_input(link, from, first, last - first, start, stop))
            continue;
        heard = true;
        respond(from, sending, link->n_paths);
        respond(to, receiving, link->n_paths);
        make_taps(link, position, first, n_taps);
        for (size_t tap = 0; tap < n_taps; tap++)
            if (link->taps[tap] != 0)
                bt_add_scaled(out, link->input + tap, &link->taps[tap], n);
    }
    return heard;
}

/* The signal goes up with one oscillator and down with the other. */
static void add_phase_noise(const bt_radio *from, const bt_radio *to, bt_tick time,
                            bt_complex *carrier, size_t n)
{
    double up[CHUNK_SAMPLES];
    double down[CHUNK_SAMPLES];
    bt_oscillator_phases(from->oscillator, time, n, up);
    bt_oscillator_phases(to->oscillator, time, n, down);
    const double first = up[0] - down[0];
    const bt_complex turn = bt_phasor(first);
    for (size_t i = 0; i < n; i++) {
        const float more = (float)(up[i] - down[i] - first);
        carrier[i] *= turn * CMPLXF(cosf(more), sinf(more));
    }
}

void bt_propagation_add(bt_propagation *link, bool uplink, bt_tick tick, bt_complex *samples,
                        size_t n)
{
    link_end *from = &link->ends[uplink];
    link_end *to = &link->ends[!uplink];
    const bt_transmitter *sender = &from->radio->transmitter;
    const bt_clock arriving = bt_antenna_clock(to->radio, BT_RECEIVE);
    const bt_clock *clock = &arriving;
    if (link->n_paths == 0 || sender->now - sender->silent_since >= (bt_tick)sender->length)
        return;
    const double turn = 2 * M_PI * (from->radio->carrier_offset - to->radio->carrier_offset);
    const double phase = from->radio->chain_phases[from->chain][BT_TRANSMIT] +
                         to->radio->chain_phases[to->chain][BT_RECEIVE];
    for (size_t done = 0, count = 0; done < n; done += count) {
        const bt_tick at = tick + (bt_tick)done;
        double beam_end = 0;
        const bt_beam_span *beam =
            bt_gpio_bank_beam_at(to->radio->bank, bt_clock_time(clock, at), &beam_end);
        count = BT_MIN(n - done, CHUNK_SAMPLES);
        if (!isinf(beam_end))
            count = BT_MIN((bt_tick)count, BT_MAX(bt_clock_next_sample(clock, beam_end) - at, 1));

        bt_complex arrived[CHUNK_SAMPLES] = {0};
        bt_complex carrier[CHUNK_SAMPLES];
        if (!filter_chunk(link, from, to, beam, at, arrived, count))
            continue;
        bt_phase_ramp(carrier, phase + turn * bt_clock_time(clock, at), turn / clock->speed, count);
        if (from->radio->oscillator && to->radio->oscillator)
            add_phase_noise(from->radio, to->radio, llround(bt_clock_time(clock, at)), carrier,
                            count);
        for (size_t i = 0; i < count; i++)
            samples[done + i] += arrived[i] * carrier[i];
    }
}
