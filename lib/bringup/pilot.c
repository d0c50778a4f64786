#include "bringup/pilot.h"

#include "base/vector.h"

#include <string.h>

enum {
    DWELL_SAMPLES = 1024,
    HALF_DWELL = DWELL_SAMPLES / 2,
    MAX_BLOCK_SAMPLES = 1 << 16,
};

static const double significance = 16; /* four standard deviations */
static const double send_ahead_s = 0.05;

/* `end` follows the last sample that the radio has been given. */
static bool send_blocks(bt_bringup *session, const bt_complex *block, size_t length, double seconds,
                        bt_tick *end, bt_error *error)
{
    const bt_radio_io *radio = session->radio;
    const bt_tick ahead = bt_bringup_ticks(session, send_ahead_s);
    bt_tick now = 0;
    if (!bt_bringup_now(session, &now, error))
        return false;
    const bt_tick start = now + ahead;
    for (*end = start; bt_bringup_us(session, *end - start) < 1e6 * seconds;
         *end += (bt_tick)length) {
        /* A radio that takes any amount would otherwise go on sending long after a stop. */
        if (*end - now > 2 * ahead) {
            now = *end - ahead;
            if (!bt_bringup_wait_until(session, now, error))
                return false;
        }
        if (!radio->send(radio->context, *end == start ? start : BT_AT_ONCE, block, length, false,
                         error))
            return false;
    }
    return true;
}

bool bt_pilot_send(bt_bringup *session, double seconds, bt_error *error)
{
    const size_t periods = 1 + bt_bringup_ticks(session, send_ahead_s / 4) / BT_PILOT_PERIOD;
    const size_t length = BT_MIN(periods * BT_PILOT_PERIOD, MAX_BLOCK_SAMPLES);
    BT_SCOPED bt_complex *block = bt_allocate(length, sizeof *block, error);
    if (!block)
        return false;
    bt_phase_ramp(block, 0, 2 * M_PI / BT_PILOT_PERIOD, length);
    bt_scale(block, (float)session->testbed->policy.amplitude, length);
    bt_tick end = 0;
    const bool sent = send_blocks(session, block, length, seconds, &end, error);
    /* The array must not change direction while the radio still has samples to send. */
    bt_error lesser;
    bt_error *why = sent ? error : &lesser;
    const bool ended = session->radio->send(session->radio->context, BT_AT_ONCE, block,
                                            BT_PILOT_PERIOD, true, why) &&
                       bt_bringup_wait_until(session, end + BT_PILOT_PERIOD, why);
    return sent && ended;
}

static size_t settle_samples(const bt_bringup *session)
{
    return session->switch_samples + bt_bringup_ticks(session, session->settle_s);
}

/* The pilot's mean over half a dwell of the last capture. */
static double complex mix_down(const bt_bringup *session, size_t first)
{
    bt_complex carrier[HALF_DWELL];
    bt_phase_ramp(carrier, 2 * M_PI * fmod(session->tone * first, 1), 2 * M_PI * session->tone,
                  HALF_DWELL);
    return bt_dot_conjugate(session->samples + first, carrier, HALF_DWELL) / HALF_DWELL;
}

static size_t dwell_start(const bt_bringup *session, const bt_dwells *dwells, size_t dwell)
{
    return dwell * dwells->period + settle_samples(session);
}

/* Returns the noise power in the gain of one dwell. */
static double read_dwells(const bt_bringup *session, const bt_dwells *dwells, double complex *gains,
                          double complex *turn)
{
    double noise_power = INFINITY;
    *turn = 0;
    for (size_t i = 0; i < dwells->n_dwells; i++) {
        const size_t first = dwell_start(session, dwells, i);
        const bt_complex *samples = session->samples + first;
        const double complex early = mix_down(session, first);
        const double complex late = mix_down(session, first + HALF_DWELL);
        const double dc = cabs(bt_sum(samples, DWELL_SAMPLES)) / DWELL_SAMPLES;
        gains[i] = (early + late) / 2;
        *turn += late * conj(early);
        const double rest =
            bt_energy(samples, DWELL_SAMPLES) / DWELL_SAMPLES - pow(cabs(gains[i]), 2) - dc * dc;
        noise_power = fmin(noise_power, fmax(rest, 0) / DWELL_SAMPLES);
    }
    return noise_power;
}

