#include "support/loopback.h"

#include <beamtrain/codewords.h>

#include "emulator/wire.h"
#include "support/check.h"

#include <ctype.h>
#include <limits.h>
#include <stdio.h>

struct queued_steering {
    queued_steering *next;
    bt_steering steering;
    bt_switch switches[BT_MAX_SWITCHES];
    int entries[BT_MAX_STEERING_BEAMS];
    bt_complex weights[];
};

static void keep_report(void *context, const bt_report *report)
{
    station_log *log = context;
    /* A BS gives its counts with each user's report. */
    const bt_report *last = &log->reports[(log->n_reports - 1) % LOOPBACK_KEPT_REPORTS];
    const bool counted = report->cost && log->n_reports && last->training == report->training;
    for (size_t kind = 0; kind < BT_INCIDENT_KINDS && !counted; kind++)
        log->faults.of[kind] += report->faults.of[kind];
    bt_report *kept = &log->reports[log->n_reports++ % LOOPBACK_KEPT_REPORTS];
    *kept = *report;
    kept->cost = NULL;
    kept->delivery = NULL;
    if (report->delivery)
        log->deliveries[report->user] = *report->delivery;
    if (report->cost)
        log->cost = *report->cost;
}

static void count_slot(void *context, const bt_slot_record *record)
{
    station_log *log = context;
    log->slots_logged++;
    log->late_slots_logged += !record->on_time;
}

static void keep_warning(void *context, const char *advice)
{
    station_log *log = context;
    snprintf(log->last_warning, sizeof log->last_warning, "%s", advice);
    const size_t used = strlen(log->warnings);
    if (!strstr(log->warnings, advice))
        snprintf(log->warnings + used, sizeof log->warnings - used, "%s\n", advice);
}

bt_station_outputs log_outputs(station_log *log)
{
    return (bt_station_outputs){log, NULL, NULL, count_slot, keep_report, keep_warning};
}

const bt_report *report_of(const station_log *log, unsigned user)
{
    for (size_t age = 1; age <= BT_MIN(log->n_reports, LOOPBACK_KEPT_REPORTS); age++)
        if (log->reports[(log->n_reports - age) % LOOPBACK_KEPT_REPORTS].user == user)
            return &log->reports[(log->n_reports - age) % LOOPBACK_KEPT_REPORTS];
    require(false, "no report on user %u", user);
}

void apply_keys(bt_settings *settings, const char *json)
{
    char text[1024];
    snprintf(text, sizeof text, "%s", json);
    for (char *quote = text; (quote = strchr(quote, '\''));)
        *quote = '"';
    json_auto_t *keys = json_loads(text, 0, NULL);
    bt_error error;
    assert_ok(bt_settings_apply(settings, keys, NULL, &error), error);
}

bt_testbed testbed_with(const char *json)
{
    bt_settings settings;
    bt_settings_defaults(&settings);
    apply_keys(&settings, json);
    return resolved(&settings);
}

bool scheme_case(size_t index, char keys[SCHEME_CASE_BYTES])
{
    static const char *const chains[] = {"1", "2", "4", "2, 'architecture': 'panels'"};
    const bt_scheme *scheme = bt_scheme_at(index / BT_COUNT(chains));
    *keys = '\0';
    if (scheme && (index % BT_COUNT(chains) > 0 || !scheme->chains_at_once))
        snprintf(keys, SCHEME_CASE_BYTES,
                 "{'users': 2, 'bs': {'antennas': 16}, 'training': {'scheme': '%s'}, "
                 "'chains': {'count': %s}}",
                 scheme->name, chains[index % BT_COUNT(chains)]);
    return scheme;
}

const char *array_driver_name(size_t index)
{
    for (size_t i = 0; bt_driver_name(i); i++)
        if (!bt_driver_at(i)->single_antenna && !bt_driver_at(i)->is_called && index-- == 0)
            return bt_driver_name(i);
    return NULL;
}

