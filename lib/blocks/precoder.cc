#include <gnuradio/beamtrain/precoder.h>

#include "blocks/glue.h"

extern "C" {
#include "base/names.h"
#include "precoding/design.h"
}

#include <array>
#include <atomic>
#include <cmath>

namespace gr::beamtrain
{
namespace
{

unsigned choose(bt_name_list names, const std::string &word)
{
    unsigned index = 0;
    bt_call(bt_name_find, names, word.c_str(), &index);
    return index;
}

class precoder_impl : public precoder
{
public:
    precoder_impl(owned<bt_mixer> mixer, unsigned streams, unsigned chains,
                  const bt_precoding_rule &rule, double noise_power)
        : sync_block("precoder", complex_streams(streams), complex_streams(chains)),
          d_mixer(std::move(mixer)), d_streams(streams), d_chains(chains), d_rule(rule),
          d_noise_power(noise_power)
    {
        // A USRP Sink would take each stream's length tag for another burst.
        set_tag_propagation_policy(TPP_DONT);
        message_port_register_out(d_reports);
        d_inbox.listen("precoder", [this](const pmt::pmt_t &message) { change(message); });
    }

    uint64_t limited_samples() const override { return d_limited; }

    int work(int count, gr_vector_const_void_star &inputs, gr_vector_void_star &outputs) override
    {
        d_walk.over(
            count, [&](size_t from, size_t to) { mix(inputs, outputs, from, to); },
            [this](const tag_t &tag) {
                if (pmt::eq(tag.key, d_key))
                    change(tag.value);
                for (unsigned chain = 0; chain < d_chains && !pmt::eq(tag.key, d_key); chain++)
                    add_item_tag(chain, tag);
            });
        return count;
    }

private:
    void mix(const gr_vector_const_void_star &inputs, const gr_vector_void_star &outputs,
             size_t from, size_t to)
    {
        std::array<const gr_complex *, BT_MAX_CHAINS> streams{};
        std::array<gr_complex *, BT_MAX_CHAINS> chains{};
        for (size_t i = 0; i < d_streams; i++)
            streams[i] = static_cast<const gr_complex *>(inputs[i]) + from;
        for (size_t i = 0; i < d_chains; i++)
            chains[i] = static_cast<gr_complex *>(outputs[i]) + from;
        const size_t limited =
            bt_mixer_process(d_mixer.get(), streams.data(), chains.data(), to - from);
        if (limited > 0 && d_limited.fetch_add(limited) == 0)
            d_logger->warn("an input went beyond its peak and was limited: scale it down");
    }

    // The old matrix is out of date whether or not the new one is any good.
    void change(const pmt::pmt_t &dict)
    {
        bt_mix next{0, d_rule.peak, nullptr};
        bt_call(bt_mixer_set, d_mixer.get(), &next);
        const bool given = find_key(dict, "matrix").has_value();
        std::vector<gr_complex> values =
            pmt::c32vector_elements(need_key(dict, given ? "matrix" : "channel"));
        next.streams = values.size() / d_chains;
        if (values.size() % d_chains != 0 || next.streams < 1 || next.streams > d_streams)
            throw std::invalid_argument(
                fmt::format("it has {} values, for {} chains and up to {} streams", values.size(),
                            d_chains, d_streams));
        if (find_key(dict, "peak"))
            next.peak = need_number(dict, "peak");
        if (!given)
            values = design(std::move(values), next);
        next.weights = values.data();
        bt_call(bt_mixer_set, d_mixer.get(), &next);
    }

    std::vector<gr_complex> design(std::vector<gr_complex> gains, const bt_mix &next)
    {
        for (gr_complex &gain : gains)
            gain /= static_cast<float>(std::sqrt(d_noise_power));
        bt_precoding_rule rule = d_rule;
        rule.peak = next.peak;
        bt_precoding precoding;
        bt_precoding_design(&rule, next.streams, d_chains, gains.data(), &precoding);
        std::vector<gr_complex> weights(precoding.weights, precoding.weights + gains.size());

        const pmt::pmt_t services = pmt::make_vector(next.streams, pmt::PMT_NIL);
        const pmt::pmt_t sinrs_db = pmt::make_vector(next.streams, pmt::PMT_NIL);
        for (size_t user = 0; user < next.streams; user++) {
            pmt::vector_set(services, user, pmt::mp(bt_service_name(precoding.services[user])));
            const double sinr = bt_precoding_sinr(&precoding, user, &gains[user * d_chains]);
            if (sinr > 0)
                pmt::vector_set(sinrs_db, user, pmt::from_double(10 * std::log10(sinr)));
        }
        d_outbox.send(d_reports, make_dict({{"services", services}, {"sinr_db", sinrs_db}}));
        return weights;
    }

    inbox d_inbox{*this, d_logger};
    outbox d_outbox{*this, d_logger};
    tag_walk d_walk{*this, d_logger, "has silenced the chains"};
    const pmt::pmt_t d_key = pmt::mp("precoder");
    const pmt::pmt_t d_reports = pmt::mp("reports");
    const owned<bt_mixer> d_mixer;
    const unsigned d_streams;
    const unsigned d_chains;
    const bt_precoding_rule d_rule;
    const double d_noise_power;
    std::atomic<uint64_t> d_limited{0};
};

} // namespace

precoder::sptr precoder::make(unsigned streams, unsigned chains, const std::string &method,
                              const std::string &power, double noise_power, double peak)
{
    if (!(noise_power > 0 && std::isfinite(noise_power)))
        throw std::invalid_argument("noise_power must be a number above 0");
    const bt_precoding_rule rule{choose(bt_precoding_method_name, method),
                                 choose(bt_power_sharing_name, power), -INFINITY, peak};
    return gnuradio::make_block_sptr<precoder_impl>(own(bt_mixer_create, streams, chains, peak),
                                                    streams, chains, rule, noise_power);
}

} // namespace gr::beamtrain
