/* The beams of a listed array: wide ones, then any shaped probes, then narrow ones. An array that
 * selects stored beams holds them in this order.
 *
 * The first wide beam has the highest gain that was found for its worst direction, and the second
 * is strong where the first is weak. Shaped probes have several lobes, for an array whose narrow
 * beams are too many to serve as probes. Narrow beams are matched to the array's response, on a
 * triangular lattice at least half a beamwidth apart: as many as fit, up to four for each element.
 */
#ifndef BT_BEAM_LIST_H
#define BT_BEAM_LIST_H

#include "antenna/model.h"
#include "codebook/listing.h"

enum { BT_CONTROL_BEAMS = 6 };

/* Never changes once it is ready, so threads may share one. */
typedef struct bt_beam_list {
    size_t count;
    size_t elements;
    bt_complex *weights;      /* [entry][element], of unit norm, before calibration */
    bt_direction *directions; /* NAN for a beam that has no one direction */
    unsigned wide_beams;
    unsigned shaped_probes;
    unsigned first_narrow; /* a sweep tries the entries from here on, and a training ends on one */
    unsigned n_probes;

    /* Control frames try these in turn. A UE searches under each of the first `openings`. */
    unsigned control[BT_CONTROL_BEAMS];
    unsigned openings;

    /* What the station believes. Its factors have the calibration's phases still in them. */
    bt_array_model model;
    bt_complex
        turns[BEAMTRAIN_MAX_ANTENNAS]; /* from weights as set to weights before calibration */
    const bt_patterns *beam_patterns;  /* or NULL */
    bool foreign;            /* those are not of our table, and the weights only stand for them */
    const bt_sweeps *sweeps; /* or NULL */
    bool at_ue;
    /* A case is a way in which a user may be placed: a direction, or one of the sweeps. */
    size_t cases;
    bt_direction *case_directions;
    const struct bt_gain_map *map; /* NULL unless the list is ready for the probe scheme */
} bt_beam_list;

bt_beam_list *bt_beam_list_create(const bt_listing *listing, bt_error *error);

/* For beams that are known from sweeps alone, and have no weights. The sweeps must outlive it. */
bt_beam_list *bt_beam_list_of_sweeps(const bt_sweeps *sweeps, bool at_ue, unsigned probes,
                                     unsigned openings, bt_error *error);

/* The amplitude that the station expects from a direction, for each of n rows of weights. `entries`
 * gives their places in the list, or is NULL if they are the list's own rows. */
void bt_beam_list_expect(const bt_beam_list *list, bt_direction from, const bt_complex *weights,
                         const unsigned *entries, size_t n, float *gains);

/* How likely a case is beforehand. Arrays are set up to face their users. */
static inline float bt_beam_list_prior(const bt_beam_list *list, size_t which)
{
    return list->sweeps || list->model.span.height == 0
               ? 1
               : 0.1F + (float)pow(bt_direction_ahead(list->case_directions[which]), 2);
}

/* How far apart two directions are, in the array's beamwidths. 0 for a single antenna. */
static inline double bt_span_widths(const bt_span *span, bt_direction a, bt_direction b)
{
    const double widths = hypot((a.theta - b.theta) * span->width, (a.up - b.up) * span->height);
    return isnan(widths) ? 0 : widths;
}

static inline double bt_beam_list_widths_apart(const bt_beam_list *list, unsigned a, unsigned b)
{
    return bt_span_widths(&list->model.span, list->directions[a], list->directions[b]);
}

/* The narrow beam that points nearest to a direction. */
unsigned bt_beam_list_nearest(const bt_beam_list *list, bt_direction direction);

/* "wide", "probe" or "narrow". */
static inline const char *bt_beam_list_kind(const bt_beam_list *list, size_t entry)
{
    return entry < list->wide_beams ? "wide" : entry < list->first_narrow ? "probe" : "narrow";
}

/* Writes each entry's amplitude in one case, with the strongest narrow beam's as 1. Returns what
 * they were divided by. */
float bt_beam_list_gains(const bt_beam_list *list, size_t which, float *gains);

#endif
