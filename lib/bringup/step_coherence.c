/* How long the partner's carrier keeps its phase against ours. The pilot is compared with itself at
 * growing lags, which a steady offset and the noise both leave alone. */
#include "base/vector.h"
#include "bringup/steps.h"

enum { CAPTURES = 24, BLOCKS = 1024, LAGS = BLOCKS / 4, MOST_BLOCK_SAMPLES = 2048 };

static const double block_s = 20e-6;

/* What is left of the likeness once the phase has moved by a radian, rms. */
static const double faded = 0.6065;

typedef struct {
    double likeness[LAGS + 1]; /* by lag, in blocks */
    size_t block_samples;
} comparison;

static bool add_capture(bt_bringup *session, comparison *sums, bt_error *error)
{
    const size_t length = sums->block_samples;
    bt_tick start = 0;
    if (!bt_bringup_capture(session, &(bt_activity){0}, BLOCKS * length, &start, error))
        return false;
    const bt_complex dc =
        (bt_complex)(bt_sum(session->samples, BLOCKS * length) / (double)(BLOCKS * length));
    bt_complex blocks[BLOCKS];
    for (size_t i = 0; i < BLOCKS; i++) {
        bt_complex tone[MOST_BLOCK_SAMPLES];
        bt_phase_ramp(tone, 2 * M_PI * fmod(session->tone * (double)(i * length), 1),
                      2 * M_PI * session->tone, length);
        blocks[i] = (bt_complex)(bt_dot_conjugate(session->samples + i * length, tone, length) -
                                 dc * conj(bt_sum(tone, length)));
    }
    for (size_t lag = 0; lag <= LAGS; lag++)
        sums->likeness[lag] +=
            cabs(bt_dot_conjugate(blocks + lag, blocks, BLOCKS - lag)) / (double)(BLOCKS - lag);
    return true;
}

/* In blocks, counted from the first lag, which is the shortest that noise leaves alone. */
static double lag_of_fading(const double *likeness)
{
    const double level = faded * likeness[1];
    for (size_t lag = 2; lag <= LAGS; lag++)
        if (likeness[lag] < level)
            return (double)lag - 1 - (level - likeness[lag]) / (likeness[lag - 1] - likeness[lag]);
    return INFINITY;
}

static bool judge(bt_checker *checker, double coherence_us, bool is_floor)
{
    const bt_bringup *session = checker->session;
    const double symbol_us = bt_bringup_us(session, session->testbed->cell.control_samples);
    const double stated_us = session->testbed->cell.coherence_us;
    checker->figures->coherence_us = coherence_us;
    checker->suggestions->coherence_us = is_floor && stated_us == 0 ? NAN : round(coherence_us);
    if (is_floor)
        return bt_check_passed(checker, "The carrier keeps its phase for more than %.0f us.",
                               coherence_us);
    if (symbol_us > coherence_us)
        return bt_check_blames(
            checker, "phase-noise", 0,
            "The carrier keeps its phase for %.0f us, and a control symbol lasts "
            "%.0f. Frames will be lost: raise air.sample_rate_hz, or lower "
            "air.control_samples.",
            coherence_us, symbol_us);
    if (stated_us == 0 || stated_us > 2 * coherence_us)
        return bt_check_doubts(checker, "phase-noise",
                               "The carrier keeps its phase for %.0f us, which air.coherence_us "
                               "does not allow for. Take the suggested one.",
                               coherence_us);
    return bt_check_passed(checker, "The carrier keeps its phase for %.0f us.", coherence_us);
}

bool bt_check_coherence(bt_checker *checker, bt_error *error)
{
    bt_bringup *session = checker->session;
    comparison sums = {.block_samples = BT_MIN(BT_MAX(bt_bringup_ticks(session, block_s), 16),
                                               MOST_BLOCK_SAMPLES)};
    if (!bt_bringup_hold(session, checker->strong, BT_RECEIVE, error))
        return false;
    for (unsigned i = 0; i < CAPTURES; i++)
        if (!add_capture(session, &sums, error))
            return false;
    if (!(sums.likeness[1] > sums.likeness[0] / 3))
        return bt_check_skipped(checker, "The pilot is too weak for its phase to be followed.");
    const double lag = lag_of_fading(sums.likeness);
    return judge(checker, bt_bringup_us(session, fmin(lag, LAGS) * (double)sums.block_samples),
                 isinf(lag));
}
