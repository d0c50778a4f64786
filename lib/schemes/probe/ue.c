#include "schemes/probe/probe.h"

#include "base/vector.h"
#include "schemes/pick.h"

typedef struct {
    unsigned next_round; /* the lowest that may follow */
    bool has_beam;
    unsigned entry;
    double confidence;
    bool puzzled;
    double promised_power; /* over the noise, by its search; 0 without one */
    double noise_power;    /* that the probes' levels were told against; 0 before them */
    bool checked;
    unsigned level; /* of the check */
} progress;

typedef struct {
    const bt_beam_list *list;
    unsigned user;
    unsigned ue_probes;
    unsigned ue_beams;
    double bs_gain; /* of the BS's narrow beams over the one under which a UE searches */
    bt_round round;
    unsigned neighbours[BT_NEIGHBOURS];
    progress committed;
    progress decided;
    float *scratch;
} probe_ue;

/* Measured beams may gain less than ideal ones. */
static double bs_gain(const bt_listing *bs)
{
    return bt_listing_wide_beams(bs) > 0 && !bs->patterns ? bs->elements : 1;
}

static void *create(const bt_scheme_config *config, unsigned user, bt_error *error)
{
    BT_SCOPED probe_ue *ue = bt_allocate(1, sizeof *ue, error);
    const bt_beam_list *list = ue ? bt_list_of(&config->ue, true, ue, error) : NULL;
    if (!list)
        return NULL;
    *ue = (probe_ue){list,
                     user,
                     config->ue_probes,
                     config->ue_beams,
                     bs_gain(&config->bs.listing),
                     .committed.entry = list->first_narrow,
                     .scratch = bt_part(ue, bt_estimate_scratch(list), sizeof(float), error)};
    return bt_keep(&ue);
}

/* The beam of a finished training stays, for one that follows it. */
static void begin(void *half)
{
    probe_ue *ue = half;
    const bool is_fixed = ue->list->n_probes == 0;
    ue->committed = (progress){0, (ue->committed.has_beam && ue->committed.checked) || is_fixed,
                               ue->committed.entry, is_fixed};
}

static unsigned look_slots(const probe_ue *ue)
{
    return ue->round.index == BT_FOLLOWING && ue->ue_probes > 0 ? BT_FOLLOWING_LOOKS : 0;
}

static unsigned check_slots(const probe_ue *ue)
{
    return ue->round.index == BT_FOLLOWING ? bt_count_users(ue->round.users) : 0;
}

static void find_neighbours(probe_ue *ue)
{
    const bt_beam_list *list = ue->list;
    const bt_direction from = list->directions[ue->committed.entry];
    float *nearness = ue->scratch;
    for (size_t entry = 0; entry < list->count; entry++) {
        const bt_direction to = list->directions[entry];
        const double apart =
            entry == ue->committed.entry ? 0 : hypot(to.theta - from.theta, to.up - from.up) + 1e-3;
        /* Rounded, so that equal distances tie on every machine. */
        nearness[entry] = entry < list->first_narrow ? 0 : (float)round(1e4 * (4 - apart));
    }
    for (size_t i = 0; i < BT_NEIGHBOURS; i++) {
        ue->neighbours[i] = bt_argmax(nearness, list->count);
        nearness[ue->neighbours[i]] /= 16;
    }
}

/* `other_bits` come before the probes'. */
static bool can_tell(const probe_ue *ue, unsigned other_bits)
{
    const unsigned others = look_slots(ue) + check_slots(ue);
    const unsigned probes = ue->round.slots - others;
    const unsigned bits = ue->round.feedback_bits - other_bits - BT_LEVEL_BITS;
    return ue->round.slots >= others &&
           (probes == 0 ||
            (probes <= BT_MAX_PROBES && ue->round.feedback_bits > other_bits + BT_LEVEL_BITS &&
             bits % probes == 0 && bits <= 8 * probes));
}

