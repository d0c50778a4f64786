/* Drives a scheme's halves as a station would, over a plain channel model of its own. */
#ifndef BT_TEST_DRIVER_H
#define BT_TEST_DRIVER_H

#include "support/check.h"

#include "base/random.h"
#include "channel/channel.h"
#include "schemes/scheme.h"

enum { DRIVER_MOST_PATHS = 8 };

typedef struct {
    bt_path paths[DRIVER_MOST_PATHS];
    size_t count;
} driver_link;

typedef struct {
    unsigned rounds;
    unsigned slots;
    unsigned feedbacks;
    double air_time;
    bt_users took_part;
} driver_costs;

typedef struct {
    const bt_scheme *scheme;
    bt_scheme_config config;
    void *bs;
    void *ues[BEAMTRAIN_MAX_USERS];
    bt_codebook *bs_codebook;
    bt_codebook *ue_codebook;
    bt_random random;

    /* For a test to set. */
    driver_link links[BEAMTRAIN_MAX_USERS];
    double noise_power;     /* in a unit slot. With 0, none is added. */
    double scale;           /* of every gain and of the noise */
    double drift_per_slot;  /* radians, as a residual carrier offset gives */
    double element_error;   /* the spread of each element's own phase error, in radians */
    bool rehearse;          /* each round is first tried with garbage, then repeated */
    bool without_codewords; /* slots hold only noise, which is enough for counting them */

    bt_users present;
    bt_plan plan; /* the latest */
    driver_costs costs;
} driver;

static inline bt_scheme_config driver_config(unsigned bs_antennas, unsigned ue_antennas,
                                             unsigned users)
{
    return (bt_scheme_config){.bs = {.antennas = bs_antennas, .design = BT_DESIGN_PHASE_ONLY},
                              .ue = {.antennas = ue_antennas, .design = BT_DESIGN_AMCF},
                              .users = users,
                              .first_layer = 1};
}

static inline driver *driver_create(const char *name, bt_scheme_config config)
{
    bt_error error;
    assert_ok(bt_scheme_config_check(&config, &error), error);
    driver *d = bt_allocate(1, sizeof *d, &error);
    assert_ok(d, error);
    for (size_t i = 0; bt_scheme_name(i); i++)
        if (strcmp(bt_scheme_name(i), name) == 0)
            d->scheme = bt_scheme_at(i);
    require(d->scheme, "no scheme %s", name);
    config.scheme = d->scheme;
    d->config = config;
    d->random = bt_random_stream(1, 0);
    d->scale = 1;
    d->bs = d->scheme->bs->create(&config, &error);
    d->bs_codebook = bt_codebook_create(&config.bs, &error);
    d->ue_codebook = bt_codebook_create(&config.ue, &error);
    assert_ok(d->bs && d->bs_codebook && d->ue_codebook, error);
    for (unsigned user = 0; user < config.users; user++) {
        d->ues[user] = d->scheme->ue->create(&config, user, &error);
        assert_ok(d->ues[user], error);
    }
    return d;
}

static inline void driver_destroy(driver *d)
{
    for (unsigned user = 0; user < d->config.users; user++)
        bt_free(d->ues[user]);
    bt_free(d->bs);
    bt_free(d->bs_codebook);
    bt_free(d->ue_codebook);
    bt_free(d);
}

static inline void driver_place(driver *d, unsigned user, double bs_theta, double ue_theta)
{
    d->links[user] = (driver_link){{{1, {bs_theta}, {ue_theta}}}, 1};
}

/* The paper's model, or with a larger echo_power a harder one. The line of sight comes first. */
static inline void driver_scatter(driver *d, size_t paths, double echo_power)
{
    for (unsigned user = 0; user < d->config.users; user++) {
        d->links[user].count = paths;
        for (size_t i = 0; i < paths; i++) {
            bt_path *path = &d->links[user].paths[i];
            path->gain = 0;
            bt_random_add_noise(&d->random, &path->gain, 1, (i ? echo_power : 1) / paths);
            path->bs.theta = cos(bt_random_uniform(&d->random, 0, M_PI));
            path->ue.theta = cos(bt_random_uniform(&d->random, 0, M_PI));
        }
    }
}

