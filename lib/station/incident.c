#include "station/incident.h"

static const struct {
    const char *name;
    const char *advice;
} incidents[BT_INCIDENT_KINDS] = {
    [BT_INCIDENT_GAP] = {"gaps", "received samples were lost, or the device time jumped ahead: "
                                 "lower sample_rate_hz, or give this host less to do"},
    [BT_INCIDENT_TIME_REVERSAL] = {"time_reversals",
                                   "the device time was set back, and the radio holds what was "
                                   "queued until then: set the time only before starting"},
    [BT_INCIDENT_UNDERFLOW] = {"underflows", "the radio ran out of samples during a burst: lower "
                                             "sample_rate_hz, or give this host less to do"},
    [BT_INCIDENT_LATE_BURST] = {"late_bursts", "a burst did not reach the radio in time: raise "
                                               "turnaround_ms, or give this host less to do"},
    [BT_INCIDENT_LATE_SWITCHES] = {"late_switches"},
    [BT_INCIDENT_ARRAY_FAULT] = {"array_faults"},
    [BT_INCIDENT_UNANSWERED] = {"unanswered"},
    [BT_INCIDENT_GARBLED_FRAME] = {"garbled_frames"},
    [BT_INCIDENT_INTERFERENCE] = {"interfered_rounds",
                                  "slots were discarded for interference: look for another "
                                  "sender, or change frequency_hz"},
    [BT_INCIDENT_CLIPPING] = {"clipped_rounds",
                              "slots were discarded for clipping: lower rx_gain_db"},
    [BT_INCIDENT_OTHER_CELL] = {"other_cell_frames",
                                "a station with another cell number is on this frequency: if it "
                                "is not meant to be ours, change frequency_hz"},
    [BT_INCIDENT_OTHER_BS] = {"other_bs_frames",
                              "a second BS has this cell number: give each testbed its own cell"},
    [BT_INCIDENT_TWIN] = {"twins", "the BS followed another UE that has this user number: give "
                                   "each UE its own"},
    [BT_INCIDENT_OUT_OF_STEP] = {"out_of_step",
                                 "a training was broken off, as when a station restarts; the next "
                                 "one starts afresh"},
    [BT_INCIDENT_MISMATCH] = {"mismatches"},
    [BT_INCIDENT_PHASE_NOISE] = {"phase_noise"},
    [BT_INCIDENT_OFF_FREQUENCY] = {"off_frequency_frames"},
};

const char *bt_incident_name(size_t index)
{
    return index < BT_INCIDENT_KINDS ? incidents[index].name : NULL;
}

const char *bt_incident_advice(bt_incident incident)
{
    return incidents[incident].advice;
}
