#include "commands.h"
#include "progress.h"

#include "beam_flags.h"
#include "bringup_station.h"

#include "bringup/pilot.h"

#include <math.h>

/* The most that is asked of the radio at once, and so the longest wait for a stop. */
static const double hold_step_s = 0.1;

static bool keep_holding(bt_bringup *session, double seconds, bt_error *error)
{
    bt_tick start = 0;
    bool held = bt_bringup_now(session, &start, error);
    for (unsigned long steps = 0; held && steps * hold_step_s < seconds; steps++)
        held = bt_bringup_wait_until(
            session, start + bt_bringup_ticks(session, fmin((steps + 1) * hold_step_s, seconds)),
            error);
    return held;
}

static void announce(const bringup_station *station, const beam_choice *choice, bool transmit)
{
    if (station->json)
        print_json_line(json_pack("{ss ss sb}", "station", station->name, "beam",
                                  choice->description, "transmit", transmit));
    else if (transmit)
        printf("%s is sending the pilot, with tx_gain_db %g, on %s. Ctrl-C stops it.\n",
               station->name, station->end->tx_gain_db, choice->description);
    else
        printf("%s is set to receive on %s. Ctrl-C stops it.\n", station->name,
               choice->description);
    fflush(stdout);
}

static bool hold(const bringup_station *station, const beam_choice *choice, bool transmit,
                 double seconds, bt_error *error)
{
    bt_bringup *session = station->session;
    bt_tick now = 0;
    if (!bt_bringup_hold_beam(session, &choice->beam, transmit ? BT_TRANSMIT : BT_RECEIVE, error) ||
        !bt_bringup_now(session, &now, error))
        return false;
    progress_end();
    announce(station, choice, transmit);
    return transmit ? bt_pilot_send(session, seconds, error)
                    : keep_holding(session, seconds, error);
}

bool command_steer(int argc, char **argv, bt_error *error)
{
    bringup_station station;
    beam_choice choice;
    bool transmit = false;
    double seconds = INFINITY;
    flag flags[] = {
        [STATION_FLAGS + BEAM_FLAGS] = {"transmit", FLAG_SWITCH, &transmit, NULL,
                                        "Send the pilot, a tone an eighth of the sample rate up"},
        {"seconds", FLAG_NUMBER, &seconds, "S", "Stop after this long, and not only at Ctrl-C", 0,
         1e6},
    };
    station_init(&station, flags);
    beam_choice_init(&choice, flags + STATION_FLAGS);
    const command_line line = {
        "steer [flags]",
        "Holds one beam, the wide one unless told otherwise. With --transmit, this station is the\n"
        "partner that `check`, `pattern` and `calibrate` listen to at another.\n",
        "steer --testbed lab.json --station ue0 --angle 0 --transmit", flags, BT_COUNT(flags)};
    const bool done = flags_parse(&line, argc, argv, error) && station_load(&station, error) &&
                      beam_choice_resolve(&choice, &line, &station, true, error) &&
                      station_open(&station, error) &&
                      (hold(&station, &choice, transmit, seconds, error) || station_stopped());
    station_close(&station);
    return done;
}
