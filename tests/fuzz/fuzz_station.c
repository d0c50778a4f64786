/* Frames that pass their CRC and are still wrong, on the air or the side channel. A BS and two UEs
 * train, with playback of both sides listening, and the input spoils what they say to each other.
 */
#include "harness.h"

#include "base/random.h"
#include "playback/player.h"
#include "protocol/timeline.h"

#include <math.h>
#include <string.h>

enum { USERS = 2, LIVE = 1 + USERS, STATIONS = LIVE + 2, MOST_FRAMES = 80, MOST_STEPS = 140 };
enum { PASS, LOSE, SPOIL, REPEAT_EARLIER, LENGTHEN, ODD_GAIN, FATES };

static const char *const variants[] = {
    "{}",
    "{\"training\": {\"tracking\": true}, \"air\": {\"side_channel\": true}}",
    "{\"training\": {\"scheme\": \"simultaneous\"}}",
    "{\"training\": {\"scheme\": \"tdma\"}, \"air\": {\"side_channel\": true}}",
    "{\"training\": {\"scheme\": \"sweep\"}, \"data\": {\"periods\": 2}}",
    "{\"training\": {\"scheme\": \"steered-sweep\"}}",
    "{\"training\": {\"scheme\": \"probe\", \"tracking\": true}}",
    "{\"chains\": {\"count\": 2}, \"data\": {\"periods\": 2}}",
    "{\"training\": {\"scheme\": \"probe\", \"tracking\": true}, \"data\": {\"periods\": 1}}",
    "{\"training\": {\"scheme\": \"split\"}, \"chains\": {\"count\": 2}}",
    "{\"training\": {\"scheme\": \"verified\"}}",
};
static bt_testbed testbeds[2 * BT_COUNT(variants)]; /* under each protocol */

typedef struct {
    bt_payload payload;
    bt_tick start; /* BT_AT_ONCE on the side channel */
} sent_frame;

typedef struct cell cell;

typedef struct {
    cell *cell;
    bt_station *station;
    uint64_t steered;
    uint64_t judged;
} host;

struct cell {
    const bt_testbed *testbed;
    bt_air air;
    host hosts[STATIONS];
    sent_frame frames[MOST_FRAMES];
    size_t sent;
    size_t delivered;
    bt_tick now;
    bt_random random;
    const float *odd_gain; /* for one of the next slots, or NULL */
    unsigned results;
};

void make_seeds(void)
{
    json_t *sizes =
        json_pack("{si s{si} s{si}}", "users", USERS, "bs", "antennas", 8, "ue", "antennas", 2);
    for (size_t i = 0; i < BT_COUNT(testbeds); i++) {
        json_t *keys = json_loads(variants[i / 2], 0, NULL);
        bt_settings settings;
        bt_settings_defaults(&settings);
        json_object_set_new(sizes, "air", json_pack("{si}", "protocol", (int)(1 + i % 2)));
        expect(bt_settings_apply(&settings, sizes, NULL, NULL) &&
               bt_settings_apply(&settings, keys, NULL, NULL) &&
               bt_testbed_resolve(&settings, &testbeds[i], NULL));
        json_decref(keys);
        /* A fate for every frame, since so slow a fuzzer hardly lengthens its inputs. */
        const uint8_t seed[2 + MOST_FRAMES] = {i};
        add_seed(seed, sizeof seed);
    }
    json_decref(sizes);
}

static void queue_frame(host *sender, const bt_payload *payload, bt_tick start)
{
    if (payload->size > 0 && sender->cell->sent < MOST_FRAMES)
        sender->cell->frames[sender->cell->sent++] = (sent_frame){*payload, start};
}

static void transmit(void *context, const bt_burst *burst)
{
    queue_frame(context, &burst->frame, burst->start);
}

static void send_side_channel(void *context, const bt_payload *payload)
{
    queue_frame(context, payload, BT_AT_ONCE);
}

static void steer(void *context, const bt_steering *steering)
{
    for (size_t i = 0; i < steering->n_switches; i++)
        expect(steering->switches[i].beam < steering->n_beams);
    ((host *)context)->steered = steering->id;
}

static void log_slot(void *context, const bt_slot_record *record)
{
    json_t *row = bt_slot_record_to_json(record, ((host *)context)->cell->testbed);
    expect(row);
    json_decref(row);
}

static void report(void *context, const bt_report *result)
{
    cell *all = ((host *)context)->cell;
    json_t *line = bt_report_to_json(result, all->testbed);
    expect(line && result->user < USERS);
    json_decref(line);
    if (result->status == BT_TRAINED || result->status == BT_DOUBTFUL) {
        expect(all->testbed->listed ||
               (fabs(result->bs.theta) <= 1 && fabs(result->ue.theta) <= 1));
        all->results++;
    }
}

