/* Each design against the paper's equations, written out in double precision with no FFT. */
#include "support/check.h"

#include <beamtrain/codewords.h>

#include "codebook/codebook.h"

enum { MOST = BEAMTRAIN_MAX_ANTENNAS, ITERATIONS = 20, GRID = 8 };

static double complex element(size_t n, double theta)
{
    return cexp(I * M_PI * n * theta);
}

static double centre(size_t sectors, size_t sector)
{
    return -1 + (2.0 * sector + 1) / sectors;
}

static double gain(const bt_complex *codeword, size_t antennas, double theta)
{
    double complex sum = 0;
    for (size_t n = 0; n < antennas; n++)
        sum += conj(element(n, theta)) * codeword[n];
    return cabs(sum);
}

static void assert_same(const bt_complex *fast, const double complex *plain, size_t antennas,
                        double tolerance)
{
    double distance = 0;
    for (size_t n = 0; n < antennas; n++)
        distance += pow(cabs(fast[n] - plain[n]), 2);
    assert_between(sqrt(distance), 0, tolerance);
}

static void plain_amcf(double complex *v, size_t antennas, const bool *covered)
{
    const size_t points = GRID * antennas;
    for (int iteration = 0; iteration < ITERATIONS; iteration++) {
        double complex p[MOST] = {0};
        for (size_t q = 0; q < points; q++) {
            if (!covered[q / GRID])
                continue;
            double complex pattern = 0;
            for (size_t n = 0; n < antennas; n++)
                pattern += conj(element(n, centre(points, q))) * v[n];
            for (size_t n = 0; n < antennas; n++)
                p[n] += element(n, centre(points, q)) * pattern / cabs(pattern);
        }
        for (size_t n = 0; n < antennas; n++)
            v[n] = p[n] / cabs(p[n]) / sqrt(antennas);
    }
}

static beamtrain_designer *designer_of(size_t antennas)
{
    bt_error error;
    beamtrain_designer *designer = beamtrain_designer_create(antennas, &error);
    assert_ok(designer, error);
    return designer;
}

static void cover(bool *covered, size_t first, size_t last)
{
    for (size_t beam = first; beam <= last; beam++)
        covered[beam] = true;
}

TEST(dft_beams_follow_the_formula)
{
    for (size_t antennas = 2; antennas <= MOST; antennas *= 8) {
        for (size_t beam = 0; beam < antennas; beam += antennas / 7 + 1) {
            bt_complex fast[MOST];
            double complex plain[MOST];
            const double theta = beamtrain_beam_theta(antennas, beam);
            beamtrain_steering_vector(antennas, theta, fast);
            for (size_t n = 0; n < antennas; n++)
                plain[n] = element(n, centre(antennas, beam)) / sqrt(antennas);
            assert_same(fast, plain, antennas, 1e-6);
            assert_int_equal(beamtrain_beam_of_theta(antennas, theta - 1.0 / antennas), beam);
        }
        assert_int_equal(beamtrain_beam_of_theta(antennas, 1), antennas - 1);
    }
}

TEST(amcf_is_algorithm_1)
{
    const size_t sizes[] = {4, 16, 20, 32, 64};
    for (size_t i = 0; i < BT_COUNT(sizes); i++) {
        const size_t antennas = sizes[i];
        bool covered[MOST] = {false};
        cover(covered, antennas / 4, antennas / 2 - 1);
        double complex plain[MOST];
        for (size_t n = 1; n <= antennas; n++)
            plain[n - 1] = cexp(I * M_PI * (0.5 * n * n / (2 * antennas) - 0.5 * n));
        plain_amcf(plain, antennas, covered);

        beamtrain_designer *designer = designer_of(antennas);
        bt_complex fast[MOST];
        assert_true(beamtrain_design_amcf(designer, -0.5, 0.5, fast, NULL));
        assert_same(fast, plain, antennas, 1e-4);
        beamtrain_designer_destroy(designer);
    }
}

TEST(amcf_is_flat_and_keeps_its_energy_inside)
{
    beamtrain_designer *designer = designer_of(32);
    bt_complex codeword[32];
    assert_true(beamtrain_design_amcf(designer, -0.5, 0.5, codeword, NULL));
    const size_t points = 256;
    double squared_error = 0;
    double inside = 0;
    for (size_t q = 0; q < points; q++) {
        const double theta = centre(points, q);
        const bool wanted = theta > -0.5 && theta < 0;
        squared_error += pow(gain(codeword, 32, theta) - 2 * wanted, 2) / points;
        inside += wanted * pow(gain(codeword, 32, theta), 2) / points;
    }
    assert_near(squared_error, 0.076, 0.001);
    assert_near(inside, 0.95, 0.005);
    beamtrain_designer_destroy(designer);
}

