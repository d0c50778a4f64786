/* Tables of sweeps: NumPy and both kinds of CSV, and the slots that `learn` gathers them from. */
#include "harness.h"

#include "playback/slot_sweeps.h"

#include <math.h>
#include <string.h>

void make_seeds(void)
{
    BT_SCOPED bt_sweeps *two = bt_sweeps_create(2, 3, 2, NULL);
    for (size_t i = 0; i < 12; i++)
        two->powers[i] = 1 / (1.0F + (float)i);
    expect(bt_sweeps_save(scratch_path("seed.npy"), two, false, NULL));
    add_file_seed(scratch_path("seed.npy"));
    add_text_seed("b0,b1,b2\n0.1,1,0.2\n3e-2,0,0.5\n");
    add_text_seed("sweep,bs_beam,ue_beam,power\n0,0,0,1\n0,1,0,0.5\n0,0,1,0.1\n0,1,1,0\n");
    add_text_seed("training,round,bs_codeword,entry,on_time,power_dbfs\n"
                  "0,0,0,2,1,-20\n0,0,0,3,1,-31\n0,0,1,2,1,-40\n0,0,1,3,1,-35\n1,0,0,2,0,-20\n");
}

static bool is_sound(const bt_sweeps *sweeps)
{
    for (size_t i = 0; sweeps && i < sweeps->count * sweeps->bs_beams * sweeps->ue_beams; i++)
        expect(sweeps->powers[i] >= 0 && isfinite(sweeps->powers[i]));
    return sweeps;
}

bool fuzz(fuzz_input input)
{
    bt_error error = {0};
    bool accepted = false;
    for (int in_db = 0; in_db < 2; in_db++) {
        BT_SCOPED bt_sweeps *table = bt_sweeps_load(scratch_file("sweeps", input), in_db, &error);
        accepted |= accepted_or_explained(is_sound(table), &error);
    }
    BT_SCOPED char *text = bt_allocate(input.size + 1, 1, NULL);
    memcpy(text, input.bytes, input.size);
    BT_SCOPED bt_sweeps *gathered = bt_sweeps_of_slots(text, &(size_t){0}, &error);
    return accepted_or_explained(is_sound(gathered), &error) || accepted;
}
