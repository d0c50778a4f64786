#include "bringup/chamber.h"

#include "base/save.h"
#include "base/vector.h"
#include "bringup/calibrate.h"
#include "bringup/pilot.h"

bt_chamber *bt_chamber_create(const bt_bringup *session, bool of_beams, bt_error *error)
{
    BT_SCOPED bt_chamber *chamber = bt_allocate(1, sizeof *chamber, error);
    if (!chamber)
        return NULL;
    *chamber = (bt_chamber){of_beams, of_beams ? session->table->count : session->antennas};
    chamber->angles = bt_part(chamber, BT_MAX_PATTERN_POINTS, sizeof(bt_angles), error);
    chamber->gains =
        bt_part(chamber, BT_MAX_PATTERN_POINTS * chamber->ports, sizeof(bt_complex), error);
    return bt_keep(&chamber);
}

/* The carrier may have drifted far while the array was turned. Where it is not heard, the beams
 * show the noise, which is as much as can be known. */
static bool measure_beams(bt_chamber *chamber, bt_bringup *session, bt_complex *gains,
                          bt_error *error)
{
    bt_gain_quality quality = {0};
    const bool measured = bt_pilot_find(session, &(bt_pilot_signal){0}, error) &&
                          bt_pilot_gains(session, session->table->weights, chamber->ports, NULL,
                                         gains, &quality, error);
    chamber->clipped |= quality.clipped;
    return measured;
}

bool bt_chamber_add(bt_chamber *chamber, bt_bringup *session, bt_angles partner, bt_error *error)
{
    if (chamber->count == BT_MAX_PATTERN_POINTS)
        return bt_refuse(error, "a pattern has at most %d points", BT_MAX_PATTERN_POINTS);
    bt_complex *gains = chamber->gains + chamber->count * chamber->ports;
    if (!(chamber->of_beams ? measure_beams(chamber, session, gains, error)
                            : bt_measure_elements(session, gains, error)))
        return false;
    chamber->angles[chamber->count++] = partner;
    return true;
}

static void write_csv(FILE *file, const void *contents)
{
    const bt_chamber *chamber = contents;
    fprintf(file, "# beamtrain patterns, version %d\nazimuth_deg,elevation_deg,%s\n",
            BT_PATTERNS_VERSION, chamber->of_beams ? "beam,gain_db" : "element,gain_db,phase_deg");
    for (size_t i = 0; i < chamber->count * chamber->ports; i++) {
        const bt_angles at = chamber->angles[i / chamber->ports];
        fprintf(file, "%.9g,%.9g,%zu,%.2f", at.azimuth_deg, at.elevation_deg,
                i % chamber->ports + !chamber->of_beams,
                fmax(bt_to_db(bt_power(chamber->gains[i])), -200));
        if (!chamber->of_beams)
            fprintf(file, ",%.1f", cargf(chamber->gains[i]) * 180 / M_PI);
        fputc('\n', file);
    }
}

bool bt_chamber_save(const char *path, const bt_chamber *chamber, bool replace, bt_error *error)
{
    return bt_save(path, write_csv, chamber, replace, error);
}
