/* Codebook files: JSON, both layouts of CSV, and NumPy. */
#include "harness.h"

#include "base/vector.h"
#include "codebook/files.h"

#include <stdlib.h>

void make_seeds(void)
{
    bt_complex values[] = {1, I, -1, 0.5F - I};
    const bt_codewords two = {.count = 2, .antennas = 2, .values = values};
    const char *const names[] = {"seed.json", "seed.csv", "seed.npy"};
    for (size_t i = 0; i < BT_COUNT(names); i++) {
        expect(bt_codewords_save(scratch_path(names[i]), &two, false, NULL));
        add_file_seed(scratch_path(names[i]));
    }
    add_text_seed("[['1-2j', {'re': 1, 'im': 0}], [{'real': 0, 'imag': 1}, [0, 1],]] // mine");
    add_text_seed("(1,0);(0.5, -2)\n(0,1);(1,1)\n");
    add_text_seed("element,re,im\n0,1,0\n1,0,-1\n");
    add_text_seed("0,1\n(1+0j), 0.5 - 2i\n# next\n-j;1e-3\n");
    add_text_seed("codeword;element;magnitude;phase_deg\n1;1;1;22,5\n1;2;0,5;-90\n");
}

bool fuzz(fuzz_input input)
{
    bt_error error = {0};
    bt_codewords codewords;
    const bool loaded = bt_codewords_load(scratch_file("codebook", input), &codewords, &error);
    for (size_t row = 0; loaded && row < codewords.count; row++)
        expect(fabs(bt_energy(bt_codewords_row(&codewords, row), codewords.antennas) - 1) < 1e-3);
    bt_free(codewords.values);
    return accepted_or_explained(loaded, &error);
}
