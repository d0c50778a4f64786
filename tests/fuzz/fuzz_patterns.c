/* Patterns files, and the list of beams that a station makes from one. */
#include "harness.h"

#include "base/vector.h"
#include "codebook/gain_map.h"

enum { ELEMENTS = 2, STORED_BEAMS = 2 };

void make_seeds(void)
{
    add_text_seed(
        "azimuth_deg,elevation_deg,element,gain_db,phase_deg\n"
        "-20,0,1,0,0\n-20,0,2,-1,-60\n0,30,1,0,0\n0,30,2,0,0\n25,-10,1,-2,0\n25,-10,2,0,75\n");
    add_text_seed("# beamtrain patterns, version 1\nbeam;azimuth_deg;gain_db\n"
                  "0;-30;0\n1;-30;-9,5\n0;0;-3\n1;0;-3\n0;170;-inf\n1;170;0\n");
}

bool fuzz(fuzz_input input)
{
    bt_error error = {0};
    bt_listing listing = bt_listing_of_row(BT_LISTED_FOR_SWEEP, ELEMENTS, 0, false);
    listing.room = STORED_BEAMS;
    listing.patterns = scratch_file("patterns", input);
    BT_SCOPED bt_beam_list *list = bt_beam_list_create(&listing, &error);
    if (list) {
        expect(list->count <= STORED_BEAMS && list->first_narrow < list->count);
        expect(isfinite(bt_energy(list->weights, list->count * ELEMENTS)));
    }
    return accepted_or_explained(list, &error);
}
