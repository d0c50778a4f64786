#include "station/exchange.h"

#include <string.h>

/* A verdict that is this many turnarounds overdue is not coming. */
enum { PATIENCE_TURNAROUNDS = 200 };

/* After 0.1 s with no news, as in a long data period, the USRP Sink sleeps for as long again. */
static const double longest_nap_s = 0.15;

void bt_exchange_begin(bt_exchange *exchange)
{
    memset(exchange->misses, 0, sizeof exchange->misses);
}

void bt_exchange_open(bt_exchange *exchange, bt_station *station, bt_tick start, unsigned bursts)
{
    exchange->timeline = bt_timeline_of(&station->testbed.air, &exchange->opening, start);
    exchange->heard = 0;
    /* The radio may still owe its word on frames that nobody waited for. */
    bt_health_begin_attempt(station,
                            1 + bursts + (exchange->unawaited ? station->health.unconfirmed : 0));
    exchange->unawaited = false;
}

bool bt_exchange_take(bt_exchange *exchange, const bt_frame *reply)
{
    const bt_frame *opening = &exchange->opening;
    const bt_frame_kind awaited = opening->kind == BT_FRAME_HEADER    ? BT_FRAME_ANSWER
                                  : opening->kind == BT_FRAME_CLOSING ? BT_FRAME_RECEIPT
                                                                      : BT_FRAME_GAINS;
    const bool sounding = opening->kind == BT_FRAME_HEADER && reply->kind == BT_FRAME_SOUNDING;
    const bt_users sender = bt_user_bit(reply->user);
    if ((reply->kind != awaited && !sounding) || reply->training != opening->training ||
        reply->round.index != opening->round.index || reply->attempt != opening->attempt ||
        reply->colour != opening->colour || !(opening->called & sender))
        return false;
    exchange->heard |= sounding ? 0 : sender;
    return true;
}

bool bt_exchange_is_over(const bt_exchange *exchange, const bt_station *station)
{
    const bt_tick overdue = station->now - exchange->timeline.end;
    if (!bt_steerer_idle(&station->steerer))
        return overdue > PATIENCE_TURNAROUNDS * station->testbed.air.turnaround_samples;
    if (!bt_health_awaits_radio(station))
        return exchange->heard == exchange->opening.called || overdue >= 0;
    return overdue >=
           (station->health.spoiled ? 0 : bt_testbed_samples(&station->testbed, longest_nap_s));
}

bt_users bt_exchange_retry(bt_exchange *exchange, const bt_station *station, bt_users failed)
{
    bt_users again = 0;
    BT_FOR_EACH_USER (user, failed)
        if (exchange->misses[user]++ < station->testbed.policy.max_repeats)
            again |= bt_user_bit(user);
    return again;
}