/* Follows the carrier by how far it turns within each dwell, unless noise would explain that. */
static void follow_tone(bt_bringup *session, const bt_dwells *dwells)
{
    double complex gains[BT_MAX_DWELLS];
    double complex turn = 0;
    const double noise_power = read_dwells(session, dwells, gains, &turn);
    const double variance = 2 * noise_power / fmax(cabs(turn), 1e-30);
    if (pow(carg(turn), 2) > significance * variance)
        session->tone += carg(turn) / (2 * M_PI * HALF_DWELL);
}

/* And far more finely by how far it turns between the visits to the reference. Left near half a
 * turn, that would give the beams between them either sign. */
static void lock_tone(bt_bringup *session, const bt_dwells *dwells)
{
    double complex gains[BT_MAX_DWELLS];
    double complex turn = 0;
    read_dwells(session, dwells, gains, &turn);
    turn = 0;
    for (size_t i = 2; i < dwells->n_dwells; i += 2)
        turn += gains[i] * conj(gains[i - 2]);
    session->tone += carg(turn) / (4 * M_PI * dwells->period);
}

/* `rows` holds the n beams, then the reference if there is one. */
static bool measure_batch(bt_bringup *session, const bt_complex *rows, size_t n, bool has_reference,
                          bt_complex *gains, bt_gain_quality *quality, bt_error *error)
{
    /* The spare half settling time is for pins that run ahead of the signal. */
    bt_dwells dwells = {.n_beams = n + has_reference,
                        .weights = rows,
                        .n_dwells = has_reference ? 2 * n + 1 : n,
                        .period = settle_samples(session) + DWELL_SAMPLES +
                                  bt_bringup_ticks(session, session->settle_s / 2)};
    for (size_t i = 0; i < dwells.n_dwells; i++)
        dwells.beams[i] = !has_reference ? i : i % 2 ? i / 2 : n;
    if (!bt_bringup_play(session, &dwells, error))
        return false;
    follow_tone(session, &dwells);
    if (has_reference)
        lock_tone(session, &dwells);
    double complex heard[BT_MAX_DWELLS];
    double complex turn = 0;
    quality->noise_power = fmin(quality->noise_power, read_dwells(session, &dwells, heard, &turn));
    quality->clipped |= bt_bringup_clips(session, dwells.n_dwells * dwells.period);
    for (size_t i = 0; i < n; i++)
        gains[i] =
            (bt_complex)(has_reference
                             ? heard[2 * i + 1] * bt_phasor(-carg(heard[2 * i] + heard[2 * i + 2]))
                             : heard[i]);
    return true;
}

bool bt_pilot_gains(bt_bringup *session, const bt_complex *weights, size_t n,
                    const bt_complex *reference, bt_complex *gains, bt_gain_quality *quality,
                    bt_error *error)
{
    const size_t antennas = session->antennas;
    const size_t dwells = bt_bringup_max_dwells(session);
    const size_t beams = bt_bringup_max_beams(session);
    const size_t most = reference ? BT_MIN((dwells - 1) / 2, beams - 1) : BT_MIN(dwells, beams);
    BT_SCOPED bt_complex *rows = bt_allocate((most + 1) * antennas, sizeof *rows, error);
    bool done = rows != NULL;
    *quality = (bt_gain_quality){.noise_power = INFINITY};
    for (size_t first = 0; done && first < n; first += most) {
        const size_t count = BT_MIN(most, n - first);
        memcpy(rows, weights + first * antennas, count * antennas * sizeof *rows);
        if (reference)
            memcpy(rows + count * antennas, reference, antennas * sizeof *rows);
        done =
            measure_batch(session, rows, count, reference != NULL, gains + first, quality, error);
    }
    return done;
}