static inline double complex driver_response(const bt_complex *codeword, size_t antennas,
                                             double theta)
{
    const double complex turn = cexp(I * M_PI * theta);
    double complex sum = 0;
    for (size_t n = antennas; n-- > 0;)
        sum = sum * turn + conjf(codeword[n]);
    return sum;
}

static inline void driver_codeword(driver *d, bt_codebook *codebook, size_t antennas,
                                   const bt_beam *beam, bt_complex *codeword)
{
    require(beam->kind != BEAMTRAIN_BEAM_SECTORS ||
                (beam->n_sectors > 0 && 1U << beam->layer <= antennas &&
                 beam->sectors[beam->n_sectors - 1] < 1U << beam->layer),
            "a beam that the array does not have");
    if (d->without_codewords)
        return;
    bt_codebook_codeword(codebook, beam, codeword);
    bt_random flaws = bt_random_stream(antennas, 0);
    for (size_t n = 0; n < antennas && d->element_error > 0; n++)
        codeword[n] *= bt_phasor(d->element_error * bt_random_uniform(&flaws, -sqrt(3), sqrt(3)));
}

static inline bt_measurement driver_measure(driver *d, unsigned user, bt_complex *gains)
{
    const bt_plan *plan = &d->plan;
    const unsigned bs_antennas = d->config.bs.antennas;
    const unsigned ue_antennas = d->config.ue.antennas;
    const unsigned per_bs_beam = plan->round.slots / plan->bs_beams;
    const driver_link *link = &d->links[user];
    const double phase = bt_random_uniform(&d->random, 0, 2 * M_PI);
    bt_complex f[BEAMTRAIN_MAX_ANTENNAS];
    bt_complex w[BEAMTRAIN_MAX_ANTENNAS];
    for (unsigned slot = 0; slot < plan->round.slots; slot++) {
        if (slot % per_bs_beam == 0) {
            const bt_beam sent = d->scheme->bs->beam(d->bs, user, slot / per_bs_beam);
            driver_codeword(d, d->bs_codebook, bs_antennas, &sent, f);
        }
        const bt_beam heard = d->scheme->ue->beam(d->ues[user], slot % plan->ue_beams);
        driver_codeword(d, d->ue_codebook, ue_antennas, &heard, w);
        double complex sum = 0;
        for (size_t i = 0; i < link->count && !d->without_codewords; i++)
            sum += link->paths[i].gain * driver_response(f, bs_antennas, link->paths[i].bs.theta) *
                   driver_response(w, ue_antennas, link->paths[i].ue.theta);
        gains[slot] = sum * d->scale * cexp(I * (phase + slot * d->drift_per_slot)) /
                      sqrt(BT_MAX(plan->chains, 1));
    }
    const double noise = d->noise_power * d->scale * d->scale / plan->round.slot_length;
    bt_random_add_noise(&d->random, gains, plan->round.slots, noise);
    return (bt_measurement){gains, noise > 0 ? noise : 1e-9};
}

static inline void driver_check_plan(const driver *d)
{
    const bt_round *round = &d->plan.round;
    const double steps = round->slot_length * BT_SLOT_LENGTH_STEPS;
    require(round->users && !(round->users & ~d->present), "a round for the absent");
    assert_in_range(round->index, 0, BT_MAX_ROUNDS - 1);
    assert_in_range(round->slots, 1, BT_MAX_ROUND_SLOTS);
    assert_in_range(round->feedback_bits, 0, BT_MAX_FEEDBACK_BITS);
    assert_in_range(round->notice_bytes, 0, BEAMTRAIN_MAX_NOTICE_BYTES);
    assert_int_equal(round->slots % d->plan.bs_beams, 0);
    require(steps >= 1 && steps == floor(steps) && round->slot_length < 2048, "a slot of %g",
            round->slot_length);
}

