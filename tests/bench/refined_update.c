/* The time and memory that a UE of the refined scheme needs at 128 x 16 antennas and 8 users.
 * Prints one JSON line: update_ms is the mean for the search's slowest round. */
#include "base/random.h"
#include "base/vector.h"
#include "training/scheme.h"

#include <malloc.h>
#include <stdio.h>
#include <string.h>
#include <time.h>

enum { BS_ANTENNAS = 128, UE_ANTENNAS = 16, USERS = 8, TRAININGS = 50, MOST_ROUNDS = 16 };

static const bt_scheme_config config = {.bs = {BS_ANTENNAS, BT_DESIGN_PHASE_ONLY},
                                        .ue = {UE_ANTENNAS, BT_DESIGN_AMCF},
                                        .users = USERS,
                                        .first_layer = 1};

typedef struct {
    const bt_scheme *scheme;
    void *bs;
    void *ues[USERS];
    bt_codebook *bs_codebook;
    bt_codebook *ue_codebook;
    bt_random random;
    double thetas[USERS][2];
} cell;

/* Of this thread, so that a busy machine matters little. */
static double cpu_ms(void)
{
    struct timespec now;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return 1e3 * now.tv_sec + 1e-6 * now.tv_nsec;
}

static double heap_mb(void)
{
    const struct mallinfo2 heap = mallinfo2();
    return 1e-6 * (heap.uordblks + heap.hblkhd);
}

static bt_complex response(bt_codebook *codebook, bt_beam beam, size_t antennas, double theta)
{
    bt_complex codeword[BS_ANTENNAS];
    bt_complex wave[BS_ANTENNAS];
    bt_codebook_codeword(codebook, &beam, codeword);
    bt_phase_ramp(wave, 0, M_PI * theta, antennas);
    return bt_dot_conjugate(wave, codeword, antennas);
}

/* One path at 5 dB. Returns the time that the UE took. */
static double serve(cell *c, const bt_plan *plan, unsigned user)
{
    const bt_round *round = &plan->round;
    void *ue = c->ues[user];
    double spent_ms = -cpu_ms();
    c->scheme->ue.prepare(ue, round);
    spent_ms += cpu_ms();

    bt_complex gains[BT_MAX_ROUND_SLOTS];
    for (unsigned slot = 0; slot < round->slots; slot++) {
        const bt_beam sent = c->scheme->bs.beam(c->bs, user, slot * plan->bs_beams / round->slots);
        const bt_beam heard = c->scheme->ue.beam(ue, slot % plan->ue_beams);
        gains[slot] = response(c->bs_codebook, sent, BS_ANTENNAS, c->thetas[user][0]) *
                      response(c->ue_codebook, heard, UE_ANTENNAS, c->thetas[user][1]);
    }
    const bt_measurement measurement = {gains, bt_from_db(-5) / round->slot_length};
    bt_random_add_noise(&c->random, gains, round->slots, measurement.noise_power);

    spent_ms -= cpu_ms();
    const uint64_t feedback = c->scheme->ue.decide(ue, &measurement);
    c->scheme->ue.commit(ue);
    spent_ms += cpu_ms();
    c->scheme->bs.absorb(c->bs, user, feedback, NULL);
    return spent_ms;
}

static void train(cell *c, float *round_ms)
{
    c->scheme->bs.begin(c->bs);
    for (unsigned user = 0; user < USERS; user++) {
        c->scheme->ue.begin(c->ues[user]);
        c->thetas[user][0] = bt_random_uniform(&c->random, -1, 1);
        c->thetas[user][1] = bt_random_uniform(&c->random, -1, 1);
    }
    bt_plan plan;
    while (c->scheme->bs.plan(c->bs, bt_all_users(USERS), &plan))
        BT_FOR_EACH_USER (user, plan.round.users)
            round_ms[plan.round.index] += serve(c, &plan, user) / (USERS * TRAININGS);
}

int main(void)
{
    cell c = {.random = bt_random_stream(1, 0)};
    for (size_t i = 0; !c.scheme || strcmp(c.scheme->name, "refined") != 0; i++)
        c.scheme = bt_scheme_at(i);

    bt_error error;
    const double heap_before_mb = heap_mb();
    bool made = true;
    for (unsigned user = 0; user < USERS && made; user++)
        made = (c.ues[user] = c.scheme->ue.create(&config, user, &error)) != NULL;
    const double memory_mb = (heap_mb() - heap_before_mb) / USERS;
    c.bs = c.scheme->bs.create(&config, &error);
    c.bs_codebook = bt_codebook_create(&config.bs, &error);
    c.ue_codebook = bt_codebook_create(&config.ue, &error);
    made = made && c.bs && c.bs_codebook && c.ue_codebook;

    if (made) {
        float round_ms[MOST_ROUNDS] = {0};
        for (int training = 0; training < TRAININGS; training++)
            train(&c, round_ms);
        printf("{\"name\": \"refined_update\", \"update_ms\": %.3f, \"memory_mb\": %.2f}\n",
               round_ms[bt_argmax(round_ms, MOST_ROUNDS)], memory_mb);
    } else {
        fprintf(stderr, "%s\n", error.message);
    }
    for (unsigned user = 0; user < USERS; user++)
        c.scheme->ue.destroy(c.ues[user]);
    c.scheme->bs.destroy(c.bs);
    bt_codebook_destroy(c.bs_codebook);
    bt_codebook_destroy(c.ue_codebook);
    return made ? 0 : 1;
}
