/* The flags with which `steer` and `pattern` name a beam. */
#ifndef BT_BEAM_FLAGS_H
#define BT_BEAM_FLAGS_H

#include "bringup_station.h"

enum { BEAM_FLAGS = 5 };

typedef struct {
    double angle_deg;
    double elevation_deg;
    unsigned number;
    unsigned layer;
    bool wide;

    bt_beam beam;
    char description[96];
} beam_choice;

/* Describes the flags in the first BEAM_FLAGS places of a table. */
void beam_choice_init(beam_choice *choice, flag *flags);

/* Sets the beam and its description. With no flag given, it is wide or else points at broadside. */
bool beam_choice_resolve(beam_choice *choice, const command_line *line,
                         const bringup_station *station, bool wide_by_default, bt_error *error);

#endif
