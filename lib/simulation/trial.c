#include "simulation/trial.h"

#include "base/vector.h"

/* A receiver knows its noise only as well as this many samples tell it. */
enum { NOISE_SAMPLES = 512 };

struct bt_trial {
    const bt_lab *lab;
    const bt_scheme *scheme;
    unsigned users;
    bt_error failure;
    void *shared;
    void *bs;
    void *ues[BEAMTRAIN_MAX_USERS];
};

bt_trial *bt_trial_create(const bt_lab *lab, bt_error *error)
{
    bt_scheme_config config = lab->training;
    BT_SCOPED bt_trial *trial = bt_allocate(1, sizeof *trial, error);
    if (!trial || !bt_scheme_config_check(&config, error))
        return NULL;
    *trial = (bt_trial){lab, config.scheme, config.users};
    config.failure = &trial->failure;
    config.shared = &trial->shared;
    trial->bs = bt_adopt(trial, config.scheme->bs->create(&config, error));
    for (unsigned user = 0; bt_is_whole(trial) && user < trial->users; user++) {
        config.ue = *bt_lab_codebook(lab, 1 + user);
        trial->ues[user] = bt_adopt(trial, config.scheme->ue->create(&config, user, error));
    }
    return bt_keep(&trial);
}

static double duration_ms(const bt_lab *lab, const bt_plan *plan)
{
    return lab->duration_ms ? lab->duration_ms(lab->context, plan) : NAN;
}

typedef struct {
    bt_trial *trial;
    bt_links *links;
    bt_random *random;
    double snr;
    bt_plan plan;
} round_in_play;

static unsigned chains_of(const bt_plan *plan)
{
    return BT_MAX(plan->chains, 1);
}

static void load_bs_beams(const round_in_play *play, unsigned user)
{
    for (unsigned number = 0; number < play->plan.bs_beams; number++) {
        const bt_beam beam = play->trial->scheme->bs->beam(play->trial->bs, user, number);
        bt_links_load_bs_beam(play->links, number, &beam);
    }
}

static void load_ue_beams(const round_in_play *play, unsigned user)
{
    for (unsigned number = 0; number < play->plan.ue_beams; number++) {
        const bt_beam beam = play->trial->scheme->ue->beam(play->trial->ues[user], number);
        bt_links_load_ue_beam(play->links, user, number, &beam);
    }
}

/* The mean of so many powers is close to log-normal. */
static double estimate_noise(bt_random *random, double noise_power)
{
    bt_complex deviation = 0;
    bt_random_add_noise(random, &deviation, 1, 2.0 / NOISE_SAMPLES);
    return noise_power * exp(crealf(deviation) - 0.5 / NOISE_SAMPLES);
}

/* A gain is a mean over its slot, so a longer slot has the same gain and less noise. */
static bt_measurement measure(const round_in_play *play, unsigned user, bt_complex *gains)
{
    const bt_round *round = &play->plan.round;
    if (round->uplink)
        load_bs_beams(play, user);
    load_ue_beams(play, user);
    const float amplitude = sqrt(play->snr / chains_of(&play->plan));
    const bt_complex carrier = bt_phasor(bt_random_uniform(play->random, -M_PI, M_PI));
    bt_links_slot_gains(play->links, user, &play->plan, amplitude * carrier, gains);
    bt_random_add_noise(play->random, gains, round->slots, 1 / round->slot_length);
    return (bt_measurement){gains, estimate_noise(play->random, 1 / round->slot_length)};
}

/* False if the UE cannot follow the round, and so does not answer. */
static bool take_part(const round_in_play *play, unsigned user)
{
    const bt_scheme *scheme = play->trial->scheme;
    const bt_round *round = &play->plan.round;
    void *ue = play->trial->ues[user];
    if (scheme->ue->prepare(ue, round) == 0)
        return false;
    bt_complex gains[BT_MAX_ROUND_SLOTS];
    const bt_measurement heard = measure(play, user, gains);
    const bt_feedback feedback = bt_feedback_cut(
        scheme->ue->decide(ue, round->uplink ? NULL : &heard), round->feedback_bits);
    scheme->ue->commit(ue);
    scheme->bs->absorb(play->trial->bs, user, feedback, round->uplink ? &heard : NULL);
    return true;
}

/* Returns the users who did not answer. */
static bt_users play_round(const round_in_play *play, bt_trial_result *training)
{
    const bt_round *round = &play->plan.round;
    if (!round->uplink)
        load_bs_beams(play, 0);
    bt_users lost = 0;
    BT_FOR_EACH_USER (user, round->users)
        lost |= take_part(play, user) ? 0 : bt_user_bit(user);

    const double slots = bt_plan_counted_slots(&play->plan);
    const unsigned answers = bt_count_users(round->users & ~lost);
    training->rounds++;
    training->duration_ms += duration_ms(play->trial->lab, &play->plan);
    training->slots += slots;
    training->air_time += slots * round->slot_length;
    const unsigned bits = bt_plan_counted_bits(&play->plan);
    training->feedbacks += bits > 0 ? answers : 0;
    training->feedback_bits += bits * answers;
    return lost;
}

bool bt_trial_train(bt_trial *trial, bt_links *links, double snr_db, bt_random *random,
                    bt_trial_result *training, bt_error *error)
{
    const bt_scheme *scheme = trial->scheme;
    *training = (bt_trial_result){.duration_ms = duration_ms(trial->lab, NULL)};
    scheme->bs->begin(trial->bs);
    for (unsigned user = 0; user < trial->users; user++)
        scheme->ue->begin(trial->ues[user]);

    round_in_play play = {trial, links, random, bt_from_db(snr_db)};
    bt_users present = bt_all_users(trial->users);
    bt_error flaw;
    while (bt_scheme_plan(scheme, trial->bs, &trial->lab->training, present, &play.plan, &flaw))
        present &= ~play_round(&play, training);

    for (unsigned user = 0; user < trial->users; user++) {
        training->bs[user] = scheme->bs->outcome(trial->bs, user);
        training->ue[user] = scheme->ue->outcome(trial->ues[user]);
    }
    const bt_error *cause = trial->failure.status != BEAMTRAIN_OK ? &trial->failure : &flaw;
    if (cause->status != BEAMTRAIN_OK)
        bt_error_set(error, cause->status, "%s", cause->message);
    return cause->status == BEAMTRAIN_OK;
}

double bt_trial_confidence(const bt_trial_result *training, unsigned user)
{
    const double bs = training->bs[user].confidence;
    const double ue = training->ue[user].confidence;
    if (isnan(bs))
        return ue;
    return isnan(ue) ? bs : bs * ue;
}
