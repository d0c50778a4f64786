/* Listens for the partner. With the status line, that tells a dead array from a deaf one. */
#include "bringup/pilot.h"
#include "bringup/steps.h"

#include <math.h>
#include <stdio.h>

/* `cause` says what is known of the array's power. */
static void describe_miswiring(const bt_checker *checker, const char *cause, char *text,
                               size_t capacity)
{
    char pins[4 * BT_GPIO_BITS] = "";
    for (unsigned pin = 0, used = 0; pin < BT_GPIO_BITS; pin++)
        if (checker->suspect_pins >> pin & 1)
            used += snprintf(pins + used, sizeof pins - used, "%s%u", used ? ", " : "", pin);
    snprintf(text, capacity,
             "%s Look for a loose cable or ground, one broken or shorted wire among GPIO %s, "
             "STATUS in a "
             "swapped pair, several swaps, or firmware built for other antennas or gain_control.",
             cause, pins);
}

static bool hears_through_beams(bt_checker *checker, bool *works, bt_error *error)
{
    bt_pilot_signal signal;
    *works = false;
    return bt_pilot_find(checker->session, &signal, error) &&
           (!signal.heard || bt_check_beams_work(checker, works, error));
}

static bool explain_silence(bt_checker *checker, const bt_pilot_signal *signal)
{
    char spur[128] = "";
    if (signal->spur_hz != 0)
        snprintf(spur, sizeof spur,
                 " A line at %+.0f Hz is the same on every beam, and is taken for a spur.",
                 signal->spur_hz);
    const bt_array_config *array = &checker->session->equipment.array;
    if (checker->suspect_pins)
        return bt_check_blames(checker, "unpowered", 0,
                               "The array is unpowered: it neither answers nor passes the pilot. "
                               "%s",
                               array->gain_control
                                   ? "With gain control an idle array is silent too, so if it has "
                                     "power, the cable is at fault."
                                   : "If it does have power, then the cable and the partner are "
                                     "both at fault.");
    if (bt_driver_at(array->driver)->confirm)
        return bt_check_blames(checker, "no-pilot", 0,
                               "The array answers, but no pilot is heard. Is `beamtrain steer "
                               "--transmit` running at a second station? Look at frequency_hz, the "
                               "gains and the RF cables. --alone skips this step.%s",
                               spur);
    return bt_check_blames(
        checker, "unpowered", 0,
        "No pilot is heard: the array is unpowered, unless no second station is running "
        "`beamtrain steer --transmit`, or the pins do not turn its receiver on. %s%s",
        checker->options->try_swaps ? "No exchange of two pins helps."
                                    : "--try-swaps tries each pair.",
        spur);
}

static bool explain_no_answer(bt_checker *checker, bool pilot_heard)
{
    char text[sizeof((bt_finding *)NULL)->text];
    describe_miswiring(checker,
                       pilot_heard ? "The array passes the pilot, so its RF side has power."
                                   : "Without a second station, an unpowered array cannot be told "
                                     "from a miswired one. Is its power on?",
                       text, sizeof text);
    return pilot_heard ? bt_check_blames(checker, "miswired", 0, "%s", text)
                       : bt_check_skipped(checker, "%s", text);
}

static bool judge_pilot(bt_checker *checker, const bt_pilot_signal *signal)
{
    const bt_testbed *testbed = checker->session->testbed;
    const double ppm = 1e6 * signal->offset_hz / testbed->cell.carrier_hz;
    const double share = fabs(signal->offset_hz) / testbed->cell.sample_rate_hz;
    const double limit = 0.05;
    if (share > 1.02 * limit)
        return bt_check_blames(
            checker, "carrier-offset", 0,
            "It is %+.0f Hz from its place, %+.2f ppm of the carrier. That is "
            "%.1f%% of the sample rate, and training takes 5%%. Set frequency_hz "
            "to %.0f here, share a reference, or raise air.sample_rate_hz.",
            signal->offset_hz, ppm, 100 * share,
            checker->session->equipment.frequency_hz + signal->offset_hz);
    if (signal->clipped)
        return bt_check_doubts(
            checker, "clipping",
            "The receiver clips. Lower rx_gain_db, or the partner's tx_gain_db.");
    return bt_check_passed(checker,
                           "It is %+.0f Hz from its place, %+.2f ppm of the carrier, at %.1f dB in "
                           "a slot before training.",
                           signal->offset_hz, ppm, signal->snr_db);
}

bool bt_check_pilot(bt_checker *checker, bt_error *error)
{
    if (checker->pins_stuck)
        return bt_check_skipped(checker, "%s", checker->obstacle);
    if (checker->options->alone) {
        checker->obstacle = checker->obstacle ? checker->obstacle : "It needs a second station.";
        return checker->suspect_pins ? explain_no_answer(checker, false)
                                     : bt_check_skipped(checker, "It needs a second station.");
    }
    bt_pilot_signal signal;
    bool cured = false;
    if (!bt_pilot_find(checker->session, &signal, error) ||
        (!signal.heard && !bt_check_try_swaps(checker, hears_through_beams, &cured, error)))
        return false;
    if (cured)
        return true;
    if (!signal.heard && checker->obstacle && !checker->suspect_pins)
        return bt_check_skipped(checker, "%s", checker->obstacle);
    if (!signal.heard) {
        checker->obstacle = "It needs the pilot.";
        return explain_silence(checker, &signal);
    }
    checker->figures->carrier_offset_hz = signal.offset_hz;
    checker->figures->pilot_snr_db = signal.snr_db;
    return checker->suspect_pins ? explain_no_answer(checker, true) : judge_pilot(checker, &signal);
}
