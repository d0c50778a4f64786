#include <gnuradio/beamtrain/capture_source.h>

#include "blocks/glue.h"

extern "C" {
#include "iq/reader.h"
}

#include <cmath>
#include <utility>

namespace gr::beamtrain
{
namespace
{

class capture_source_impl : public capture_source
{
public:
    capture_source_impl(const std::string &path, const bt_reader_options &options)
        : sync_block("capture_source", no_stream(), complex_stream()),
          d_reader(own(bt_reader_open, path.c_str(), &options)),
          d_sample_rate_hz(bt_reader_info(d_reader.get())->sample_rate_hz)
    {
        warn_once();
    }

    int work(int capacity, gr_vector_const_void_star &, gr_vector_void_star &outputs) override
    {
        bt_piece piece{};
        bt_error error{};
        if (!bt_reader_read(d_reader.get(), static_cast<gr_complex *>(outputs[0]), capacity, &piece,
                            &error)) {
            d_logger->error("{}", error.message);
            return WORK_DONE;
        }
        warn_once();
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
    bt_tick d_next_tick = 0;
};

} // namespace

capture_source::sptr capture_source::make(const std::string &path, const std::string &format,
                                          double sample_rate_hz, unsigned channel)
{
    const bt_reader_options options{format.c_str(), sample_rate_hz, channel};
    return gnuradio::make_block_sptr<capture_source_impl>(path, options);
}

} // namespace gr::beamtrain
