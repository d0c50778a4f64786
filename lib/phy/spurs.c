#include "phy/spurs.h"

#include "base/vector.h"
#include "phy/waveform.h"

enum { QUARTERS = 4, NEAREST = 3, FARTHEST = 10, MOST_LOOKS = 16, CHUNK_SAMPLES = 256 };

/* A spur's bin over the mean of those around it. Noise passes this in one beacon of thousands. */
static const float standing_out = 24;

bool bt_spurs_init(bt_spurs *spurs, void *owner, size_t symbol_samples, bt_error *error)
{
    *spurs = (bt_spurs){symbol_samples, bt_part(owner, 2 * symbol_samples, sizeof(float), error),
                        bt_part(owner, symbol_samples, sizeof(bt_complex), error)};
    return spurs->quietest && spurs->tone;
}

static double phase_at(const bt_spur *spur, double time)
{
    return spur->phase + 2 * M_PI * remainder(spur->frequency * (time - spur->time), 1);
}

/* A line through the phases seen so far, which comes to forget the oldest. */
static void look(bt_spurs *spurs, bt_spur *spur, bt_tick time, const bt_complex *samples)
{
    const size_t n = spurs->symbol_samples;
    bt_phase_ramp(spurs->tone, phase_at(spur, (double)time), 2 * M_PI * spur->frequency, n);
    const double complex seen = bt_dot_conjugate(samples, spurs->tone, n) / (double)n;
    if (spur->looks > 1 && !(cabs(seen) < 2 * spur->magnitude))
        return; /* someone is sending */
    const double middle = (double)time + (double)(n - 1) / 2;
    const double looks = spur->looks = BT_MIN(spur->looks + 1, MOST_LOOKS);
    spur->phase = phase_at(spur, middle) + carg(seen) * 2 * (2 * looks - 1) / (looks * (looks + 1));
    if (looks > 1)
        spur->frequency +=
            carg(seen) * 6 / (looks * (looks + 1)) / (2 * M_PI * (middle - spur->time));
    spur->magnitude += (cabs(seen) - spur->magnitude) / looks;
    spur->time = middle;
}

/* Each quarter of a beacon sweeps one side of the band, so every bin is clear in two of them. */
static bool is_swept(double frequency, size_t quarter)
{
    const bool sweeps_above = quarter == 1 || quarter == 2;
    return fabs(frequency) < BT_CHIRP_BANDWIDTH / 2 + 0.02 && (frequency > 0) == sweeps_above;
}

static void measure_quietest(bt_spurs *spurs, const bt_fft *fft, const bt_complex *beacon,
                             const bt_complex *derotation)
{
    const size_t n = fft->size;
    float *powers = spurs->quietest + n;
    for (size_t quarter = 0; quarter < QUARTERS; quarter++) {
        bt_multiply_without_mean(fft->time, beacon + quarter * n, derotation, n);
        bt_fft_forward(fft);
        bt_powers(quarter ? powers : spurs->quietest, fft->frequency, n);
        for (size_t bin = 0; quarter && bin < n; bin++)
            spurs->quietest[bin] = BT_MIN(spurs->quietest[bin], powers[bin]);
    }
}

static float quietest_at(const bt_spurs *spurs, size_t bin)
{
    return spurs->quietest[bin & (spurs->symbol_samples - 1)];
}

static bool stands_out(const bt_spurs *spurs, size_t bin)
{
    const float power = spurs->quietest[bin];
    float around = 0;
    if (!(power > 4 * quietest_at(spurs, bin + NEAREST) && power >= quietest_at(spurs, bin + 1) &&
          power > quietest_at(spurs, bin - 1)))
        return false;
    for (size_t step = NEAREST; step <= FARTHEST; step++)
        around += quietest_at(spurs, bin + step) + quietest_at(spurs, bin - step);
    return power > standing_out * around / (2 * (FARTHEST - NEAREST + 1));
}

/* A tone between two bins shares its magnitude between them, by how near it is to each. */
static bt_spur spur_at(const bt_spurs *spurs, size_t bin, double carrier_offset)
{
    const double n = (double)spurs->symbol_samples;
    const double own = sqrtf(spurs->quietest[bin]);
    const double below = sqrtf(quietest_at(spurs, bin - 1));
    const double above = sqrtf(quietest_at(spurs, bin + 1));
    const double shift = above > below ? above / (own + above) : -below / (own + below);
    return (bt_spur){remainder(((double)bin + shift) / n, 1) + carrier_offset, own / n};
}

