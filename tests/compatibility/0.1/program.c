/* Calls every function of the public C interface, and checks each against a formula. */
#include <beamtrain/codewords.h>
#include <beamtrain/precoding.h>
#include <beamtrain/simulation.h>

#include <complex.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { N = 16 };

static int failures;

static void expect(bool holds, const char *what)
{
    if (!holds)
        fprintf(stderr, "not so: %s\n", what);
    failures += !holds;
}

#define EXPECT(condition) expect(condition, #condition)

static float gain(const beamtrain_complex *codeword, double theta)
{
    float found = 0;
    beamtrain_gains(N, codeword, &theta, 1, &found);
    return found;
}

static void use_codewords(void)
{
    beamtrain_error error;
    beamtrain_complex codeword[N];
    beamtrain_complex weights[N];
    const double theta = beamtrain_beam_theta(N, 10);
    EXPECT(theta == 0.3125 && beamtrain_beam_of_theta(N, theta) == 10);
    beamtrain_steering_vector(N, theta, codeword);
    beamtrain_element_weights(N, codeword, weights);
    EXPECT(fabsf(gain(codeword, theta) - 4) < 1e-3F && weights[1] == conjf(codeword[1]));

    EXPECT(!beamtrain_designer_create(BEAMTRAIN_MAX_ANTENNAS + 1, &error));
    EXPECT(error.status == BEAMTRAIN_BAD_INPUT && strstr(error.message, "antennas"));
    beamtrain_designer *designer = beamtrain_designer_create(N, &error);
    const bool covered[N] = {[2] = true, [3] = true, [10] = true, [11] = true};
    EXPECT(beamtrain_design_multilobe(designer, covered, codeword, &error));
    EXPECT(fabsf(gain(codeword, theta) - 2) < 1e-3F);
    EXPECT(beamtrain_design_hybrid(designer, covered, 2, NULL, NULL, codeword, &error));
    EXPECT(fabsf(gain(codeword, theta) - 2) < 1e-2F);
    EXPECT(beamtrain_designer_set_phase_bits(designer, 5, &error));
    EXPECT(beamtrain_design_phase_only(designer, covered, codeword, &error));
    EXPECT(gain(codeword, theta) > 1.3F && gain(codeword, -0.1875) < 1);
    EXPECT(beamtrain_design_amcf(designer, 0, 1, codeword, &error));
    EXPECT(gain(codeword, 0.5) > 1 && gain(codeword, -0.5) < 0.5F);
    beamtrain_design_pencil(designer, 0.1, codeword);
    EXPECT(gain(codeword, 0.1) > 3.9F);
    beamtrain_design_wide(designer, codeword);
    EXPECT(gain(codeword, theta) > 0.6F && gain(codeword, theta) < 1.6F);
    beamtrain_designer_destroy(designer);
}

static void use_precoding(void)
{
    beamtrain_error error;
    beamtrain_complex codewords[2 * N];
    beamtrain_steering_vector(N, beamtrain_beam_theta(N, 3), codewords);
    beamtrain_steering_vector(N, beamtrain_beam_theta(N, 9), codewords + N);
    const beamtrain_complex gains[] = {10, 0, 0, 20 * I};
    const beamtrain_effective_channel channel = {
        .antennas = N, .users = 2, .beams = 2, .codewords = codewords, .gains = gains};
    const beamtrain_precoder_config config = {.chains = 2, .water_filling = false};
    beamtrain_precoder *precoder = beamtrain_precoder_create(&config, &error);
    beamtrain_allocation allocations[2];
    beamtrain_complex weights[4];
    EXPECT(beamtrain_precode(precoder, &channel, allocations, weights, &error));
    EXPECT(allocations[1].service == BEAMTRAIN_SERVED && allocations[1].beam == 1);
    EXPECT(fabs(beamtrain_sinr(&channel, weights, 1) - 400) < 0.1);
    beamtrain_precoder_destroy(precoder);

    double powers[2];
    beamtrain_water_fill(2, (const double[]){1, 0.5}, 3, powers);
    EXPECT(fabs(powers[0] - 2) < 1e-6 && fabs(powers[1] - 1) < 1e-6);
}

static void use_simulation(void)
{
    beamtrain_error error;
    beamtrain_simulation_config config = beamtrain_simulation_defaults();
    config.schemes = "simultaneous,tdma";
    config.snrs_db = (const double[]){30};
    config.n_snrs = 1;
    config.trials = 20;
    size_t count = 0;
    beamtrain_simulation_result *results = beamtrain_simulate(&config, &count, &error);
    EXPECT(results && count == 2 && results[0].slots == 36 && results[1].slots == 176 &&
           results[0].success.mean > 0.7);
    free(results);
}

int main(void)
{
    EXPECT(strchr(beamtrain_version(), '.'));
    use_codewords();
    use_precoding();
    use_simulation();
    return failures;
}