bt_testbed resolved(const bt_settings *settings)
{
    bt_testbed testbed;
    bt_error error;
    assert_ok(bt_testbed_resolve(settings, &testbed, &error), error);
    return testbed;
}

bt_scene *scene_of_rows(const char *rows)
{
    const char *header =
        isalpha((unsigned char)*rows) ? "" : "user,gain_db,phase_deg,aod_deg,aoa_deg,delay_ns\n";
    const size_t size = strlen(header) + strlen(rows) + 1;
    BT_SCOPED char *text = bt_allocate(size, 1, NULL);
    snprintf(text, size, "%s%s", header, rows);
    const bt_scene_options options = bt_scene_default_options();
    bt_error error;
    bt_scene *scene = bt_scene_load(scratch_text("paths.csv", text), &options, &error);
    assert_ok(scene, error);
    return scene;
}

bt_scene *scene_at_beams(const bt_testbed *testbed, const unsigned (*beams)[2])
{
    char rows[4096] = "";
    for (unsigned user = 0; user < testbed->cell.users; user++) {
        double degrees[2];
        for (int side = 0; side < 2; side++)
            degrees[side] = asin(-1 + (2.0 * beams[user][side] + 1) /
                                          bt_testbed_array(testbed, side)->antennas) *
                            180 / M_PI;
        const size_t used = strlen(rows);
        snprintf(rows + used, sizeof rows - used, "%u,0,%u,%.6f,%.6f,0\n", user, 5 * user,
                 degrees[0], degrees[1]);
    }
    return scene_of_rows(rows);
}

bt_emulator_config world_of(const bt_testbed *testbed, const bt_scene *scene, double snr_db)
{
    return (bt_emulator_config){testbed,     scene,     .seed = 1,     .snr_db = snr_db,
                                .cfo = 0.05, .ppm = 20, .switch_us = 5};
}

static void show_slot(void *context, const bt_slot_record *record)
{
    loopback_station *host = context;
    const loopback_watcher *watcher = &host->loop->watcher;
    count_slot(context, record);
    if (watcher->see_slot)
        watcher->see_slot(watcher->context, host - host->loop->stations, record);
}

static void show_report(void *context, const bt_report *report)
{
    loopback_station *host = context;
    const loopback_watcher *watcher = &host->loop->watcher;
    keep_report(context, report);
    if (watcher->see_report)
        watcher->see_report(watcher->context, host - host->loop->stations, report);
}

static void transmit(void *context, const bt_burst *burst)
{
    loopback_station *host = context;
    const size_t length = bt_burst_maker_load(host->maker, burst);
    bt_complex *samples = bt_allocate(length, sizeof *samples, NULL);
    bt_burst_maker_write(host->maker, 0, length, samples);
    const bt_air air = host->loop->testbed.air;
    samples = loopback_drive_chains(host->station, &air, burst, samples, length);
    assert_true(host->mute ||
                bt_transmitter_submit(&host->radio->transmitter,
                                      burst->start - burst->advance - BT_BURST_PADDING, samples,
                                      host->radio->chains, length, true));
    bt_free(samples);
}

static void send_side_channel(void *context, const bt_payload *payload)
{
    bt_station *bs = ((loopback_station *)context)->loop->stations[0].station;
    if (bs)
        bt_station_take_side_frame(bs, payload);
}

static void queue_steering(void *context, const bt_steering *steering)
{
    loopback_station *host = context;
    const size_t weight_bytes =
        steering->n_beams * host->radio->chains * host->radio->antennas * sizeof(bt_complex);
    queued_steering *queued = bt_allocate(1, sizeof *queued + weight_bytes, NULL);
    queued->steering = *steering;
    queued->steering.weights = memcpy(queued->weights, steering->weights, weight_bytes);
    queued->steering.switches =
        memcpy(queued->switches, steering->switches, steering->n_switches * sizeof(bt_switch));
    if (steering->entries)
        queued->steering.entries =
            memcpy(queued->entries, steering->entries, steering->n_beams * sizeof(int));
    queued_steering **end = &host->steerings;
    while (*end)
        end = &(*end)->next;
    *end = queued;
}

