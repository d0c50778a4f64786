/* The refined scheme's UE half. */
#include "schemes/refined/refined.h"

#include "base/vector.h"
#include "schemes/refined/cover.h"
#include "schemes/refined/schedule.h"

/* One path never explains a slot fully, however low the noise. These count as noise too. */
static const double echo_share = 0.1;  /* of all paths' power: other paths, in any beams */
static const double flaw_share = 0.03; /* of a round's power: errors of the arrays and the grid */

/* Over the whole air time, before array gain. A weaker path cannot be told from noise. */
static const double least_total_snr = 3;

/* Of the path's power. Rivals that may be stronger than this call for a second look. */
static const double puzzling_share = 0.5;

/* What a UE follows from one training to the next. */
typedef struct {
    bt_fitted_path path;
    double confidence;
    bool settled;
    bool puzzled;       /* a search has left much power unexplained, beyond any doubt */
    double best_power;  /* of the path, since the last search */
    double rival_power; /* from all other directions, as that search knew of it */
    double alarm_power; /* the same, if a rise in it has called for a search */
} track;

typedef struct {
    bt_scheme_config config;
    bt_codebook *ue_codebook;
    bt_evidence evidence;
    bt_belief *belief;
    unsigned rounds_believed; /* more than stages_taken, between decide and commit */
    track known;

    /* This training. */
    unsigned next_index;
    unsigned stages_taken;
    bool finished;
    double unit_noise;  /* in the measurements' own unit */
    double total_power; /* of all paths */

    /* This round. */
    bt_notice notice;
    unsigned index;
    double slot_length;
    bt_beam beams[BT_REFINED_MOST_SLOTS];
    track decided;
} refined_ue;

/* Wide beams take milliseconds to design, which no round can spare. */
static void design_wide_beams(refined_ue *ue, const bt_schedule *schedule)
{
    for (unsigned i = 0; i < schedule->count && schedule->stages[i].kind == BT_ROUND_WIDE; i++) {
        const bt_stage *stage = &schedule->stages[i];
        const bt_notice notice = {stage->kind, i, stage->bs_beams, stage->question};
        bt_bs_view_codewords(bt_belief_bs_view(ue->belief), &notice, ue->evidence.codewords);
    }
}

static void *ue_create(const bt_scheme_config *config, unsigned user, bt_error *error)
{
    (void)user;
    const bt_schedule schedule = bt_schedule_make(config);
    const size_t most_slots = BT_MAX(schedule.slots, schedule.tracking.slots);
    const double least_power = least_total_snr / schedule.air_time;
    BT_SCOPED refined_ue *ue = bt_allocate(1, sizeof *ue, error);
    if (!ue || !(ue->ue_codebook = bt_adopt(ue, bt_codebook_create(&config->ue, error))) ||
        !(ue->belief = bt_adopt(ue, bt_belief_create(config, most_slots, least_power, error))) ||
        !bt_evidence_init(&ue->evidence, ue, config, most_slots, error))
        return NULL;
    ue->config = *config;
    design_wide_beams(ue, &schedule);
    return bt_keep(&ue);
}

static void ue_begin(void *half)
{
    refined_ue *ue = half;
    ue->next_index = ue->stages_taken = 0;
    ue->finished = false;
    if (!ue->config.tracking)
        ue->known = (track){0};
}

static bool follows(const refined_ue *ue, const bt_round *round, const bt_notice *notice)
{
    if (ue->finished || round->index < ue->next_index || notice->stage != ue->stages_taken)
        return false;
    if (notice->kind == BT_ROUND_TRACK)
        return notice->stage == 0 && notice->question.result && notice->bs_beams > 1;
    if (notice->kind == BT_ROUND_CALL)
        return notice->stage == 0 && round->feedback_bits == 0;
    return notice->stage == 0 || round->index == ue->next_index;
}

/* A UE that has restarted is called to tracking rounds with nothing to track. */
static bool is_tracking(const refined_ue *ue)
{
    return ue->notice.kind == BT_ROUND_TRACK && ue->known.settled;
}

