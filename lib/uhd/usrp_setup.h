// Gives a USRP the settings of a station's testbed.
#ifndef BT_USRP_SETUP_H
#define BT_USRP_SETUP_H

#include "base/throw.h"

#include <jansson.h>

extern "C" {
#include "config/testbed.h"
}

#include <uhd/usrp/multi_usrp.hpp>

// The address names them too, but a B2xx ignores that.
inline void set_references(uhd::usrp::multi_usrp &usrp, const bt_equipment &end)
{
    if (*end.clock_source && usrp.get_clock_source(0) != end.clock_source)
        usrp.set_clock_source(end.clock_source);
    if (*end.time_source && usrp.get_time_source(0) != end.time_source)
        usrp.set_time_source(end.time_source);
}

// An RFNoC radio pays no heed to the stream's arguments, which are all that a B2xx has.
inline void set_packet_size(uhd::usrp::multi_usrp &usrp, const bt_equipment &end)
{
    for (size_t chain = 0; chain < bt_array_chains(&end.array) && end.packet_samples > 0; chain++)
        usrp.set_rx_spp(end.packet_samples, chain);
}

// The subdevice first, as it decides which front ends the rest is for.
inline void tune(uhd::usrp::multi_usrp &usrp, const bt_equipment &end, double sample_rate_hz)
{
    if (*end.subdev) {
        usrp.set_rx_subdev_spec(uhd::usrp::subdev_spec_t(end.subdev));
        usrp.set_tx_subdev_spec(uhd::usrp::subdev_spec_t(end.subdev));
    }
    for (size_t chain = 0; chain < bt_array_chains(&end.array); chain++) {
        usrp.set_rx_rate(sample_rate_hz, chain);
        usrp.set_tx_rate(sample_rate_hz, chain);
        usrp.set_rx_freq(end.frequency_hz, chain);
        usrp.set_tx_freq(end.frequency_hz, chain);
        usrp.set_rx_gain(end.rx_gain_db, chain);
        usrp.set_tx_gain(end.tx_gain_db, chain);
        usrp.set_rx_antenna(end.rx_antenna, chain);
        usrp.set_tx_antenna(end.tx_antenna, chain);
    }
}

#endif
