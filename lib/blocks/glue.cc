#include "blocks/glue.h"

#include <cmath>

extern "C" {
#include "base/fft.h"
}

#include <gnuradio/block_detail.h>
#include <gnuradio/fft/fft.h>

namespace gr::beamtrain
{

__attribute__((constructor)) static void share_planner_lock()
{
    bt_fft_share_lock(
        [](bool held) { held ? fft::planner::mutex().lock() : fft::planner::mutex().unlock(); });
}

// Far past any radio's uptime, and far from overflow.
constexpr bt_tick largest_tick = INT64_C(1) << 62;

const testbed::contents &contents_of(const testbed::sptr &testbed)
{
    if (!testbed)
        throw std::invalid_argument("this block needs a testbed");
    return testbed->get();
}

unsigned station_number(const bt_testbed &testbed, const std::string &name)
{
    unsigned number = 0;
    bt_call(bt_station_of_name, name.c_str(), testbed.cell.users, &number);
    return number;
}

owned_json own_json(json_t *json)
{
    if (!json)
        throw std::invalid_argument("a value has no form in JSON");
    return {json, json_decref};
}

inbox::inbox(block &owner, logger_ptr logger, std::function<void()> at_end)
    : d_owner(owner), d_complaints(std::move(logger))
{
    // The scheduler may see "done" before the messages that were sent ahead of it.
    owner.set_msg_handler(pmt::mp("system"),
                          [this, end = std::move(at_end)](const pmt::pmt_t &message) {
                              drain();
                              end();
                              d_owner.system_handler(message);
                          });
}

void inbox::listen(const char *port, handler handle)
{
    const handler guarded = [this, port, id = pmt::mp(port), queue = backlog(),
                             inner = std::move(handle)](const pmt::pmt_t &message) mutable {
        try {
            // Above what an outbox lets through, so this is for other senders.
            if (queue.stays_above(2 * max_waiting_messages, d_owner.nmsgs(id)))
                throw std::length_error("they come faster than they can be handled");
            inner(message);
        } catch (const std::exception &fault) {
            d_complaints.add(fmt::format("a message on {} was dropped: {}", port, fault.what()));
        }
    };
    d_ports.emplace_back(pmt::mp(port), guarded);
    d_owner.message_port_register_in(pmt::mp(port));
    d_owner.set_msg_handler(pmt::mp(port), guarded);
}

void inbox::drain()
{
    for (const auto &[port, handle] : d_ports)
        while (const pmt::pmt_t message = d_owner.delete_head_nowait(port))
            handle(message);
}

pmt::pmt_t make_dict(dict_entries entries, pmt::pmt_t rest)
{
    // dict_add would look through the earlier entries for each.
    for (const auto &[key, value] : entries)
        rest = pmt::dcons(pmt::cons(pmt::mp(key), value), rest);
    return rest;
}

std::optional<pmt::pmt_t> find_key(const pmt::pmt_t &dict, const char *key)
{
    if (!pmt::is_dict(dict))
        throw std::invalid_argument("it is not a dictionary");
    const pmt::pmt_t value = pmt::dict_ref(dict, pmt::mp(key), pmt::PMT_NIL);
    return pmt::is_null(value) ? std::nullopt : std::optional(value);
}

pmt::pmt_t need_key(const pmt::pmt_t &dict, const char *key)
{
    if (const auto value = find_key(dict, key))
        return *value;
    throw std::invalid_argument(std::string("it has no ") + key);
}

double need_number(const pmt::pmt_t &dict, const char *key)
{
    const pmt::pmt_t value = need_key(dict, key);
    if (!pmt::is_real(value) && !pmt::is_integer(value))
        throw std::invalid_argument(std::string(key) + " is not a number");
    return pmt::to_double(value);
}

int64_t need_integer(const pmt::pmt_t &dict, const char *key, int64_t low, int64_t high)
{
    const pmt::pmt_t value = need_key(dict, key);
    if (pmt::is_integer(value) || pmt::is_uint64(value)) {
        const int64_t number = pmt::is_integer(value) ? pmt::to_long(value)
                                                      : static_cast<int64_t>(pmt::to_uint64(value));
        if (number >= low && number <= high)
            return number;
    }
    throw std::invalid_argument(
        fmt::format("{} is not a whole number from {} to {}", key, low, high));
}

double number_or_zero(const pmt::pmt_t &dict, const char *key)
{
    return find_key(dict, key) ? need_number(dict, key) : 0;
}

int64_t integer_or_zero(const pmt::pmt_t &dict, const char *key, int64_t low, int64_t high)
{
    return find_key(dict, key) ? need_integer(dict, key, low, high) : 0;
}

bt_tick need_tick(const pmt::pmt_t &dict)
{
    return need_integer(dict, "tick", -largest_tick, largest_tick);
}

pmt::pmt_t time_of_tick(bt_tick tick, double sample_rate_hz)
{
    const long double seconds =
        static_cast<long double>(std::max<bt_tick>(tick, 0)) / sample_rate_hz;
    const auto whole = static_cast<uint64_t>(seconds);
    return pmt::make_tuple(pmt::from_uint64(whole),
                           pmt::from_double(static_cast<double>(seconds - whole)));
}

std::optional<bt_tick> tick_of_time(const pmt::pmt_t &time, double sample_rate_hz)
{
    try {
        const long double seconds = pmt::to_uint64(pmt::tuple_ref(time, 0));
        const long double tick =
            (seconds + pmt::to_double(pmt::tuple_ref(time, 1))) * sample_rate_hz;
        return std::abs(tick) < largest_tick ? std::optional(std::llround(tick)) : std::nullopt;
    } catch (const pmt::exception &) {
        return std::nullopt;
    } catch (const std::invalid_argument &) {
        return std::nullopt;
    }
}

const std::vector<tag_t> &tag_walk::tags(unsigned input, size_t from, size_t to)
{
    const uint64_t first = d_owner.nitems_read(input);
    d_owner.detail()->get_tags_in_range(d_tags, input, first + from, first + to,
                                        d_owner.unique_id());
    if (!std::is_sorted(d_tags.begin(), d_tags.end(), tag_t::offset_compare))
        std::stable_sort(d_tags.begin(), d_tags.end(), tag_t::offset_compare);
    return d_tags;
}

std::optional<bt_tick> tick_of_tag(const tag_t &tag, double sample_rate_hz)
{
    static const pmt::pmt_t rx_time = pmt::mp("rx_time");
    return pmt::eq(tag.key, rx_time) ? tick_of_time(tag.value, sample_rate_hz) : std::nullopt;
}

pmt::pmt_t to_pmt(json_t *json)
{
    if (json_is_object(json)) {
        pmt::pmt_t dict = pmt::make_dict();
        const char *key = nullptr;
        json_t *value = nullptr;
        json_object_foreach (json, key, value)
            dict = pmt::dict_add(dict, pmt::mp(key), to_pmt(value));
        return dict;
    }
    if (json_is_array(json)) {
        pmt::pmt_t list = pmt::make_vector(json_array_size(json), pmt::PMT_NIL);
        for (size_t i = 0; i < json_array_size(json); i++)
            pmt::vector_set(list, i, to_pmt(json_array_get(json, i)));
        return list;
    }
    if (json_is_string(json))
        return pmt::mp(json_string_value(json));
    if (json_is_integer(json))
        return pmt::from_long(json_integer_value(json));
    if (json_is_real(json))
        return pmt::from_double(json_real_value(json));
    return json_is_boolean(json) ? pmt::from_bool(json_is_true(json)) : pmt::PMT_NIL;
}

owned_json to_json(const pmt::pmt_t &value, unsigned levels_left)
{
    if (levels_left == 0)
        throw std::invalid_argument("it is nested too deeply");
    if (pmt::is_null(value))
        return own_json(json_null());
    if (pmt::is_dict(value)) {
        owned_json object = own_json(json_object());
        // A dictionary lists its newest entry first.
        for (pmt::pmt_t rest = pmt::reverse(value); pmt::is_pair(rest); rest = pmt::cdr(rest))
            json_object_set(object.get(), pmt::symbol_to_string(pmt::caar(rest)).c_str(),
                            to_json(pmt::cdar(rest), levels_left - 1).get());
        return object;
    }
    if (pmt::is_vector(value)) {
        owned_json list = own_json(json_array());
        for (size_t i = 0; i < pmt::length(value); i++)
            json_array_append(list.get(),
                              to_json(pmt::vector_ref(value, i), levels_left - 1).get());
        return list;
    }
    if (pmt::is_symbol(value))
        return own_json(json_string(pmt::symbol_to_string(value).c_str()));
    if (pmt::is_bool(value))
        return own_json(json_boolean(pmt::to_bool(value)));
    if (pmt::is_integer(value))
        return own_json(json_integer(pmt::to_long(value)));
    return own_json(json_real(pmt::to_double(value)));
}

} // namespace gr::beamtrain
