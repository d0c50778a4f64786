#include "support/ordeal.h"

#include "support/check.h"

#include <stdio.h>

enum { MOST_PATHS = 8 };

static const double wrong_beam_db = 3;

static double loss_of(const ordeal *o, unsigned user, const bt_report *report)
{
    bt_path paths[MOST_PATHS];
    const bt_channel channel = bt_scene_draw(o->scene, o->air.seed, 0, 0, user, paths);
    const bt_beam bs = bt_beam_pencil(report->bs_theta);
    const bt_beam ue = bt_beam_pencil(report->ue_theta);
    return bt_to_db(bt_judge_best_power(o->judge, channel, user) /
                    bt_judge_power(o->judge, channel, user, &bs, &ue));
}

static void judge_report(void *context, unsigned station, const bt_report *report)
{
    ordeal *o = context;
    if (report->status != BT_TRAINED || (station > 0 && !o->checks_ues))
        return;
    /* A UE is judged where it stands, whatever number it goes by. */
    const double loss_db = loss_of(o, station ? station - 1 : report->user, report);
    require(
        loss_db <= wrong_beam_db,
        "station %u calls user %u trained in training %u, at %.0f ms, with a loss of %.1f dB: %s",
        station, report->user, report->training, o->ms, loss_db, o->name);
}

static void judge_slot(void *context, unsigned station, const bt_slot_record *record)
{
    ordeal *o = context;
    if (!record->on_time || !o->checks_slots)
        return;
    const bt_radio *radio = bt_emulator_radio(o->bench->emulator, station);
    bt_complex meant[BEAMTRAIN_MAX_ANTENNAS];
    bt_codebook_weights(o->codebooks[record->side], record->beam, meant);
    double end = 0;
    const double start = bt_clock_time(&radio->clock, record->start);
    const bt_beam_span *held = bt_panel_beam_at(radio->panel, start, &end);
    const double likeness = pow(cabs(bt_dot_conjugate(meant, held->weights, radio->antennas)), 2) /
                            bt_energy(held->weights, radio->antennas);
    require(likeness > 0.98 && end >= start + record->samples,
            "station %u used slot %u of round %u at %.0f ms, which was on another beam: %s",
            station, record->slot, record->opening->round.index, o->ms, o->name);
}

static const bt_report *find_report(const station_log *log, const bt_report *like)
{
    for (size_t age = 1; age <= BT_MIN(log->n_reports, RIG_KEPT_REPORTS); age++) {
        const bt_report *each = &log->reports[(log->n_reports - age) % RIG_KEPT_REPORTS];
        if (each->training == like->training && each->user == like->user)
            return each;
    }
    return NULL;
}

static void compare_with_live(ordeal *o, unsigned station)
{
    shadow *player = &o->shadows[station];
    for (; player->compared < player->log.n_reports; player->compared++) {
        const bt_report *played = &player->log.reports[player->compared % RIG_KEPT_REPORTS];
        const bt_report *live = find_report(&o->bench->stations[station].log, played);
        if (!live)
            return;
        o->reports_compared += played->status == live->status;
        require(played->status != BT_TRAINED ||
                    (live->status == BT_TRAINED && played->bs_theta == live->bs_theta &&
                     played->ue_theta == live->ue_theta),
                "station %u played back differs for user %u in training %u (live: %s): %s", station,
                played->user, played->training, bt_status_name(live->status), o->name);
    }
}

