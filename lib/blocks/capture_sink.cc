#include <gnuradio/beamtrain/capture_sink.h>

#include "blocks/rate_check.h"

extern "C" {
#include "playback/recorder.h"
#include "playback/stopped.h"
}

namespace gr::beamtrain
{
namespace
{

class capture_sink_impl : public capture_sink
{
public:
    capture_sink_impl(const testbed::contents &testbed, const bt_recorder_config &config)
        : sync_block("capture_sink", complex_stream(), no_stream()), d_rate(testbed, d_logger),
          d_sample_rate_hz(testbed.core.cell.sample_rate_hz)
    {
        if (*config.path)
            d_recorder = own(bt_recorder_open, &testbed.core, &config);
        d_inbox.listen("slots", [this](const pmt::pmt_t &slot) {
            if (d_recorder)
                attempt(bt_recorder_annotate, to_json(slot).get());
        });
    }

    bool stop() override
    {
        d_inbox.drain();
        attempt(bt_recorder_flush);
        return true;
    }

    int work(int count, gr_vector_const_void_star &inputs, gr_vector_void_star &) override
    {
        const auto *in = static_cast<const gr_complex *>(inputs[0]);
        for (const tag_t &tag : d_walk.tags(0, 0, count))
            if (const auto rate_hz = d_rate.rounded_rate(tag))
                attempt(bt_recorder_set_rate, d_sample_rate_hz = *rate_hz);
        d_walk.over(
            count, [&](size_t from, size_t to) { write(in + from, to - from); },
            [this](const tag_t &tag) {
                d_next_tick = tick_of_tag(tag, d_sample_rate_hz).value_or(d_next_tick);
            });
        return count;
    }

private:
    // A full disk ends the recording, and not the station.
    template <typename Function, typename... Arguments>
    void attempt(Function function, Arguments... arguments)
    {
        bt_error error{};
        if (!d_recorder || function(d_recorder.get(), arguments..., &error))
            return;
        if (error.status == BEAMTRAIN_BAD_INPUT) {
            d_complaints.add(error.message);
            return;
        }
        d_logger->error(BT_RECORDING_STOPPED "{}", error.message);
        d_recorder.reset();
    }

    void write(const gr_complex *samples, size_t count)
    {
        if (count > 0)
            attempt(bt_recorder_write, d_next_tick, samples, count);
        d_next_tick += static_cast<bt_tick>(count);
        d_unflushed_s += count / d_sample_rate_hz;
        if (d_unflushed_s > 0.25) {
            attempt(bt_recorder_flush);
            d_unflushed_s = 0;
        }
    }

    inbox d_inbox{*this, d_logger};
    tag_walk d_walk{*this, d_logger};
    complaints d_complaints{d_logger};
    const rate_check d_rate;
    double d_sample_rate_hz;
    owned<bt_recorder> d_recorder;
    bt_tick d_next_tick = 0;
    double d_unflushed_s = 0;
};

} // namespace

capture_sink::sptr capture_sink::make(const testbed::sptr &testbed, const std::string &station,
                                      const std::string &path, bool overwrite, bool sc16,
                                      bool trainings_only)
{
    const bt_testbed &core = contents_of(testbed).core;
    station_number(core, station);
    return gnuradio::make_block_sptr<capture_sink_impl>(
        testbed->get(),
        bt_recorder_config{path.c_str(), station.c_str(), overwrite, sc16, trainings_only});
}

} // namespace gr::beamtrain
