#include <gnuradio/beamtrain/trainer.h>

#include "blocks/messages.h"
#include "blocks/watchdog.h"

extern "C" {
#include "playback/player.h"
}

#include <atomic>

namespace gr::beamtrain
{
namespace
{

constexpr std::chrono::seconds longest_silence{5};

class trainer_impl : public trainer
{
public:
    trainer_impl(const char *name, const testbed::contents &testbed,
                 const bt_station_config &config)
        : block(name, no_stream(), no_stream()), d_testbed(testbed),
          d_number(bt_station_number(&config)), d_live(!config.role)
    {
        const bt_station_outputs outputs{this, transmit,         steer, log_slot, report,
                                         warn, send_side_channel};
        d_station = own(bt_station_create, &testbed.core, &config, &outputs);
        if (*testbed.core.scheme_note)
            d_logger->info("{}", testbed.core.scheme_note);
        for (const char *port : {"bursts", "beams", "reports", "slots", "answers", "clock"})
            message_port_register_out(pmt::mp(port));
        d_inbox.listen("measurements", [this](const pmt::pmt_t &message) {
            if (d_watchdog)
                d_watchdog->feed();
            // A file's rate may be only a label, and playback sends nothing that could go wrong.
            if (d_live || !pmt::eq(need_key(message, "event"), pmt::mp("wrong_rate")))
                deliver_measurement(message, d_station.get());
            // Whatever the station had to say up to this time has gone out before it.
            if (pmt::eq(need_key(message, "event"), d_time_event)) {
                publish("clock", message);
                d_time_s =
                    static_cast<double>(need_tick(message)) / d_testbed.core.cell.sample_rate_hz;
            }
            if (bt_station_is_settled(d_station.get()))
                d_requests_done = d_requests;
            d_failure = bt_station_failure(d_station.get());
            if (bt_station_done(d_station.get()))
                d_events_since_done++;
        });
        d_inbox.listen("verdicts", [this](const pmt::pmt_t &message) {
            const bt_verdict verdict = read_verdict(message);
            bt_station_take_verdict(d_station.get(), &verdict);
        });
        d_inbox.listen("radio_events", [this](const pmt::pmt_t &message) {
            if (d_live)
                deliver_radio_event(message, d_station.get());
        });
        d_inbox.listen("answers", [this](const pmt::pmt_t &message) {
            const bt_payload payload = read_payload(need_key(message, "frame"));
            if (!bt_station_take_side_frame(d_station.get(), &payload))
                throw std::invalid_argument("it is not a reply from this cell");
        });
        d_inbox.listen("tallies", [this](const pmt::pmt_t &message) {
            const auto user = need_integer(message, "user", 0, d_testbed.core.cell.users - 1);
            const bt_tally tally = read_tally(message);
            bt_station_take_tally(d_station.get(), user, &tally);
        });
        d_inbox.listen("train", [this](const pmt::pmt_t &message) {
            d_requests++;
            take_request(message);
        });
    }

    bool start() override
    {
        if (d_live)
            d_watchdog.emplace(longest_silence, [this] {
                d_logger->error("no samples have come for {} s: if they do not return, check the "
                                "radio's cable and power, and start this flowgraph again",
                                longest_silence.count());
            });
        return true;
    }

    bool stop() override
    {
        d_watchdog.reset();
        return true;
    }

    // About two turnarounds after the last frame, so that a recording has all of it.
    bool done() const override { return d_events_since_done > 16; }

    std::string failure() const override { return d_failure ? d_failure.load()->message : ""; }

    void wait_for_requests() override { bt_station_wait_for_requests(d_station.get()); }

    uint64_t requests_done() const override { return d_requests_done; }

    double time_s() const override { return d_time_s; }

private:
    static trainer_impl &self(void *context) { return *static_cast<trainer_impl *>(context); }

    bt_users users_in(const pmt::pmt_t &message) const
    {
        const unsigned count = d_testbed.core.cell.users;
        const auto listed = find_key(message, "users");
        if (!listed)
            return bt_user_bit(need_integer(message, "user", 0, count - 1));
        bt_users users = 0;
        for (size_t i = 0; i < pmt::length(*listed); i++) {
            const pmt::pmt_t user =
                pmt::is_tuple(*listed) ? pmt::tuple_ref(*listed, i) : pmt::vector_ref(*listed, i);
            users |= bt_user_bit(need_integer(make_dict({{"user", user}}), "user", 0, count - 1));
        }
        return users;
    }