/* Makes the belief that of the rounds committed. A repeated round has to undo its first try. */
static void rewind_belief(refined_ue *ue)
{
    if (ue->stages_taken > 0 && ue->rounds_believed == ue->stages_taken)
        return;
    bt_belief_reset(ue->belief, is_tracking(ue) ? &ue->known.path : NULL);
    for (unsigned i = 0; i < ue->stages_taken; i++)
        bt_belief_add(ue->belief, &ue->evidence.rounds[i]);
    if (ue->stages_taken > 0)
        bt_belief_weigh(ue->belief);
    ue->rounds_believed = ue->stages_taken;
}

/* Every direction, in as many sectors as there are slots for. */
static void sweep(const refined_ue *ue, unsigned count, bt_beam *beams)
{
    const unsigned layer = bt_log2(BT_MIN(count, ue->config.ue.antennas));
    for (unsigned i = 0; i < count; i++)
        beams[i] = layer > 0 ? bt_beam_sector(layer, i % (1U << layer)) : bt_beam_wide(0);
}

/* Either side of the path, but on the last BS beam, which is wide, a look all round. */
static void choose_tracking_beams(refined_ue *ue, const bt_heard_round *round)
{
    const unsigned held = round->slots / round->bs_beams;
    for (unsigned slot = 0; slot < round->slots - held; slot++) {
        const double lean = (slot % 2 ? 0.8 : -0.8) / ue->config.ue.antennas;
        ue->beams[slot] = bt_beam_pencil(bt_in_plane(remainder(ue->known.path.ue_theta + lean, 2)));
    }
    sweep(ue, held, ue->beams + round->slots - held);
}

/* A strong path shows in any beam, so all likely directions should be covered. A weak one shows
 * only in narrow beams, and the less likely directions must wait. */
static double thoroughness(const refined_ue *ue)
{
    const double ample_snr = 80;
    const bt_heard_round *opening = &ue->evidence.rounds[0];
    const double snr = ue->total_power * opening->slots / opening->noise;
    return fmin(fmax(snr / ample_snr, 0.2), 0.9);
}

static void choose_beams(refined_ue *ue, const bt_heard_round *round)
{
    const unsigned held = round->slots / round->bs_beams;
    /* Leaning further costs gain and places the path more finely, which is the last round's job. */
    const double lean_beams = ue->notice.question.result ? 0.5 : 0.3;
    bt_marginal marginal;
    if (ue->notice.kind == BT_ROUND_TRACK) {
        choose_tracking_beams(ue, round);
    } else if (ue->stages_taken == 0) {
        for (unsigned beam = 0; beam < round->bs_beams; beam++)
            sweep(ue, held, ue->beams + beam * held);
    } else if (ue->notice.kind == BT_ROUND_WIDE) {
        bt_belief_of_ue(ue->belief, NULL, 0, &marginal);
        bt_cover_with_beams(&marginal, round->slots, thoroughness(ue), lean_beams, ue->beams);
    } else {
        for (unsigned beam = 0; beam < round->bs_beams; beam++) {
            bt_belief_of_ue(ue->belief, round, beam, &marginal);
            bt_cover_with_beams(&marginal, held, thoroughness(ue),
                                beam % 2 ? -lean_beams : lean_beams, ue->beams + beam * held);
        }
    }
}

static unsigned ue_prepare(void *half, const bt_round *round)
{
    refined_ue *ue = half;
    bt_notice notice;
    if (!bt_notice_read(round, ue->config.bs.antennas, &notice) || !follows(ue, round, &notice))
        return 0;
    bt_heard_round *heard =
        bt_evidence_place(&ue->evidence, ue->stages_taken, round->slots, notice.bs_beams);
    if (!heard)
        return 0;
    ue->notice = notice;
    ue->index = round->index;
    ue->slot_length = round->slot_length;
    bt_bs_view_codewords(bt_belief_bs_view(ue->belief), &notice, heard->bs_codewords);
    rewind_belief(ue);
    choose_beams(ue, heard);
    for (unsigned slot = 0; slot < round->slots; slot++)
        bt_codebook_codeword(ue->ue_codebook, &ue->beams[slot],
                             heard->ue_codewords + slot * ue->config.ue.antennas);
    return round->slots;
}