TEST(multilobe_is_the_phased_sum_of_beams)
{
    const size_t antennas = 128;
    bool covered[MOST] = {false};
    cover(covered, 0, 15), cover(covered, 32, 47), cover(covered, 96, 111);
    double complex plain[MOST] = {0};
    for (size_t beam = 0; beam < antennas; beam++)
        for (size_t n = 0; n < antennas && covered[beam]; n++)
            plain[n] += cexp(I * M_PI * (beam + 1) * (-1 + 1.0 / antennas)) *
                        element(n, centre(antennas, beam)) / sqrt(antennas * 48);

    beamtrain_designer *designer = designer_of(antennas);
    bt_complex fast[MOST];
    assert_true(beamtrain_design_multilobe(designer, covered, fast, NULL));
    assert_same(fast, plain, antennas, 1e-5);
    beamtrain_designer_destroy(designer);
}

TEST(phase_only_is_amcf_from_a_chirp_through_the_lobes)
{
    const size_t antennas = 64;
    bool covered[MOST] = {false};
    cover(covered, 0, 7), cover(covered, 40, 55); /* theta from -1 to -0.75 and 0.25 to 0.75 */
    double complex plain[MOST];
    double phase = 0;
    for (size_t n = 0; n < antennas; n++) {
        const double walked = 0.75 * (n + 0.5) / antennas;
        phase += M_PI * (walked < 0.25 ? walked - 1 : walked);
        plain[n] = cexp(I * phase);
    }
    plain_amcf(plain, antennas, covered);

    beamtrain_designer *designer = designer_of(antennas);
    bt_complex fast[MOST];
    assert_true(beamtrain_design_phase_only(designer, covered, fast, NULL));
    assert_same(fast, plain, antennas, 1e-3);
    beamtrain_designer_destroy(designer);
}

TEST(the_wide_beam_has_no_null)
{
    for (size_t antennas = 4; antennas <= MOST; antennas *= 2) {
        beamtrain_designer *designer = designer_of(antennas);
        bt_complex codeword[MOST];
        beamtrain_design_wide(designer, codeword);
        const double floor_db = antennas == 4 ? -6.6 : antennas == 8 ? -4.5 : -3.5;
        const size_t points = 5 * antennas + 101;
        for (size_t q = 0; q < points; q++)
            assert_between(20 * log10(gain(codeword, antennas, centre(points, q))), floor_db, 6);
        assert_near(bt_power(codeword[antennas / 2]) * antennas, 1, 1e-5);
        beamtrain_designer_destroy(designer);
    }
}

TEST(the_ue_codebook_shifts_one_codeword_and_ends_in_dft_beams)
{
    const bt_codebook_config config = {.antennas = 16, .design = BT_DESIGN_AMCF};
    bt_codebook *codebook = bt_codebook_create(&config, NULL);
    for (unsigned layer = 1; layer <= 4; layer++) {
        bool covered[MOST] = {false};
        cover(covered, 0, (16 >> layer) - 1);
        double complex first[16];
        for (size_t n = 1; n <= 16; n++)
            first[n - 1] = layer == 4 ? element(n - 1, centre(16, 0)) / 4
                                      : cexp(I * M_PI * (2.0 / (1 << layer) * n * n / 32 - n));
        if (layer < 4)
            plain_amcf(first, 16, covered);
        for (unsigned sector = 0; sector < 1U << layer; sector++) {
            double complex plain[16];
            for (size_t n = 0; n < 16; n++) /* AMCF's start counts elements from 1 */
                plain[n] = first[n] * element(n + (layer < 4), 2.0 * sector / (1 << layer));
            bt_complex fast[16];
            const bt_beam beam = bt_beam_sector(layer, sector);
            bt_codebook_codeword(codebook, &beam, fast);
            assert_same(fast, plain, 16, 1e-4);
        }
    }
    bt_free(codebook);
}

TEST(impossible_requests_are_refused)
{
    bt_error error;
    assert_refused(beamtrain_designer_create(0, &error), error, "from 1 to 1024");
    beamtrain_designer *designer = designer_of(8);
    bt_complex codeword[8];
    const bool none[8] = {false};
    assert_refused(beamtrain_design_amcf(designer, 0.75, 0.5, codeword, &error), error, "within");
    assert_refused(beamtrain_design_amcf(designer, NAN, 0.5, codeword, &error), error, "within");
    assert_refused(beamtrain_design_multilobe(designer, none, codeword, &error), error, "one beam");
    assert_refused(beamtrain_design_phase_only(designer, none, codeword, &error), error,
                   "one beam");
    beamtrain_designer_destroy(designer);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(dft_beams_follow_the_formula),
        cmocka_unit_test(amcf_is_algorithm_1),
        cmocka_unit_test(amcf_is_flat_and_keeps_its_energy_inside),
        cmocka_unit_test(multilobe_is_the_phased_sum_of_beams),
        cmocka_unit_test(phase_only_is_amcf_from_a_chirp_through_the_lobes),
        cmocka_unit_test(the_wide_beam_has_no_null),
        cmocka_unit_test(the_ue_codebook_shifts_one_codeword_and_ends_in_dft_beams),
        cmocka_unit_test(impossible_requests_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