static void drop_steering(loopback_station *host)
{
    queued_steering *first = host->steerings;
    host->steerings = first->next;
    bt_free(first);
}

/* A timed write waits for room, and a B2xx's call returns only once there is room for another. */
static bool is_blocked(const loopback_station *host, const bt_gpio_operation *next)
{
    const bool is_timed = !bt_gpio_is_read(next->kind) && next->tick != BT_AT_ONCE;
    return (host->radio->usrp.is_usb || is_timed) && bt_gpio_bank_is_full(host->radio->bank);
}

/* As a USRP's calls, but this returns where they would wait. */
static bt_progress operate(void *context, const bt_gpio_operation *operation,
                           bt_gpio_reading *reading, bt_error *error)
{
    loopback_station *host = context;
    const bt_tick now = host->radio->transmitter.now;
    bt_gpio_reply reply;
    if (host->read_since != BT_AT_ONCE) {
        if (!bt_gpio_bank_take_reply(host->radio->bank, &reply))
            return BT_WAITING;
        *reading = (bt_gpio_reading){reply.pins, reply.tick, reply.tick - host->read_since};
        host->read_since = BT_AT_ONCE;
        return BT_DONE;
    }
    if (is_blocked(host, operation))
        return BT_WAITING;
    if (host->radio->hindrances & BT_COMMANDS_REFUSED)
        return bt_fail(error, "the radio refuses commands");
    require(bt_gpio_bank_submit(host->radio->bank, operation), "the radio's queue is full");
    if (bt_gpio_is_read(operation->kind))
        host->read_since = host->waiting_since == BT_AT_ONCE ? now : host->waiting_since;
    reading->now = bt_gpio_bank_host_tick(host->radio->bank);
    host->waiting_since = operation->may_wait ? now : BT_AT_ONCE;
    return bt_gpio_is_read(operation->kind) ? BT_WAITING : BT_DONE;
}

static void drive_pins(loopback_station *host)
{
    while (host->steering || host->steerings) {
        bt_error error;
        bt_verdict verdict;
        if (!host->steering) {
            assert_ok(host->backend->load(host->controller, &host->steerings->steering, &error),
                      error);
            drop_steering(host);
        }
        host->steering = host->backend->run(host->controller, &(bt_gpio_port){host, operate},
                                            &verdict, &error) == BT_WAITING;
        if (host->steering)
            return;
        bt_station_take_verdict(host->station, &verdict);
    }
}

static void switch_off(loopback_station *host)
{
    while (host->steerings)
        drop_steering(host);
    bt_free(host->receiver);
    loopback_listener_destroy(host->listener);
    bt_free(host->station);
    bt_free(host->maker);
    bt_free(host->controller);
    free(host->recording);
    bt_free(host->backlog);
}

void loopback_kill_station(loopback *loop, unsigned station)
{
    loopback_station *host = &loop->stations[station];
    switch_off(host);
    *host = (loopback_station){.log = host->log};
}

void open_radio(bt_emulator *emulator, unsigned station, const bt_testbed *testbed)
{
    const bt_equipment *equipment = bt_testbed_equipment(testbed, station);
    const bt_bank_setup bank = bt_bank_setup_of(equipment);
    bt_error error;
    assert_ok(
        bt_emulator_open_radio(emulator, station, bt_equipment_master_clock_hz(equipment), &error),
        error);
    bt_gpio_bank_set_up(bt_emulator_radio(emulator, station)->bank, bank.port_volts, &bank.engine);
}

void loopback_restart_station(loopback *loop, unsigned station, const bt_testbed *testbed)
{
    loopback_restart_as(loop, station, station ? station - 1 : 0, testbed);
}