static bt_beam ue_beam(const void *half, unsigned number)
{
    const refined_ue *ue = half;
    return ue->beams[number];
}

static void hear(refined_ue *ue, const bt_measurement *downlink, bt_heard_round *round)
{
    if (ue->stages_taken == 0) {
        /* No link is 100 dB above its noise, and floats could not hold what followed. */
        const double strongest = cabs(downlink->gains[bt_strongest(downlink->gains, round->slots)]);
        ue->unit_noise = fmax(downlink->noise_power * ue->slot_length, 1e-10 * pow(strongest, 2));
    }
    for (unsigned slot = 0; slot < round->slots; slot++) {
        const double complex gain = downlink->gains[slot] / sqrt(ue->unit_noise);
        round->gains[slot] = cabs(gain) < 1e12 ? gain : 0;
    }
    /* Runs of equal length lose least. */
    const unsigned longest = downlink->coherent_slots;
    const unsigned runs = longest ? 1 + (round->slots - 1) / longest : 1;
    round->run = (round->slots + runs - 1) / runs;
    round->noise = fmax(downlink->noise_power / ue->unit_noise, 1e-6);
    const double signal =
        fmax(bt_energy(round->gains, round->slots) / round->slots - round->noise, 0);
    /* The opening round looks everywhere, so its mean gain is 1. */
    if (ue->stages_taken == 0)
        ue->total_power = ue->notice.kind == BT_ROUND_TRACK ? ue->known.path.power : signal;
    round->variance = round->noise + echo_share * ue->total_power + flaw_share * signal;
}

/* The belief allows for one path only. What that path leaves unexplained may be a better one. */
static double chance_of_no_better_path(const track *of)
{
    const double even_odds_power = 4 * of->path.power + 1e-30;
    return 1 / (1 + pow(of->rival_power / even_odds_power, 2));
}

static void judge_search(const refined_ue *ue, track *next)
{
    next->rival_power = 0;
    for (unsigned i = 0; i < ue->evidence.count; i++)
        next->rival_power =
            fmax(next->rival_power, bt_evidence_rival_power(&ue->evidence, i, 0, 1, &next->path));
    next->best_power = next->path.power;
    next->confidence *= chance_of_no_better_path(next);
    double sure_rival = 0;
    for (unsigned i = 0;
         ue->config.looks_again && next->rival_power > puzzling_share * next->path.power &&
         i < ue->evidence.count;
         i++)
        sure_rival = fmax(sure_rival, bt_evidence_rival_power(&ue->evidence, i, 0, 5, &next->path));
    next->puzzled = sure_rival > puzzling_share * next->path.power;
    next->settled = next->confidence >= BT_DOUBTFUL_BELOW && !next->puzzled;
}

/* A search is due if the path has faded, or if much more than before arrives from elsewhere. */
static void judge_tracking(const refined_ue *ue, track *next)
{
    const bt_heard_round *round = &ue->evidence.rounds[0];
    const unsigned first_wide_slot = round->slots - round->slots / round->bs_beams;
    const double elsewhere =
        bt_evidence_rival_power(&ue->evidence, 0, first_wide_slot, 4, &next->path);
    const double expected = fmax(next->path.power, fmax(next->rival_power, next->alarm_power));
    const bool alarm = elsewhere > 2 * expected;
    const bool faded = next->path.power < next->best_power / 2;
    if (alarm || faded)
        next->alarm_power = alarm ? elsewhere : 0;
    next->best_power = fmax(next->best_power, next->path.power);
    next->confidence *= chance_of_no_better_path(next);
    next->settled = next->confidence >= BT_DOUBTFUL_BELOW && !alarm && !faded;
}

