/* A beam is shaped one element at a time: each takes the phase that most lowers a cost, summed over
 * a lattice of directions. That works for any response, and for phase shifters of any fineness. */
#include "codebook/shaper.h"

#include "base/random.h"
#include "base/vector/design.h"
#include "codebook/quantise.h"

#include <string.h>

enum { MOST_POINTS = 2048, MOST_LEVEL_BITS = 4, COMMON_PHASES = 8 };

void bt_match_wave(const bt_complex *wave, size_t elements, unsigned phase_bits,
                   bt_complex *weights)
{
    const double step = ldexp(2 * M_PI, -(int)phase_bits);
    double phases[BEAMTRAIN_MAX_ANTENNAS];
    for (size_t n = 0; n < elements; n++)
        phases[n] = -cargf(wave[n]);
    double best = -1;
    /* The odd start keeps an ideal array's phases off the boundaries between levels. */
    for (unsigned common = 0; common < (phase_bits && phase_bits < 5 ? COMMON_PHASES : 1);
         common++) {
        bt_complex tried[BEAMTRAIN_MAX_ANTENNAS];
        double complex sum = 0;
        for (size_t n = 0; n < elements; n++) {
            const double rounded =
                step * round(phases[n] / step + (common + 0.0618) / COMMON_PHASES);
            tried[n] = wave[n] == 0 ? 0 : bt_phasor(phase_bits ? rounded : phases[n]);
            sum += tried[n] * wave[n];
        }
        if (cabs(sum) > best * (1 + BT_TIE)) {
            best = cabs(sum);
            memcpy(weights, tried, elements * sizeof *weights);
        }
    }
    bt_normalise(weights, elements);
}

struct bt_shaper {
    const bt_array_model *model;
    unsigned phase_bits;
    size_t points;
    bt_direction directions[MOST_POINTS];
    /* [element][point], scaled so that weights of magnitude 1 give a mean power of 1 everywhere. */
    bt_complex *waves;
    bt_complex pattern[MOST_POINTS];
    /* The cost is the sum of fill / (power + floor)^2 + spill·power^2. */
    float fills[MOST_POINTS];
    float floors[MOST_POINTS];
    float spills[MOST_POINTS];
};

bt_shaper *bt_shaper_create(const bt_array_model *model, unsigned phase_bits, bt_error *error)
{
    BT_SCOPED bt_shaper *shaper = bt_allocate(1, sizeof *shaper, error);
    if (!shaper)
        return NULL;
    const size_t elements = model->elements;
    shaper->model = model;
    shaper->phase_bits = phase_bits ? BT_MIN(phase_bits, MOST_LEVEL_BITS) : MOST_LEVEL_BITS;
    shaper->points = bt_lattice(&model->span, model->span.height > 0 ? 0.3 : 0.15, MOST_POINTS,
                                shaper->directions);
    shaper->waves = bt_part(shaper, elements * shaper->points, sizeof(bt_complex), error);
    const bt_response response = bt_model_response(model);
    for (size_t point = 0; shaper->waves && point < shaper->points; point++) {
        bt_complex wave[BEAMTRAIN_MAX_ANTENNAS];
        bt_response_wave(&response, shaper->directions[point], wave);
        bt_normalise(wave, elements);
        for (size_t n = 0; n < elements; n++)
            shaper->waves[n * shaper->points + point] = wave[n];
    }
    return bt_keep(&shaper);
}

static const bt_complex *waves_of(const bt_shaper *shaper, size_t element)
{
    return shaper->waves + element * shaper->points;
}

static float cost_after(const bt_shaper *shaper, size_t element, bt_complex change)
{
    const bt_shape shape = {shaper->points, shaper->fills, shaper->floors, shaper->spills};
    return bt_shape_cost(&shape, shaper->pattern, waves_of(shaper, element), change);
}

static void set_pattern(bt_shaper *shaper, const bt_complex *phasors)
{
    memset(shaper->pattern, 0, shaper->points * sizeof *shaper->pattern);
    for (size_t n = 0; n < shaper->model->elements; n++)
        bt_add_scaled(shaper->pattern, waves_of(shaper, n), &phasors[n], shaper->points);
}

/* Begins from the phases that match `wave`. */
static void descend(bt_shaper *shaper, const bt_complex *wave, unsigned passes, bt_complex *weights)
{
    const size_t elements = shaper->model->elements;
    const int levels = 1 << shaper->phase_bits;
    bt_complex turns[1 << MOST_LEVEL_BITS];
    bt_phase_ramp(turns, 0, 2 * M_PI / levels, levels);
    bt_match_wave(wave, elements, shaper->phase_bits, weights);
    bt_scale(weights, 1 / fmaxf(cabsf(weights[bt_strongest(weights, elements)]), 1e-9F), elements);
    set_pattern(shaper, weights);
    float cost = cost_after(shaper, 0, 0);
    for (bool moved = true; moved && passes-- > 0;) {
        moved = false;
        for (size_t n = 0; n < elements; n++) {
            bt_complex best = 0;
            /* A step or two either way, and the far levels more coarsely. */
            for (int level = 1; level < levels; level += level < 2 || level >= levels - 2    ? 1
                                                         : level == 2 || level >= levels - 4 ? 2
                                                                                             : 4) {
                const bt_complex change = weights[n] * (turns[level] - 1);
                const float tried = cost_after(shaper, n, change);
                if (tried < cost * (1 - 10 * BT_TIE))
                    cost = tried, best = change;
            }
            weights[n] += best;
            bt_add_scaled(shaper->pattern, waves_of(shaper, n), &best, shaper->points);
            moved |= best != 0;
        }
    }
    bt_normalise(weights, elements);
}

