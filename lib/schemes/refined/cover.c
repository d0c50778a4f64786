#include "schemes/refined/cover.h"

#include <beamtrain/codewords.h>

#include <math.h>

/* Points in a row, which may wrap round from theta 1 to -1. */
typedef struct {
    unsigned first;
    unsigned width;
    float mass;
} span;

static float mass_of(const bt_marginal *marginal, unsigned first, unsigned width)
{
    float mass = 0;
    for (unsigned i = first; i < first + width; i++)
        mass += marginal->mass[i < marginal->points ? i : i - marginal->points];
    return mass;
}

static span heaviest(const bt_marginal *marginal, unsigned width, unsigned stride)
{
    span best = {0, width, -1};
    for (unsigned first = 0; first < marginal->points; first += stride) {
        const float mass = mass_of(marginal, first, width);
        if (mass > best.mass)
            best = (span){first, width, mass};
    }
    return best;
}

/* The narrowest sector that holds `enough`, or failing that the heaviest of the widest layer. */
static span narrowest(const bt_marginal *marginal, unsigned widest_layer, float enough)
{
    for (unsigned layer = bt_log2(marginal->antennas);; layer--) {
        const span sector =
            heaviest(marginal, marginal->points >> layer, marginal->points >> layer);
        if (sector.mass >= enough || layer == widest_layer)
            return sector;
    }
}

static bt_sector sector_of(const bt_marginal *marginal, span sector)
{
    unsigned layer = 0;
    while (marginal->points >> layer > sector.width)
        layer++;
    return (bt_sector){layer, (sector.first << layer) / marginal->points};
}

static void take(bt_marginal *marginal, span from, float mass)
{
    const float kept = from.mass > mass ? 1 - mass / from.mass : 0;
    for (unsigned i = from.first; i < from.first + from.width; i++)
        marginal->mass[i % marginal->points] *= kept;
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
    const float all = mass_of(marginal, 0, marginal->points);
    for (unsigned i = 0; i < count; i++) {
        const float share = mass_of(marginal, 0, marginal->points) / (count - i);
        const float enough = thoroughness * share;
        span chosen = heaviest(marginal, marginal->points / marginal->antennas, 1);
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
    const bt_marginal sharp = *marginal;
    const float spill = 0.1F;
    for (unsigned i = 0; i < points; i++)
        marginal->mass[i] +=
            spill * (sharp.mass[(i + reach) % points] + sharp.mass[(i + points - reach) % points]);
}

void bt_cover_with_sectors(bt_marginal *marginal, bt_question question, double thoroughness,
                           bt_sector *sectors)
{
    blur(marginal);
    const float all = mass_of(marginal, 0, marginal->points);
    for (unsigned i = 0; i < question.sectors; i++) {
        const float left = mass_of(marginal, 0, marginal->points);
        const span chosen = narrowest(marginal, question.widest_layer,
                                      thoroughness * left / (question.sectors - i));
        /* A lobe costs every user gain, so it must not be much less likely than a blind guess. */
        const bool worth_it = i == 0 || chosen.mass / all > 0.3 * chosen.width / marginal->points;
        sectors[i] = worth_it ? sector_of(marginal, chosen) : (bt_sector){0, 0};
        take(marginal, chosen, chosen.mass);
    }
}
