// The messages that pass between the blocks, in both directions. docs/blocks.md lists their keys.
// Reading one that is malformed throws.
#ifndef BT_MESSAGES_H
#define BT_MESSAGES_H

#include "blocks/glue.h"

namespace gr::beamtrain
{

bt_payload read_payload(const pmt::pmt_t &vector);

bt_reception read_reception(const pmt::pmt_t &message);

pmt::pmt_t frame_message(const bt_reception &reception, size_t slots);
pmt::pmt_t stray_message(const bt_reception &stray, bool readable);
pmt::pmt_t event_message(const bt_event &event); // of time, a gap or slots
pmt::pmt_t wrong_rate_message(double rate_hz);

// Gives a station any of those.
void deliver_measurement(const pmt::pmt_t &message, bt_station *station);

// And what the USRP Sink says on its port async_msgs.
void deliver_radio_event(const pmt::pmt_t &message, bt_station *station);

pmt::pmt_t tally_message(size_t user, const bt_tally &tally);
bt_tally read_tally(const pmt::pmt_t &message);

// What the blocks after Burst Source must know goes under "tags", which read_burst leaves out.
pmt::pmt_t burst_message(const bt_burst &burst);
bt_burst read_burst(const pmt::pmt_t &message);

pmt::pmt_t steering_message(const bt_steering &steering, const bt_array_config &array);

// A steering, with the memory that it points to. It can be moved, but not copied.
struct held_steering {
    bt_steering steering{};
    std::vector<gr_complex> weights;
    std::vector<bt_switch> switches;
    std::vector<int> entries; // one for each row of weights
};

held_steering read_steering(const pmt::pmt_t &message, const bt_array_config &array,
                            double sample_rate_hz);

pmt::pmt_t verdict_message(const bt_verdict &verdict);
bt_verdict read_verdict(const pmt::pmt_t &message);

} // namespace gr::beamtrain

#endif
