/* A whole testbed in one thread: live stations on the emulator, with no sockets or flowgraphs. */
#ifndef BT_TEST_LOOPBACK_H
#define BT_TEST_LOOPBACK_H

#include "emulator/emulator.h"
#include "playback/player.h"
#include "station/receiver.h"
#include "support/loopback_data.h"
#include "support/pins.h"

enum { LOOPBACK_KEPT_REPORTS = 2 * BEAMTRAIN_MAX_USERS };

/* What a station has told. */
typedef struct {
    bt_report reports[LOOPBACK_KEPT_REPORTS]; /* the latest, as a ring */
    size_t n_reports;
    bt_cost cost;
    bt_delivery deliveries[BEAMTRAIN_MAX_USERS]; /* the latest of each user */
    size_t slots_logged;
    size_t late_slots_logged;
    char last_warning[256];
    char warnings[2048];       /* the first of each wording, a line each */
    bt_incident_counts faults; /* of all its trainings */
} station_log;

bt_station_outputs log_outputs(station_log *log);

/* The latest report on a user. Fails the test if there is none. */
const bt_report *report_of(const station_log *log, unsigned user);

typedef struct queued_steering queued_steering;

typedef struct {
    station_log log; /* first, so that a station's outputs can share one context */
    struct loopback *loop;
    bt_radio *radio;
    bt_station *station;
    bt_receiver *receiver;
    loopback_listener *listener; /* of a UE, if the testbed has data */
    bt_burst_maker *maker;
    const bt_backend *backend;
    void *controller;
    queued_steering *steerings;
    bool steering;
    bt_tick read_since;    /* BT_AT_ONCE unless a read is under way */
    bt_tick waiting_since; /* likewise for a write that may wait */
    size_t packet_samples;
    bt_complex *backlog; /* what has arrived at the radio, and not yet at the host */
    size_t backlogged;
    bt_tick backlog_start;

    /* For tests to set, between steps. */
    bool deaf;           /* its samples are lost */
    bool mute;           /* its bursts are */
    bool gpio_stalled;   /* the thread that writes its pins does not run */
    bool sink_asleep;    /* the radio's acknowledgements and complaints wait */
    bool keep_recording; /* of all it receives */
    bt_complex *recording;
    size_t recorded;
    bt_tick recording_start;
} loopback_station;

/* For tests that look on, or join in. Any may be NULL. */
typedef struct {
    void *context;
    void (*hear)(void *context, unsigned station, bt_tick tick, bt_complex *samples, size_t n);
    void (*see_slot)(void *context, unsigned station, const bt_slot_record *record);
    void (*see_report)(void *context, unsigned station, const bt_report *report);
} loopback_watcher;

typedef struct loopback {
    bt_testbed testbed;
    bt_emulator *emulator;
    loopback_station stations[BT_MAX_STATIONS];
    loopback_watcher watcher;
} loopback;

/* The default testbed with the keys of a JSON text, in which ' may stand for ". */
bt_testbed testbed_with(const char *json);
void apply_keys(bt_settings *settings, const char *json);

/* The keys of a small testbed of two users, for each scheme on one chain, several, and panels. They
 * are empty where the scheme cannot run so. False past the last. */
enum { SCHEME_CASE_BYTES = 256 };
bool scheme_case(size_t index, char keys[SCHEME_CASE_BYTES]);

/* A bt_name_list of the drivers that steer an array by pins. */
const char *array_driver_name(size_t index);

/* Fails the test if they are refused. */
bt_testbed resolved(const bt_settings *settings);

/* A scene from the rows of a paths CSV: user,gain_db,phase_deg,aod_deg,aoa_deg,delay_ns. Or they
 * bring a header of their own. */
bt_scene *scene_of_rows(const char *rows);

/* One path for each user, at the centres of these beams: {bs, ue}. */
bt_scene *scene_at_beams(const bt_testbed *testbed, const unsigned (*beams)[2]);

/* Seed 1, and the widest offsets that are promised. */
bt_emulator_config world_of(const bt_testbed *testbed, const bt_scene *scene, double snr_db);

/* As a station with this testbed does: with its master clock, and its ports set up. */
void open_radio(bt_emulator *emulator, unsigned station, const bt_testbed *testbed);

/* The BS trains without end. Absent stations are not made. */
loopback *loopback_create(const bt_emulator_config *config);
void loopback_destroy(loopback *loop);

/* Switches a station on, or off and on again, with this testbed file. */
void loopback_restart_station(loopback *loop, unsigned station, const bt_testbed *testbed);

/* The same, with a UE under any user's number. */
void loopback_restart_as(loopback *loop, unsigned station, unsigned user,
                         const bt_testbed *testbed);

/* Its log stays. */
void loopback_kill_station(loopback *loop, unsigned station);

void loopback_step(loopback *loop);

/* Both by the same time, the neighbour first. */
void loopback_step_beside(loopback *loop, loopback *neighbour);

/* Steps until the BS reports a training. Fails the test if none ends. */
void loopback_train(loopback *loop);

/* Plays samples back to a new station, in pieces of random length up to `longest_piece`. */
void play_back(const bt_testbed *testbed, unsigned station, bt_tick start,
               const bt_complex *samples, size_t n, size_t longest_piece, station_log *log);

#endif