static void give_verdicts(host *to)
{
    while (to->judged < to->steered)
        bt_station_take_verdict(to->station,
                                &(bt_verdict){++to->judged, .device_time = BT_AT_ONCE});
}

static void give_slots(cell *all, const bt_slot_train *train)
{
    static bt_complex gains[BT_MAX_ROUND_SLOTS];
    static bt_tick starts[BT_MAX_ROUND_SLOTS];
    memset(gains, 0, train->slots * sizeof *gains);
    bt_random_add_noise(&all->random, gains, train->slots, 1e-3);
    if (all->odd_gain)
        gains[all->delivered % train->slots] = *all->odd_gain;
    for (unsigned slot = 0; slot < train->slots; slot++)
        starts[slot] = bt_slot_window(train, slot);
    for (host *to = all->hosts; to < all->hosts + STATIONS; to++)
        bt_station_take_event(
            to->station,
            &(bt_event){BT_EVENT_SLOTS,
                        .slots = &(bt_slots){train->slots, gains, starts, train->window, 1e-6}});
}

static void deliver(cell *all, const sent_frame *sent)
{
    bt_reception reception = {.start = sent->start};
    if (sent->start == BT_AT_ONCE) {
        bt_station_take_side_frame(all->hosts[0].station, &sent->payload);
    } else if (bt_frame_decode(&sent->payload, &reception.frame)) {
        all->now = BT_MAX(all->now, sent->start);
        for (host *to = all->hosts; to < all->hosts + STATIONS; to++)
            bt_station_take_event(to->station,
                                  &(bt_event){BT_EVENT_FRAME, .reception = &reception});
        const bt_slot_train train = bt_slots_after(&all->air, &reception.frame, sent->start);
        if (train.slots > 0)
            give_slots(all, &train);
    }
}

static void deliver_next(cell *all, fuzz_input *input)
{
    sent_frame sent = all->frames[all->delivered++];
    bt_payload *payload = &sent.payload;
    const unsigned fate = take_byte(input) % FATES;
    static const float odd_gains[] = {NAN, INFINITY, 3e38F, 1e18F, 0};
    all->odd_gain = fate == ODD_GAIN ? &odd_gains[take_byte(input) % BT_COUNT(odd_gains)] : NULL;
    if (fate == LENGTHEN)
        payload->size = BT_MIN(payload->size + 24, BT_MAX_PAYLOAD_BYTES);
    for (unsigned changes = fate == SPOIL ? 1 : fate == LENGTHEN ? 4 : 0; changes > 0; changes--) {
        const size_t place = take_byte(input) % payload->size;
        payload->bytes[place] ^= take_byte(input);
    }
    if (fate == REPEAT_EARLIER)
        deliver(all, &all->frames[take_byte(input) % all->delivered]);
    if (fate != LOSE)
        deliver(all, &sent);
}

bool fuzz(fuzz_input input)
{
    static const bt_station_config configs[STATIONS] = {{BT_BS, .trainings = 2},
                                                        {BT_UE, 0},
                                                        {BT_UE, 1},
                                                        {BT_BS, 0, &bt_bs_listener},
                                                        {BT_UE, 1, &bt_ue_listener}};
    static cell all;
    const bt_testbed *testbed = &testbeds[take_byte(&input) % BT_COUNT(testbeds)];
    all = (cell){testbed, testbed->air, .random = bt_random_stream(take_byte(&input), 0)};
    for (size_t i = 0; i < STATIONS; i++) {
        const bt_station_outputs outputs = {
            &all.hosts[i],        .transmit = transmit, .steer = steer,
            .log_slot = log_slot, .report = report,     .send_side_channel = send_side_channel};
        all.hosts[i] = (host){&all, bt_station_create(testbed, &configs[i], &outputs, NULL)};
        expect(all.hosts[i].station);
    }
    for (int step = 0; step < MOST_STEPS && !bt_station_done(all.hosts[0].station); step++) {
        if (all.delivered < all.sent) {
            deliver_next(&all, &input);
        } else {
            all.now += 4 * all.air.turnaround_samples;
            for (size_t i = 0; i < STATIONS; i++)
                bt_station_take_event(all.hosts[i].station, &(bt_event){BT_EVENT_TIME, all.now});
        }
        for (size_t i = 0; i < LIVE; i++)
            give_verdicts(&all.hosts[i]);
    }
    for (size_t i = 0; i < STATIONS; i++) {
        bt_station_finish(all.hosts[i].station);
        bt_free(all.hosts[i].station);
    }
    return all.results >= 2 * USERS;
}
