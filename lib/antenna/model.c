#include "antenna/model.h"

#include "base/vector.h"

/* Table 7.3-1 of 3GPP TR 38.901, as an amplitude. */
static float tr38901_element(bt_direction from)
{
    const double beamwidth_deg = 65, floor_db = 30, peak_dbi = 8;
    const double off_db =
        12 * pow(hypot(bt_azimuth_deg(from), bt_elevation_deg(from)) / beamwidth_deg, 2);
    return (float)sqrt(bt_from_db(peak_dbi - fmin(off_db, floor_db)));
}

static void wave_of(const bt_response *array, bt_direction from, bt_complex *wave)
{
    const bt_array_model *model = array->table;
    if (model->patterns) {
        bt_patterns_at(model->patterns, from, wave);
    } else {
        const float gain = model->element == BT_TR38901 ? tr38901_element(from) : 1;
        for (size_t n = 0; n < model->elements; n++)
            wave[n] =
                gain *
                bt_phasor(2 * M_PI *
                          (model->positions[n].x * from.theta + model->positions[n].y * from.up));
    }
    if (!model->patterns || !model->patterns->of_beams)
        bt_multiply(wave, wave, model->factors, model->elements);
}

void bt_model_init(bt_array_model *model, const bt_geometry *geometry, unsigned elements,
                   const bt_patterns *patterns)
{
    model->elements = elements;
    model->element = geometry->element;
    model->patterns = patterns;
    model->span = bt_span_of(geometry, elements, patterns);
    bt_geometry_positions(geometry, elements, model->positions);
    bt_element_place places[BEAMTRAIN_MAX_ANTENNAS];
    bt_geometry_places(geometry, elements, places);
    for (size_t n = 0; n < elements; n++)
        model->factors[n] = places[n].live;
}

bt_response bt_model_response(const bt_array_model *model)
{
    return (bt_response){model->patterns ? model->patterns->ports : model->elements, 1, wave_of,
                         model};
}
