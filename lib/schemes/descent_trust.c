#include "schemes/descent_trust.h"

#include "base/vector.h"

/* Noise seldom adds more than this to the strongest of a few slots. */
static double sure_power(double power)
{
    return pow(fmax(sqrt(power) - 1.3, 0), 2);
}

void bt_descent_trust_step(bt_descent_trust *trust, const bt_pick *pick, double gain)
{
    /* A tie at the last step is between neighbours and does no harm, so it is never added. */
    const bt_pick *before = &trust->last;
    trust->noise_doubt +=
        0.15 * pow(before->runner_up / (before->best + 1), 2) / (1 + before->best / 30);
    trust->last = *pick;
    trust->last_gain = gain;
    trust->promised_power = fmax(trust->promised_power, sure_power(pick->best) / gain);
}

void bt_descent_trust_rival(bt_descent_trust *trust, unsigned end, bt_rival rival)
{
    rival.power = sure_power(rival.power) / (trust->last.best + 1);
    if (trust->n_rivals[end] < BT_MOST_RIVALS)
        trust->rivals[end][trust->n_rivals[end]++] = rival;
}

static bt_span span_of(const bt_codebook_config *array)
{
    const bt_listing *listing = &array->listing;
    return listing->use ? bt_span_of(&listing->geometry, listing->elements, NULL)
                        : (bt_span){bt_codebook_config_gain(array) / 2};
}

/* In beamwidths, from the middle of the nearest beam that the final sector holds. */
static double beams_to_edge(const bt_codebook_config *array, bt_sector final, bt_sector sector)
{
    const bt_span span = span_of(array);
    bt_direction reach, own_reach;
    const bt_direction at = bt_sector_direction(array, final, &own_reach);
    const bt_direction centre = bt_sector_direction(array, sector, &reach);
    const double across = (fabs(remainder(at.theta - centre.theta, 2)) - reach.theta) * span.width;
    const double down = (fabs(at.up - centre.up) - reach.up) * span.height;
    const double spare =
        fmax(fmax(own_reach.theta * span.width, own_reach.up * span.height) - 0.5, 0);
    return fabs(span.height > 0 ? fmax(across, down) : across) - spare;
}

double bt_descent_trust_confidence(const bt_descent_trust *trust, const bt_scheme_config *config,
                                   const bt_sector positions[2], double final_power, double drop_db)
{
    double distant = 0;     /* the strongest rival that is not next to the final beam */
    double second_near = 0; /* in a row, a path lies at only one edge of a beam */
    for (unsigned end = 0; end < 2; end++) {
        const bt_codebook_config *array = end ? &config->ue : &config->bs;
        bt_pick near = {0};
        for (unsigned i = 0; i < trust->n_rivals[end]; i++) {
            const bt_rival *rival = &trust->rivals[end][i];
            const double beams = beams_to_edge(array, positions[end], rival->edged);
            if (beams < 0.7)
                bt_pick_add(&near, rival->power);
            else
                distant = fmax(distant, rival->power * (beams < 1.7 ? 1 : 1.5));
        }
        if (span_of(array).height == 0)
            second_near = fmax(second_near, near.runner_up);
    }
    /* The weights are fitted to emulated trainings with and without faults. A right pair too can
     * fall 8 dB short, where its path lies between beams at both ends. Small arrays hide more. */
    const double shortfall_db = bt_to_db(trust->promised_power / final_power);
    const double full_gain =
        bt_codebook_config_gain(&config->bs) * bt_codebook_config_gain(&config->ue);
    const double log_odds = 0.4 * fmax(shortfall_db, 0) + 0.86 * fmax(drop_db, 0) +
                            3.3 * sqrt(distant) + 3 * sqrt(second_near) - 0.37 * log2(full_gain) -
                            3.7;
    return bt_pick_confidence(&trust->last) / (1 + exp(log_odds) + trust->noise_doubt);
}
