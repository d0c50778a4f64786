/* What a station has to tell: each slot as it is measured, and each user's result. */
#ifndef BT_REPORT_H
#define BT_REPORT_H

#include "config/testbed.h"
#include "protocol/frame.h"
#include "station/incident.h"

/* What a whole training cost, counted by the BS as it went. */
typedef struct {
    unsigned rounds;
    unsigned repeats; /* of rounds and closings */
    unsigned late;    /* how often the BS or a UE missed its beam switches */
    unsigned feedbacks;
    unsigned feedback_bits;
    /* Air time in unit slots, repeats included. */
    double slot_air_time;
    double control_air_time;  /* the BS's beacons, headers and closings */
    double feedback_air_time; /* the windows for the UEs' frames */
    double duration_s;
    /* By the BS's clock: when the results were known there, and when every UE has been told. */
    double end_time_s;
    double effect_time_s;
} bt_cost;

/* What became of a user's data after a training. NAN stands for what nothing measured. */
typedef struct {
    unsigned periods; /* that carried its stream */
    /* In the last of those: which group's turn it was, and how many were served at once. */
    unsigned turn;
    unsigned streams;
    const char *held_back; /* why it was left out of some period; NULL if it never was */
    double predicted_sinr_db;
    double sinr_db;
    double packets_sent;
    double packets_ok;
    unsigned sounding_slots; /* for all users together */
} bt_delivery;

typedef struct {
    unsigned training;
    unsigned user;
    bt_user_status status;
    /* NAN unless trained or doubtful. A single antenna has no direction. */
    bt_direction bs;
    bt_direction ue;
    double confidence;
    double snr_db;
    unsigned slots;              /* that the scheme used, for all users together, without repeats */
    const bt_cost *cost;         /* NULL but at a live BS */
    bt_incident_counts faults;   /* at this station, since the report of its last training */
    const bt_delivery *delivery; /* NULL but at a live BS that sends data */
    /* Of listed arrays, by bt_side: as in bt_outcome. */
    bool has_entries;
    unsigned entries[2];
    double
        age_ms; /* from the middle of its slots to this report; NAN in version 1 of the protocol */
    beamtrain_second_path second;
    const char *advice;             /* on a doubtful result; or NULL */
    const struct bt_power_map *map; /* NULL but at a live BS that was asked for one */
    double map_time_s;              /* of the middle of its slots, by the BS's clock */
} bt_report;

static inline bool bt_report_has_beams(const bt_report *report)
{
    return report->status == BT_TRAINED || report->status == BT_DOUBTFUL;
}

/* The beam that one end uses from now on. */
bt_beam bt_report_beam(const bt_report *report, bt_side side);

bt_report bt_report_failure(unsigned training, unsigned user, bt_user_status status,
                            unsigned slots);

/* Joins the two ends' outcomes, so that every station arrives at the same report. */
bt_report bt_report_success(const bt_testbed *testbed, unsigned training, unsigned user,
                            bt_outcome bs, bt_outcome ue, unsigned slots);

typedef struct {
    const bt_frame *opening; /* gives the training, round and attempt */
    unsigned slot;
    int user; /* whose slot it is; -1 for all */
    bt_tick start;
    bt_tick samples;
    bool on_time;        /* as far as this station knows */
    const bt_beam *beam; /* this station's */
    unsigned station;
    const bt_beam_list *list; /* its own, or NULL */
    unsigned bs_codeword;     /* which of the round's */
    const bt_complex *gain;   /* NULL at the end that sent the slot */
    double noise_power;
} bt_slot_record;

const char *bt_status_name(bt_user_status status);

/* The manual's tables are made from these lists: see docs/scripts/reference.py.
 *
 * reports: the result of one training for one user
 *   - training, user: Their numbers, from 0
 *   - status: How the training ended
 *   - bs_beam, ue_beam: The DFT beams that hold the final directions, or the entries of the lists
 *   - bs_angle_deg, ue_angle_deg, bs_elevation_deg, ue_elevation_deg: Where the final beams point;
 *     null for a single antenna, or with no result
 *   - bs_entry, ue_entry: The final beams' places in the lists, if there are lists
 *   - bs_alias_deg, ue_alias_deg: The other angle that fits, if there is a grating lobe
 *   - slots: How many the scheme used for all users, without repeats
 *   - confidence: The estimated chance of being within 3 dB of the best beams
 *   - snr_db: The SNR of a unit slot on the final beams
 *   - age_ms: How old the measurements were when the BS had the result
 *   - advice: What to try, if the result is doubtful
 *   - second_path: Its two azimuths and `below_db`, if a second look found one
 *   - sweep: On request, `power_dbfs` by BS and UE beam, with `noise_dbfs` and `time_s`
 *   - faults: This station's counts since its last training, if there were any
 *   - cost: From a live BS: `rounds`, `repeats`, `late`, `feedbacks`, `feedback_bits` and
 *     `duration_ms`; `slot_air_time`, `control_air_time` and `feedback_air_time` in unit slots;
 *     `end_time_s`, and `effect_time_s` when every UE had been told
 *   - served, turn, streams: With data: whether the user had any, in which group, among how many
 *   - held_back: Why it had to wait
 *   - predicted_sinr_db, sinr_db: Its SINR from the sounding, and as measured
 *   - packets_sent, packets_ok, sounding_slots: Its packets, and the slots spent on sounding
 *
 * slots: one slot that a station sent or received
 *   - tick, time_s, samples: The start and length of its measuring window
 *   - training, round, attempt, slot: Its place, each from 0
 *   - link, user: `down` or `up`, and whose it is; null if for all
 *   - on_time: False if this station knows that a beam was not in place
 *   - bs_codeword: Which of the round's BS beams was used
 *   - bs_beam, ue_beam: This station's beam, as a request; one from a list also has its `kind`
 *   - power_dbfs, snr_db, phase_deg: What the receiving end measured
 *
 * Both give NULL if out of memory. */
json_t *bt_report_to_json(const bt_report *report, const bt_testbed *testbed);
json_t *bt_slot_record_to_json(const bt_slot_record *record, const bt_testbed *testbed);

/* Rounded for people; null for NAN. */
json_t *bt_json_number(double value, int decimals);

#endif
