#include "emulator/batching.h"

/* In its last `samples`. A frame and a train of slots both end so. */
static bool fell_silent(const bt_transmitter *sender, size_t samples)
{
    const size_t first = sender->length - BT_MIN(samples + 2, sender->length - 1);
    for (size_t chain = 0; chain < sender->chains; chain++) {
        const bt_complex *aired = sender->aired + chain * sender->length;
        for (size_t i = first; i < sender->length; i++)
            if (aired[i] == 0 && aired[i - 1] != 0)
                return true;
    }
    return false;
}

void bt_batching_follow(bt_batching *batching, bt_emulator *emulator)
{
    const bt_tick step = (bt_tick)bt_emulator_step_samples(emulator);
    const bt_radio *bs = bt_emulator_radio(emulator, 0);
    const bt_transmitter *sender = &bs->transmitter;
    batching->air_in_use = sender->in_burst;
    for (unsigned station = 0; station <= batching->users; station++) {
        batching->alert[station] = BT_MAX(batching->alert[station] - step, 0);
        batching->air_in_use |=
            station > 0 && bt_emulator_radio(emulator, station)->transmitter.first;
    }
    if (fell_silent(sender, (size_t)ceil((double)step * bs->clock.speed)))
        bt_batching_alert(batching, 0);
}

void bt_batching_alert(bt_batching *batching, unsigned station)
{
    batching->alert[station] = batching->turnaround_samples;
}

bool bt_batching_can_wait(const bt_batching *batching, unsigned station)
{
    return station > 0 && batching->air_in_use && !batching->alert[0] && !batching->alert[station];
}
