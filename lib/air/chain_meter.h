/* Measures the slots on a receiver's further RF chains. Burst sync runs on chain 0 alone: the
 * others share its clock and carrier, and so its marks. */
#ifndef BT_CHAIN_METER_H
#define BT_CHAIN_METER_H

#include "air/meter.h"

typedef struct bt_chain_meter bt_chain_meter;

/* `chains` counts chain 0. */
bt_chain_meter *bt_chain_meter_create(const bt_air *air, size_t chains, bt_error *error);
void bt_chain_meter_destroy(bt_chain_meter *meter);

/* Call each of these beside its namesake of chain 0's bt_meter. */
void bt_chain_meter_restart(bt_chain_meter *meter, bt_tick tick);

/* The offset is read with a frame's mark. */
void bt_chain_meter_mark(bt_chain_meter *meter, const bt_mark *mark, double carrier_offset);

/* Takes n samples as received, from `offset` on, of chains[1] and above. `first` is what chain 0's
 * meter returned for them. Returns those slots with the gains of every chain, or NULL. */
const bt_slots *bt_chain_meter_process(bt_chain_meter *meter, const bt_complex *const *chains,
                                       size_t offset, size_t n, const bt_slots *first);

#endif
