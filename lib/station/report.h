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

/* docs/blocks.md lists the fields. Both give NULL if out of memory. */
json_t *bt_report_to_json(const bt_report *report, const bt_testbed *testbed);
json_t *bt_slot_record_to_json(const bt_slot_record *record, const bt_testbed *testbed);

/* Rounded for people; null for NAN. */
json_t *bt_json_number(double value, int decimals);

#endif
