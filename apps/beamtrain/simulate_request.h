/* What `beamtrain simulate` was asked for. */
#ifndef BT_SIMULATE_REQUEST_H
#define BT_SIMULATE_REQUEST_H

#include "flags.h"

#include "simulation/experiment.h"

typedef struct {
    beamtrain_simulation_config config;
    const char *snr_list;
    double snrs_db[BT_MAX_SNRS];
    const char *step_range;
    unsigned seed;
    unsigned bs_design;
    unsigned ue_design;
    const char *plot;
    const char *plot_x;
    unsigned plot_y;
    const char *plot_y_name; /* or NULL */
    const char *part;
    const char *merge;
    flag flags[48];
    command_line line;
    bool json;
    bool csv;
    bool force;
} simulate_request;

/* As flags_parse. The request must not move afterwards. */
bool parse_simulate_flags(simulate_request *asked, int argc, char **argv, bt_error *error);

/* Whether a flag only says how to run or show a study, and leaves its results alone. */
bool is_presentation(const flag *option);

#endif
