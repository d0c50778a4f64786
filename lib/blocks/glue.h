// What the blocks share: ownership of the C objects, message handlers, and PMT conversions.
#ifndef BT_GLUE_H
#define BT_GLUE_H

#include <gnuradio/beamtrain/testbed.h>

#include "base/throw.h"
#include "blocks/outbox.h"

extern "C" {
#include "config/stations.h"
#include "station/station.h"
}

#include <gnuradio/io_signature.h>
#include <gnuradio/sync_block.h>

#include <atomic>
#include <functional>
#include <mutex>
#include <optional>

namespace gr::beamtrain
{

struct testbed::contents {
    bt_testbed core;
    std::shared_ptr<std::atomic<double>> reported_rate_hz =
        std::make_shared<std::atomic<double>>(0); // see rate_check
};

const testbed::contents &contents_of(const testbed::sptr &testbed);

// "bs" is 0, and "ue3" is 4.
unsigned station_number(const bt_testbed &testbed, const std::string &name);

template <typename T> using owned = std::unique_ptr<T, std::function<void(T *)>>;

template <typename Create, typename... Arguments> auto own(Create create, Arguments... arguments)
{
    auto *made = bt_call(create, arguments...);
    return owned<std::remove_pointer_t<decltype(made)>>(made, bt_free);
}

using owned_json = std::unique_ptr<json_t, void (*)(json_t *)>;
owned_json own_json(json_t *json);

inline io_signature::sptr no_stream()
{
    return io_signature::make(0, 0, 0);
}

inline io_signature::sptr complex_streams(unsigned count)
{
    return io_signature::make(static_cast<int>(count), static_cast<int>(count), sizeof(gr_complex));
}

inline io_signature::sptr complex_stream()
{
    return complex_streams(1);
}

// A block's message inputs. A handler that throws costs one log line and its message; left alone,
// it would kill the block's thread and hang the flowgraph. Of a flood, the oldest are dropped.
class inbox
{
public:
    using handler = std::function<void(const pmt::pmt_t &)>;

    // When the blocks upstream are done, their last messages are handled, then `at_end` is called.
    inbox(
        block &owner, logger_ptr logger, std::function<void()> at_end = [] {});

    void listen(const char *port, handler handle);

    // Handles the messages that are waiting.
    void drain();

private:
    block &d_owner;
    complaints d_complaints;
    std::vector<std::pair<pmt::pmt_t, handler>> d_ports;
};

// No key may come twice, or be in `rest` already. The dictionary shares that one's entries.
using dict_entries = std::initializer_list<std::pair<const char *, pmt::pmt_t>>;
pmt::pmt_t make_dict(dict_entries entries, pmt::pmt_t rest = pmt::make_dict());

// These throw std::invalid_argument, naming the key.
std::optional<pmt::pmt_t> find_key(const pmt::pmt_t &dict, const char *key);
pmt::pmt_t need_key(const pmt::pmt_t &dict, const char *key);
double need_number(const pmt::pmt_t &dict, const char *key);
int64_t need_integer(const pmt::pmt_t &dict, const char *key, int64_t low, int64_t high);
bt_tick need_tick(const pmt::pmt_t &dict);
// These give 0 if the key is absent.
double number_or_zero(const pmt::pmt_t &dict, const char *key);
int64_t integer_or_zero(const pmt::pmt_t &dict, const char *key, int64_t low = 0,
                        int64_t high = INT32_MAX);

// A time as UHD's tags have it: a tuple of whole seconds and a fraction.
pmt::pmt_t time_of_tick(bt_tick tick, double sample_rate_hz);
std::optional<bt_tick> tick_of_time(const pmt::pmt_t &time, double sample_rate_hz);

// Takes a call's samples and tags in order. Like a message, a bad tag costs one log line.
class tag_walk
{
public:
    tag_walk(block &owner, logger_ptr logger, const char *outcome = "was ignored")
        : d_owner(owner), d_complaints(std::move(logger)), d_outcome(outcome)
    {
    }

    // Calls process(from, to) for each stretch of samples, and follow(tag) between them.
    template <typename Process, typename Follow>
    void over(size_t count, Process process, Follow follow)
    {
        size_t done = 0;
        for (const tag_t &tag : tags(0, 0, count)) {
            const size_t position = tag.offset - d_owner.nitems_read(0);
            process(std::exchange(done, position), position);
            try {
                follow(tag);
            } catch (const std::exception &fault) {
                d_complaints.add(fmt::format("a {} tag {}: {}", pmt::write_string(tag.key),
                                             d_outcome, fault.what()));
            }
        }
        process(done, count);
    }

    // Good until the next call.
    const std::vector<tag_t> &tags(unsigned input, size_t from, size_t to);

private:
    block &d_owner;
    complaints d_complaints;
    const char *const d_outcome;
    std::vector<tag_t> d_tags; // keeps its room from call to call
};

// The tick that a tag gives, if it is a well-formed rx_time.
std::optional<bt_tick> tick_of_tag(const tag_t &tag, double sample_rate_hz);

pmt::pmt_t to_pmt(json_t *json);
owned_json to_json(const pmt::pmt_t &value, unsigned levels_left = 32);

} // namespace gr::beamtrain

#endif
