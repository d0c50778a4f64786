/* A sweep whose every power reaches the BS. A station runs it on request, beside its own scheme.
 * All pairs are measured first, and further rounds then fetch the powers, a byte for each. Its
 * rounds are numbered from BEAMTRAIN_MAX_ROUNDS, by which a UE knows it. */
#ifndef BT_POWER_MAP_H
#define BT_POWER_MAP_H

#include "schemes/scheme.h"

enum { BT_MAX_MAP_PAIRS = 1 << 18 };

typedef struct bt_power_map {
    /* This end's beams. */
    unsigned beams;
    bt_beam (*beam)(const void *context, unsigned number);
    const void *context;
    /* At the BS. A UE with fewer beams than this tries its own again. */
    unsigned ue_beams;
    uint8_t *told; /* [user][bt_power_map_bytes] */
} bt_power_map;

extern const bt_scheme bt_power_map_scheme;

static inline bool bt_is_map_round(const bt_round *round)
{
    return round->index >= BEAMTRAIN_MAX_ROUNDS;
}

/* False for a round that only fetches. */
bool bt_power_map_measures(const bt_power_map *map, const bt_round *round);

size_t bt_power_map_bytes(const bt_power_map *map);

/* As a UE told them. The pairs are in the order of the slots. */
double bt_power_map_dbfs(const bt_power_map *map, unsigned user, size_t pair);
double bt_power_map_noise_dbfs(const bt_power_map *map, unsigned user);

/* Where one of an array's narrow beams points. */
bt_outcome bt_outcome_on(const bt_codebook_config *array, const bt_beam *beam);

#endif
