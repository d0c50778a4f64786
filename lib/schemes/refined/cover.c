#include "schemes/refined/cover.h"

#include <beamtrain/codewords.h>

#include "base/vector.h"

#include <string.h>

/* Points in a row, which may wrap round from theta 1 to -1. */
typedef struct {
    unsigned first;
    unsigned width;
    float mass;
} span;

static float total_mass(const bt_marginal *marginal)
{
    return bt_sum_real(marginal->mass, marginal->points);
}

static span heaviest_beam(const bt_marginal *marginal)
{
    const size_t points = marginal->points, width = points / marginal->antennas;
    float masses[BT_BELIEF_MOST_POINTS];
    memcpy(masses, marginal->mass, points * sizeof *masses);
    for (size_t offset = 1; offset < width; offset++) {
        bt_add_weighted(masses, marginal->mass + offset, 1, points - offset);
        bt_add_weighted(masses + points - offset, marginal->mass, 1, offset);
    }
    const size_t first = bt_argmax(masses, points);
    return (span){first, width, masses[first]};
}

/* The narrowest sector that holds `enough`, or failing that the heaviest of the widest layer. */
static span narrowest(const bt_marginal *marginal, unsigned widest_layer, float enough)
{
    const size_t beams = marginal->antennas, points_per_beam = marginal->points / beams;
    float masses[BEAMTRAIN_MAX_ANTENNAS];
    memset(masses, 0, beams * sizeof *masses);
    for (size_t offset = 0; offset < points_per_beam; offset++)
        for (size_t beam = 0; beam < beams; beam++)
            masses[beam] += marginal->mass[beam * points_per_beam + offset];
    for (unsigned layer = bt_log2(marginal->antennas);; layer--) {
        const size_t sectors = (size_t)1 << layer;
        if (layer <= widest_layer || bt_largest(masses, sectors) >= enough) {
            const unsigned heaviest = bt_argmax(masses, sectors);
            const unsigned width = marginal->points >> layer;
            return (span){heaviest * width, width, masses[heaviest]};
        }
        for (size_t i = 0; i < sectors / 2; i++)
            masses[i] = masses[2 * i] + masses[2 * i + 1];
    }
}

static bt_sector sector_of(const bt_marginal *marginal, span sector)
{
    unsigned layer = 0;
    while (marginal->points >> layer > sector.width)
        layer++;
    return (bt_sector){layer, sector.first / BT_MAX(sector.width, 1)};
}

static void take(bt_marginal *marginal, span from, float mass)
{
    const float kept = from.mass > mass ? 1 - mass / from.mass : 0;
    for (unsigned i = from.first; i < from.first + from.width; i++)
        marginal->mass[i < marginal->points ? i : i - marginal->points] *= kept;
}

static double mean_theta(const bt_marginal *marginal, span of)
{
    double moment = 0;
    for (unsigned i = 0; i < of.width; i++)
        moment += i * marginal->mass[(of.first + i) % marginal->points];
    const double offset = of.mass > 0 ? moment / of.mass : 0;
    return beamtrain_beam_theta(marginal->points, of.first) + 2 * offset / marginal->points;
}

void bt_cover_with_beams(bt_marginal *marginal, unsigned count, double thoroughness,
                         double lean_beams, bt_beam *beams)
{
    const float all = total_mass(marginal);
    for (unsigned i = 0; i < count; i++) {
        const float share = total_mass(marginal) / (count - i);
        const float enough = thoroughness * share;
        span chosen = heaviest_beam(marginal);
        if (chosen.mass >= enough) {
            /* A pencil beam is flat at its peak. Its slopes tell where a known path lies. */
            const double certainty = chosen.mass / (all * (count - i) / count + 1e-30);
            const double lean = lean_beams * fmin(certainty * certainty, 1);
            const double side = i % 2 ? 2.0 : -2.0;
            const double theta = mean_theta(marginal, chosen) + side * lean / marginal->antennas;
            beams[i] = bt_beam_pencil(bt_in_plane(remainder(theta, 2)));
        } else {
            chosen = narrowest(marginal, 1, enough);
            const bt_sector sector = sector_of(marginal, chosen);
            beams[i] = bt_beam_sector(sector.layer, sector.sector);
        }
        take(marginal, chosen, share);
    }
}

/* Spills some mass half a beam either way, so that a known path asks for both its beams. */
static void blur(bt_marginal *marginal)
{
    const unsigned points = marginal->points;
    const unsigned reach = (points / marginal->antennas + 1) / 2;
    const float spill = 0.1F;
    float sharp[BT_BELIEF_MOST_POINTS + 8]; /* with `reach` more at each end, round the circle */
    memcpy(sharp, marginal->mass + points - reach, reach * sizeof *sharp);
    memcpy(sharp + reach, marginal->mass, points * sizeof *sharp);
    memcpy(sharp + reach + points, marginal->mass, reach * sizeof *sharp);
    for (size_t i = 0; i < points; i++)
        marginal->mass[i] += spill * (sharp[i + 2 * reach] + sharp[i]);
}

void bt_cover_with_sectors(bt_marginal *marginal, bt_question question, double thoroughness,
                           bt_sector *sectors)
{
    blur(marginal);
    const float all = total_mass(marginal);
    for (unsigned i = 0; i < question.sectors; i++) {
        const float left = total_mass(marginal);
        const span chosen = narrowest(marginal, question.widest_layer,
                                      thoroughness * left / (question.sectors - i));
        /* A lobe costs every user gain, so it must not be much less likely than a blind guess. */
        const bool worth_it = i == 0 || chosen.mass / all > 0.3 * chosen.width / marginal->points;
        sectors[i] = worth_it ? sector_of(marginal, chosen) : (bt_sector){0, 0};
        take(marginal, chosen, chosen.mass);
    }
}
