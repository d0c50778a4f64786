#include "simulation/downlink.h"

#include <beamtrain/codewords.h>

#include "base/vector.h"

#include <string.h>

/* A user's own, and a spare on either side. */
enum { BEAMS_PER_USER = 3, MAX_BEAMS = BEAMS_PER_USER * BEAMTRAIN_MAX_USERS };

struct bt_downlink {
    bt_downlink_config config;
    size_t ports;
    unsigned users;
    beamtrain_precoder *precoder;
    size_t beams;
    double thetas[MAX_BEAMS];
    bt_complex exact_gains[BEAMTRAIN_MAX_USERS * MAX_BEAMS];
    bt_complex measured_gains[BEAMTRAIN_MAX_USERS * MAX_BEAMS];
    bt_complex weights[BEAMTRAIN_MAX_USERS * MAX_BEAMS];
    bt_complex codewords[]; /* [beams][ports] */
};

bt_downlink *bt_downlink_create(const bt_downlink_config *config, bt_error *error)
{
    const size_t ports = bt_lab_ports(config->lab, 0);
    const size_t elements = BEAMS_PER_USER * config->lab->training.users * ports;
    BT_SCOPED bt_downlink *downlink =
        bt_allocate(1, sizeof *downlink + elements * sizeof(bt_complex), error);
    if (!downlink)
        return NULL;
    downlink->config = *config;
    downlink->ports = ports;
    downlink->users = config->lab->training.users;
    const beamtrain_precoder_config precoding = {.water_filling = config->water_filling};
    downlink->precoder = bt_adopt(downlink, beamtrain_precoder_create(&precoding, error));
    return bt_keep(&downlink);
}

/* How many of the first `count` beams point less than `widths` beam widths from theta. */
static size_t count_near(const bt_downlink *downlink, size_t count, double theta, double widths)
{
    size_t near = 0;
    for (size_t beam = 0; beam < count; beam++) {
        const double apart = fabs(downlink->thetas[beam] - theta);
        near += fmin(apart, 2 - apart) < widths * 2 / downlink->ports;
    }
    return near;
}

/* A training does not reveal a user's next best beam, so the BS can only try the neighbours. */
static void steer_row(bt_downlink *downlink, const bt_trial_result *training)
{
    const unsigned users = downlink->users;
    const size_t antennas = downlink->ports;
    for (unsigned user = 0; user < users; user++)
        downlink->thetas[user] = training->bs[user].direction.theta;
    downlink->beams = users;
    for (unsigned user = 0; user < users; user++) {
        if (count_near(downlink, users, downlink->thetas[user], 0.75) < 2)
            continue;
        for (int side = -1; side <= 1; side += 2) {
            const double spare = remainder(downlink->thetas[user] + side * 2.0 / antennas, 2);
            if (count_near(downlink, downlink->beams, spare, 0.25) == 0)
                downlink->thetas[downlink->beams++] = spare;
        }
    }
    for (size_t beam = 0; beam < downlink->beams; beam++)
        beamtrain_steering_vector(antennas, downlink->thetas[beam],
                                  downlink->codewords + beam * antennas);
}

/* A real array keeps to the beams that the training ended on. */
static void load_array(bt_downlink *downlink, bt_links *links, const bt_trial_result *training)
{
    downlink->beams = downlink->users;
    for (unsigned user = 0; user < downlink->users; user++) {
        const bt_beam beam = bt_outcome_beam(&training->bs[user]);
        bt_links_codeword(links, 0, &beam, downlink->codewords + user * downlink->ports);
    }
}

static beamtrain_effective_channel exact_channel(bt_downlink *downlink, bt_links *links,
                                                 const bt_trial_result *training, double snr_db,
                                                 double *powers)
{
    const bt_lab *lab = downlink->config.lab;
    const size_t ports = downlink->ports;
    const double amplitude = sqrt(bt_from_db(snr_db));
    for (unsigned user = 0; user < downlink->users; user++) {
        bt_complex codeword[BEAMTRAIN_MAX_ANTENNAS];
        bt_complex heard[BEAMTRAIN_MAX_ANTENNAS];
        const bt_beam own = bt_outcome_beam(&training->ue[user]);
        if (lab->ends[1 + user])
            bt_links_codeword(links, 1 + user, &own, codeword);
        else
            beamtrain_steering_vector(bt_lab_ports(lab, 1 + user),
                                      training->ue[user].direction.theta, codeword);
        bt_links_port_gains(links, user, codeword, heard);
        powers[user] = bt_power(
            (bt_complex)bt_dot_conjugate(heard, downlink->codewords + user * ports, ports));
        for (size_t beam = 0; beam < downlink->beams; beam++)
            downlink->exact_gains[user * downlink->beams + beam] =
                amplitude * bt_dot_conjugate(heard, downlink->codewords + beam * ports, ports);
    }
    return (beamtrain_effective_channel){ports, downlink->users, downlink->beams,
                                         downlink->codewords, downlink->exact_gains};
}

static bool are_one_beam(const bt_downlink *downlink, size_t a, size_t b)
{
    size_t n = 0;
    while (n < downlink->ports && downlink->codewords[a * downlink->ports + n] ==
                                      downlink->codewords[b * downlink->ports + n])
        n++;
    return n == downlink->ports;
}

/* Each user sends in turn, while the BS listens on as many beams as it has chains. Users on the
 * very same beam share its measurement. Returns the slots that this takes. */
static unsigned sound(bt_downlink *downlink, bt_random *random)
{
    const unsigned users = downlink->users;
    const size_t beams = downlink->beams;
    bt_complex *gains = downlink->measured_gains;
    memcpy(gains, downlink->exact_gains, users * beams * sizeof *gains);
    bt_random_add_noise(random, gains, users * beams, 1);
    unsigned distinct = 0;
    for (size_t beam = 0; beam < beams; beam++) {
        size_t first = 0;
        while (first < beam && !are_one_beam(downlink, first, beam))
            first++;
        distinct += first == beam;
        for (unsigned user = 0; user < users; user++)
            gains[user * beams + beam] = gains[user * beams + first];
    }
    const unsigned at_once = downlink->config.sounding_chains;
    return users * (unsigned)ceil((double)distinct / (at_once ? at_once : users));
}

bool bt_downlink_serve(bt_downlink *downlink, bt_links *links, const bt_trial_result *training,
                       double snr_db, bt_random *random, bt_downlink_result *delivery,
                       bt_error *error)
{
    if (downlink->config.lab->ends[0])
        load_array(downlink, links, training);
    else
        steer_row(downlink, training);
    const beamtrain_effective_channel exact =
        exact_channel(downlink, links, training, snr_db, delivery->powers);
    beamtrain_effective_channel known = exact;
    delivery->sounding_slots = 0;
    if (downlink->config.measured) {
        delivery->sounding_slots = sound(downlink, random);
        known.gains = downlink->measured_gains;
    }
    if (!beamtrain_precode(downlink->precoder, &known, delivery->allocations, downlink->weights,
                           error))
        return false;
    for (unsigned user = 0; user < downlink->users; user++)
        delivery->rates[user] = log2(1 + beamtrain_sinr(&exact, downlink->weights, user));
    return true;
}
