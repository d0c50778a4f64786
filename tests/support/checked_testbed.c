#include "support/checked_testbed.h"

#include "support/check.h"

#include <stdio.h>

enum { MOST_PATHS = 8 };

static const double wrong_beam_db = 3;

static double loss_of(const checked_testbed *o, unsigned user, const bt_report *report)
{
    bt_path paths[MOST_PATHS];
    const bt_channel channel = bt_scene_draw(o->scene, o->world.seed, 0, 0, user, paths);
    const bt_beam bs = bt_report_beam(report, BT_BS);
    const bt_beam ue = bt_report_beam(report, BT_UE);
    return bt_to_db(bt_ground_truth_best_power(o->truth, channel, user) /
                    bt_ground_truth_power(o->truth, channel, user, &bs, &ue));
}

static void check_report(void *context, unsigned station, const bt_report *report)
{
    checked_testbed *o = context;
    if (report->status != BT_TRAINED || (station > 0 && !o->checks_ues))
        return;
    /* A UE is judged where it stands, whatever number it goes by. */
    const double loss_db = loss_of(o, station ? station - 1 : report->user, report);
    require(loss_db <= wrong_beam_db,
            "station %u calls user %u trained in training %u, at %.0f ms, with a loss of %.1f dB "
            "and confidence %.2f: %s",
            station, report->user, report->training, o->ms, loss_db, report->confidence, o->name);
}

static void check_slot(void *context, unsigned station, const bt_slot_record *record)
{
    checked_testbed *o = context;
    if (!record->on_time || !o->checks_slots)
        return;
    const bt_radio *radio = bt_emulator_radio(o->loop->emulator, station);
    bt_complex meant[BEAMTRAIN_MAX_ANTENNAS];
    bt_codebook_weights(o->codebooks[bt_equipment_index(&o->testbed.settings, station)],
                        record->beam, meant);
    double end = 0;
    /* A sample is stamped only once it has come through the filters. */
    const double start = bt_clock_time(&radio->clock, record->start) - radio->usrp.rx_delay_samples;
    /* The slot's time is on a clock that has since been set. */
    if (radio->clock.start_tick != o->clocks[station].start_tick ||
        1e3 * start / o->testbed.cell.sample_rate_hz < o->clocks[station].changed_ms)
        return;
    const bt_beam_span *held = bt_gpio_bank_beam_at(radio->bank, start, &end);
    const double likeness = pow(cabs(bt_dot_conjugate(meant, held->weights, radio->antennas)), 2) /
                            bt_energy(held->weights, radio->antennas);
    require(likeness > 0.98 && end >= start + record->samples,
            "station %u used slot %u of round %u at %.0f ms, which was on another beam: %s",
            station, record->slot, record->opening->round.index, o->ms, o->name);
}

static const bt_report *find_report(const station_log *log, const bt_report *like)
{
    for (size_t age = 1; age <= BT_MIN(log->n_reports, LOOPBACK_KEPT_REPORTS); age++) {
        const bt_report *each = &log->reports[(log->n_reports - age) % LOOPBACK_KEPT_REPORTS];
        if (each->training == like->training && each->user == like->user)
            return each;
    }
    return NULL;
}

static bool has_same_beams(const bt_report *a, const bt_report *b)
{
    const bt_beam beams[] = {bt_report_beam(a, BT_BS), bt_report_beam(b, BT_BS),
                             bt_report_beam(a, BT_UE), bt_report_beam(b, BT_UE)};
    return bt_beam_equal(&beams[0], &beams[1]) && bt_beam_equal(&beams[2], &beams[3]);
}

static void compare_with_live(checked_testbed *o, unsigned station)
{
    shadow *player = &o->shadows[station];
    for (; player->compared < player->log.n_reports; player->compared++) {
        const bt_report *played = &player->log.reports[player->compared % LOOPBACK_KEPT_REPORTS];
        const bt_report *live = find_report(&o->loop->stations[station].log, played);
        if (!live)
            return;
        o->reports_compared += played->status == live->status;
        /* With no receipt, nothing need tell a recording that the BS doubted its own switches. */
        const bool was_cautious = bt_air_version(&o->testbed.air) > 1 && station == 0 &&
                                  (live->status == BT_LATE || live->status == BT_ARRAY_FAULT);
        if (was_cautious)
            check_report(o, station, played);
        require(played->status != BT_TRAINED || was_cautious ||
                    (live->status == BT_TRAINED && has_same_beams(played, live)),
                "station %u played back differs for user %u in training %u (live: %s): %s", station,
                played->user, played->training, bt_status_name(live->status), o->name);
    }
}

static void hear(void *context, unsigned station, bt_tick tick, bt_complex *samples, size_t n)
{
    checked_testbed *o = context;
    for (unsigned theirs = 0; o->neighbour && theirs <= o->neighbour->testbed.cell.users; theirs++)
        if (o->overheard[station][theirs])
            bt_propagation_add(o->overheard[station][theirs], station == 0, tick, samples, n);
    if (station >= BT_COUNT(o->shadows) || !o->shadows[station].station)
        return;
    for (size_t done = 0, piece = 0; done < n; done += piece) {
        piece = 1 + bt_random_bits(&o->random) % n;
        piece = BT_MIN(piece, n - done);
        bt_receiver_process(o->shadows[station].receiver, tick + (bt_tick)done, samples + done,
                            piece);
    }
}

