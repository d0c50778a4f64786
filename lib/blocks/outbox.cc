#include "blocks/outbox.h"

#include <gnuradio/block_registry.h>

#include <thread>

namespace gr::beamtrain
{

void complaints::add(const std::string &text)
{
    if (++d_count <= 8)
        d_logger->error("{}", text);
    else if ((d_count & (d_count - 1)) == 0)
        d_logger->error("{} ({} such faults so far)", text, d_count);
}

bool backlog::stays_above(size_t limit, size_t length)
{
    const unsigned enough = 32;
    d_readings = length > limit ? std::min(d_readings + 1, enough) : 0;
    return d_readings == enough;
}

outbox::outbox(block &owner, logger_ptr logger, bool patient)
    : d_owner(owner), d_patient(patient), d_complaints(std::move(logger))
{
}

void outbox::send(const pmt::pmt_t &port, const pmt::pmt_t &message)
{
    for (pmt::pmt_t rest = d_owner.message_subscribers(port); pmt::is_pair(rest);
         rest = pmt::cdr(rest)) {
        const basic_block_sptr reader = global_block_registry.block_lookup(pmt::caar(rest));
        const pmt::pmt_t input = pmt::cdar(rest);
        const size_t waiting = reader->nmsgs(input);
        if (d_backlogs[{pmt::caar(rest), input}].stays_above(max_waiting_messages, waiting)) {
            d_complaints.add(fmt::format("a message on {} was dropped: {} is not taking them",
                                         pmt::symbol_to_string(port), reader->alias()));
            continue;
        }
        // Never for long, so that a reader that has ended cannot hang the flowgraph.
        if (d_patient && waiting > max_waiting_messages * 3 / 4)
            std::this_thread::sleep_for(std::chrono::milliseconds(2));
        reader->_post(input, message);
    }
}

} // namespace gr::beamtrain
