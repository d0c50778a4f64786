#include <gnuradio/beamtrain/report_log.h>

#include "blocks/glue.h"

extern "C" {
#include "playback/slot_log.h"
#include "playback/stopped.h"
}

#include <cstring>
#include <filesystem>

namespace gr::beamtrain
{
namespace
{

class report_log_impl : public report_log
{
public:
    report_log_impl(const std::string &path, bool overwrite)
        : block("report_log", no_stream(), no_stream())
    {
        if (!path.empty())
            open(path, overwrite);
        d_inbox.listen("in", [this](const pmt::pmt_t &message) {
            if (!d_log.file)
                return;
            bt_slot_log_write(&d_log, to_json(message).get());
            if (fflush(d_log.file) != 0) {
                d_logger->error(BT_LOG_STOPPED "{}", strerror(errno));
                d_log.file = nullptr;
            }
        });
    }

    bool stop() override
    {
        d_inbox.drain();
        return true;
    }

private:
    void open(const std::string &path, bool overwrite)
    {
        d_log = {stdout, bt_has_ending(path.c_str(), ".csv"), false};
        if (path == "-")
            return;
        // A pipe or a terminal holds nothing that could be lost.
        std::error_code ignored;
        const bool exclusive = !overwrite && !std::filesystem::is_other(path, ignored);
        d_file = {fopen(path.c_str(), exclusive ? "wxe" : "we"), fclose};
        if (!d_file) {
            bt_error error{};
            bt_error_set(&error, BEAMTRAIN_BAD_INPUT, "%s: %s", path.c_str(), strerror(errno));
            throw std::invalid_argument(error.message);
        }
        d_log.file = d_file.get();
    }

    inbox d_inbox{*this, d_logger};
    owned<FILE> d_file;
    bt_slot_log d_log{};
};

} // namespace

report_log::sptr report_log::make(const std::string &path, bool overwrite)
{
    return gnuradio::make_block_sptr<report_log_impl>(path, overwrite);
}

} // namespace gr::beamtrain
