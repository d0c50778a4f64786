/* Tells the partner's pilot from the receiver's own spurs: only the pilot changes with the beam. */
#include "bringup/pilot.h"

#include "base/fft.h"
#include "base/vector.h"

#include <stdlib.h>

enum {
    BINS = 1 << 14,
    WIDE_BEAMS = 4,
    BEAMS = WIDE_BEAMS + 2,
    LINE_REACH = 8, /* in bins: phase noise and drift spread a line */
    LINE_BINS = 2 * LINE_REACH + 1,
    MOST_LINES = 8
};

/* Noise alone passes this in one search of a million. */
static const double detection_ratio = 25;

typedef struct {
    float powers[BEAMS][BINS]; /* over the noise */
    float strongest[BINS];     /* on any beam */
} spectra;

typedef struct {
    double frequency;  /* in turns a sample */
    double wide_power; /* over the noise in a bin, on average over the wide beams */
    bool follows_beam;
} line;

static int by_size(const void *a, const void *b)
{
    const float x = *(const float *)a;
    const float y = *(const float *)b;
    return (x > y) - (x < y);
}

static void take_spectrum(const bt_bringup *session, const bt_fft *fft, size_t beam, spectra *heard)
{
    float *powers = heard->powers[beam];
    const bt_complex dc = (bt_complex)(bt_sum(session->samples, BINS) / BINS);
    for (size_t i = 0; i < BINS; i++)
        fft->time[i] = session->samples[i] - dc;
    bt_fft_forward(fft);
    bt_powers(powers, fft->frequency, BINS);
    qsort(powers, BINS, sizeof *powers, by_size);
    const float noise = fmax(powers[BINS / 2] / M_LN2, 1e-30);
    for (size_t bin = 0; bin < BINS; bin++) {
        powers[bin] = bt_power(fft->frequency[bin]) / noise;
        heard->strongest[bin] = fmaxf(heard->strongest[bin], powers[bin]);
    }
}

static bool listen(bt_bringup *session, spectra *heard, bool *clipped, bt_error *error)
{
    bt_fft fft;
    bool done = bt_fft_init(&fft, heard, BINS, error);
    for (unsigned i = 0; done && i < BEAMS; i++) {
        const bt_beam beam = i < WIDE_BEAMS ? bt_control_beam(&session->equipment.array, i)
                                            : bt_beam_pencil(bt_in_plane(i % 2 ? 0.5 : -0.5));
        bt_complex weights[BEAMTRAIN_MAX_ANTENNAS];
        bt_bringup_weights(session, &beam, weights);
        bool accepted = false;
        bt_tick start = 0;
        done = bt_bringup_try_beam(session, weights, BT_RECEIVE, &accepted, error) &&
               bt_bringup_capture(session, &(bt_activity){0}, BINS, &start, error);
        if (done)
            take_spectrum(session, &fft, i, heard);
        *clipped |= done && i < WIDE_BEAMS && bt_bringup_clips(session, BINS);
    }
    return done;
}

/* Takes the line at a bin out of `strongest`, with the skirts that fall away from it. */
static line take_line(spectra *heard, size_t peak)
{
    double least = INFINITY;
    double most = 0;
    line found = {remainder((double)peak / BINS, 1)};
    for (size_t beam = 0; beam < BEAMS; beam++) {
        double power = -LINE_BINS;
        for (size_t bin = peak + BINS - LINE_REACH; bin <= peak + BINS + LINE_REACH; bin++)
            power += heard->powers[beam][bin % BINS];
        least = fmin(least, power);
        most = fmax(most, power);
        found.wide_power += beam < WIDE_BEAMS ? power / WIDE_BEAMS : 0;
    }
    /* Noise moves a line's power by the root of twice that power, and of the bins summed. */
    found.follows_beam = most - 2 * least > 5 * sqrt(2 * most + LINE_BINS);
    const size_t skirts = BT_MIN(LINE_REACH + (size_t)sqrt(most) / 4, BINS / 64);
    for (size_t bin = peak + BINS - skirts; bin <= peak + BINS + skirts; bin++)
        heard->strongest[bin % BINS] = 0;
    return found;
}

static double offset_of(line found)
{
    return remainder(found.frequency - 1.0 / BT_PILOT_PERIOD, 1);
}

/* Through an array that ignores its pins, the pilot is steady too. It is believed only near its
 * place, and about as strong as the noise in the whole band. A single antenna has no other test. */
static bool may_be_pilot(const bt_bringup *session, line found)
{
    return fabs(offset_of(found)) < 0.06 &&
           (found.wide_power > BINS / 2.0 || session->antennas == 1);
}

static void choose_line(bt_bringup *session, spectra *heard, bt_pilot_signal *signal)
{
    const double rate_hz = session->testbed->cell.sample_rate_hz;
    line pilot = {0};
    for (size_t i = 0; i < MOST_LINES && !pilot.follows_beam; i++) {
        const size_t peak = bt_argmax(heard->strongest, BINS);
        if (!(heard->strongest[peak] >= detection_ratio))
            break;
        const line found = take_line(heard, peak);
        if (found.follows_beam || (!signal->heard && may_be_pilot(session, found))) {
            pilot = found;
            signal->heard = true;
        } else if (signal->spur_hz == 0) {
            signal->spur_hz = found.frequency * rate_hz;
        }
    }
    if (!signal->heard)
        return;
    session->tone = pilot.frequency;
    signal->snr_db =
        bt_to_db(fmax(pilot.wide_power, 1) * session->testbed->cell.slot_samples / BINS);
    signal->offset_hz = offset_of(pilot) * rate_hz;
}

bool bt_pilot_find(bt_bringup *session, bt_pilot_signal *signal, bt_error *error)
{
    *signal = (bt_pilot_signal){0};
    BT_SCOPED spectra *heard = bt_allocate(1, sizeof *heard, error);
    const bool done = heard && listen(session, heard, &signal->clipped, error);
    if (done)
        choose_line(session, heard, signal);
    return done;
}

bool bt_pilot_require(bt_bringup *session, bt_pilot_signal *signal, bt_error *error)
{
    return bt_pilot_find(session, signal, error) &&
           (signal->heard ||
            bt_fail(error, "no pilot is heard: run `beamtrain steer --transmit` at a second "
                           "station, or `beamtrain check` here"));
}