static void hear(void *context, unsigned station, bt_tick tick, bt_complex *samples, size_t n)
{
    ordeal *o = context;
    for (unsigned theirs = 0; o->neighbour && theirs <= o->neighbour->testbed.users; theirs++)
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

ordeal *ordeal_create(const char *keys, const char *rows, double snr_db, uint64_t seed,
                      const char *faults)
{
    ordeal *o = bt_allocate(1, sizeof *o, NULL);
    snprintf(o->name, sizeof o->name, "%s, seed %llu, %g dB, faults \"%s\", paths\n%s", keys,
             (unsigned long long)seed, snr_db, faults, rows);
    o->testbed = testbed_with(keys);
    o->scene = scene_of_rows(rows);
    assert_in_range(bt_scene_max_paths(o->scene), 1, MOST_PATHS);
    o->air = air_of(&o->testbed, o->scene, snr_db);
    o->air.seed = seed;
    o->random = bt_random_stream(seed, 1);
    bt_error error;
    assert_ok(!*faults || bt_faults_parse(faults, o->testbed.users, o->air.faults, &error), error);
    o->bench = rig_create(&o->air);
    o->bench->watcher = (rig_watcher){o, hear, judge_slot, judge_report};
    o->judge = bt_judge_create(&o->air, &o->testbed, NULL);
    const bt_scheme_config config = bt_testbed_scheme_config(&o->testbed);
    o->codebooks[BT_BS] = bt_codebook_create(&config.bs, NULL);
    o->codebooks[BT_UE] = bt_codebook_create(&config.ue, NULL);
    o->checks_slots = o->checks_ues = true;
    return o;
}

void ordeal_destroy(ordeal *o)
{
    for (size_t side = 0; side < 2; side++) {
        bt_receiver_destroy(o->shadows[side].receiver);
        bt_station_destroy(o->shadows[side].station);
        bt_codebook_destroy(o->codebooks[side]);
    }
    for (size_t ours = 0; ours < BT_MAX_STATIONS; ours++)
        for (size_t theirs = 0; theirs < BT_MAX_STATIONS; theirs++)
            bt_propagation_destroy(o->overheard[ours][theirs]);
    bt_judge_destroy(o->judge);
    rig_destroy(o->bench);
    bt_scene_destroy(o->scene);
    free(o);
}

void ordeal_add_shadows(ordeal *o)
{
    const bt_air air = bt_testbed_air(&o->testbed);
    for (bt_side side = BT_BS; side <= BT_UE; side++) {
        shadow *player = &o->shadows[side];
        const bt_station_outputs outputs = log_outputs(&player->log);
        player->station =
            bt_station_create(&o->testbed, &(bt_station_config){side, 0, true}, &outputs, NULL);
        player->receiver = bt_receiver_create(&air, player->station, NULL);
    }
}

void ordeal_add_neighbour(ordeal *o, ordeal *neighbour, double gain_db, double carrier_offset)
{
    o->neighbour = neighbour;
    const double scale = bt_emulator_path_scale(o->bench->emulator) * sqrt(bt_from_db(gain_db));
    for (unsigned theirs = 0; theirs <= neighbour->testbed.users; theirs++) {
        bt_radio *other = bt_emulator_radio(neighbour->bench->emulator, theirs);
        other->carrier_offset += carrier_offset;
        for (unsigned ours = 0; ours <= o->testbed.users; ours++) {
            if ((ours == 0) == (theirs == 0))
                continue;
            const bt_radio *own = bt_emulator_radio(o->bench->emulator, ours);
            bt_path path = {1, bt_random_uniform(&o->random, -1, 1),
                            bt_random_uniform(&o->random, -1, 1), 0};
            bt_propagation *link = ours ? bt_propagation_create(other, 0, own, 1, 0, NULL)
                                        : bt_propagation_create(own, 0, other, 1, 0, NULL);
            bt_propagation_set_channel(link, (bt_channel){.paths = &path, .count = 1}, scale,
                                       o->testbed.sample_rate_hz);
            o->overheard[ours][theirs] = link;
        }
    }
}

static void step(ordeal *o)
{
    if (o->neighbour)
        rig_step(o->neighbour->bench);
    rig_step(o->bench);
    o->ms += 1e3 * bt_emulator_step_samples(o->bench->emulator) / o->testbed.sample_rate_hz;
    for (unsigned station = 0; station < BT_COUNT(o->shadows); station++)
        compare_with_live(o, station);
}

void ordeal_run_until(ordeal *o, double ms)
{
    while (o->ms < ms)
        step(o);
}

void ordeal_train(ordeal *o)
{
    const station_log *log = &o->bench->stations[0].log;
    const size_t reported = log->n_reports;
    for (const double deadline_ms = o->ms + 30e3; log->n_reports == reported; step(o))
        require(o->ms < deadline_ms, "a training does not end: %s", o->name);
}

unsigned ordeal_trained(const ordeal *o)
{
    unsigned trained = 0;
    for (unsigned user = 0; user < o->testbed.users; user++) {
        const bt_report *report = report_of(&o->bench->stations[0].log, user);
        trained += report->status == BT_TRAINED ||
                   (report->status == BT_DOUBTFUL && loss_of(o, user, report) <= wrong_beam_db);
    }
    return trained;
}