checked_testbed *checked_create(const char *keys, const char *rows, double snr_db, uint64_t seed,
                                const char *faults)
{
    checked_testbed *o = bt_allocate(1, sizeof *o, NULL);
    snprintf(o->name, sizeof o->name, "%s, seed %llu, %g dB, faults \"%s\", paths\n%s", keys,
             (unsigned long long)seed, snr_db, faults, rows);
    o->testbed = testbed_with(keys);
    o->scene = scene_of_rows(rows);
    assert_in_range(bt_scene_max_paths(o->scene), 1, MOST_PATHS);
    o->world = world_of(&o->testbed, o->scene, snr_db);
    o->world.seed = seed;
    o->random = bt_random_stream(seed, 1);
    bt_error error;
    assert_ok(!*faults || bt_faults_parse(faults, o->testbed.cell.users, o->world.faults, &error),
              error);
    o->loop = loopback_create(&o->world);
    o->loop->watcher = (loopback_watcher){o, hear, check_slot, check_report};
    o->truth = bt_ground_truth_create(&o->world, &o->testbed, NULL);
    for (unsigned station = 0; station <= o->testbed.cell.users; station++) {
        const bt_codebook_config config = bt_testbed_codebook_config(&o->testbed, station);
        bt_codebook **codebook = &o->codebooks[bt_equipment_index(&o->testbed.settings, station)];
        *codebook = *codebook ? *codebook : bt_adopt(o, bt_codebook_create(&config, NULL));
    }
    o->checks_slots = o->checks_ues = true;
    return o;
}

void checked_destroy(checked_testbed *o)
{
    for (size_t side = 0; side < 2; side++) {
        bt_free(o->shadows[side].receiver);
        bt_free(o->shadows[side].station);
    }
    for (size_t ours = 0; ours < BT_MAX_STATIONS; ours++)
        for (size_t theirs = 0; theirs < BT_MAX_STATIONS; theirs++)
            bt_free(o->overheard[ours][theirs]);
    bt_free(o->truth);
    loopback_destroy(o->loop);
    bt_free(o->scene);
    bt_free(o);
}

void checked_add_shadows(checked_testbed *o)
{
    const bt_air air = o->testbed.air;
    for (bt_side side = BT_BS; side <= BT_UE; side++) {
        shadow *player = &o->shadows[side];
        const bt_station_outputs outputs = log_outputs(&player->log);
        const bt_station_config config = bt_listener_config(side);
        player->station = bt_station_create(&o->testbed, &config, &outputs, NULL);
        player->receiver = bt_receiver_create(&air, player->station, 1, NULL);
    }
}

void checked_add_neighbour(checked_testbed *o, checked_testbed *neighbour, double gain_db,
                           double carrier_offset)
{
    o->neighbour = neighbour;
    const double scale = bt_emulator_path_scale(o->loop->emulator) * sqrt(bt_from_db(gain_db));
    for (unsigned theirs = 0; theirs <= neighbour->testbed.cell.users; theirs++) {
        bt_radio *other = bt_emulator_radio(neighbour->loop->emulator, theirs);
        other->carrier_offset += carrier_offset;
        for (unsigned ours = 0; ours <= o->testbed.cell.users; ours++) {
            if ((ours == 0) == (theirs == 0))
                continue;
            const bt_radio *own = bt_emulator_radio(o->loop->emulator, ours);
            bt_path path = {
                1, {bt_random_uniform(&o->random, -1, 1)}, {bt_random_uniform(&o->random, -1, 1)}};
            bt_propagation *link = ours ? bt_propagation_create(other, 0, own, 1, 0, NULL)
                                        : bt_propagation_create(own, 0, other, 1, 0, NULL);
            bt_propagation_set_channel(link, (bt_channel){.paths = &path, .count = 1}, scale,
                                       o->testbed.cell.sample_rate_hz);
            o->overheard[ours][theirs] = link;
        }
    }
}

static void step(checked_testbed *o)
{
    if (o->neighbour)
        loopback_step_beside(o->loop, o->neighbour->loop);
    else
        loopback_step(o->loop);
    o->ms += 1e3 * bt_emulator_step_samples(o->loop->emulator) / o->testbed.cell.sample_rate_hz;
    for (unsigned station = 0; station <= o->testbed.cell.users; station++) {
        const double start_tick = bt_emulator_radio(o->loop->emulator, station)->clock.start_tick;
        if (start_tick != o->clocks[station].start_tick)
            o->clocks[station].changed_ms = o->ms;
        o->clocks[station].start_tick = start_tick;
    }
    for (unsigned station = 0; station < BT_COUNT(o->shadows); station++)
        compare_with_live(o, station);
}

void checked_run_until(checked_testbed *o, double ms)
{
    while (o->ms < ms)
        step(o);
}

void checked_train(checked_testbed *o)
{
    const station_log *log = &o->loop->stations[0].log;
    const size_t reported = log->n_reports;
    for (const double deadline_ms = o->ms + 30e3; log->n_reports == reported; step(o))
        require(o->ms < deadline_ms, "a training does not end: %s", o->name);
}

unsigned checked_trained(const checked_testbed *o)
{
    unsigned trained = 0;
    for (unsigned user = 0; user < o->testbed.cell.users; user++) {
        const bt_report *report = report_of(&o->loop->stations[0].log, user);
        trained += report->status == BT_TRAINED ||
                   (report->status == BT_DOUBTFUL && loss_of(o, user, report) <= wrong_beam_db);
    }
    return trained;
}
