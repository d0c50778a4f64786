/* Gathers a station's beam switches into steerings, and keeps track of their verdicts. */
#ifndef BT_STEERER_H
#define BT_STEERER_H

#include "station/station.h"

typedef struct {
    const bt_station_outputs *outputs;
    bt_codebook *codebook;
    size_t antennas;
    unsigned chains;
    const bt_array_config *array;
    bt_tick advance; /* see bt_steering */
    /* The steering being gathered. */
    bt_beam beams[BT_MAX_STEERING_BEAMS];
    bt_complex *weights;
    int entries[BT_MAX_STEERING_BEAMS];
    size_t n_beams;
    bt_switch switches[BT_MAX_SWITCHES];
    size_t n_switches;
    bool afresh; /* see bt_steering */

    uint64_t sent;
    uint64_t judged;
    bt_verdict worst;    /* since the last review */
    bt_tick device_time; /* the latest that a verdict has shown */
    unsigned failures_in_a_row;
} bt_steerer;

/* The equipment must outlive it. */
bool bt_steerer_init(bt_steerer *steerer, void *owner, const bt_codebook_config *codebook,
                     const bt_equipment *equipment, const bt_station_outputs *outputs,
                     bt_error *error);

/* At most a batch of slots and one more between sends; for an array with modes, two more. */
void bt_steerer_add(bt_steerer *steerer, bt_tick tick, const bt_beam *beam, bt_array_mode mode);

/* Has the array hold a beam, which no switch asks for yet. Returns its row. */
unsigned bt_steerer_load(bt_steerer *steerer, const bt_beam *beam);

/* A switch for weights[chain][antenna]. A beam is loaded into every chain alike. */
void bt_steerer_add_weights(bt_steerer *steerer, bt_tick tick, const bt_complex *weights,
                            bt_array_mode mode);

/* A switch that changes only the mode, and so is left out for an array that has none. */
void bt_steerer_turn(bt_steerer *steerer, bt_tick tick, const bt_beam *beam, bt_array_mode mode);

void bt_steerer_send(bt_steerer *steerer);

void bt_steerer_take_verdict(bt_steerer *steerer, const bt_verdict *verdict);

/* Whether every steering sent has its verdict. */
bool bt_steerer_idle(const bt_steerer *steerer);

/* The worst verdict since the last review. Those still awaited count as failed. */
bt_verdict bt_steerer_review(bt_steerer *steerer);

#endif