static unsigned prepare(void *half, const bt_round *round)
{
    probe_ue *ue = half;
    ue->round = *round;
    const bool redone = round->silent && ue->committed.next_round == round->index + 1;
    if (round->uplink || round->index + redone < ue->committed.next_round ||
        round->index >= BT_PROBE_ROUNDS || !(round->users & bt_user_bit(ue->user)))
        return 0;
    const unsigned searched = ue->ue_probes;
    if (round->index == BT_UE_SEARCH)
        return searched > 0 && round->slots % searched == 0 &&
                       round->slots / searched <= BT_CONTROL_BEAMS
                   ? searched
                   : 0;
    if (round->index == BT_FOLLOWING) {
        find_neighbours(ue);
        return ue->committed.next_round == 0 && can_tell(ue, BT_CHECK_BITS) ? round->slots : 0;
    }
    if (searched > 0 && ue->committed.next_round == 0)
        return 0;
    if (round->index == BT_UE_SWEEP)
        return searched > 0 && round->slots % ue->ue_beams == 0 ? ue->ue_beams : 0;
    if (round->index == BT_BS_SWEEP)
        return 1;
    if (round->index == BT_BS_SEARCH)
        return can_tell(ue, 1);
    return round->slots == bt_count_users(round->users);
}

/* A UE with fewer beams than another tries its own again. */
static bt_beam beam(const void *half, unsigned number)
{
    const probe_ue *ue = half;
    const bt_beam_list *list = ue->list;
    if (ue->round.index == BT_UE_SEARCH && list->n_probes > 0)
        return bt_beam_stored(list->map->probes[number % list->n_probes]);
    if (ue->round.index == BT_UE_SWEEP)
        return bt_beam_stored(list->first_narrow + number % (list->count - list->first_narrow));
    if (ue->round.index == BT_FOLLOWING && !ue->committed.has_beam)
        return bt_beam_stored(list->control[0]); /* on which its answer is heard from anywhere */
    if (number >= look_slots(ue))
        return bt_beam_stored(ue->committed.entry);
    return bt_beam_stored(number == 0 ? list->control[0] : ue->neighbours[number - 1]);
}

static void search(probe_ue *ue, const bt_measurement *heard)
{
    const unsigned probes = ue->list->n_probes;
    const unsigned groups = ue->round.slots / ue->ue_probes;
    float magnitudes[BT_CONTROL_BEAMS * BT_MAX_PROBES];
    for (unsigned i = 0; i < groups * probes; i++) {
        double power = 0;
        unsigned visits = 0;
        for (unsigned slot = i % probes; slot < ue->ue_probes; slot += probes, visits++)
            power += bt_power(heard->gains[i / probes * ue->ue_probes + slot]) / heard->noise_power;
        magnitudes[i] = (float)sqrt(fmin(power / BT_MAX(visits, 1), 1e15));
    }
    const bt_beam_estimate found = bt_estimate_beam(ue->list, magnitudes, groups, ue->scratch);
    ue->decided.has_beam = true;
    ue->decided.entry = found.entry;
    ue->decided.confidence = found.confidence;
    ue->decided.puzzled = found.puzzled;
    ue->decided.promised_power = pow(found.amplitude, 2) * ue->bs_gain;
}

static void sweep(probe_ue *ue, const bt_measurement *heard)
{
    const bt_pick pick = bt_pick_strongest(heard, ue->round.slots);
    ue->decided.entry = beam(ue, pick.slot % ue->ue_beams).entry;
    const size_t beams = BT_MIN(ue->list->count - ue->list->first_narrow, ue->ue_beams);
    const bt_complex *same_bs_beam = heard->gains + pick.slot - pick.slot % ue->ue_beams;
    const double mean_power = bt_energy(same_bs_beam, beams) / (double)beams / heard->noise_power;
    ue->decided.confidence = bt_pick_confidence(&pick) *
                             bt_trust_in_sweep(ue->list, ue->decided.entry, pick.best, mean_power);
}

static bt_feedback tell_sweep(probe_ue *ue, const bt_measurement *heard)
{
    const size_t slot = bt_strongest(heard->gains, ue->round.slots);
    ue->decided.noise_power = heard->noise_power;
    const unsigned mean = bt_level_of(bt_energy(heard->gains, ue->round.slots) / ue->round.slots /
                                      heard->noise_power);
    return bt_feedback_of(bt_level_of(bt_power(heard->gains[slot]) / heard->noise_power) |
                          (mean | slot << BT_LEVEL_BITS) << BT_LEVEL_BITS);
}

/* A UE that has lost its last beam, by a restart, cannot be sure of any next to a made-up one. Nor
 * can one whose wide beam hears far more than that beam's gain explains. */
