/* An array in two angles, or one that is not ideal, works from a fixed list of beams. This is what
 * the testbed file says of that list. It needs no other file, so every station knows it of all. */
#ifndef BT_LISTING_H
#define BT_LISTING_H

#include "antenna/lattice.h"
#include "antenna/sweeps.h"

enum { BT_MAX_PROBES = 64 };

/* Narrow beams lie this many beamwidths apart, where there is room. */
#define BT_NARROW_STEP 0.5

typedef enum { BT_TABLE_EXPORTED, BT_TABLE_NARROW, BT_TABLE_WIDE_THEN_NARROW } bt_table_kind;

typedef enum {
    BT_UNLISTED, /* an ideal array that steers in azimuth, and makes each beam when asked */
    BT_LISTED_FOR_SWEEP,
    BT_LISTED_FOR_PROBES,
    BT_LISTED_FOR_SECTORS, /* only the wide beams come from the list */
} bt_list_use;

typedef struct {
    bt_list_use use;
    bt_geometry geometry;
    unsigned elements;
    unsigned phase_bits; /* 0: any phase */
    unsigned room;       /* in the array's store; 0 if it is sent each beam */
    bt_table_kind table;
    double scan_deg; /* of the maker's beams */
    unsigned probes; /* 0: as many as suit the array */
    bool at_ue;
    /* Each file may be NULL. */
    const char *patterns;
    const char *calibration;
    double equalise_db;
    const char *sweeps; /* to learn from */
} bt_listing;

/* A full row at half a wavelength. */
bt_listing bt_listing_of_row(bt_list_use use, unsigned elements, unsigned phase_bits, bool at_ue);

unsigned bt_listing_wide_beams(const bt_listing *listing);

/* The slots that this end's search takes; 0 for a single antenna. */
unsigned bt_listing_probes(const bt_listing *listing);

/* Narrow beams make the best probes, but only where that many can cover every direction. Shaped
 * ones take their place if the store has room for both. */
unsigned bt_listing_shaped_probes(const bt_listing *listing, const bt_span *span);

/* Narrow probes also hear through their side lobes, so a third of a covering set will do. */
bool bt_listing_suits_probes(const bt_listing *listing);

/* The maker's narrow beams, or ours beside so many shaped probes. `directions` may be NULL. */
size_t bt_listing_narrow_beams(const bt_listing *listing, const bt_span *span,
                               unsigned shaped_probes, bt_direction *directions);

/* How many beams a sweep tries, or at most, if the patterns decide. */
size_t bt_listing_swept_beams(const bt_listing *listing);

#endif