void loopback_restart_as(loopback *loop, unsigned station, unsigned user, const bt_testbed *testbed)
{
    loopback_station *host = &loop->stations[station];
    switch_off(host);
    *host = (loopback_station){.loop = loop,
                               .radio = bt_emulator_radio(loop->emulator, station),
                               .read_since = BT_AT_ONCE,
                               .waiting_since = BT_AT_ONCE};
    open_radio(loop->emulator, station, testbed);
    const unsigned asked = bt_testbed_equipment(testbed, station)->packet_samples;
    host->packet_samples = BT_MIN(asked ? asked : UINT_MAX, host->radio->usrp.packet_samples);

    bt_station_outputs outputs = log_outputs(&host->log);
    outputs.transmit = transmit;
    outputs.steer = queue_steering;
    outputs.send_side_channel = send_side_channel;
    outputs.log_slot = show_slot;
    outputs.report = show_report;
    const bt_station_config config = {station ? BT_UE : BT_BS, user};
    const bt_backend_config backend = bt_testbed_backend_config(testbed, station);
    host->backend = bt_backend_of(backend.equipment);
    const bt_air air = testbed->air;
    bt_error error;
    assert_ok(host->station = bt_station_create(testbed, &config, &outputs, &error), error);
    assert_ok(host->receiver = bt_receiver_create(&air, host->station, host->radio->chains, &error),
              error);
    if (station > 0 && testbed->policy.data.periods > 0)
        host->listener = loopback_listener_create(&air, user);
    assert_ok(host->maker = bt_burst_maker_create(&air, &error), error);
    assert_ok(host->controller = host->backend->create(&backend, &error), error);
}

loopback *loopback_create(const bt_emulator_config *config)
{
    loopback *loop = bt_allocate(1, sizeof *loop, NULL);
    bt_error error;
    loop->testbed = *config->testbed;
    assert_ok(loop->emulator = bt_emulator_create(config, &error), error);
    for (unsigned station = 0; station <= loop->testbed.cell.users; station++)
        if (!config->faults[station].absent)
            loopback_restart_station(loop, station, &loop->testbed);
    return loop;
}

void loopback_destroy(loopback *loop)
{
    for (unsigned station = 0; station <= loop->testbed.cell.users; station++)
        switch_off(&loop->stations[station]);
    bt_free(loop->emulator);
    bt_free(loop);
}

static void record(loopback_station *host, const bt_block *block)
{
    const size_t growth = 1 << 20;
    const size_t needed = host->recorded + block->count;
    if (!host->recording)
        host->recording_start = block->tick;
    if (!host->recording || needed / growth > host->recorded / growth) {
        bt_complex *larger =
            realloc(host->recording, (needed / growth + 1) * growth * sizeof *larger);
        require(larger, "out of memory");
        host->recording = larger;
    }
    memcpy(host->recording + host->recorded, block->samples, block->count * sizeof(bt_complex));
    host->recorded = needed;
}

/* As the USRP Sink's messages do. */
static void pass_on_events(loopback_station *host)
{
    if (host->sink_asleep)
        return;
    const unsigned events = host->radio->transmitter.events;
    host->radio->transmitter.events = 0;
    if (events & BT_TX_LATE)
        bt_station_take_incident(host->station, BT_INCIDENT_LATE_BURST);
    if (events & BT_TX_UNDERFLOW)
        bt_station_take_incident(host->station, BT_INCIDENT_UNDERFLOW);
    for (unsigned acks = events / BT_TX_ACK; acks > 0; acks--)
        bt_station_take_burst_ack(host->station);
}

