/* The time and memory that a scheme's UE half needs. */
#include "probe.h"

#include "base/random.h"

enum { TRAININGS = 20, MOST_ROUNDS = 16 };

typedef struct {
    const bt_scheme *scheme;
    bt_scheme_config config;
    void *bs;
    void *ues[BEAMTRAIN_MAX_USERS];
    bt_codebook *codebooks[2]; /* by bt_side */
    bt_random random;
    double thetas[BEAMTRAIN_MAX_USERS][2];
} cell;

static bt_complex response(const cell *c, bt_side side, unsigned user, bt_beam beam)
{
    const size_t antennas = (side == BT_BS ? c->config.bs : c->config.ue).antennas;
    bt_complex codeword[BEAMTRAIN_MAX_ANTENNAS];
    bt_complex wave[BEAMTRAIN_MAX_ANTENNAS];
    bt_codebook_codeword(c->codebooks[side], &beam, codeword);
    bt_phase_ramp(wave, 0, M_PI * c->thetas[user][side], antennas);
    return bt_dot_conjugate(wave, codeword, antennas);
}

/* One path at 5 dB. Returns the time that the UE took. */
static double serve(cell *c, const bt_plan *plan, unsigned user)
{
    const bt_round *round = &plan->round;
    void *ue = c->ues[user];
    double seconds = -cpu_seconds();
    c->scheme->ue->prepare(ue, round);
    seconds += cpu_seconds();

    bt_complex gains[BT_MAX_ROUND_SLOTS];
    for (unsigned slot = 0; slot < round->slots; slot++) {
        const bt_beam sent = c->scheme->bs->beam(c->bs, user, slot * plan->bs_beams / round->slots);
        const bt_beam heard = c->scheme->ue->beam(ue, slot % plan->ue_beams);
        gains[slot] = response(c, BT_BS, user, sent) * response(c, BT_UE, user, heard);
    }
    const bt_measurement measurement = {gains, bt_from_db(-5) / round->slot_length};
    bt_random_add_noise(&c->random, gains, round->slots, measurement.noise_power);

    seconds -= cpu_seconds();
    const bt_feedback feedback = c->scheme->ue->decide(ue, round->uplink ? NULL : &measurement);
    c->scheme->ue->commit(ue);
    seconds += cpu_seconds();
    c->scheme->bs->absorb(c->bs, user, feedback, round->uplink ? &measurement : NULL);
    return seconds;
}

static void train(cell *c, float *round_seconds)
{
    const unsigned users = c->config.users;
    c->scheme->bs->begin(c->bs);
    for (unsigned user = 0; user < users; user++) {
        c->scheme->ue->begin(c->ues[user]);
        c->thetas[user][BT_BS] = bt_random_uniform(&c->random, -1, 1);
        c->thetas[user][BT_UE] = bt_random_uniform(&c->random, -1, 1);
    }
    bt_plan plan;
    while (c->scheme->bs->plan(c->bs, bt_all_users(users), &plan)) {
        require(plan.round.index < MOST_ROUNDS, "too many rounds");
        BT_FOR_EACH_USER (user, plan.round.users)
            round_seconds[plan.round.index] += serve(c, &plan, user) / (users * TRAININGS);
    }
}

/* Returns a UE's mean time for the slowest round, and writes the bytes that it holds. */
PROBE probe_update(const char *keys, double *bytes)
{
    const bt_testbed testbed = testbed_with(keys);
    cell c = {.scheme = bt_scheme_at(testbed.cell.scheme),
              .config = bt_testbed_scheme_config(&testbed),
              .random = bt_random_stream(1, 0)};
    bt_error error;
    const double before = heap_bytes();
    for (unsigned user = 0; user < testbed.cell.users; user++)
        assert_ok(c.ues[user] = c.scheme->ue->create(&c.config, user, &error), error);
    *bytes = (heap_bytes() - before) / testbed.cell.users;
    assert_ok(c.bs = c.scheme->bs->create(&c.config, &error), error);
    assert_ok(c.codebooks[BT_BS] = bt_codebook_create(&c.config.bs, &error), error);
    assert_ok(c.codebooks[BT_UE] = bt_codebook_create(&c.config.ue, &error), error);

    float round_seconds[MOST_ROUNDS] = {0};
    for (int training = 0; training < TRAININGS; training++)
        train(&c, round_seconds);

    for (unsigned user = 0; user < testbed.cell.users; user++)
        bt_free(c.ues[user]);
    bt_free(c.bs);
    bt_free(c.codebooks[BT_BS]);
    bt_free(c.codebooks[BT_UE]);
    return round_seconds[bt_argmax(round_seconds, MOST_ROUNDS)];
}
