#include "blocks/messages.h"

#include <beamtrain/codewords.h>

#include <array>
#include <cmath>

namespace gr::beamtrain
{
namespace
{

constexpr std::array frame_kinds{"header", "sounding", "answer", "closing", "receipt",
                                 "period", "gains",    "slower", "unknown"};
constexpr std::array steering_results{"steered", "late", "failed"};

pmt::pmt_t integer(uint64_t value)
{
    return pmt::from_long(static_cast<long>(value));
}

pmt::pmt_t burst_tag(size_t offset, const char *key, const pmt::pmt_t &value)
{
    return make_dict({{"offset", integer(offset)}, {"key", pmt::mp(key)}, {"value", value}});
}

pmt::pmt_t burst_tags(const bt_burst &burst)
{
    const pmt::pmt_t tags = pmt::make_vector(burst.n_mixes + (burst.n_users > 0), pmt::PMT_NIL);
    for (size_t i = 0; i < burst.n_mixes; i++) {
        const bt_mix &mix = burst.mixes[i].mix;
        const pmt::pmt_t matrix = pmt::init_c32vector(burst.chains * mix.streams, mix.weights);
        pmt::vector_set(
            tags, i,
            burst_tag(burst.mixes[i].offset, "precoder",
                      make_dict({{"matrix", matrix}, {"peak", pmt::from_double(mix.peak)}})));
    }
    if (burst.n_users == 0)
        return tags;
    const pmt::pmt_t users = pmt::make_vector(burst.n_users, pmt::PMT_NIL);
    for (size_t stream = 0; stream < burst.n_users; stream++)
        pmt::vector_set(users, stream, integer(burst.users[stream]));
    pmt::vector_set(
        tags, burst.n_mixes,
        burst_tag(0, "period",
                  make_dict({{"samples", integer(burst.quiet_samples)}, {"users", users}})));
    return tags;
}

bt_frame_quality read_quality(const pmt::pmt_t &message)
{
    return {number_or_zero(message, "symbol_snr"), number_or_zero(message, "wander_rad"),
            number_or_zero(message, "coherence_samples")};
}

pmt::pmt_t with_reception(const bt_reception &reception, dict_entries entries)
{
    const bt_frame_quality &quality = reception.quality;
    return make_dict(
        entries, make_dict({{"tick", pmt::from_long(reception.start)},
                            {"carrier_offset", pmt::from_double(reception.carrier_offset)},
                            {"symbol_snr", pmt::from_double(quality.symbol_snr)},
                            {"wander_rad", pmt::from_double(quality.wander_rad)},
                            {"coherence_samples", pmt::from_double(quality.coherence_samples)}}));
}

void deliver_slots(const pmt::pmt_t &message, bt_station *station)
{
    bt_slots slots{};
    const pmt::pmt_t ticks = need_key(message, "ticks");
    std::vector<bt_tick> starts(pmt::length(ticks));
    for (size_t slot = 0; slot < starts.size(); slot++)
        starts[slot] = pmt::to_long(pmt::vector_ref(ticks, slot));
    slots.gains = pmt::c32vector_elements(need_key(message, "gains"), slots.count);
    slots.starts = starts.data();
    slots.slot_samples = need_integer(message, "slot_samples", 1, INT32_MAX);
    slots.noise_power = need_number(message, "noise_power");
    slots.residual_power = number_or_zero(message, "residual_power");
    slots.residual_samples = integer_or_zero(message, "residual_samples");
    if (find_key(message, "chains"))
        slots.more_chains = need_integer(message, "chains", 1, BT_MAX_CHAINS) - 1;
    if (starts.size() * (1 + slots.more_chains) != slots.count || starts.empty())
        throw std::invalid_argument("gains and ticks differ in length, or are empty");
    slots.count = starts.size();
    const bt_event event{BT_EVENT_SLOTS, 0, 0, &slots};
    bt_station_take_event(station, &event);
}

bt_tick read_when(const pmt::pmt_t &dict, double sample_rate_hz)
{
    if (find_key(dict, "tick"))
        return need_tick(dict);
    const auto time = find_key(dict, "time");
    if (!time)
        return BT_AT_ONCE;
    if (const auto tick = tick_of_time(*time, sample_rate_hz))
        return *tick;
    throw std::invalid_argument("time is not a tuple of whole seconds and a fraction");
}

bool is_set(const pmt::pmt_t &dict, const char *key)
{
    const auto value = find_key(dict, key);
    return value && pmt::to_bool(*value);
}

bt_switch read_switch(const pmt::pmt_t &dict, unsigned row, double sample_rate_hz)
{
    return {read_when(dict, sample_rate_hz), row,
            is_set(dict, "transmit") ? BT_TRANSMIT : BT_RECEIVE};
}

} // namespace

bt_payload read_payload(const pmt::pmt_t &vector)
{
    bt_payload payload{};
    const uint8_t *bytes = pmt::u8vector_elements(vector, payload.size);
    if (payload.size > BT_MAX_PAYLOAD_BYTES)
        throw std::invalid_argument("the frame is too long");
    std::copy_n(bytes, payload.size, payload.bytes);
    return payload;
}

bt_reception read_reception(const pmt::pmt_t &message)
{
    const bt_payload payload = read_payload(need_key(message, "frame"));
    bt_reception reception{
        {}, need_tick(message), need_number(message, "carrier_offset"), read_quality(message)};
    if (!bt_frame_decode(&payload, &reception.frame))
        throw std::invalid_argument("the frame does not decode");
    return reception;
}

pmt::pmt_t frame_message(const bt_reception &reception, size_t slots)
{
    const bt_frame &frame = reception.frame;
    bt_payload payload;
    bt_frame_encode(&frame, &payload);
    return with_reception(reception, {{"event", pmt::mp("frame")},
                                      {"frame", pmt::init_u8vector(payload.size, payload.bytes)},
                                      {"kind", pmt::mp(frame_kinds.at(frame.kind))},
                                      {"training", integer(frame.training)},
                                      {"round", integer(frame.round.index)},
                                      {"slots", integer(slots)}});
}

static pmt::pmt_t slots_message(const bt_slots &slots)
{
    std::vector<float> power_dbfs(slots.count);
    std::vector<float> snr_db(slots.count);
    const double noise_dbfs = 10 * std::log10(slots.noise_power);
    // Not a vector of 64-bit integers, which pmt.to_python cannot convert.
    const pmt::pmt_t ticks = pmt::make_vector(slots.count, pmt::PMT_NIL);
    for (size_t slot = 0; slot < slots.count; slot++) {
        pmt::vector_set(ticks, slot, pmt::from_long(slots.starts[slot]));
        power_dbfs[slot] = 10 * std::log10(std::max(std::norm(slots.gains[slot]), 1e-30F));
        snr_db[slot] = power_dbfs[slot] - noise_dbfs;
    }
    return make_dict(
        {{"event", pmt::mp("slots")},
         {"ticks", ticks},
         {"slot_samples", integer(slots.slot_samples)},
         {"chains", integer(1 + slots.more_chains)},
         {"gains", pmt::init_c32vector((1 + slots.more_chains) * slots.count, slots.gains)},
         {"noise_power", pmt::from_double(slots.noise_power)},
         {"residual_power", pmt::from_double(slots.residual_power)},
         {"residual_samples", integer(slots.residual_samples)},
         {"power_dbfs", pmt::init_f32vector(slots.count, power_dbfs)},
         {"snr_db", pmt::init_f32vector(slots.count, snr_db)}});
}

pmt::pmt_t event_message(const bt_event &event)
{
    if (event.kind == BT_EVENT_SLOTS)
        return slots_message(*event.slots);
    const pmt::pmt_t tick = pmt::from_long(event.tick);
    // Most messages are these, so they share all that they can.
    static const pmt::pmt_t time = make_dict({{"event", pmt::mp("time")}});
    static const pmt::pmt_t tick_key = pmt::mp("tick");
    if (event.kind == BT_EVENT_TIME)
        return pmt::dcons(pmt::cons(tick_key, tick), time);
    return make_dict({{"event", pmt::mp("gap")},
                      {"tick", tick},
                      {"lost_samples", pmt::from_long(event.tick - event.due)}});
}

pmt::pmt_t stray_message(const bt_reception &stray, bool readable)
{
    return with_reception(stray, {{"event", pmt::mp(readable ? "foreign" : "garbled")}});
}

pmt::pmt_t wrong_rate_message(double rate_hz)
{
    return make_dict({{"event", pmt::mp("wrong_rate")}, {"rate_hz", pmt::from_double(rate_hz)}});
}

void deliver_radio_event(const pmt::pmt_t &message, bt_station *station)
{
    const pmt::pmt_t codes = need_key(pmt::cdr(message), "event_code");
    for (pmt::pmt_t rest = codes; pmt::is_pair(rest); rest = pmt::cdr(rest)) {
        const std::string code = pmt::symbol_to_string(pmt::car(rest));
        if (code == "burst_ack")
            bt_station_take_burst_ack(station);
        else // the others are underflows, and packets lost on the way, which act alike
            bt_station_take_incident(station, code == "time_error" ? BT_INCIDENT_LATE_BURST
                                                                   : BT_INCIDENT_UNDERFLOW);
    }
}

void deliver_measurement(const pmt::pmt_t &message, bt_station *station)
{
    const std::string event = pmt::symbol_to_string(need_key(message, "event"));
    const auto deliver = [station](const bt_event &each) { bt_station_take_event(station, &each); };
    if (event == "time") {
        deliver({BT_EVENT_TIME, need_tick(message)});
    } else if (event == "frame") {
        const bt_reception reception = read_reception(message);
        deliver({BT_EVENT_FRAME, 0, 0, nullptr, &reception});
    } else if (event == "slots") {
        deliver_slots(message, station);
    } else if (event == "gap") {
        const bt_tick lost = need_integer(message, "lost_samples", INT64_MIN / 2, INT64_MAX / 2);
        deliver({BT_EVENT_GAP, need_tick(message), need_tick(message) - lost});
    } else if (event == "garbled" || event == "foreign") {
        const bt_reception stray{{},
                                 need_tick(message),
                                 number_or_zero(message, "carrier_offset"),
                                 read_quality(message)};
        deliver({event == "foreign" ? BT_EVENT_FOREIGN : BT_EVENT_GARBLED, 0, 0, nullptr, &stray});
    } else if (event == "wrong_rate") {
        bt_station_stop(station);
    } else {
        throw std::invalid_argument(
            "its event is not time, frame, slots, gap, garbled, foreign or wrong_rate");
    }
}

pmt::pmt_t tally_message(size_t user, const bt_tally &tally)
{
    return make_dict({{"user", integer(user)},
                      {"packets_sent", integer(tally.packets_sent)},
                      {"packets_ok", integer(tally.packets_ok)},
                      {"signal_energy", pmt::from_double(tally.signal_energy)},
                      {"error_energy", pmt::from_double(tally.error_energy)}});
}

bt_tally read_tally(const pmt::pmt_t &message)
{
    return {unsigned(integer_or_zero(message, "packets_sent")),
            unsigned(integer_or_zero(message, "packets_ok")),
            number_or_zero(message, "signal_energy"), number_or_zero(message, "error_energy")};
}

pmt::pmt_t burst_message(const bt_burst &burst)
{
    return make_dict({{"tick", pmt::from_long(burst.start)},
                      {"frame", pmt::init_u8vector(burst.frame.size, burst.frame.bytes)},
                      {"quiet_samples", integer(burst.quiet_samples)},
                      {"pilot_samples", integer(burst.pilot_samples)},
                      {"advance_samples", pmt::from_long(burst.advance)},
                      {"tags", burst_tags(burst)}});
}

bt_burst read_burst(const pmt::pmt_t &message)
{
    const auto frame = find_key(message, "frame");
    bt_burst burst{need_tick(message), frame ? read_payload(*frame) : bt_payload{},
                   size_t(integer_or_zero(message, "quiet_samples")),
                   size_t(integer_or_zero(message, "pilot_samples"))};
    burst.advance = integer_or_zero(message, "advance_samples", INT16_MIN, INT16_MAX);
    return burst;
}

pmt::pmt_t steering_message(const bt_steering &steering, const bt_array_config &array)
{
    const size_t antennas = size_t{array.antennas} * (steering.per_chain ? array.chains : 1);
    pmt::pmt_t switches = pmt::make_vector(steering.n_switches, pmt::PMT_NIL);
    for (size_t i = 0; i < steering.n_switches; i++) {
        const bt_switch &each = steering.switches[i];
        const pmt::pmt_t tick = each.tick == BT_AT_ONCE ? pmt::PMT_NIL : pmt::from_long(each.tick);
        pmt::vector_set(switches, i,
                        make_dict({{"tick", tick},
                                   {"row", integer(each.beam)},
                                   {"transmit", pmt::from_bool(each.mode == BT_TRANSMIT)}}));
    }
    pmt::pmt_t entries = steering.entries && array.list_use
                             ? pmt::make_vector(steering.n_beams, pmt::PMT_NIL)
                             : pmt::PMT_NIL;
    for (size_t row = 0; row < pmt::length(entries); row++)
        pmt::vector_set(entries, row, pmt::from_long(steering.entries[row]));
    return make_dict(
        {{"id", integer(steering.id)},
         {"entries", entries},
         {"weights", pmt::init_c32vector(steering.n_beams * antennas, steering.weights)},
         {"switches", switches},
         {"advance_samples", pmt::from_long(steering.advance)},
         {"afresh", pmt::from_bool(steering.afresh)},
         {"per_chain", pmt::from_bool(steering.per_chain)}});
}

held_steering read_steering(const pmt::pmt_t &message, const bt_array_config &array,
                            double sample_rate_hz)
{
    held_steering held;
    held.steering.per_chain = is_set(message, "per_chain") && find_key(message, "weights");
    const size_t antennas =
        size_t{array.antennas} * (held.steering.per_chain ? bt_array_chains(&array) : 1);
    held.steering.id = integer_or_zero(message, "id", 0, INT64_MAX);
    held.steering.afresh = is_set(message, "afresh");
    held.steering.advance = integer_or_zero(message, "advance_samples", INT16_MIN, INT16_MAX);
    if (find_key(message, "weights")) {
        held.weights = pmt::c32vector_elements(need_key(message, "weights"));
    } else if (!bt_array_has_dft_beams(&array)) {
        throw std::invalid_argument("it has no weights; the Codeword block gives this array's");
    } else {
        const unsigned beams = bt_array_beams(&array);
        const size_t beam = need_integer(message, "beam", 0, beams - 1);
        held.weights.resize(antennas);
        bt_geometry_pencil(&array.geometry, antennas, beamtrain_beam_theta(beams, beam),
                           held.weights.data());
    }
    const auto rows = static_cast<int64_t>(held.weights.size() / antennas);
    if (rows == 0 || held.weights.size() % antennas != 0)
        throw std::invalid_argument(
            fmt::format("it has {} weights, for an array of {}", held.weights.size(), antennas));

    const auto entries = find_key(message, "entries");
    for (int64_t row = 0; row < rows; row++)
        held.entries.push_back(
            entries ? int(need_integer(make_dict({{"an entry", pmt::vector_ref(*entries, row)}}),
                                       "an entry", -1, BT_MAX_LISTED_BEAMS - 1))
                    : -1);
    held.steering.entries = held.entries.data();

    const auto switches = find_key(message, "switches");
    if (!switches)
        held.switches.push_back(read_switch(message, 0, sample_rate_hz));
    for (size_t i = 0; switches && i < pmt::length(*switches); i++) {
        const pmt::pmt_t each = pmt::vector_ref(*switches, i);
        held.switches.push_back(
            read_switch(each, need_integer(each, "row", 0, rows - 1), sample_rate_hz));
    }
    held.steering.n_beams = rows;
    held.steering.weights = held.weights.data();
    held.steering.n_switches = held.switches.size();
    held.steering.switches = held.switches.data();
    return held;
}

pmt::pmt_t verdict_message(const bt_verdict &verdict)
{
    const bool has_time = verdict.device_time != BT_AT_ONCE;
    return make_dict({{"id", integer(verdict.id)},
                      {"result", pmt::mp(steering_results.at(verdict.result))},
                      {"late_samples", pmt::from_long(verdict.late_by)},
                      {"ideal_radio", pmt::from_bool(verdict.ideal_radio)},
                      {"tick", has_time ? pmt::from_long(verdict.device_time) : pmt::PMT_NIL}});
}

bt_verdict read_verdict(const pmt::pmt_t &message)
{
    const std::string result = pmt::symbol_to_string(need_key(message, "result"));
    const auto known = std::find(steering_results.begin(), steering_results.end(), result);
    if (known == steering_results.end())
        throw std::invalid_argument("its result is not steered, late or failed");
    return {static_cast<uint64_t>(need_integer(message, "id", 0, INT64_MAX)),
            static_cast<bt_steering_result>(known - steering_results.begin()),
            integer_or_zero(message, "late_samples", 0, INT64_MAX),
            find_key(message, "tick") ? need_tick(message) : BT_AT_ONCE,
            is_set(message, "ideal_radio")};
}

} // namespace gr::beamtrain
