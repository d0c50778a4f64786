#include "station/role.h"

#include "base/vector.h"
#include "codebook/gain_map.h"
#include "config/schedule.h"
#include "protocol/paces.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

bool bt_station_take_array(bt_station *station, bt_error *error)
{
    const bt_scheme_config *scheme = &station->scheme_config;
    /* When the pace changes, verdicts may still be on their way. */
    return station->steerer.codebook ||
           bt_steerer_init(
               &station->steerer, station,
               station->config.side == BT_BS ? &scheme->bs : &scheme->ue,
               bt_testbed_equipment(&station->testbed, bt_station_number(&station->config)),
               &station->outputs, error);
}

void bt_station_load_array(bt_station *station, const bt_beam *beam)
{
    bt_steerer *steerer = &station->steerer;
    const bt_beam_list *list = station->list;
    const bool loads = bt_testbed_loaded_beams(&station->testbed, station->config.side) > 0 &&
                       !bt_array_only_selects(steerer->array);
    for (unsigned i = 0; loads && i <= list->n_probes; i++) {
        const bt_beam each = bt_beam_stored(i ? list->map->probes[i - 1] : list->control[0]);
        bt_steerer_load(steerer, &each);
    }
    bt_steerer_add(steerer, BT_AT_ONCE, beam, BT_RECEIVE);
    bt_steerer_send(steerer);
}

/* It opens the files of its own array, and no other's. */
static bool choose_scheme(bt_station *station, bt_error *error)
{
    const unsigned number = bt_station_number(&station->config);
    bt_scheme_config *config = &station->scheme_config;
    *config = bt_testbed_scheme_config(&station->testbed);
    config->failure = &station->failure;
    config->in_real_time = !station->config.role;
    bt_mapping_forget(station);
    bt_codebook_config *own = number ? &config->ue : &config->bs;
    *own = bt_testbed_codebook_config(&station->testbed, number);
    own->list = station->list;
    return !station->testbed.listed ||
           (own->list = station->list = bt_list_of(own, true, station, error)) ||
           bt_locate(error, "%s", bt_testbed_section(&station->testbed, number).text);
}

bt_station *bt_station_create(const bt_testbed *testbed, const bt_station_config *config,
                              const bt_station_outputs *outputs, bt_error *error)
{
    if (config->side == BT_UE && config->user >= testbed->cell.users)
        return bt_no_object(bt_refuse(error, "user is %u, and the testbed's users are 0 to %u",
                                      config->user, testbed->cell.users - 1));
    const bt_role *live = config->side == BT_UE ? &bt_ue_role : &bt_bs_role;
    const bt_role *role = config->role ? config->role : live;
    BT_SCOPED bt_station *station = bt_allocate(1, role->size, error);
    if (!station)
        return NULL;
    *station = (bt_station){.role = role,
                            .filed = *testbed,
                            .testbed = *testbed,
                            .config = *config,
                            .outputs = *outputs,
                            .now = BT_AT_ONCE,
                            .free_at = BT_AT_ONCE};
    if (!choose_scheme(station, error) || !role->init(station, error))
        return NULL;
    return bt_keep(&station);
}

const bt_testbed *bt_station_testbed(const bt_station *station)
{
    return &station->testbed;
}

static void advance(bt_station *station)
{
    if (station->now != BT_AT_ONCE && !station->done && station->role->advance)
        station->role->advance(station);
    if (bt_station_failure(station) && !station->told_of_failure) {
        station->done = station->told_of_failure = true;
        bt_station_warn(station, "this station has stopped: %s", station->failure.message);
    }
}

static void forget_beams(bt_station *station)
{
    bt_free(station->steerer.codebook);
    bt_free(station->steerer.weights);
    bt_free((void *)station->list);
    station->steerer.codebook = NULL;
    station->steerer.weights = NULL;
    station->list = NULL;
}

static void change_paces(bt_station *station, const bt_air *air)
{
    if (station->role->abandon)
        station->role->abandon(station);
    const bt_array_config *array = bt_testbed_array(&station->testbed, 0);
    const bt_list_use earlier_use = array->list_use;
    bt_testbed_at_paces(&station->filed, air->bs_pace, air->ue_pace, &station->testbed);
    station->testbed.air = *air;
    if (array->list_use != earlier_use)
        forget_beams(station);
    station->done = !choose_scheme(station, &station->failure) ||
                    !station->role->init(station, &station->failure);
    if (!station->done && (air->bs_pace != BT_PACE_AS_FILED || air->ue_pace != BT_PACE_AS_FILED))
        bt_station_warn(station,
                        "another station's testbed file names other radios, so training goes at "
                        "their pace, with the %s scheme",
                        bt_scheme_name(station->testbed.cell.scheme));
}

