// Notices a stream that has stopped. A radio that has gone sends nothing, not even the time.
#ifndef BT_WATCHDOG_H
#define BT_WATCHDOG_H

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <functional>
#include <mutex>
#include <thread>

namespace gr::beamtrain
{

class watchdog
{
public:
    // Calls `bark`, from a thread of its own, once for each silence of one to two periods or more
    // that follows a meal.
    watchdog(std::chrono::seconds period, std::function<void()> bark)
        : d_thread([this, period, alarm = std::move(bark)] { watch(period, alarm); })
    {
    }

    watchdog(const watchdog &) = delete;
    watchdog &operator=(const watchdog &) = delete;

    ~watchdog()
    {
        {
            const std::scoped_lock ending(d_lock);
            d_ending = true;
        }
        d_woken.notify_one();
        d_thread.join();
    }

    void feed() { d_fed = true; }

private:
    void watch(std::chrono::seconds period, const std::function<void()> &bark)
    {
        std::unique_lock waiting(d_lock);
        for (bool was_fed = false;
             !d_woken.wait_for(waiting, period, [this] { return d_ending; });) {
            const bool fed = d_fed.exchange(false);
            if (was_fed && !fed)
                bark();
            was_fed = fed;
        }
    }

    std::atomic<bool> d_fed{false};
    std::mutex d_lock;
    std::condition_variable d_woken;
    bool d_ending = false;
    std::thread d_thread; // last, as it uses the others
};

} // namespace gr::beamtrain

#endif
