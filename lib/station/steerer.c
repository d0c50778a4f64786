#include "station/steerer.h"

#include "array/beam_table.h"

#include <string.h>

bool bt_steerer_init(bt_steerer *steerer, void *owner, const bt_codebook_config *codebook,
                     const bt_equipment *equipment, const bt_station_outputs *outputs,
                     bt_error *error)
{
    steerer->outputs = outputs;
    steerer->antennas = codebook->elements;
    steerer->array = &equipment->array;
    steerer->chains = bt_array_chains(steerer->array);
    steerer->advance = bt_pin_advance(equipment);
    steerer->device_time = BT_AT_ONCE;
    const size_t rows =
        bt_array_only_selects(steerer->array) ? BT_MAX_STEERING_BEAMS : BT_MAX_STORED_BEAMS;
    steerer->weights =
        bt_part(owner, rows * steerer->chains * steerer->antennas, sizeof(bt_complex), error);
    steerer->codebook =
        steerer->weights ? bt_adopt(owner, bt_codebook_create(codebook, error)) : NULL;
    if (!steerer->codebook)
        return false;
    /* The wide beam is slow to design. Have that over with before the clock runs. */
    const bt_beam wide = bt_beam_wide(0);
    bt_codebook_weights(steerer->codebook, &wide, steerer->weights);
    return true;
}

static bt_complex *row(const bt_steerer *steerer, size_t index)
{
    return steerer->weights + index * steerer->chains * steerer->antennas;
}

static void add_switch(bt_steerer *steerer, bt_tick tick, unsigned index, bt_array_mode mode)
{
    bt_switch *next = &steerer->switches[steerer->n_switches];
    if (steerer->n_switches > 0 && next[-1].beam == index &&
        (next[-1].mode == mode || !bt_array_traits(steerer->array).has_modes))
        return;
    *next = (bt_switch){tick, index, mode};
    steerer->n_switches++;
}

unsigned bt_steerer_load(bt_steerer *steerer, const bt_beam *beam)
{
    unsigned index = 0;
    while (index < steerer->n_beams && !bt_beam_equal(&steerer->beams[index], beam))
        index++;
    if (index == steerer->n_beams) {
        bt_complex *weights = row(steerer, index);
        const bt_beam made = beam->kind == BEAMTRAIN_BEAM_STORED && !steerer->array->list_use
                                 ? bt_beam_table_entry(steerer->array, beam->entry)
                                 : *beam;
        bt_codebook_weights(steerer->codebook, &made, weights);
        for (size_t chain = 1; chain < steerer->chains; chain++)
            memcpy(weights + chain * steerer->antennas, weights,
                   steerer->antennas * sizeof *weights);
        steerer->entries[index] = bt_codebook_entry(steerer->codebook, beam);
        steerer->beams[steerer->n_beams++] = *beam;
    }
    return index;
}

void bt_steerer_add(bt_steerer *steerer, bt_tick tick, const bt_beam *beam, bt_array_mode mode)
{
    add_switch(steerer, tick, bt_steerer_load(steerer, beam), mode);
}

void bt_steerer_add_weights(bt_steerer *steerer, bt_tick tick, const bt_complex *weights,
                            bt_array_mode mode)
{
    const size_t size = steerer->chains * steerer->antennas * sizeof *weights;
    unsigned index = 0;
    while (index < steerer->n_beams && memcmp(row(steerer, index), weights, size) != 0)
        index++;
    if (index == steerer->n_beams) {
        memcpy(row(steerer, index), weights, size);
        steerer->entries[index] = -1;
        steerer->beams[steerer->n_beams++] = bt_beam_pencil(bt_in_plane(NAN)); /* equal to none */
    }
    add_switch(steerer, tick, index, mode);
}

void bt_steerer_turn(bt_steerer *steerer, bt_tick tick, const bt_beam *beam, bt_array_mode mode)
{
    if (bt_array_traits(steerer->array).has_modes)
        bt_steerer_add(steerer, tick, beam, mode);
}

void bt_steerer_send(bt_steerer *steerer)
{
    if (steerer->n_switches == 0)
        return;
    const bt_steering steering = {
        ++steerer->sent,     steerer->n_beams,  steerer->weights,
        steerer->n_switches, steerer->switches, steerer->afresh,
        steerer->chains > 1, steerer->advance,  steerer->array->list_use ? steerer->entries : NULL};
    steerer->afresh = false;
    steerer->n_beams = steerer->n_switches = 0;
    if (steerer->outputs->steer)
        steerer->outputs->steer(steerer->outputs->context, &steering);
}

void bt_steerer_take_verdict(bt_steerer *steerer, const bt_verdict *verdict)
{
    if (verdict->id != steerer->judged + 1 || bt_steerer_idle(steerer))
        return;
    steerer->judged++;
    steerer->worst.result = BT_MAX(steerer->worst.result, verdict->result);
    steerer->worst.late_by = BT_MAX(steerer->worst.late_by, verdict->late_by);
    if (verdict->device_time != BT_AT_ONCE)
        steerer->device_time = verdict->device_time;
}

bool bt_steerer_idle(const bt_steerer *steerer)
{
    return steerer->judged == steerer->sent;
}

bt_verdict bt_steerer_review(bt_steerer *steerer)
{
    bt_verdict worst = steerer->worst;
    if (!bt_steerer_idle(steerer))
        worst.result = BT_STEERING_FAILED;
    steerer->failures_in_a_row =
        worst.result == BT_STEERING_FAILED ? steerer->failures_in_a_row + 1 : 0;
    steerer->judged = steerer->sent;
    steerer->worst = (bt_verdict){0};
    return worst;
}
