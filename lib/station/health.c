#include "station/health.h"

#include "base/vector.h"
#include "phy/beacon.h"
#include "station/role.h"

#include <stdlib.h>

/* Noise that is this far above the floor is interference. The floor creeps up to meet noise that
 * stays, such as that of a higher receive gain. */
static const double interference_rise = 4;
static const double floor_creep = 1.1;

/* A disturbance this far below the strongest slot can swap only slots that nearly tie. */
static const double harmless_share = 0.01;

static bool is_news_of(const bt_station *station, bt_incident incident)
{
    return station->health.counts.of[incident] == 0 && station->health.reported.of[incident] == 0;
}

void bt_health_note(bt_station *station, bt_incident incident)
{
    if (bt_incident_advice(incident) && is_news_of(station, incident))
        bt_station_warn(station, "%s", bt_incident_advice(incident));
    station->health.counts.of[incident]++;
}

bt_incident_counts bt_health_take_counts(bt_station *station)
{
    bt_health *health = &station->health;
    health->reported = health->counts;
    health->counts = (bt_incident_counts){0};
    return health->reported;
}

void bt_station_take_incident(bt_station *station, bt_incident incident)
{
    bt_health_note(station, incident);
    station->health.burst_is_broken |= incident == BT_INCIDENT_UNDERFLOW;
    station->health.spoiled |=
        incident == BT_INCIDENT_GAP || incident == BT_INCIDENT_TIME_REVERSAL ||
        incident == BT_INCIDENT_UNDERFLOW || incident == BT_INCIDENT_LATE_BURST;
}

static void take_gap(bt_station *station, bt_tick from, bt_tick to)
{
    if (station->now == BT_AT_ONCE)
        return;
    station->now = to;
    station->health.time_reversed |= to < from;
    bt_station_take_incident(station, to < from ? BT_INCIDENT_TIME_REVERSAL : BT_INCIDENT_GAP);
}

void bt_warn_of_wander(bt_station *station, const bt_frame_quality *quality)
{
    bt_station_warn(station,
                    "phase noise moves the carrier by about %.0f deg in a control symbol of "
                    "%.0f us: raise sample_rate_hz or lower control_samples, and take "
                    "coherence_us from `beamtrain check`",
                    quality->wander_rad * 180 / M_PI,
                    1e6 * station->testbed.air.symbol_samples /
                        station->testbed.cell.sample_rate_hz);
}

void bt_health_note_wander(bt_station *station, const bt_frame_quality *quality)
{
    if (is_news_of(station, BT_INCIDENT_PHASE_NOISE))
        bt_warn_of_wander(station, quality);
    bt_health_note(station, BT_INCIDENT_PHASE_NOISE);
}

void bt_health_note_version(bt_station *station, unsigned version)
{
    if (is_news_of(station, BT_INCIDENT_MISMATCH))
        bt_station_warn(
            station,
            "a station on this frequency speaks version %u of the air protocol, and this "
            "one version %u: give all the same release, and the same air.protocol",
            version, bt_air_version(&station->testbed.air));
    bt_health_note(station, BT_INCIDENT_MISMATCH);
}

static void note_off_frequency(bt_station *station, double offset)
{
    if (is_news_of(station, BT_INCIDENT_OFF_FREQUENCY))
        bt_station_warn(
            station,
            "a station's carrier is %+.0f Hz from ours, %.1f%% of the sample rate where "
            "5%% is the limit: correct frequency_hz by that, or raise sample_rate_hz",
            offset * station->testbed.cell.sample_rate_hz, 100 * fabs(offset));
    bt_health_note(station, BT_INCIDENT_OFF_FREQUENCY);
}

static void note_garbled(bt_station *station, const bt_frame_quality *quality)
{
    const bool is_news = is_news_of(station, BT_INCIDENT_GARBLED_FRAME);
    if (bt_is_weak(quality) && is_news)
        bt_station_warn(station,
                        "a frame was too weak to read, at about %.0f dB in a symbol: if that is "
                        "frequent, raise the sender's tx_gain_db, or control_samples",
                        bt_to_db(quality->symbol_snr));
    else if (!bt_is_weak(quality) && bt_wanders(quality))
        bt_health_note_wander(station, quality);
    else if (is_news)
        bt_station_warn(station, "a frame was strong enough, but part of it was spoilt: if that is "
                                 "frequent, look for another sender, or underflows at this one");
    bt_health_note(station, BT_INCIDENT_GARBLED_FRAME);
}

