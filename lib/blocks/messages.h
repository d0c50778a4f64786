// The messages that pass between the blocks, in both directions. Reading one that is malformed
// throws. The manual's tables are made from these lists, and from those in station/report.h: see
// docs/scripts/reference.py. A tick is a device time in samples, or without a USRP a sample's
// number in the stream.
//
// train: a request to the BS
//   - user, users: Train this user, or this list of users, next
//   - sweep: If true, measure every pair of beams for them instead
//   - hold: If true, keep that `user`'s beams at both ends; false lets go
//   - angle_deg, elevation_deg, receive: With `hold` and no user, keep the BS's beam there; it
//     transmits unless `receive` is true
//
// requests: a beam for Codeword, whose reply adds `codeword`, `weights` and any `entries`
//   - layer, cells: Lobes on those cells of that layer; layer 0 is the wide beam
//   - start, width: A flat beam over that range of sin(angle)
//   - beam, entry: A DFT beam, or an entry of the array's list
//   - angle_deg, elevation_deg: A narrow beam in that direction
//
// beams: what an array is to do, also as `bs_beams` and `ue_beams`
//   - weights: A complex vector with a weight for each element, or several such rows end to end
//   - beam: A DFT beam, in place of the weights
//   - entries: For each row, its entry in the array's list of beams, or -1
//   - tick, time: When to switch; the time is UHD's tuple. With neither, at once
//   - transmit: True to transmit, for an array that has the two states
//   - switches: In place of the last two: a list, each with its `row`, `tick` and `transmit`
//   - per_chain: True if each row has weights for every RF chain's array
//   - advance_samples: The pins move this much before each tick, for the radio's delay
//   - afresh: True to upload the beams again, whatever the array should hold
//   - id: Comes back in the verdict
//
// verdicts: whether those beams were in place
//   - id: That of the beams
//   - result: `steered`; `late` if a switch missed its time; `failed` if the array did not confirm
//   - late_samples: By how much
//   - tick: The device time, if it was read
//   - ideal_radio: True from an Ideal Radio
//
// measurements: what a station has received
//   - event: `time` comes eight times a turnaround, when all before its tick has been delivered.
//     `frame` is one that was read, `garbled` one that could not be, and `foreign` another cell's.
//     `slots` has all the slots of a frame, or with no frame one slot. After `gap` the samples
//     resume. `wrong_rate` stops a live Trainer
//   - tick: That of the event, or of the frame's beacon
//   - kind: The frame's: header, sounding, answer, closing, receipt, slower, period or gains
//   - frame, training, round, slots: Its bytes, its place, and how many slots follow it
//   - carrier_offset: In cycles a sample
//   - symbol_snr: In one symbol, as a power ratio
//   - wander_rad, coherence_samples: How far the carrier's phase moves in a symbol, and how long it
//     holds; 0 if not known
//   - ticks, slot_samples: Each slot's start, and their length
//   - gains, chains: The pilot's complex amplitude in each slot, on each of so many RF chains
//   - power_dbfs, snr_db: For each slot
//   - noise_power: In one gain, from the last quiet stretch
//   - residual_power, residual_samples: What the slots held beside the pilot, and over how many
//     samples: a sign of interference
//   - lost_samples: In a gap; negative if time went back
//   - rate_hz: The rate at which the radio really runs
//
// clock: each `time` event, once the Trainer has acted on it
//
// bursts: what to send
//   - tick: When the signal starts
//   - advance_samples: It is handed to the radio for this much earlier, for the radio's delays
//   - frame: Any bytes to send after a beacon
//   - quiet_samples, pilot_samples: Any silence, and then any pilot, to follow
//   - tags: A list of stream tags, each with its `offset`, `key` and `value`. That of a data period
//     has its `samples` and `users`
//
// answers: a reply over the side channel
//   - frame: Its bytes
//
// radio_events: the USRP Sink's `async_msgs`
//   - event_code: As UHD gives it. A round with a late or broken burst is repeated
//
// tallies: counts of packets
//   - user: Whose they are
//   - packets_sent, packets_ok: Since the last tally
//   - signal_energy, error_energy: Their ratio is the SINR
//
// precoder: how to mix streams, as a message or a stream tag
//   - matrix: Chains by streams, as a complex vector, row by row
//   - channel: In its place, streams by chains. The Precoder then reports `services` and `sinr_db`
//   - peak: The greatest magnitude of an input
//
// The stream tags are these:
//   rx_time, rx_rate      as from a USRP Source. With no rx_time, time counts from the first sample
//   frame, stray          Burst Sync's events, for Beam Power; a frame's is on the sample after it
//   quiet, slot           lengths in samples, from Burst Sync or a block of your own
//   tx_time, packet_len   a burst's time and length, for the USRP Sink
//   period                at the BS its `samples` and `users`, for Hand-over; from Data Window its
//                         `samples` and the `lead` before them
//   precoder              as the message, from this sample on
//   weights, entry        an Ideal Radio's beam from this sample on, for Array Channel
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