static void follow_paces(bt_station *station, const bt_frame *frame)
{
    bt_air air = station->testbed.air;
    const bool at_ue = station->config.side == BT_UE;
    /* One that steers no array can keep any pace, and has sent none of the frames. */
    const bool steers = station->steerer.codebook;
    if (!station->done && (bt_frame_is_from_bs(frame) == at_ue || !(steers || at_ue)) &&
        bt_air_follow(&air, frame) && (!steers || !at_ue || bt_air_suits_ue(&air)))
        change_paces(station, &air);
}

static void take_frame(bt_station *station, const bt_reception *reception)
{
    station->now = reception->start + bt_frame_samples(&station->testbed.air, &reception->frame);
    /* Where a UE can read the frame, it goes on to report a mismatch. */
    if (reception->frame.protocol != station->testbed.air.protocol &&
        (station->config.side == BT_BS || reception->frame.kind == BT_FRAME_UNKNOWN)) {
        bt_health_note_version(station, reception->frame.protocol + 1);
        return;
    }
    follow_paces(station, &reception->frame);
    if (!station->done && reception->frame.kind != BT_FRAME_SLOWER)
        station->role->take_frame(station, reception);
}

void bt_station_take_event(bt_station *station, const bt_event *event)
{
    switch (event->kind) {
    case BT_EVENT_TIME:
        station->now = event->tick;
        break;
    case BT_EVENT_FRAME:
        take_frame(station, event->reception);
        break;
    case BT_EVENT_SLOTS:
        if (!station->done)
            station->role->take_slots(station, event->slots);
        break;
    default:
        if (station->role->take_trouble)
            station->role->take_trouble(station, event);
        return;
    }
    advance(station);
}

void bt_station_take_verdict(bt_station *station, const bt_verdict *verdict)
{
    station->health.ideal_radio = verdict->ideal_radio;
    bt_steerer_take_verdict(&station->steerer, verdict);
    advance(station);
}

bool bt_station_take_side_frame(bt_station *station, const bt_payload *payload)
{
    bt_frame frame;
    if (!bt_frame_decode(payload, &frame) || !bt_frame_is_reply(&frame) ||
        frame.cell != station->testbed.air.cell || frame.protocol != station->testbed.air.protocol)
        return false;
    follow_paces(station, &frame);
    station->side_frames[frame.user] = frame;
    station->has_side_frame |= bt_user_bit(frame.user);
    advance(station);
    return true;
}

void bt_station_take_tally(bt_station *station, unsigned user, const bt_tally *tally)
{
    bt_tally *sum = &station->tallies[user];
    sum->packets_sent += tally->packets_sent;
    sum->packets_ok += tally->packets_ok;
    sum->signal_energy += tally->signal_energy;
    sum->error_energy += tally->error_energy;
    station->counted |= bt_user_bit(user);
}

void bt_station_clear_tallies(bt_station *station)
{
    memset(station->tallies, 0, sizeof station->tallies);
    station->counted = 0;
}

void bt_station_stop(bt_station *station)
{
    station->done = true;
}

void bt_station_finish(bt_station *station)
{
    station->role->finish(station);
}

void bt_station_request_training(bt_station *station, bt_users users)
{
    station->requested |= users & bt_all_users(station->testbed.cell.users);
    station->hold.state = BT_NOT_HOLDING;
}

void bt_station_wait_for_requests(bt_station *station)
{
    station->waits_for_requests = true;
}

bool bt_station_done(const bt_station *station)
{
    return station->done;
}

const bt_error *bt_station_failure(const bt_station *station)
{
    return station->failure.status == BEAMTRAIN_OK ? NULL : &station->failure;
}

bt_tick bt_station_next_opening(bt_station *station)
{
    if (station->health.time_reversed)
        station->steerer.device_time = station->free_at = BT_AT_ONCE;
    station->health.time_reversed = false;
    /* After a stall the samples are old, and the radio's own clock is the better guide. */
    return BT_MAX(BT_MAX(station->now, station->steerer.device_time) +
                      bt_schedule_lead_samples(&station->testbed),
                  station->free_at);
}

void bt_station_transmit(bt_station *station, const bt_burst *burst)
{
    bt_burst advanced = *burst;
    advanced.advance = bt_burst_advance(
        bt_testbed_equipment(&station->filed, bt_station_number(&station->config)));
    if (station->outputs.transmit && !bt_station_failure(station))
        station->outputs.transmit(station->outputs.context, &advanced);
}

