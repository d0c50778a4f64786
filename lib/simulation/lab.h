/* All that a scheme is simulated on but the channel: the stations' arrays, and their timing. */
#ifndef BT_LAB_H
#define BT_LAB_H

#include "array/driver.h"
#include "schemes/scheme.h"

/* One station's array, as it is steered and as it truly responds. Waves and codewords run over its
 * ports: the elements, or the stored beams where those were measured. */
typedef struct {
    bt_codebook_config codebook;
    const bt_array_config *array; /* NULL for beams that are known from sweeps alone */
    bt_array_model truth;
    size_t ports;
    bool ports_are_beams;
    size_t swept_beams;
    bt_complex *sweep; /* [swept_beams][ports]: the codewords of the yardstick */
} bt_end;

/* The array must outlive it. `true_patterns` is a file, or NULL if the station's belief is true. */
bt_end *bt_end_create(const bt_array_config *array, const bt_codebook_config *codebook,
                      const char *true_patterns, bt_error *error);

/* Threads share one. */
typedef struct {
    bt_scheme_config training;
    /* By station: the BS, then each user. NULL for the ideal rows that `training` describes. */
    const bt_end *ends[1 + BEAMTRAIN_MAX_USERS];
    /* How long a round lasts, or with NULL the rest of a training. May itself be NULL. */
    double (*duration_ms)(const void *context, const bt_plan *plan);
    const void *context;
} bt_lab;

/* Ideal rows, with lists of beams if the scheme needs them. Those belong to `owner`. */
bool bt_lab_of_rows(bt_lab *lab, void *owner, const bt_scheme *scheme, const bt_scheme_config *rows,
                    bt_error *error);

static inline const bt_codebook_config *bt_lab_codebook(const bt_lab *lab, unsigned station)
{
    return lab->ends[station] ? &lab->ends[station]->codebook
           : station          ? &lab->training.ue
                              : &lab->training.bs;
}

static inline size_t bt_lab_ports(const bt_lab *lab, unsigned station)
{
    return lab->ends[station] ? lab->ends[station]->ports
                              : bt_codeword_length(bt_lab_codebook(lab, station));
}

#endif
