/* Calibration files: JSON and CSV. */
#include "harness.h"

#include "array/corrections.h"
#include "base/vector.h"

void make_seeds(void)
{
    const bt_calibration three = {3, {1, 0, 0.5F - I}};
    const char *const names[] = {"seed.json", "seed.csv"};
    for (size_t i = 0; i < BT_COUNT(names); i++) {
        expect(bt_calibration_save(scratch_path(names[i]), &three, false, NULL));
        add_file_seed(scratch_path(names[i]));
    }
    add_text_seed("[{'Element': '0', 'gain_db': -1.5, 'phase_deg': 20}, /* the last */]");
}

bool fuzz(fuzz_input input)
{
    bt_error error = {0};
    bt_calibration calibration;
    const bool loaded =
        bt_calibration_load(scratch_file("calibration", input), &calibration, &error);
    if (loaded) {
        const double energy = bt_energy(calibration.responses, calibration.elements);
        expect(calibration.elements <= BEAMTRAIN_MAX_ANTENNAS && energy > 0 && isfinite(energy));
    }
    return accepted_or_explained(loaded, &error);
}
