#include "phy/beacon.h"

#include "base/split_fft.h"
#include "base/vector.h"
#include "phy/matched_filter.h"
#include "phy/waveform.h"

#include <stdlib.h>
#include <string.h>

/* In chirp lengths: the samples that there is room for, and those that are always kept. */
enum { HISTORY_CHIRPS = 32, KEPT_CHIRPS = 6 };

/* Peak power over noise. Noise that triggered the filter passes both about once in 10^10 samples.
 */
static const double each_chirp_ratio = 8;
static const double both_chirps_ratio = 28;

enum { MAX_CANDIDATES = 16 };

/* A guess that is out by this many samples loses nothing worth a second look. */
enum { ALIGNED = 2 };

struct bt_beacon_search {
    size_t chirp_samples;
    size_t echo_bins;
    bt_complex *chirps; /* up, then down */
    bt_matched_filter *filter;
    bt_split_fft dechirped; /* twice a chirp long, so that a bin is one sample of delay */
    float *spectra[2];      /* up and down, over the noise */
    bt_complex *history;    /* from history_start up to now */
    bt_tick history_start;
    bt_tick now;
    bool fresh; /* nothing has been fed since the restart */
    bt_tick block_start;
    bt_tick candidates[MAX_CANDIDATES]; /* peaks that wait for their down-chirp, oldest first */
    size_t n_candidates;
    bt_tick last_found;
};

bt_beacon_search *bt_beacon_search_create(const bt_air *air, bt_error *error)
{
    BT_SCOPED bt_beacon_search *search = bt_allocate(1, sizeof *search, error);
    if (!search)
        return NULL;
    const size_t length = search->chirp_samples = bt_chirp_samples(air);
    search->echo_bins = air->echo_samples + 4;
    search->chirps = bt_part(search, 2 * length, sizeof(bt_complex), error);
    search->filter = bt_adopt(search, bt_matched_filter_create(air, error));
    search->spectra[0] = bt_part(search, 2 * length, sizeof(float), error);
    search->spectra[1] = bt_part(search, 2 * length, sizeof(float), error);
    search->history = bt_part(search, HISTORY_CHIRPS * length, sizeof(bt_complex), error);
    if (!bt_is_whole(search) || !bt_split_fft_init(&search->dechirped, search, 2 * length, error))
        return NULL;
    bt_beacon_waveform(air, search->chirps);
    bt_beacon_search_restart(search, 0);
    return bt_keep(&search);
}

/* How far a peak may lie from its beacon: the carrier offset's shift, with room to spare. */
static bt_tick reach(const bt_beacon_search *search)
{
    return (bt_tick)search->chirp_samples / 4;
}

void bt_beacon_search_restart(bt_beacon_search *search, bt_tick tick)
{
    search->fresh = true;
    search->history_start = tick - 2 * reach(search);
    search->block_start = tick - reach(search);
    search->now = tick;
    search->n_candidates = 0;
    search->last_found = INT64_MIN / 2;
}

const bt_complex *bt_beacon_search_history(const bt_beacon_search *search, bt_tick tick)
{
    return search->history + (tick - search->history_start);
}

static bt_tick block_due(const bt_beacon_search *search)
{
    return search->block_start + BT_FILTER_BLOCK_CHIRPS * (bt_tick)search->chirp_samples;
}

static bt_tick candidate_due(const bt_beacon_search *search)
{
    if (search->n_candidates == 0)
        return INT64_MAX;
    return search->candidates[0] + 2 * (bt_tick)search->chirp_samples + reach(search);
}

size_t bt_beacon_search_room(const bt_beacon_search *search)
{
    return BT_MAX(BT_MIN(block_due(search), candidate_due(search)) - search->now, 1);
}

static void next_block(bt_beacon_search *search)
{
    search->block_start += BT_FILTER_HOP_CHIRPS * (bt_tick)search->chirp_samples;
}

static void filter_block(bt_beacon_search *search)
{
    size_t peaks[BT_FILTER_MAX_PEAKS];
    const bt_complex *block = bt_beacon_search_history(search, search->block_start);
    const size_t count = bt_matched_filter_peaks(search->filter, block, peaks);
    for (size_t i = 0; i < count && search->n_candidates < MAX_CANDIDATES; i++)
        search->candidates[search->n_candidates++] = search->block_start + (bt_tick)peaks[i];
    next_block(search);
}

/* Multiplying a chirp away leaves a tone. This fills one spectrum, scaled so that noise is 1. */
static void dechirp(bt_beacon_search *search, bt_tick start, bool down)
{
    const size_t length = search->chirp_samples;
    const bt_complex *samples = bt_beacon_search_history(search, start + (bt_tick)(down * length));
    bt_complex *tone = search->dechirped.block;
    /* Each chirp is the other's conjugate. */
    bt_multiply_without_mean(tone, samples, search->chirps + !down * length, length);
    bt_normalise(tone, length);
    memset(tone + length, 0, length * sizeof *tone);
    bt_split_fft_powers(&search->dechirped, search->spectra[down]);
}

