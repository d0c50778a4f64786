// A testbed's array as a path meets it, for the blocks that stand in for the air.
#ifndef BT_APERTURE_H
#define BT_APERTURE_H

#include "blocks/glue.h"

extern "C" {
#include "array/loaded.h"
#include "emulator/coupling.h"
}

namespace gr::beamtrain
{

// Weights of unit norm, and their place in the array's list or else -1.
struct held_beam {
    std::vector<gr_complex> weights;
    int entry = -1;
};

class aperture
{
public:
    aperture() = default;

    explicit aperture(const bt_array_config &array)
    {
        if (*array.patterns)
            d_patterns = own(bt_array_patterns_load, &array, array.patterns);
        bt_aperture_init(&d_core, &array, nullptr, d_patterns.get(), array.geometry.elevation_deg);
    }

    gr_complex response(const held_beam &beam, bt_direction from) const
    {
        gr_complex sum;
        bt_couple(&d_core, beam.weights.data(), beam.entry, from, &sum);
        return d_patterns && d_patterns->of_beams ? sum / std::sqrt(float(d_core.elements)) : sum;
    }

private:
    owned<bt_patterns> d_patterns;
    bt_aperture d_core{};
};

} // namespace gr::beamtrain

#endif
