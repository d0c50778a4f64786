#include "phy/test_packet.h"

#include "base/fft.h"
#include "base/random.h"
#include "base/vector.h"

#include <string.h>

enum { FFT_SIZE = 64, PREFIX = 16, FIRST_BIN = 1, TONES = 16, SYMBOLS = 20, PREAMBLE_SYMBOLS = 2 };
_Static_assert((PREFIX + FFT_SIZE) * SYMBOLS == BT_TEST_PACKET_SAMPLES, "a packet's length");

/* The transform starts half-way through the prefix, so the packet may be early or late. */
enum { EARLY = PREFIX / 2 };

typedef bt_complex packet_grid[SYMBOLS][TONES];

struct bt_packet_counter {
    bt_fft fft;
    packet_grid sent;
    size_t packets_left;
    size_t skip;
    size_t held;
    bt_complex samples[BT_TEST_PACKET_SAMPLES];
};

/* Each bit is turned by a random quarter, so that interference falls on both axes alike. */
static void draw_symbols(unsigned user, packet_grid grid)
{
    bt_random random = bt_random_stream(0, user);
    for (size_t symbol = 0; symbol < SYMBOLS; symbol++) {
        uint64_t bits = bt_random_bits(&random);
        for (size_t tone = 0; tone < TONES; tone++, bits >>= 2)
            grid[symbol][tone] = (bits & 1 ? -1 : 1) * (bits & 2 ? I : 1);
    }
}

void bt_test_packet(const bt_air *air, unsigned user, bt_complex *samples)
{
    packet_grid grid;
    bt_complex circle[FFT_SIZE];
    draw_symbols(user, grid);
    bt_phase_ramp(circle, 0, 2 * M_PI / FFT_SIZE, FFT_SIZE);
    for (size_t i = 0; i < BT_TEST_PACKET_SAMPLES; i++) {
        const size_t symbol = i / (PREFIX + FFT_SIZE);
        const size_t time = i % (PREFIX + FFT_SIZE) + FFT_SIZE - PREFIX;
        bt_complex sum = 0;
        for (size_t tone = 0; tone < TONES; tone++)
            sum += grid[symbol][tone] * circle[(FIRST_BIN + tone) * time % FFT_SIZE];
        samples[i] = sum * (air->amplitude / sqrtf(FFT_SIZE));
    }
}

bt_packet_counter *bt_packet_counter_create(unsigned user, bt_error *error)
{
    BT_SCOPED bt_packet_counter *counter = bt_allocate(1, sizeof *counter, error);
    if (!counter || !bt_fft_init(&counter->fft, counter, FFT_SIZE, error))
        return NULL;
    draw_symbols(user, counter->sent);
    return bt_keep(&counter);
}

void bt_packet_counter_begin(bt_packet_counter *counter, size_t lead, size_t samples)
{
    counter->packets_left = samples / BT_TEST_PACKET_SAMPLES;
    counter->skip = lead;
    counter->held = 0;
}

/* Turns a symbol so that it fits `expected` best. */
static void align_phase(bt_complex *heard, const bt_complex *expected)
{
    const bt_complex turn = bt_phasor(carg(bt_dot_conjugate(expected, heard, TONES)));
    for (size_t tone = 0; tone < TONES; tone++)
        heard[tone] *= turn;
}

/* As a receiver that knows only the preamble would: it follows the channel by its own decisions. */
static bool decodes(const bt_packet_counter *counter, packet_grid heard)
{
    bt_complex channel[TONES] = {0};
    bt_complex carrier = 1;
    for (size_t symbol = 0; symbol < SYMBOLS; symbol++) {
        const bt_complex *sent = counter->sent[symbol];
        bt_complex gains[TONES];
        for (size_t tone = 0; tone < TONES; tone++) {
            const bt_complex equalised = heard[symbol][tone] * conjf(channel[tone] * carrier);
            if (symbol >= PREAMBLE_SYMBOLS && !(crealf(equalised * conjf(sent[tone])) > 0))
                return false;
            gains[tone] = heard[symbol][tone] * conjf(sent[tone]);
        }
        carrier = bt_phasor(carg(bt_dot_conjugate(gains, channel, TONES)));
        bt_add_scaled(channel, gains, &(bt_complex){conjf(carrier)}, TONES);
    }
    return true;
}

/* Fits a gain to each subcarrier and a phase to each symbol, and takes the rest for error. Returns
 * how many samples late the packet was. */
static double measure(const bt_packet_counter *counter, packet_grid heard, bt_tally *tally)
{
    bt_complex channel[TONES] = {0};
    for (size_t symbol = 0; symbol < SYMBOLS; symbol++) {
        bt_multiply_conjugate(heard[symbol], heard[symbol], counter->sent[symbol], TONES);
        if (symbol > 0)
            align_phase(heard[symbol], channel);
        bt_add_scaled(channel, heard[symbol], &(bt_complex){1.0F / SYMBOLS}, TONES);
    }
    double residue = 0;
    for (size_t i = 0; i < SYMBOLS * TONES; i++)
        residue += bt_power(heard[i / TONES][i % TONES] - channel[i % TONES]);
    /* Each value that is fitted takes its share of the error with it. */
    const double fitted = TONES + (SYMBOLS - 1) / 2.0;
    const double error_power = residue / (SYMBOLS * TONES - fitted);
    if (isfinite(error_power)) {
        tally->signal_energy += fmax(SYMBOLS * bt_energy(channel, TONES) - fitted * error_power, 0);
        tally->error_energy += SYMBOLS * TONES * error_power;
    }
    return carg(bt_dot_conjugate(channel, channel + 1, TONES - 1)) * FFT_SIZE / (2 * M_PI) - EARLY;
}

static void count_packet(bt_packet_counter *counter, bt_tally *tally)
{
    packet_grid heard;
    for (size_t symbol = 0; symbol < SYMBOLS; symbol++) {
        memcpy(counter->fft.time, counter->samples + symbol * (PREFIX + FFT_SIZE) + PREFIX - EARLY,
               FFT_SIZE * sizeof(bt_complex));
        bt_fft_forward(&counter->fft);
        memcpy(heard[symbol], counter->fft.frequency + FIRST_BIN, sizeof heard[symbol]);
    }
    const bool ok = decodes(counter, heard);
    const double lateness = measure(counter, heard, tally);
    tally->packets_ok += ok;
    counter->packets_left--;
    /* The clocks drift apart, so the next packet is looked for a sample later or sooner. The first
     * sample is in the prefix, and never read. */
    counter->skip = ok && lateness > 1;
    counter->held = ok && lateness < -1;
}

void bt_packet_counter_process(bt_packet_counter *counter, const bt_complex *samples, size_t n,
                               bt_tally *tally)
{
    for (size_t count = 0; n > 0 && counter->packets_left > 0; samples += count, n -= count) {
        if (counter->skip > 0) {
            count = BT_MIN(n, counter->skip);
            counter->skip -= count;
            continue;
        }
        count = BT_MIN(n, BT_TEST_PACKET_SAMPLES - counter->held);
        memcpy(counter->samples + counter->held, samples, count * sizeof *samples);
        counter->held += count;
        if (counter->held == BT_TEST_PACKET_SAMPLES)
            count_packet(counter, tally);
    }
}