static void hold_back(loopback_station *host, const bt_block *block)
{
    const size_t capacity = host->radio->chains == 1 ? 1 << 17 : 0;
    if (!host->backlog)
        host->backlog = bt_allocate(capacity, sizeof(bt_complex), NULL);
    if (host->backlogged == 0)
        host->backlog_start = block->tick;
    if (block->tick == host->backlog_start + (bt_tick)host->backlogged &&
        host->backlogged + block->count <= capacity) {
        memcpy(host->backlog + host->backlogged, block->samples, block->count * sizeof(bt_complex));
        host->backlogged += block->count;
    }
}

/* A stalled host finds a buffer full of old samples when it is back, and the rest lost. Otherwise
 * only those wait that do not yet fill a packet, and with several chains none do. */
static void receive(loopback_station *host, const bt_block *block)
{
    if (host->radio->hindrances & BT_SAMPLES_HELD) {
        hold_back(host, block);
        return;
    }
    const size_t packet = host->radio->chains == 1 ? host->packet_samples : 1;
    const size_t unsent = (uint64_t)(block->tick + (bt_tick)block->count) % packet;
    const size_t count = block->count - BT_MIN(unsent, block->count);
    if (host->backlogged > 0 && (count > 0 || block->count == 0)) {
        bt_receiver_process(host->receiver, host->backlog_start, host->backlog, host->backlogged);
        host->backlogged = 0;
    }
    pass_on_events(host);
    if (host->listener)
        loopback_listen(host->listener, host->station, block->tick, block->samples, block->count);
    if (count > 0)
        bt_receiver_process(host->receiver, block->tick, block->samples, count);
    if (count < block->count)
        hold_back(host, &(bt_block){block->tick + (bt_tick)count, block->samples + count,
                                    block->count - count});
}

static void step_by(loopback *loop, size_t samples)
{
    bt_emulator_step_by(loop->emulator, samples);
    for (unsigned station = 0; station <= loop->testbed.cell.users; station++) {
        loopback_station *host = &loop->stations[station];
        if (!host->station)
            continue;
        const bt_block block = bt_emulator_receive(loop->emulator, station);
        if (loop->watcher.hear)
            loop->watcher.hear(loop->watcher.context, station, block.tick, block.samples,
                               block.count);
        if (host->keep_recording)
            record(host, &block);
        if (!host->deaf)
            receive(host, &block);
        if (!host->gpio_stalled && !(host->radio->hindrances & BT_COMMANDS_HELD))
            drive_pins(host);
    }
}

void loopback_step(loopback *loop)
{
    step_by(loop, bt_emulator_next_step_samples(loop->emulator));
}

void loopback_step_beside(loopback *loop, loopback *neighbour)
{
    const size_t samples = BT_MIN(bt_emulator_next_step_samples(loop->emulator),
                                  bt_emulator_next_step_samples(neighbour->emulator));
    step_by(neighbour, samples);
    step_by(loop, samples);
}

void loopback_train(loopback *loop)
{
    const station_log *log = &loop->stations[0].log;
    const size_t reported = log->n_reports;
    for (long steps = 0; log->n_reports == reported; steps++) {
        require(steps < 1000000, "the training does not end");
        loopback_step(loop);
    }
}

void play_back(const bt_testbed *testbed, unsigned station, bt_tick start,
               const bt_complex *samples, size_t n, size_t longest_piece, station_log *log)
{
    *log = (station_log){0};
    const bt_station_outputs outputs = log_outputs(log);
    const bt_station_config config = bt_listener_config(station);
    const bt_air air = testbed->air;
    bt_station *player = bt_station_create(testbed, &config, &outputs, NULL);
    bt_receiver *receiver = bt_receiver_create(&air, player, 1, NULL);
    bt_random random = bt_random_stream(longest_piece, 0);
    for (size_t done = 0, piece = 0; done < n; done += piece) {
        piece = 1 + bt_random_bits(&random) % longest_piece;
        piece = BT_MIN(piece, n - done);
        bt_receiver_process(receiver, start + (bt_tick)done, samples + done, piece);
    }
    bt_station_finish(player);
    bt_free(receiver);
    bt_free(player);
}
