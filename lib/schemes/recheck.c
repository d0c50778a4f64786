#include "schemes/recheck.h"

#include "base/vector.h"
#include "schemes/pick.h"

/* Of a pair that a recheck can vouch for. Noise would hide a weaker one's faults. */
static const double least_snr = 10;

static bt_cross_end end_of(const bt_codebook_config *array)
{
    const bt_listing *listing = &array->listing;
    if (!listing->use)
        return (bt_cross_end){array->antennas};
    const bt_span span = bt_span_of(&listing->geometry, listing->elements, NULL);
    const double apart =
        fmax(2 * span.reach.theta * span.width, 1) * fmax(2 * span.reach.up * span.height, 1);
    return (bt_cross_end){array->antennas, array->antennas / apart};
}

bt_cross bt_cross_of(const bt_scheme_config *config, bool is_needed)
{
    /* More would take far longer than the descent, and a large array's faults show without it. */
    const unsigned most_beams = 64;
    return is_needed && BT_MAX(config->bs.antennas, config->ue.antennas) <= most_beams
               ? (bt_cross){end_of(&config->bs), end_of(&config->ue)}
               : (bt_cross){0};
}

unsigned bt_cross_slots(const bt_cross *cross)
{
    return cross->bs.beams > 0 ? cross->ue.beams + 1 + cross->bs.beams : 0;
}

bt_beam bt_cross_bs_beam(const bt_cross *cross, unsigned slot)
{
    return slot <= cross->ue.beams
               ? bt_beam_wide(0)
               : bt_beam_sector(bt_log2(cross->bs.beams), slot - cross->ue.beams - 1);
}

bt_beam bt_cross_ue_beam(const bt_cross *cross, unsigned slot)
{
    return bt_beam_sector(bt_log2(cross->ue.beams), slot);
}

bt_plan bt_recheck_plan(const bt_cross *cross, bt_users users)
{
    const unsigned slots = bt_cross_slots(cross) + bt_count_users(users);
    return (bt_plan){.round = {.users = users,
                               .slots = slots,
                               .slot_length = BT_CHECK_SLOT_LENGTH,
                               .closes = true,
                               .is_control = true},
                     .bs_beams = slots,
                     .ue_beams = cross->ue.beams > 0 ? slots : 1};
}

double bt_checked_snr(const bt_measurement *heard, unsigned slot, double unit_noise)
{
    return fmax((bt_power(heard->gains[slot]) - heard->noise_power) / unit_noise, 0.01);
}

/* Noise seldom puts the amplitudes of two slots further apart than this. */
double bt_sure_fall_db(double from_snr, double to_snr)
{
    return bt_to_db(from_snr) - 2 * bt_to_db(sqrt(to_snr) + 1.5);
}

bool bt_recheck_is_due(const bt_cross *cross, double promised_snr, double checked_snr,
                       double confidence)
{
    const bool has_changed = bt_sure_fall_db(promised_snr, checked_snr) > 0.7 ||
                             bt_sure_fall_db(checked_snr, promised_snr) > 0.7;
    return checked_snr >= least_snr &&
           (cross->bs.beams > 0 || (has_changed && confidence >= BT_DOUBTFUL_BELOW));
}

/* Adds one end's part of the cross, whose slots begin at `first`. Narrow beams share a path's power
 * among them, whatever errors the array has. A sound row puts nearly all of it into two neighbours.
 * A listed array could point anywhere, so its best beam is held against the whole. */
static void read_end(const bt_cross_end *end, const bt_measurement *heard, unsigned first,
                     unsigned final_slot, bt_recheck *found)
{
    const bt_complex *gains = heard->gains + first;
    const size_t strongest = bt_strongest(gains, end->beams);
    const double best = bt_power(gains[strongest]) / heard->noise_power;
    const double neighbour = fmax(bt_power(gains[(strongest + 1) % end->beams]),
                                  bt_power(gains[(strongest + end->beams - 1) % end->beams])) /
                             heard->noise_power;
    const double noise = 1.1 * end->beams + 2 * sqrt(end->beams); /* at most */
    const double total = bt_energy(gains, end->beams) / heard->noise_power - noise;
    const double focused = end->overlap > 0 ? best * end->overlap : best + neighbour;
    const double final = bt_power(heard->gains[final_slot]) / heard->noise_power;
    /* The final beam is one of these, so only a late switch can make it stronger than all. */
    found->behind_db += fmax(fmax(bt_sure_fall_db(best, final), bt_sure_fall_db(final, best)), 0);
    const double usual_db = end->overlap > 0 ? 1 : 0.4; /* of a sound array */
    found->scattered_db += bt_to_db(fmax(total / focused, 1)) - usual_db;
}

bt_recheck bt_recheck_read(const bt_cross *cross, unsigned place, const bt_measurement *heard,
                           double unit_noise)
{
    const unsigned own_slot = bt_cross_slots(cross) + place;
    bt_recheck found = {bt_checked_snr(heard, own_slot, unit_noise), cross->bs.beams > 0};
    if (found.has_cross) {
        read_end(&cross->ue, heard, 0, cross->ue.beams, &found);
        read_end(&cross->bs, heard, cross->ue.beams + 1, own_slot, &found);
    }
    return found;
}

double bt_recheck_confidence(const bt_recheck *recheck, double checked_snr, double confidence)
{
    /* The result takes effect about a round later, when the power has changed as much again. */
    const double before = BT_CHECK_SLOT_LENGTH * checked_snr;
    const double now = BT_CHECK_SLOT_LENGTH * recheck->snr;
    const double fall_db = fmax(bt_sure_fall_db(before, now), 0);
    const double rise_db = fmax(bt_sure_fall_db(now, before), 0);
    if (!recheck->has_cross)
        return confidence * bt_trust_after(fall_db + rise_db, 1.7);
    const double loss_db = recheck->behind_db + recheck->scattered_db + 1.5 * fall_db + rise_db;
    /* A cross can be fooled too, so it clears a result without making it sure. */
    const double most =
        fmin(checked_snr, recheck->snr) < least_snr ? confidence : 0.85 + 0.15 * confidence;
    return most * bt_trust_after(fmax(loss_db, 0), 3.3);
}