static inline void driver_serve(driver *d, unsigned user)
{
    static bt_complex gains[BT_MAX_ROUND_SLOTS];
    const bt_ue_half *ue = d->scheme->ue;
    const bt_round *round = &d->plan.round;
    if (d->rehearse && ue->prepare(d->ues[user], round)) {
        for (unsigned slot = 0; slot < round->slots; slot++)
            gains[slot] = 100 * bt_phasor(slot * slot) * (slot % 3);
        ue->decide(d->ues[user], round->uplink ? NULL : &(bt_measurement){gains, 1});
    }
    const unsigned ue_beams = ue->prepare(d->ues[user], round);
    if (ue_beams == 0) {
        d->present &= ~bt_user_bit(user);
        return;
    }
    assert_int_equal(ue_beams, d->plan.ue_beams);
    const bt_measurement measurement = driver_measure(d, user, gains);
    const bt_feedback feedback = ue->decide(d->ues[user], round->uplink ? NULL : &measurement);
    ue->commit(d->ues[user]);
    d->costs.feedbacks += round->feedback_bits > 0;
    const bt_feedback sent = bt_feedback_cut(feedback, round->feedback_bits);
    d->scheme->bs->absorb(d->bs, user, sent, round->uplink ? &measurement : NULL);
}

static inline void driver_begin(driver *d, bt_users present)
{
    d->present = present;
    d->costs = (driver_costs){0};
    d->scheme->bs->begin(d->bs);
    for (unsigned user = 0; user < d->config.users; user++)
        d->scheme->ue->begin(d->ues[user]);
}

/* Plans the next round and counts it. False when the training is over. */
static inline bool driver_plan(driver *d)
{
    if (!d->scheme->bs->plan(d->bs, d->present, &d->plan))
        return false;
    driver_check_plan(d);
    const unsigned slots = bt_round_total_slots(&d->plan.round) / BT_MAX(d->plan.chains, 1);
    d->costs.rounds++;
    d->costs.slots += slots;
    d->costs.air_time += slots * d->plan.round.slot_length;
    d->costs.took_part |= d->plan.round.users;
    return true;
}

/* Those of the round who are still present answer. */
static inline void driver_answer(driver *d)
{
    BT_FOR_EACH_USER (user, d->plan.round.users & d->present)
        driver_serve(d, user);
}

static inline driver_costs driver_finish(driver *d)
{
    while (driver_plan(d))
        driver_answer(d);
    return d->costs;
}

static inline driver_costs driver_train(driver *d)
{
    driver_begin(d, bt_all_users(d->config.users));
    return driver_finish(d);
}

static inline bt_outcome driver_bs_outcome(const driver *d, unsigned user)
{
    return d->scheme->bs->outcome(d->bs, user);
}

static inline bt_outcome driver_ue_outcome(const driver *d, unsigned user)
{
    return d->scheme->ue->outcome(d->ues[user]);
}

static inline double driver_confidence(const driver *d, unsigned user)
{
    return driver_bs_outcome(d, user).confidence * driver_ue_outcome(d, user).confidence;
}

static inline void assert_same_outcome(bt_outcome first, bt_outcome second)
{
    const double numbers[][4] = {
        {first.direction.theta, first.direction.up, first.confidence, first.snr_db},
        {second.direction.theta, second.direction.up, second.confidence, second.snr_db}};
    assert_memory_equal(numbers[0], numbers[1], sizeof numbers[0]);
    assert_int_equal(first.entry, second.entry);
}

/* From the user's first path, at the end that is further off. */
static inline double driver_beams_off(const driver *d, unsigned user)
{
    const bt_path *path = &d->links[user].paths[0];
    const double bs = remainder(driver_bs_outcome(d, user).direction.theta - path->bs.theta, 2);
    const double ue = remainder(driver_ue_outcome(d, user).direction.theta - path->ue.theta, 2);
    return fmax(fabs(bs) * d->config.bs.antennas, fabs(ue) * d->config.ue.antennas) / 2;
}

/* Whether both ends lie in the DFT beams of the user's first path. */
static inline bool driver_found(const driver *d, unsigned user)
{
    const bt_path *path = &d->links[user].paths[0];
    const double bs_half = d->config.bs.antennas / 2.0;
    const double ue_half = d->config.ue.antennas / 2.0;
    return floor(driver_bs_outcome(d, user).direction.theta * bs_half) ==
               floor(path->bs.theta * bs_half) &&
           floor(driver_ue_outcome(d, user).direction.theta * ue_half) ==
               floor(path->ue.theta * ue_half);
}

#endif
