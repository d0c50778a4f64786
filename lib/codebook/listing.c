#include "codebook/listing.h"

bt_listing bt_listing_of_row(bt_list_use use, unsigned elements, unsigned phase_bits, bool at_ue)
{
    return (bt_listing){use, {.spacing_wavelengths = 0.5}, elements, phase_bits, .at_ue = at_ue};
}

unsigned bt_listing_wide_beams(const bt_listing *listing)
{
    if (listing->table != BT_TABLE_EXPORTED)
        return listing->table == BT_TABLE_WIDE_THEN_NARROW;
    if (listing->elements == 1)
        return 0;
    return listing->room == 0 ? 2 : BT_MIN((listing->room + 8) / 12, 2);
}

static bt_span span_by_keys(const bt_listing *listing)
{
    return bt_span_of(&listing->geometry, listing->elements, NULL);
}

/* Beams a width apart, which is the least that leaves no gap. */
static size_t covering_beams(const bt_span *span)
{
    return bt_lattice(span, span->height > 0 ? 1.07 : 1, BT_MAX_LISTED_BEAMS, NULL);
}

unsigned bt_listing_probes(const bt_listing *listing)
{
    const unsigned elements = listing->elements;
    const bt_span span = span_by_keys(listing);
    const double doublings = log2(elements / 16.0);
    /* A UE searches first, under a beam with no gain, and so needs more. */
    double usual = listing->at_ue ? 15 + 8 * doublings : 12 + 4 * doublings;
    if (doublings < 0)
        usual = BT_MIN(elements + 2, listing->at_ue ? 15 : 12);
    if (listing->table != BT_TABLE_EXPORTED || listing->sweeps)
        usual = fmax(usual, 0.8 * (double)covering_beams(&span));
    const unsigned wanted =
        listing->probes ? listing->probes : BT_MIN(lround(usual), BT_MAX_PROBES);
    return elements == 1 ? 0 : BT_MIN(wanted, listing->room ? listing->room : wanted);
}

unsigned bt_listing_shaped_probes(const bt_listing *listing, const bt_span *span)
{
    const unsigned probes = bt_listing_probes(listing);
    const bool is_free = listing->use == BT_LISTED_FOR_PROBES &&
                         listing->table == BT_TABLE_EXPORTED && !listing->sweeps;
    const double covering = (double)covering_beams(span);
    const bool has_room = listing->room == 0 ||
                          probes + bt_listing_wide_beams(listing) + 1.5 * covering <= listing->room;
    /* Widely spaced elements need all the narrow beams that a store has room for. */
    const double enough = span->height > 0 && span->reach.up < 1 && listing->room ? 0.6 : 0.9;
    return is_free && has_room && probes < enough * covering ? probes : 0;
}

static size_t most_narrow_beams(const bt_listing *listing)
{
    const size_t useful = BT_MIN(4 * listing->elements, BT_MAX_LISTED_BEAMS - BT_MAX_PROBES - 2);
    return listing->elements == 1 ? 1 : useful;
}

/* Evenly over the scan: in azimuth for a row, and otherwise in a square, row by row from the top.
 */
static bt_direction makers_direction(const bt_listing *listing, size_t number, size_t count)
{
    const size_t columns =
        listing->geometry.layout.rows > 1 ? (size_t)ceil(sqrt((double)count)) : count;
    const size_t rows = (count + columns - 1) / columns;
    const size_t row = number / columns;
    const double across =
        columns > 1 ? 2.0 * (double)(number % columns) / (double)(columns - 1) - 1 : 0;
    const double down = rows > 1 ? 2.0 * (double)row / (double)(rows - 1) - 1 : 0;
    return bt_direction_of_degrees(across * listing->scan_deg, -down * fabs(listing->scan_deg));
}

size_t bt_listing_narrow_beams(const bt_listing *listing, const bt_span *span,
                               unsigned shaped_probes, bt_direction *directions)
{
    const size_t room =
        listing->room ? listing->room - bt_listing_wide_beams(listing) - shaped_probes : SIZE_MAX;
    if (listing->table != BT_TABLE_EXPORTED) {
        for (size_t number = 0; directions && number < room; number++)
            directions[number] = makers_direction(listing, number, room);
        return room;
    }
    return bt_lattice(span, BT_NARROW_STEP, BT_MIN(room, most_narrow_beams(listing)), directions);
}

size_t bt_listing_swept_beams(const bt_listing *listing)
{
    const bt_span span = span_by_keys(listing);
    if (listing->patterns)
        return listing->room ? listing->room : most_narrow_beams(listing);
    return bt_listing_narrow_beams(listing, &span, 0, NULL);
}

bool bt_listing_suits_probes(const bt_listing *listing)
{
    const bt_span span = span_by_keys(listing);
    return listing->sweeps || listing->elements == 1 ||
           bt_listing_shaped_probes(listing, &span) > 0 ||
           3 * bt_listing_probes(listing) >= covering_beams(&span);
}