/* Bins are signed. */
static double power_at(const bt_beacon_search *search, bool down, long bin)
{
    return search->spectra[down][bt_split_fft_place(&search->dechirped, (size_t)bin)];
}

static long strongest_bin(const bt_beacon_search *search, bool down)
{
    const long size = (long)search->dechirped.size;
    const long bin =
        (long)bt_split_fft_bin(&search->dechirped, bt_argmax(search->spectra[down], size));
    return bin < size / 2 ? bin : bin - size;
}

/* The top of the parabola through the magnitudes around a bin. */
static double refine_bin(const bt_beacon_search *search, bool down, long bin)
{
    const double below = sqrt(power_at(search, down, bin - 1));
    const double above = sqrt(power_at(search, down, bin + 1));
    const double curvature = 2 * sqrt(power_at(search, down, bin)) - below - above;
    return bin + (curvature > 0 ? fmin(fmax((above - below) / (2 * curvature), -1), 1) : 0);
}

/* With echoes, each chirp may peak on a different one. Their spectra mirror each other, so the
 * right partner of the up-chirp's peak is the one that pairs the other echoes up as well. */
static long matching_down_bin(const bt_beacon_search *search, long up_bin)
{
    const long spread = (long)search->echo_bins;
    const long strongest = strongest_bin(search, true);
    long best = strongest;
    double best_match = 0;
    for (long bin = strongest - spread; bin <= strongest + spread; bin++) {
        double match = 0;
        for (long echo = -spread; echo <= spread; echo++)
            match += power_at(search, false, up_bin - echo) * power_at(search, true, bin + echo);
        if (match > best_match) {
            best_match = match;
            best = bin;
        }
    }
    return best;
}

/* Corrects a guess of the beacon's start. False if the two chirps are not there. */
static bool measure(bt_beacon_search *search, bt_beacon *beacon)
{
    dechirp(search, beacon->start, false);
    const long up_bin = strongest_bin(search, false);
    const double up_power = power_at(search, false, up_bin);
    if (!(up_power > each_chirp_ratio))
        return false;
    dechirp(search, beacon->start, true);
    const long down_bin = matching_down_bin(search, up_bin);
    const double down_power = power_at(search, true, down_bin);
    if (!(down_power > each_chirp_ratio && up_power + down_power > both_chirps_ratio))
        return false;
    /* The carrier offset moves both tones up. A delay moves them apart, a bin each per sample. */
    const double up = refine_bin(search, false, up_bin);
    const double down = refine_bin(search, true, down_bin);
    beacon->clarity = up_power + down_power;
    beacon->start += lround((down - up) / 2);
    beacon->carrier_offset = (down + up) / 2 / search->dechirped.size;
    return fabs(beacon->carrier_offset) < BT_MAX_FOUND_OFFSET;
}

static bool examine_candidate(bt_beacon_search *search, bt_beacon *found)
{
    const bt_tick peak = search->candidates[0];
    memmove(search->candidates, search->candidates + 1, --search->n_candidates * sizeof(bt_tick));
    if (peak < search->last_found + (bt_tick)search->chirp_samples)
        return false;
    /* The second pass, with the chirps lined up, is the accurate one. */
    found->start = peak;
    for (int pass = 0; pass == 0 || (pass == 1 && llabs(found->start - peak) > ALIGNED); pass++)
        if (!measure(search, found) || llabs(found->start - peak) > reach(search))
            return false;
    search->last_found = found->start;
    return true;
}

static void remember(bt_beacon_search *search, const bt_complex *samples, size_t n)
{
    size_t held = search->now - search->history_start;
    /* The first sample stands in for the past, so that a beacon at the very start is found too.
     * Zeros would make a step of the DC offset. */
    for (size_t i = 0; i < held && search->fresh; i++)
        search->history[i] = samples[0];
    search->fresh = false;
    if (held + n > HISTORY_CHIRPS * search->chirp_samples) {
        const size_t kept = KEPT_CHIRPS * search->chirp_samples;
        memmove(search->history, search->history + held - kept, kept * sizeof(bt_complex));
        search->history_start = search->now - (bt_tick)kept;
        held = kept;
    }
    memcpy(search->history + held, samples, n * sizeof(bt_complex));
    search->now += (bt_tick)n;
}

bool bt_beacon_search_feed(bt_beacon_search *search, const bt_complex *samples, size_t n,
                           bt_beacon *found)
{
    remember(search, samples, n);
    if (search->now == block_due(search))
        filter_block(search);
    while (search->now >= candidate_due(search))
        if (examine_candidate(search, found))
            return true;
    return false;
}

void bt_beacon_search_pass(bt_beacon_search *search, const bt_complex *samples, size_t n)
{
    remember(search, samples, n);
    search->n_candidates = 0;
    if (search->now == block_due(search))
        next_block(search);
}