static void follow(probe_ue *ue, const bt_measurement *heard)
{
    const bt_pick pick =
        bt_pick_strongest(&(bt_measurement){heard->gains + 1, heard->noise_power}, BT_NEIGHBOURS);
    const double surely_wide = fmax(cabsf(heard->gains[0]) / sqrt(heard->noise_power) - 2, 0);
    const double elsewhere_db =
        bt_to_db((double)ue->list->elements * surely_wide * surely_wide / (pick.best + 1));
    ue->decided.entry = ue->neighbours[pick.slot];
    ue->decided.confidence = ue->committed.has_beam
                                 ? bt_pick_confidence(&pick) *
                                       (ue->list->wide_beams ? bt_trust_after(elsewhere_db, 6) : 1)
                                 : 0;
}

static void tell_probes(probe_ue *ue, const bt_measurement *heard, bt_feedback *feedback,
                        unsigned at)
{
    const bt_complex *gains = heard->gains + look_slots(ue);
    const unsigned probes = ue->round.slots - look_slots(ue) - check_slots(ue);
    if (probes == 0)
        return;
    const unsigned bits = (ue->round.feedback_bits - at - BT_LEVEL_BITS) / probes;
    const double strongest = fmax(bt_power(gains[bt_strongest(gains, probes)]), 1e-37);
    ue->decided.noise_power = heard->noise_power;
    bt_feedback_put(feedback, at, BT_LEVEL_BITS, bt_level_of(strongest / heard->noise_power));
    for (unsigned probe = 0; probe < probes; probe++)
        bt_feedback_put(feedback, at + BT_LEVEL_BITS + probe * bits, bits,
                        lround(((1 << bits) - 1) * sqrt(bt_power(gains[probe]) / strongest)));
}

/* Against the same noise as the probes, so that the BS can compare the two finely. */
static bt_feedback tell_check(probe_ue *ue, const bt_measurement *heard)
{
    progress *next = &ue->decided;
    const unsigned first = ue->round.slots - bt_count_users(ue->round.users);
    const bt_complex gain = heard->gains[first + bt_place_of_user(ue->round.users, ue->user)];
    next->level = bt_level_of(bt_power(gain) /
                              (next->noise_power > 0 ? next->noise_power : heard->noise_power));
    /* Wide beams ripple by 3 dB, and gather every path. */
    const double most = pow(cabsf(gain) / sqrt(heard->noise_power) + 1.5, 2);
    next->confidence *= bt_trust_after(bt_to_db(next->promised_power / most), 5.5);
    next->checked = true;
    next->next_round = BT_PROBE_ROUNDS;
    return bt_feedback_of(next->level | (next->confidence >= BT_DOUBTFUL_BELOW) << BT_LEVEL_BITS);
}

static bt_feedback decide(void *half, const bt_measurement *downlink)
{
    probe_ue *ue = half;
    const unsigned round = ue->round.index;
    ue->decided = ue->committed;
    ue->decided.next_round = round + 1;
    if (ue->list->n_probes > 0 && round == BT_UE_SEARCH)
        search(ue, downlink);
    else if (ue->list->n_probes > 0 && round == BT_UE_SWEEP)
        sweep(ue, downlink);
    else if (ue->list->n_probes > 0 && round == BT_FOLLOWING)
        follow(ue, downlink);
    if (round == BT_BS_SWEEP)
        return tell_sweep(ue, downlink);
    bt_feedback feedback = round == BT_CHECK || round == BT_FOLLOWING
                               ? tell_check(ue, downlink)
                               : bt_feedback_of(ue->decided.puzzled);
    if (round == BT_BS_SEARCH || round == BT_FOLLOWING)
        tell_probes(ue, downlink, &feedback, round == BT_FOLLOWING ? BT_CHECK_BITS : 1);
    return feedback;
}

static void commit(void *half)
{
    probe_ue *ue = half;
    ue->committed = ue->decided;
}

static bt_outcome outcome_of(const probe_ue *ue, const progress *found)
{
    return (bt_outcome){ue->list->directions[found->entry], found->checked ? found->confidence : 0,
                        NAN, true, found->entry};
}

static bt_outcome outcome(const void *half)
{
    return outcome_of(half, &((const probe_ue *)half)->committed);
}

static bt_outcome foresee(const void *half)
{
    return outcome_of(half, &((const probe_ue *)half)->decided);
}

static bt_expectation expectation(const void *half)
{
    const unsigned within_1_db = 8;
    return (bt_expectation){
        {NAN, NAN}, .echo = ((const probe_ue *)half)->committed.level, .echo_reach = within_1_db};
}

static void redirect(void *half, unsigned entry)
{
    ((probe_ue *)half)->committed.entry = entry;
}

const bt_ue_half bt_probe_ue = {create, begin,   prepare,     beam,    decide,
                                commit, outcome, expectation, foresee, redirect};
