/* Why a recording gave no training. Each likely cause is tried, and named only if frames then pass
 * their CRC. */
#ifndef BT_DIAGNOSIS_H
#define BT_DIAGNOSIS_H

#include "playback/survey.h"
#include "station/station.h"

enum { BT_DIAGNOSIS_BYTES = 256 };

typedef struct {
    const bt_excerpts *excerpts;
    bt_reading reading; /* as it was played */
    bt_station_config station;
    double testbed_rate_hz;
    bool format_is_stated; /* by the file */
    bool station_is_stated;
} bt_symptoms;

/* Whether the samples show that another station recorded them. Its results would be wrong. */
bool bt_is_from_another_station(const bt_symptoms *symptoms);

bool bt_diagnose(const bt_symptoms *symptoms, char cause[BT_DIAGNOSIS_BYTES], bt_error *error);

#endif