static void take_garbled(bt_station *station, const bt_reception *stray)
{
    /* What leaks from its own transmitter is often too weak or too strong to read. */
    for (size_t i = 0; i < BT_COUNT(station->health.sent); i++)
        if (llabs(stray->start - station->health.sent[i].start) <=
            station->testbed.air.symbol_samples)
            return;
    if (fabs(stray->carrier_offset) >= BT_MAX_CARRIER_OFFSET)
        note_off_frequency(station, stray->carrier_offset);
    else
        note_garbled(station, &stray->quality);
}

void bt_health_take_trouble(bt_station *station, const bt_event *event)
{
    if (event->kind == BT_EVENT_GAP)
        take_gap(station, event->due, event->tick);
    else if (event->kind == BT_EVENT_GARBLED)
        take_garbled(station, event->reception);
    else
        bt_health_note(station, BT_INCIDENT_OTHER_CELL);
}

void bt_station_take_burst_ack(bt_station *station)
{
    station->health.radio_confirms = true;
    station->health.burst_is_broken = false;
    station->health.unconfirmed -= station->health.unconfirmed > 0;
}

void bt_health_begin_attempt(bt_station *station, unsigned bursts)
{
    station->health.spoiled = station->health.burst_is_broken && station->health.radio_confirms;
    station->health.unconfirmed = bursts;
}

bool bt_health_awaits_radio(const bt_station *station)
{
    return station->health.radio_confirms && station->health.unconfirmed > 0;
}

bt_user_status bt_health_review_attempt(bt_station *station)
{
    const bt_user_status steering = bt_station_review_steering(station);
    if (steering != BT_TRAINED) {
        bt_health_note(station,
                       steering == BT_LATE ? BT_INCIDENT_LATE_SWITCHES : BT_INCIDENT_ARRAY_FAULT);
        return steering;
    }
    /* A radio learns that a burst is late only when it arrives, which may be too late to matter. */
    if (!station->health.spoiled && bt_health_awaits_radio(station))
        bt_station_take_incident(station, BT_INCIDENT_LATE_BURST);
    return station->health.spoiled ? BT_LATE : BT_TRAINED;
}

/* A reply to a BS that has since restarted may still be queued, and deafens the radio. */
static bool was_sending(const bt_health *health, const bt_slots *slots)
{
    const bt_tick end = slots->starts[slots->count - 1] + (bt_tick)slots->slot_samples;
    for (size_t i = 0; i < BT_COUNT(health->sent); i++)
        if (health->sent[i].start < end && health->sent[i].end > slots->starts[0])
            return true;
    return false;
}

bool bt_health_accept_slots(bt_station *station, const bt_slots *slots)
{
    bt_health *health = &station->health;
    if (was_sending(health, slots)) {
        bt_health_note(station, BT_INCIDENT_OUT_OF_STEP);
        return false;
    }
    double strongest = 0;
    for (size_t slot = 0; slot < slots->count; slot++)
        strongest = fmax(strongest, bt_power(slots->gains[slot]));
    const double noise = slots->noise_power * slots->slot_samples;
    const double floor = health->noise_floor > 0 ? health->noise_floor : noise;
    health->noise_floor = fmin(noise, floor_creep * floor);
    if (strongest + noise >= 1 && !health->ideal_radio) {
        bt_health_note(station, BT_INCIDENT_CLIPPING);
        return false;
    }
    /* An interferer may be a tone like the pilot, which no length of slot averages away. */
    const bool noise_matters = noise > 30 * harmless_share * strongest;
    /* Noise alone passes this in fewer than one slot in 10^9. */
    const double chance_rise = 2 + 40.0 / BT_MAX(slots->residual_samples, 1);
    if ((noise_matters && noise > interference_rise * floor) ||
        slots->residual_power >
            fmax(chance_rise * slots->noise_power, harmless_share * strongest)) {
        bt_health_note(station, BT_INCIDENT_INTERFERENCE);
        return false;
    }
    health->worst_noise = fmax(health->worst_noise, noise_matters ? noise : 0);
    return true;
}

bool bt_health_regrets_slots(const bt_station *station)
{
    return station->health.worst_noise > interference_rise * station->health.noise_floor;
}

bool bt_are_different_senders(const bt_air *air, const bt_reception *frame, double other_offset)
{
    const double bins = 2; /* a frame that can be read gives its offset to well within one */
    const unsigned symbol = frame->frame.is_short ? air->short_samples : air->symbol_samples;
    return fabs(frame->carrier_offset - other_offset) * symbol > bins;
}