    void take_request(const pmt::pmt_t &message)
    {
        bt_station *station = d_station.get();
        const auto is_set = [&](const char *key) {
            return pmt::is_true(find_key(message, key).value_or(pmt::PMT_F));
        };
        if (!d_live || d_number != 0)
            throw std::invalid_argument("only a live BS takes requests");
        if (is_set("sweep")) {
            bt_call(bt_station_request_map, station, users_in(message));
        } else if (!find_key(message, "hold")) {
            bt_station_request_training(station, users_in(message));
        } else if (!is_set("hold")) {
            bt_station_hold_beam(station, nullptr, false);
        } else if (find_key(message, "user")) {
            bt_call(bt_station_hold_user, station, bt_log2(users_in(message)));
        } else {
            const double azimuth_deg = need_number(message, "angle_deg");
            const double elevation_deg = number_or_zero(message, "elevation_deg");
            if (!std::isfinite(azimuth_deg + elevation_deg))
                throw std::invalid_argument("an angle is not finite");
            const bt_beam beam = bt_array_beam_towards(bt_testbed_array(running(), BT_BS),
                                                       azimuth_deg, elevation_deg);
            bt_station_hold_beam(station, &beam, !is_set("receive"));
        }
    }

    void finish()
    {
        bt_station_finish(d_station.get());
        if (!d_live && !std::exchange(d_reported, true))
            d_logger->warn("no training was found; `beamtrain replay` names the cause, such as "
                           "another sample rate");
    }

    void publish(const char *port, const pmt::pmt_t &message)
    {
        d_outbox.send(pmt::mp(port), message);
    }

    void publish(const char *port, json_t *json)
    {
        publish(port, to_pmt(json));
        json_decref(json);
    }

    static void transmit(void *context, const bt_burst *burst)
    {
        self(context).publish("bursts", burst_message(*burst));
    }

    static void steer(void *context, const bt_steering *steering)
    {
        const bt_equipment &end =
            *bt_testbed_equipment(&self(context).d_testbed.core, self(context).d_number);
        self(context).publish("beams", steering_message(*steering, end.array));
    }

    static void log_slot(void *context, const bt_slot_record *record)
    {
        self(context).publish("slots", bt_slot_record_to_json(record, self(context).running()));
    }

    static void report(void *context, const bt_report *result)
    {
        self(context).d_reported = true;
        self(context).publish("reports", bt_report_to_json(result, self(context).running()));
    }

    static void send_side_channel(void *context, const bt_payload *frame)
    {
        self(context).publish(
            "answers", make_dict({{"frame", pmt::init_u8vector(frame->size, frame->bytes)}}));
    }

    static void warn(void *context, const char *advice)
    {
        self(context).d_logger->warn("{}", advice);
    }

    inbox d_inbox{*this, d_logger, [this] { finish(); }};
    const bt_testbed *running() const { return bt_station_testbed(d_station.get()); }

    const testbed::contents d_testbed;
    const pmt::pmt_t d_time_event = pmt::mp("time");
    const unsigned d_number;
    const bool d_live;
    outbox d_outbox{*this, d_logger, !d_live};
    std::optional<watchdog> d_watchdog;
    owned<bt_station> d_station;
    std::atomic<uint64_t> d_events_since_done{0};
    uint64_t d_requests = 0;
    bool d_reported = false;
    std::atomic<uint64_t> d_requests_done{0};
    std::atomic<double> d_time_s{NAN};
    std::atomic<const bt_error *> d_failure{nullptr}; // the station's, which is written once
};

trainer::sptr make_trainer(const char *name, const testbed::sptr &testbed,
                           const bt_station_config &config)
{
    return gnuradio::make_block_sptr<trainer_impl>(name, contents_of(testbed), config);
}

} // namespace

trainer::sptr trainer::make_bs(const testbed::sptr &testbed, unsigned trainings, unsigned chains)
{
    const unsigned wanted = bt_array_chains(bt_testbed_array(&contents_of(testbed).core, BT_BS));
    if (chains != wanted)
        throw std::invalid_argument(fmt::format(
            "the testbed has {} RF chains and this flowgraph {}: data_bs.py drives any number",
            wanted, chains));
    return make_trainer("bs_trainer", testbed, {BT_BS, 0, nullptr, trainings});
}

trainer::sptr trainer::make_ue(const testbed::sptr &testbed, unsigned user)
{
    return make_trainer("ue_trainer", testbed, {BT_UE, user});
}

trainer::sptr trainer::make_playback(const testbed::sptr &testbed, const std::string &station)
{
    const unsigned number = station_number(contents_of(testbed).core, station);
    return make_trainer("playback_trainer", testbed, bt_listener_config(number));
}

} // namespace gr::beamtrain