void bt_station_send_frame(bt_station *station, const bt_frame *frame, bt_tick start)
{
    static const bt_complex first_chain[BT_MAX_CHAINS] = {1};
    static const bt_burst_mix control = {0, {1, 1, first_chain}};
    const unsigned chains = station->steerer.chains;
    bt_burst burst = {.start = start, .chains = chains, .n_mixes = chains > 1, .mixes = &control};
    bt_frame_encode(frame, &burst.frame);
    if (station->testbed.cell.side_channel && bt_frame_is_reply(frame)) {
        if (station->outputs.send_side_channel && !bt_station_failure(station))
            station->outputs.send_side_channel(station->outputs.context, &burst.frame);
        return;
    }
    memmove(station->health.sent + 1, station->health.sent,
            sizeof station->health.sent - sizeof(bt_sent_frame));
    station->health.sent[0] =
        (bt_sent_frame){start, start + bt_frame_samples(&station->testbed.air, frame)};
    const bt_slot_train train = bt_slots_after(&station->testbed.air, frame, start);
    if (frame->kind == BT_FRAME_SOUNDING) {
        burst.quiet_samples = train.start - start - bt_frame_samples(&station->testbed.air, frame);
        burst.pilot_samples = bt_slots_end(&train) - train.start;
    }
    bt_station_transmit(station, &burst);

    for (unsigned slot = 0; frame->kind == BT_FRAME_HEADER && chains == 1 && slot < train.slots;
         slot += train.batch_slots) {
        const bt_burst batch = {.start = bt_slot_switch(&train, slot),
                                .pilot_samples =
                                    BT_MIN(train.batch_slots, train.slots - slot) * train.period};
        bt_station_transmit(station, &batch);
    }
}

void bt_station_log_slot(bt_station *station, const bt_round_log *log, unsigned slot,
                         const bt_beam *beam)
{
    if (log->opening->round.is_control)
        return;
    const bt_slot_record record = {.opening = log->opening,
                                   .slot = slot,
                                   .user = log->user,
                                   .start = bt_slot_window(log->train, slot),
                                   .samples = log->train->window,
                                   .on_time = log->on_time,
                                   .beam = beam,
                                   .station = bt_station_number(&station->config),
                                   .list = station->list,
                                   .bs_codeword = slot * log->bs_beams / log->train->slots,
                                   .gain = log->measured ? &log->measured->gains[slot] : NULL,
                                   .noise_power = log->measured ? log->measured->noise_power : 0};
    if (station->outputs.log_slot)
        station->outputs.log_slot(station->outputs.context, &record);
}

void bt_station_report(bt_station *station, const bt_report *report)
{
    const bt_users user = bt_user_bit(report->user);
    station->has_beam = (station->has_beam & ~user) | (bt_report_has_beams(report) ? user : 0);
    station->beams[report->user] = bt_report_beam(report, station->config.side);
    if (station->outputs.report && !bt_station_failure(station))
        station->outputs.report(station->outputs.context, report);
}

void bt_station_warn(bt_station *station, const char *format, ...)
{
    char advice[sizeof(bt_error) + 64];
    BT_FORMAT(advice, sizeof advice, format);
    if (station->outputs.warn)
        station->outputs.warn(station->outputs.context, advice);
}

bt_user_status bt_station_review_steering(bt_station *station)
{
    bt_steerer *steerer = &station->steerer;
    const bt_testbed *testbed = &station->testbed;
    const bt_verdict worst = bt_steerer_review(steerer);
    /* An array that stays broken is worth one line, not one for each try. */
    const bool is_called = bt_driver_at(steerer->array->driver)->is_called;
    const double late_ms = 1e3 * worst.late_by / testbed->cell.sample_rate_hz;
    if (worst.result == BT_STEERING_FAILED && steerer->failures_in_a_row == 1 && !is_called)
        bt_station_warn(station, "the array did not confirm its beams: check its power, its cable "
                                 "and the testbed's pins");
    if (worst.result == BT_STEERED_LATE && is_called)
        bt_station_warn(station, "a call to the array overran: switch_ms is %g, and it needed %g",
                        steerer->array->switch_ms, ceil(steerer->array->switch_ms + late_ms));
    else if (worst.result == BT_STEERED_LATE)
        bt_station_warn(station, "beam switches were late: turnaround_ms is %g, this host needs %g",
                        testbed->cell.turnaround_ms, ceil(testbed->cell.turnaround_ms + late_ms));
    return worst.result == BT_STEERED        ? BT_TRAINED
           : worst.result == BT_STEERED_LATE ? BT_LATE
                                             : BT_ARRAY_FAULT;
}

bool bt_slots_match(const bt_slots *slots, const bt_slot_train *train)
{
    return train->slots > 0 && slots->count == train->slots &&
           slots->starts[0] == bt_slot_window(train, 0) && slots->noise_power > 0 &&
           isfinite(slots->noise_power) && isfinite((float)bt_energy(slots->gains, slots->count));
}
