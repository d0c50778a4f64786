#include "codebook/cache.h"

enum { SET_BITS = 5, WAYS = 8, ENTRIES = WAYS << SET_BITS };

struct bt_cache {
    size_t antennas;
    uint64_t requests;
    uint64_t last_request[ENTRIES]; /* 0: empty */
    uint32_t hashes[ENTRIES];
    bool is_wide[ENTRIES];
    bt_beam beams[ENTRIES]; /* large, and so seldom looked at */
    bt_complex codewords[];
};

bt_cache *bt_cache_create(size_t antennas, bt_error *error)
{
    bt_cache *cache =
        bt_allocate(1, sizeof *cache + ENTRIES * antennas * sizeof(bt_complex), error);
    if (cache)
        cache->antennas = antennas;
    return cache;
}

static uint32_t hash_of(const bt_beam *beam)
{
    const uint32_t golden_ratio = 0x9E3779B9;
    /* Wide beams differ only in their shift, a multiple of 2 / antennas. */
    uint32_t hash =
        (beam->layer + (int)(beam->direction.theta * BEAMTRAIN_MAX_ANTENNAS)) * golden_ratio;
    for (unsigned i = 0; i < beam->n_sectors; i++)
        hash = (hash + beam->sectors[i]) * golden_ratio;
    return hash;
}

/* Empty entries go first and wide beams, which take milliseconds to design, go last. */
static uint64_t worth(const bt_cache *cache, size_t entry)
{
    const uint64_t age = cache->last_request[entry];
    return age > 0 && cache->is_wide[entry] ? age + UINT64_MAX / 2 : age;
}

bt_complex *bt_cache_place(bt_cache *cache, const bt_beam *beam, bool *found)
{
    const uint32_t hash = hash_of(beam);
    const size_t first = (size_t)(hash >> (32 - SET_BITS)) * WAYS;
    size_t chosen = first;
    *found = false;
    for (size_t entry = first; entry < first + WAYS && !*found; entry++) {
        *found = cache->hashes[entry] == hash && cache->last_request[entry] > 0 &&
                 bt_beam_equal(&cache->beams[entry], beam);
        chosen = *found ? entry : first;
    }
    if (!*found) {
        for (size_t entry = first; entry < first + WAYS; entry++)
            chosen = worth(cache, entry) < worth(cache, chosen) ? entry : chosen;
        cache->beams[chosen] = *beam;
        cache->hashes[chosen] = hash;
        cache->is_wide[chosen] = beam->kind == BEAMTRAIN_BEAM_WIDE;
    }
    cache->last_request[chosen] = ++cache->requests;
    return cache->codewords + chosen * cache->antennas;
}
