/* The BS's designs, with no cache before them. */
#include "probe.h"

#include <beamtrain/codewords.h>

/* masks and codewords are [count][antennas]. A hybrid has two chains, and AMCF takes no mask. */
PROBE probe_codewords(const char *design, size_t phase_bits, const bool *masks, size_t count,
                      size_t antennas, bt_complex *codewords)
{
    const bool multilobe = strcmp(design, "multilobe") == 0;
    const bool hybrid = strcmp(design, "hybrid") == 0;
    const bool amcf = strcmp(design, "amcf") == 0;
    bt_error error;
    beamtrain_designer *designer = beamtrain_designer_create(antennas, &error);
    assert_ok(designer && beamtrain_designer_set_phase_bits(designer, phase_bits, &error), error);
    memset(codewords, 0, count * antennas * sizeof *codewords); /* a first write costs a fault */
    bool made = true;
    double seconds = -cpu_seconds();
    for (size_t i = 0; i < count && made; i++, masks += antennas, codewords += antennas) {
        if (multilobe)
            made = beamtrain_design_multilobe(designer, masks, codewords, &error);
        else if (amcf)
            made = beamtrain_design_amcf(designer, -1 + (double)i / count, 0.5, codewords, &error);
        else if (hybrid)
            made = beamtrain_design_hybrid(designer, masks, 2, NULL, NULL, codewords, &error);
        else
            made = beamtrain_design_phase_only(designer, masks, codewords, &error);
    }
    seconds += cpu_seconds();
    assert_ok(made, error);
    beamtrain_designer_destroy(designer);
    return seconds;
}

/* A designer keeps its wide beam, so each is made by a new one. */
PROBE probe_wide_beam(size_t antennas)
{
    bt_complex codeword[BEAMTRAIN_MAX_ANTENNAS];
    beamtrain_designer *designer = beamtrain_designer_create(antennas, NULL);
    double seconds = -cpu_seconds();
    beamtrain_design_wide(designer, codeword);
    seconds += cpu_seconds();
    beamtrain_designer_destroy(designer);
    return seconds;
}