/* Random phases leave holes that no small change can close. A chirp along each axis has none. */
static void draw_chirp(const bt_array_model *model, bt_random *random, bt_complex *wave)
{
    const bt_response response = bt_model_response(model);
    const bt_position *positions = model->patterns ? model->patterns->positions : model->positions;
    const bt_direction slope = {bt_random_uniform(random, -1, 1), bt_random_uniform(random, -1, 1)};
    const double across = bt_random_uniform(random, 0.6, 1.4) / model->span.width;
    const double down = bt_random_uniform(random, 0.6, 1.4) / fmax(model->span.height, 1);
    bt_response_wave(&response, bt_in_plane(0), wave);
    for (size_t n = 0; n < model->elements; n++) {
        const bt_position at = positions[n];
        wave[n] *= bt_phasor(
            2 * M_PI * (at.x * (slope.theta + across * at.x) + at.y * (slope.up + down * at.y)));
    }
}

static void ask_for_width(bt_shaper *shaper, const float *covered, float floor)
{
    for (size_t point = 0; point < shaper->points; point++) {
        shaper->fills[point] = 1;
        shaper->floors[point] = floor + covered[point];
        shaper->spills[point] = 0;
    }
}

void bt_shape_wide(bt_shaper *shaper, const bt_complex *other, bt_complex *weights)
{
    const size_t elements = shaper->model->elements;
    float covered[MOST_POINTS] = {0};
    if (other)
        set_pattern(shaper, other);
    for (size_t point = 0; other && point < shaper->points; point++)
        covered[point] = 0.25F * (float)elements * bt_power(shaper->pattern[point]);
    bt_random random = bt_random_stream(elements, other != NULL);
    const size_t starts = BT_MAX(BT_MIN(1024 / elements, 32), 1);
    float least = INFINITY;
    for (size_t start = 0; start < starts; start++) {
        bt_complex wave[BEAMTRAIN_MAX_ANTENNAS];
        bt_complex tried[BEAMTRAIN_MAX_ANTENNAS];
        draw_chirp(shaper->model, &random, wave);
        /* A mild cost is easier to descend, and a harsh one shows the holes. */
        ask_for_width(shaper, covered, 0.15F);
        descend(shaper, wave, 12, tried);
        ask_for_width(shaper, covered, 0.02F);
        const float cost = cost_after(shaper, 0, 0);
        if (cost < least * (1 - 10 * BT_TIE)) {
            least = cost;
            memcpy(weights, tried, elements * sizeof *weights);
        }
    }
}

void bt_shape_sectors(bt_shaper *shaper, const bt_span *span, const bt_beam *beam,
                      bt_complex *weights)
{
    const size_t elements = shaper->model->elements;
    const bt_response response = bt_model_response(shaper->model);
    bt_complex start[BEAMTRAIN_MAX_ANTENNAS] = {0};
    bool inside[MOST_POINTS] = {false};
    bool is_narrow = beam->n_sectors == 1;
    for (unsigned i = 0; i < beam->n_sectors; i++) {
        bt_direction reach;
        const bt_direction centre = bt_span_sector(span, beam->layer, beam->sectors[i], &reach);
        for (size_t point = 0; point < shaper->points; point++)
            inside[point] |=
                fabs(shaper->directions[point].theta - centre.theta) < reach.theta + 1e-9 &&
                fabs(shaper->directions[point].up - centre.up) < reach.up + 1e-9;
        is_narrow &= reach.theta * span->width < 0.51 && reach.up * span->height < 0.51;
        bt_complex wave[BEAMTRAIN_MAX_ANTENNAS];
        const bt_complex phase = bt_phasor(i * i);
        bt_response_wave(&response, bt_direction_visible(centre), wave);
        bt_add_scaled(start, wave, &phase, elements);
    }
    float covered = 0;
    for (size_t point = 0; point < shaper->points; point++)
        covered += (float)inside[point];
    const float level = fminf((float)shaper->points / fmaxf(covered, 1), (float)elements);
    for (size_t point = 0; point < shaper->points; point++) {
        shaper->fills[point] = inside[point] ? level * level : 0;
        shaper->floors[point] = 0.3F * level;
        shaper->spills[point] = inside[point] ? 0 : 4 / (level * level);
    }
    descend(shaper, start, is_narrow || covered == 0 ? 0 : 6, weights);
}