static void keep_if_strong(bt_spurs *spurs, bt_spur found)
{
    bt_spur *weakest = spurs->list;
    for (size_t i = 1; i < spurs->count; i++)
        weakest = spurs->list[i].magnitude < weakest->magnitude ? &spurs->list[i] : weakest;
    if (spurs->count < BT_MAX_SPURS)
        spurs->list[spurs->count++] = found;
    else if (found.magnitude > weakest->magnitude)
        *weakest = found;
}

/* From how it turns between the halves of each clear quarter. Those may be three apart, and their
 * phases then give the frequency only if it is known to a sixth of a bin. */
static void sharpen(bt_spurs *spurs, bt_spur *spur, const bt_complex *beacon, double carrier_offset)
{
    const size_t half = spurs->symbol_samples / 2;
    double complex turn = 0;
    bt_phase_ramp(spurs->tone, 0, 2 * M_PI * spur->frequency, 2 * half);
    for (size_t quarter = 0; quarter < QUARTERS; quarter++) {
        const bt_complex *samples = beacon + 2 * half * quarter;
        if (!is_swept(spur->frequency - carrier_offset, quarter))
            turn += bt_dot_conjugate(samples + half, spurs->tone + half, half) *
                    conj(bt_dot_conjugate(samples, spurs->tone, half));
    }
    spur->frequency += carg(turn) / (2 * M_PI * (double)half);
}

void bt_spurs_find(bt_spurs *spurs, const bt_fft *fft, const bt_complex *beacon,
                   const bt_complex *derotation, double carrier_offset)
{
    const size_t n = spurs->symbol_samples;
    /* The chirps pass the carrier in every quarter. No tone or pilot is sent so near it. */
    const size_t unseen = n / 24;
    measure_quietest(spurs, fft, beacon, derotation);
    spurs->count = 0;
    for (size_t bin = unseen; bin <= n - unseen; bin++)
        if (stands_out(spurs, bin))
            keep_if_strong(spurs, spur_at(spurs, bin, carrier_offset));
    for (bt_spur *spur = spurs->list; spur < spurs->list + spurs->count; spur++) {
        sharpen(spurs, spur, beacon, carrier_offset);
        for (size_t quarter = 0; quarter < QUARTERS; quarter++)
            if (!is_swept(spur->frequency - carrier_offset, quarter))
                look(spurs, spur, (bt_tick)(quarter * n), beacon + quarter * n);
    }
}

void bt_spurs_follow(bt_spurs *spurs, bt_tick time, const bt_complex *samples, double tone_power,
                     double tone_frequency)
{
    const double bearable_leakage = 0.5; /* of the spur's magnitude, had the tone been left in */
    for (bt_spur *spur = spurs->list; spur < spurs->list + spurs->count; spur++) {
        const double bins_apart =
            fabs(remainder(tone_frequency - spur->frequency, 1)) * (double)spurs->symbol_samples;
        if (sqrt(tone_power) <= bearable_leakage * spur->magnitude * M_PI * bins_apart)
            look(spurs, spur, time, samples);
    }
}

void bt_spurs_remove(const bt_spurs *spurs, bt_tick time, bt_complex *samples, size_t n)
{
    for (const bt_spur *spur = spurs->list; spur < spurs->list + spurs->count; spur++) {
        for (size_t done = 0, count = 0; done < n; done += count) {
            const bt_tick at = time + (bt_tick)done;
            const size_t within = (size_t)at % CHUNK_SAMPLES;
            bt_complex tone[CHUNK_SAMPLES];
            bt_phase_ramp(tone, phase_at(spur, (double)(at - (bt_tick)within)),
                          2 * M_PI * spur->frequency, CHUNK_SAMPLES);
            count = BT_MIN(n - done, CHUNK_SAMPLES - within);
            for (size_t i = 0; i < count; i++)
                samples[done + i] -= (float)spur->magnitude * tone[within + i];
        }
    }
}
