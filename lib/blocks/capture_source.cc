#include <gnuradio/beamtrain/capture_source.h>

#include "blocks/glue.h"

extern "C" {
#include "iq/conditioner.h"
}

#include <algorithm>
#include <cmath>
#include <deque>
#include <utility>
#include <vector>

namespace gr::beamtrain
{
namespace
{

class capture_source_impl : public capture_source
{
public:
    capture_source_impl(const std::string &path, const bt_reader_options &options,
                        double output_rate_hz)
        : sync_block("capture_source", no_stream(), complex_stream()),
          d_reader(own(bt_reader_open, path.c_str(), &options)),
          d_sample_rate_hz(output_rate_hz > 0 ? output_rate_hz
                                              : bt_reader_info(d_reader.get())->sample_rate_hz)
    {
        warn_once();
        if (!(output_rate_hz > 0))
            return;
        char advice[BT_RATE_ADVICE_BYTES];
        const double ratio = bt_rate_ratio(bt_reader_info(d_reader.get()), output_rate_hz, advice);
        if (*advice)
            d_logger->warn("{}", advice);
        d_resampler = own(bt_resampler_create, ratio, hold, this);
        d_conditioner.resampler = d_resampler.get();
    }

    int work(int capacity, gr_vector_const_void_star &, gr_vector_void_star &outputs) override
    {
        auto *out = static_cast<gr_complex *>(outputs[0]);
        const bt_piece piece = d_resampler ? read_conditioned(out, capacity) : read(out, capacity);
        if (piece.count == 0)
            return WORK_DONE;
        // The count starts again when a flowgraph is unlocked, which drops the samples under way.
        const bool after_gap = piece.tick != d_next_tick || nitems_written(0) == 0;
        if (after_gap && std::isfinite(d_sample_rate_hz)) {
            add_item_tag(0, nitems_written(0), pmt::mp("rx_time"),
                         time_of_tick(piece.tick, d_sample_rate_hz));
            add_item_tag(0, nitems_written(0), pmt::mp("rx_rate"),
                         pmt::from_double(d_sample_rate_hz));
        }
        d_next_tick = piece.tick + static_cast<bt_tick>(piece.count);
        return static_cast<int>(piece.count);
    }

private:
    struct stretch {
        bt_tick tick;
        std::vector<gr_complex> samples;
        size_t served;
    };

    bt_piece read(gr_complex *out, size_t capacity)
    {
        bt_piece piece{};
        bt_error error{};
        if (!bt_reader_read(d_reader.get(), out, capacity, &piece, &error)) {
            d_logger->error("{}", error.message);
            return {};
        }
        warn_once();
        return piece;
    }

    static void hold(void *context, bt_tick tick, const gr_complex *samples, size_t count)
    {
        static_cast<capture_source_impl *>(context)->d_held.push_back(
            {tick, {samples, samples + count}, 0});
    }

    // Until there is something to give, the output buffer holds what was read.
    bt_piece read_conditioned(gr_complex *out, size_t capacity)
    {
        while (d_held.empty()) {
            const bt_piece piece = read(out, capacity);
            if (piece.count == 0)
                return piece;
            bt_conditioner_process(&d_conditioner, piece.tick, out, piece.count);
        }
        stretch &next = d_held.front();
        const bt_piece piece{std::min(capacity, next.samples.size() - next.served),
                             next.tick + static_cast<bt_tick>(next.served)};
        std::copy_n(next.samples.data() + next.served, piece.count, out);
        next.served += piece.count;
        if (next.served == next.samples.size())
            d_held.pop_front();
        return piece;
    }

    // That a file is cut short may show only at its end.
    void warn_once()
    {
        const char *warning = bt_reader_info(d_reader.get())->warning;
        if (warning && !std::exchange(d_warned, true))
            d_logger->warn("{}", warning);
    }

    bool d_warned = false;
    const owned<bt_reader> d_reader;
    const double d_sample_rate_hz;
    owned<bt_resampler> d_resampler;
    bt_conditioner d_conditioner{};
    std::deque<stretch> d_held;
    bt_tick d_next_tick = 0;
};

} // namespace

capture_source::sptr capture_source::make(const std::string &path, const std::string &format,
                                          double sample_rate_hz, unsigned channel)
{
    return make(path, format, sample_rate_hz, channel, 0);
}

capture_source::sptr capture_source::make(const std::string &path, const std::string &format,
                                          double sample_rate_hz, unsigned channel,
                                          double output_rate_hz)
{
    const bt_reader_options options{format.c_str(), sample_rate_hz, channel};
    return gnuradio::make_block_sptr<capture_source_impl>(path, options, output_rate_hz);
}

} // namespace gr::beamtrain
