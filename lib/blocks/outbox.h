// GNU Radio puts no limit on the messages that wait for a block. These blocks send no more
// to one that has max_waiting_messages, drop their own oldest past twice that, and log both.
#ifndef BT_OUTBOX_H
#define BT_OUTBOX_H

#include <gnuradio/block.h>

namespace gr::beamtrain
{

constexpr size_t max_waiting_messages = 16384;

// Logs a fault each of its first times, and then ever more rarely.
class complaints
{
public:
    explicit complaints(logger_ptr logger) : d_logger(std::move(logger)) {}

    void add(const std::string &text);

private:
    logger_ptr d_logger;
    uint64_t d_count = 0;
};

// A queue's length is read without its lock, so one reading alone is not believed.
class backlog
{
public:
    bool stays_above(size_t limit, size_t length);

private:
    unsigned d_readings = 0;
};

// Publishes a block's messages, without flooding the blocks that take them. One thread at a time.
class outbox
{
public:
    // A patient one slows down for a block that lags, which a station on the air must not do.
    outbox(block &owner, logger_ptr logger, bool patient = false);

    void send(const pmt::pmt_t &port, const pmt::pmt_t &message);

private:
    block &d_owner;
    const bool d_patient;
    std::map<std::pair<pmt::pmt_t, pmt::pmt_t>, backlog> d_backlogs; // by reader and its port
    complaints d_complaints;
};

} // namespace gr::beamtrain

#endif
