/* Carries samples from one emulated station to another: through the sender's beam as it was when
 * they left, along each path with its delay, and through the receiver's beam as they arrive. */
#ifndef BT_PROPAGATION_H
#define BT_PROPAGATION_H

#include "channel/channel.h"
#include "emulator/coupling.h"
#include "emulator/gpio_bank.h"
#include "emulator/oscillator.h"
#include "emulator/transmitter.h"

/* A sample between two ticks is interpolated from this many on each side. */
enum { BT_INTERPOLATION_REACH = 8 };

typedef struct {
    bt_usrp_model usrp;
    bt_clock clock;
    bt_oscillator *oscillator; /* NULL for one with no phase noise */
    double carrier_offset;     /* as a share of the sample rate */
    size_t antennas;
    bt_aperture aperture;
    /* Each RF chain has phase shifters for all the antennas. Panels stand in a row, edge to edge.
     */
    size_t chains;
    bt_architecture architecture;
    double chain_phases[BT_MAX_CHAINS][2]; /* by bt_array_mode */
    bt_gpio_bank *bank;
    bt_transmitter transmitter;
    unsigned hindrances; /* for its host to suffer: see wire.h */
} bt_radio;

/* The clock by which its samples pass the antenna, on their way out or in. */
static inline bt_clock bt_antenna_clock(const bt_radio *radio, bt_array_mode direction)
{
    const double lag =
        direction == BT_TRANSMIT ? -radio->usrp.tx_delay_samples : radio->usrp.rx_delay_samples;
    return (bt_clock){radio->clock.start_tick + lag, radio->clock.speed};
}

typedef struct bt_propagation bt_propagation;

/* Between one of the BS's chains and one UE, in both directions. */
bt_propagation *bt_propagation_create(const bt_radio *bs, size_t chain, const bt_radio *ue,
                                      size_t max_paths, size_t max_delay_samples, bt_error *error);

/* Copies the paths, with every gain multiplied by `scale`. */
void bt_propagation_set_channel(bt_propagation *link, bt_channel channel, double scale,
                                double sample_rate_hz);

/* Adds what arrives in n of the receiver's samples, from its `tick` on. The sender must have run
 * BT_INTERPOLATION_REACH past them, and still remember what the longest path brings. */
void bt_propagation_add(bt_propagation *link, bool uplink, bt_tick tick, bt_complex *samples,
                        size_t n);

#endif