static track conclude(const refined_ue *ue)
{
    const bt_fitted_path peak = bt_belief_peak(ue->belief);
    track next = ue->known;
    next.puzzled = false;
    next.path = bt_evidence_fit(&ue->evidence, peak.bs_theta, peak.ue_theta);
    next.confidence = bt_belief_near(ue->belief, &next.path);
    /* A direction that the last round had no beam on is only inferred, and so always doubtful. */
    if (!bt_notice_covers(&ue->notice, next.path.bs_theta))
        next.confidence *= 0.9 * BT_DOUBTFUL_BELOW;
    if (ue->notice.kind == BT_ROUND_TRACK)
        judge_tracking(ue, &next);
    else
        judge_search(ue, &next);
    return next;
}

static bt_feedback ue_decide(void *half, const bt_measurement *downlink)
{
    refined_ue *ue = half;
    const bt_question question = ue->notice.question;
    if (ue->notice.kind == BT_ROUND_CALL)
        return bt_feedback_of(0);
    if (ue->notice.kind == BT_ROUND_TRACK && !is_tracking(ue)) {
        ue->decided = (track){0};
        return bt_feedback_of(
            bt_answer_write(&(bt_answer){.settled = false}, question, ue->config.bs.antennas));
    }
    bt_heard_round *round = &ue->evidence.rounds[ue->stages_taken];
    rewind_belief(ue);
    hear(ue, downlink, round);
    ue->evidence.count = ue->rounds_believed = ue->stages_taken + 1;
    bt_belief_add(ue->belief, round);
    bt_belief_weigh(ue->belief);

    bt_answer answer = {0};
    if (question.result) {
        ue->decided = conclude(ue);
        answer.bs_theta = ue->decided.path.bs_theta;
        answer.settled = ue->decided.settled;
    } else if (question.sectors > 0) {
        bt_marginal marginal;
        bt_belief_of_bs(ue->belief, &marginal);
        bt_cover_with_sectors(&marginal, question, thoroughness(ue), answer.sectors);
    }
    return bt_feedback_of(bt_answer_write(&answer, question, ue->config.bs.antennas));
}

static void ue_commit(void *half)
{
    refined_ue *ue = half;
    const bt_round_kind kind = ue->notice.kind;
    ue->next_index = ue->index + 1;
    ue->stages_taken += kind == BT_ROUND_WIDE || kind == BT_ROUND_LOBES;
    if (ue->notice.question.result) {
        ue->known = ue->decided;
        ue->finished = kind != BT_ROUND_TRACK || ue->known.settled;
    } else {
        ue->known.settled = false;
    }
}

static bt_outcome ue_outcome(const void *half)
{
    const refined_ue *ue = half;
    const double array_gain =
        bt_codebook_config_gain(&ue->config.bs) * bt_codebook_config_gain(&ue->config.ue);
    return (bt_outcome){.direction.theta = ue->known.path.ue_theta,
                        .confidence = ue->finished ? ue->known.confidence : 0,
                        .snr_db = ue->finished ? bt_to_db(array_gain * ue->known.path.power) : NAN};
}

static bt_outcome ue_foresee(const void *half)
{
    refined_ue copy = *(const refined_ue *)half;
    ue_commit(&copy);
    return ue_outcome(&copy);
}

static bt_expectation ue_expectation(const void *half)
{
    const refined_ue *ue = half;
    const bt_question result = {.result = true};
    const unsigned antennas = ue->config.bs.antennas;
    const bt_answer answer = {.bs_theta = ue->known.path.bs_theta};
    const bt_answer sent =
        bt_answer_read(bt_answer_write(&answer, result, antennas), result, antennas);
    return (bt_expectation){{ue->finished ? sent.bs_theta : NAN}};
}

bt_findings bt_refined_findings(const void *half)
{
    const refined_ue *ue = half;
    bt_findings findings = {ue->decided.puzzled, 1, {ue->decided.path.ue_theta}};
    if (findings.puzzled)
        bt_evidence_find_arrivals(&ue->evidence, &findings);
    return findings;
}

const bt_ue_half bt_refined_ue = {ue_create, ue_begin,   ue_prepare,     ue_beam,   ue_decide,
                                  ue_commit, ue_outcome, ue_expectation, ue_foresee};
