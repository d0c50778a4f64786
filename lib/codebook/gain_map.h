/* From the magnitudes heard on a list's probes to its best narrow beam. For each way in which a
 * user may be placed, the map holds what the probes would hear and which beams would serve. Those
 * cases come from a model, from measured patterns or from earlier sweeps alike. */
#ifndef BT_GAIN_MAP_H
#define BT_GAIN_MAP_H

#include "codebook/beam_list.h"

enum { BT_CANDIDATES = 12 };

typedef struct {
    uint16_t entry;
    float gain; /* an amplitude, against the case's best */
} bt_candidate;

typedef struct bt_gain_map {
    unsigned probes[BT_MAX_PROBES]; /* entries of the list */
    float *probe_gains;             /* [probe][case] */
    float *energies;                /* [case]: of its probes' gains */
    bt_candidate (*candidates)[BT_CANDIDATES];
    float *
        mean_powers; /* [entry]: the most that a sweep averages when this is its best, as a share */
} bt_gain_map;

/* Chooses the probes, and gives the list its map. */
bool bt_beam_list_add_map(bt_beam_list *list, bt_error *error);

typedef struct {
    unsigned entry;
    double confidence;      /* that no other narrow beam is much better */
    double amplitude;       /* that it should be heard with in the first group, over the noise's */
    double rival_amplitude; /* of the best narrow beam, where that is much better */
    bool puzzled; /* no one path explains what was heard: there are more, or the model is wrong */
} bt_beam_estimate;

/* How far a sweep's best beam stands out less than one path would make it, in dB. */
double bt_sweep_shortfall_db(const bt_beam_list *list, unsigned best_entry, double mean_share);

/* How many floats an estimate needs to work in. */
size_t bt_estimate_scratch(const bt_beam_list *list);

/* magnitudes[group][probe] are over the noise's. Each group was sent on another beam, and so has an
 * amplitude of its own. */
bt_beam_estimate bt_estimate_beam(const bt_beam_list *list, const float *magnitudes, size_t groups,
                                  float *scratch);

#endif
