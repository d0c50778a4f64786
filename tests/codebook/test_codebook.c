/* What training relies on: the right sector wins, phases are on the levels, and files take over. */
#include "support/check.h"

#include <beamtrain/codewords.h>

#include "base/random.h"
#include "codebook/files.h"

enum { MOST = 128 };

static bt_codebook *create(bt_codebook_config config)
{
    bt_error error;
    bt_codebook *codebook = bt_codebook_create(&config, &error);
    assert_ok(codebook, error);
    return codebook;
}

static double gain(const bt_complex *codeword, size_t antennas, double theta)
{
    float result = 0;
    beamtrain_gains(antennas, codeword, &theta, 1, &result);
    return result;
}

static double likeness(const bt_complex *a, const bt_complex *b, size_t antennas)
{
    return bt_power(bt_dot_conjugate(a, b, antennas));
}

static void assert_realisable(const bt_complex *codeword, size_t antennas, unsigned bits)
{
    for (size_t n = 0; n < antennas; n++) {
        assert_near(bt_power(codeword[n]) * antennas, 1, 1e-5);
        assert_near(remainder(cargf(codeword[n]), 2 * M_PI / (1 << bits)), 0, 1e-5);
    }
}

/* The left or right children of the sectors marked in the layer above. */
static bt_beam children(unsigned layer, uint64_t parents, unsigned side)
{
    bt_beam beam = bt_beam_sectors(layer);
    for (unsigned parent = 0; parent < 1U << (layer - 1); parent++)
        if (parents >> parent & 1)
            bt_beam_add_sector(&beam, 2 * parent + side);
    return beam;
}

static void assert_right_turns(bt_codebook *codebook, const bt_codebook_config *config,
                               unsigned layer, uint64_t parents)
{
    const size_t antennas = config->antennas;
    bt_complex sides[2][MOST];
    for (unsigned side = 0; side < 2; side++) {
        const bt_beam beam = children(layer, parents, side);
        bt_codebook_codeword(codebook, &beam, sides[side]);
        assert_near(bt_energy(sides[side], antennas), 1, 1e-5);
    }
    for (size_t beam = 0; beam < antennas; beam++) {
        const size_t sector = beam / (antennas >> layer);
        const double theta = beamtrain_beam_theta(antennas, beam);
        require(!(parents >> sector / 2 & 1) ||
                    gain(sides[sector % 2], antennas, theta) >
                        1.01 * gain(sides[!(sector % 2)], antennas, theta),
                "%s, %zu antennas, %u bits: layer %u under cells %#lx loses beam %zu",
                bt_design_name(config->design), antennas, config->phase_bits, layer,
                (unsigned long)parents, beam);
    }
}

static void assert_every_union_turns_right(bt_codebook_config config)
{
    bt_codebook *codebook = create(config);
    for (unsigned layer = 1; 1U << layer <= config.antennas; layer++)
        for (uint64_t parents = 1; parents < 1U << (1U << (layer - 1)); parents++)
            assert_right_turns(codebook, &config, layer, parents);
    bt_free(codebook);
}

TEST(small_arrays_take_the_right_turn_at_every_beam_centre)
{
    const unsigned resolutions[] = {0, 2, 3, 4, 6};
    for (unsigned design = 0; bt_design_name(design); design++)
        for (size_t i = 0; i < BT_COUNT(resolutions); i++)
            for (unsigned antennas = 2; antennas <= 16; antennas *= 2)
                assert_every_union_turns_right(
                    (bt_codebook_config){antennas, design, resolutions[i]});
}

TEST(sibling_codewords_cross_only_at_their_edge)
{
    for (unsigned antennas = 2; antennas <= 64; antennas *= 2) {
        BT_SCOPED bt_codebook *codebook =
            create((bt_codebook_config){antennas, BT_DESIGN_PHASE_ONLY});
        for (unsigned layer = 1; 1U << layer <= antennas; layer++) {
            for (unsigned sector = 0; sector < 1U << layer; sector++) {
                bt_complex own[64], sibling[64];
                const bt_beam beams[] = {bt_beam_sector(layer, sector),
                                         bt_beam_sector(layer, sector ^ 1)};
                bt_codebook_codeword(codebook, &beams[0], own);
                bt_codebook_codeword(codebook, &beams[1], sibling);
                /* In sixteenths of a beam, from one of them inside each edge. */
                const unsigned steps = 16 * antennas >> layer;
                for (unsigned step = 1; step < steps; step++) {
                    const double theta = -1 + (sector * steps + step) / (8.0 * antennas);
                    require(gain(own, antennas, theta) > gain(sibling, antennas, theta),
                            "%u antennas, layer %u, sector %u, at %g", antennas, layer, sector,
                            theta);
                }
            }
        }
    }
}

TEST(a_large_array_takes_the_right_turns_for_eight_users)
{
    const bt_codebook_config configs[] = {{128, BT_DESIGN_PHASE_ONLY},
                                          {128, BT_DESIGN_PHASE_ONLY, 3},
                                          {128, BT_DESIGN_PHASE_ONLY, 6},
                                          {128, BT_DESIGN_HYBRID, 4}};
    for (size_t i = 0; i < BT_COUNT(configs); i++) {
        bt_codebook *codebook = create(configs[i]);
        bt_random random = bt_random_stream(1, 0);
        for (unsigned trial = 0; trial < 240; trial++) {
            const unsigned layer = 1 + trial % 6;
            uint64_t parents = 0;
            for (int user = 0; user < 8; user++)
                parents |= 1ULL << bt_random_bits(&random) % (1U << (layer - 1));
            assert_right_turns(codebook, &configs[i], layer, parents);
        }
        bt_free(codebook);
    }
}

TEST(a_union_of_any_sectors_reaches_all_their_beams)
{
    for (unsigned antennas = 2; antennas <= 8; antennas *= 2) {
        for (unsigned bits = 0; bits <= 4; bits += 2) {
            bt_codebook *codebook =
                create((bt_codebook_config){antennas, BT_DESIGN_PHASE_ONLY, bits});
            for (unsigned sectors = 1; sectors < 1U << antennas; sectors++) {
                bt_beam beam = bt_beam_sectors(bt_log2(antennas));
                for (unsigned sector = 0; sector < antennas; sector++)
                    if (sectors >> sector & 1)
                        bt_beam_add_sector(&beam, sector);
                bt_complex codeword[MOST];
                bt_codebook_codeword(codebook, &beam, codeword);
                for (unsigned i = 0; i < beam.n_sectors; i++)
                    assert_between(
                        gain(codeword, antennas, beamtrain_beam_theta(antennas, beam.sectors[i])),
                        0.3, antennas);
            }
            bt_free(codebook);
        }
    }
}

TEST(gain_control_is_asked_for_exactly_where_it_is_needed)
{
    for (unsigned design = 0; bt_design_name(design); design++) {
        bt_codebook *codebook = create((bt_codebook_config){16, design, 3});
        const bt_beam beams[] = {bt_beam_wide(0.03),   bt_beam_pencil(bt_in_plane(0.2)),
                                 bt_beam_sector(1, 1), bt_beam_sector(2, 1),
                                 bt_beam_sector(4, 5), children(3, 5, 0)};
        bool uneven = false;
        for (size_t i = 0; i < BT_COUNT(beams); i++) {
            bt_complex codeword[16];
            bt_codebook_codeword(codebook, &beams[i], codeword);
            uneven |= fabsf(bt_power(codeword[15]) * 16 - 1) > 0.01;
            if (!bt_codebook_needs_gain_control(codebook))
                assert_realisable(codeword, 16, 3);
        }
        assert_int_equal(bt_codebook_needs_gain_control(codebook), uneven);
        bt_free(codebook);
    }
}

TEST(a_codeword_does_not_depend_on_earlier_requests)
{
    enum { REQUESTS = 1000 }; /* more than the cache holds */
    static bt_complex first[REQUESTS][32];
    bt_codebook *codebook = create((bt_codebook_config){32, BT_DESIGN_PHASE_ONLY, 4});
    for (int pass = 0; pass < 2; pass++) {
        for (unsigned i = 0; i < REQUESTS; i++) {
            const unsigned request = pass ? REQUESTS - 1 - i : i;
            const bt_beam beam =
                request % 50 ? children(5, request, 0) : bt_beam_wide(request * 1e-3);
            bt_complex again[32];
            bt_codebook_codeword(codebook, &beam, pass ? again : first[request]);
            if (pass)
                assert_memory_equal(again, first[request], sizeof again);
            else if (i > 0)
                assert_between(likeness(first[i], first[i - 1], 32), 0, 0.9999);
        }
    }
    bt_free(codebook);
}

static const char *save(const char *name, const bt_codewords *codewords)
{
    bt_error error;
    const char *path = scratch_path(name);
    assert_ok(bt_codewords_save(path, codewords, true, &error), error);
    return path;
}

static bt_codewords hierarchy(bt_design design, unsigned antennas)
{
    bt_codewords codewords;
    bt_error error;
    assert_ok(bt_codewords_of_layer(&(bt_codebook_config){antennas, design}, 0, &codewords, &error),
              error);
    return codewords;
}

TEST(a_file_gives_the_layers_it_has_and_the_design_the_rest)
{
    bt_codewords all;
    assert_true(bt_codewords_init(&all, 15, 8, NULL));
    bt_random random = bt_random_stream(2, 0);
    bt_random_add_noise(&random, all.values, 15 * 8, 1);
    bt_codebook *plain = create((bt_codebook_config){8, BT_DESIGN_AMCF});
    const size_t counts[] = {8, 14, 15};
    for (size_t i = 0; i < BT_COUNT(counts); i++) {
        const bt_codewords last = {counts[i], 8, bt_codewords_row(&all, 15 - counts[i])};
        bt_codebook *own =
            create((bt_codebook_config){8, BT_DESIGN_AMCF, .file = save("own.npy", &last)});
        for (unsigned row = 0; row < 15; row++) {
            const unsigned layer = bt_log2(row + 1);
            const bt_beam beam =
                row ? bt_beam_sector(layer, row + 1 - (1U << layer)) : bt_beam_wide(0);
            bt_complex found[8];
            bt_complex designed[8];
            bt_codebook_codeword(own, &beam, found);
            bt_codebook_codeword(plain, &beam, designed);
            const bt_complex *expected =
                row < 15 - counts[i] ? designed : bt_codewords_row(&all, row);
            assert_near(likeness(found, expected, 8) / bt_energy(expected, 8), 1, 1e-5);
        }
        assert_true(bt_codebook_needs_gain_control(own));
        bt_free(own);
    }
    bt_free(plain);
    bt_free(all.values);
}

TEST(unions_of_a_files_sectors_take_the_right_turns)
{
    bt_codewords sectors = hierarchy(BT_DESIGN_AMCF, 16);
    const char *path = save("cells.json", &sectors);
    const bt_design designs[] = {BT_DESIGN_MULTILOBE, BT_DESIGN_PHASE_ONLY, BT_DESIGN_HYBRID};
    for (size_t i = 0; i < BT_COUNT(designs); i++)
        assert_every_union_turns_right((bt_codebook_config){16, designs[i], 4, .file = path});

    bt_codebook *codebook = create((bt_codebook_config){16, BT_DESIGN_PHASE_ONLY, 4, .file = path});
    const bt_beam beam = children(3, 5, 1);
    bt_complex codeword[16];
    bt_codebook_codeword(codebook, &beam, codeword);
    assert_realisable(codeword, 16, 4);
    assert_false(bt_codebook_needs_gain_control(codebook));
    bt_free(codebook);
    bt_free(sectors.values);
}

TEST(neighbouring_sectors_of_a_file_leave_no_null_between_them)
{
    bt_codewords sectors = hierarchy(BT_DESIGN_MULTILOBE, 32);
    for (int eighth = 0; eighth < 8; eighth++) {
        for (size_t n = 0; n < 32; n++)
            bt_codewords_row(&sectors, 3)[n] *= bt_phasor(M_PI / 4);
        bt_codebook *codebook = create(
            (bt_codebook_config){32, BT_DESIGN_MULTILOBE, .file = save("turned.csv", &sectors)});
        bt_beam beam = bt_beam_sector(2, 0);
        bt_beam_add_sector(&beam, 1);
        bt_complex codeword[32];
        bt_codebook_codeword(codebook, &beam, codeword);
        assert_near(gain(codeword, 32, -0.5), sqrt(2), 0.1);
        bt_free(codebook);
    }
    bt_free(sectors.values);
}

static uint32_t fingerprint(const char *path)
{
    bt_codebook *codebook = create((bt_codebook_config){16, .file = path});
    const uint32_t result = bt_codebook_fingerprint(codebook);
    bt_free(codebook);
    return result;
}

TEST(the_fingerprint_follows_the_codewords_not_the_format)
{
    bt_codewords sectors = hierarchy(BT_DESIGN_JOINT, 16);
    const uint32_t original = fingerprint(save("a.npy", &sectors));
    assert_int_equal(fingerprint(NULL), 0);
    assert_int_not_equal(original, 0);
    assert_int_equal(fingerprint(save("a.csv", &sectors)), original);
    assert_int_equal(fingerprint(save("a.json", &sectors)), original);
    sectors.values[30 * 16 - 1] *= I;
    assert_int_not_equal(fingerprint(save("a.csv", &sectors)), original);
    bt_free(sectors.values);
}

TEST(impossible_codebooks_are_refused)
{
    bt_codewords sectors = hierarchy(BT_DESIGN_AMCF, 8);
    const struct {
        bt_codebook_config config;
        const char *reason;
    } cases[] = {
        {{12}, "power of two"},
        {{2048}, "from 1 to 1024"},
        {{8, .phase_bits = 17}, "at most 16"},
        {{8, .chains = 65}, "at most 64"},
        {{8, .file = scratch_path("absent.csv")}, "absent.csv: No such file"},
        {{16, .file = save("small.csv", &sectors)}, "small.csv: it has 14 codewords of 8 elements"},
        {{8, .file = save("few.csv", &(bt_codewords){13, 8, sectors.values})},
         "14 for every layer"},
    };
    for (size_t i = 0; i < BT_COUNT(cases); i++) {
        bt_error error;
        assert_refused(bt_codebook_create(&cases[i].config, &error), error, cases[i].reason);
    }
    bt_free(sectors.values);
}

/* Beam i of the file points at theta = first + i * step. */
static bt_codebook *from_narrow_beams(unsigned antennas, double first, double step, bt_error *error)
{
    bt_codewords beams;
    assert_true(bt_codewords_init(&beams, antennas, antennas, NULL));
    for (unsigned i = 0; i < antennas; i++)
        beamtrain_steering_vector(antennas, first + i * step, bt_codewords_row(&beams, i));
    const bt_codebook_config config = {antennas, .file = save("narrow.npy", &beams)};
    bt_free(beams.values);
    return bt_codebook_create(&config, error);
}

TEST(narrow_beams_that_are_mirrored_or_in_the_order_of_an_fft_are_refused)
{
    bt_error error;
    for (unsigned antennas = 2; antennas <= 64; antennas *= 2) {
        const double step = 2.0 / antennas;
        assert_refused(from_narrow_beams(antennas, 1 - step / 2, -step, &error), error,
                       "conjugate");
        assert_refused(from_narrow_beams(antennas, 0, step, &error), error, "must rise in theta");
        bt_codebook *within_45_deg =
            from_narrow_beams(antennas, -M_SQRT1_2, M_SQRT2 / (antennas - 1), &error);
        assert_ok(within_45_deg, error);
        bt_free(within_45_deg);
    }
    assert_refused(from_narrow_beams(16, 0, 0.125, &error), error, "sort the rows");
}

TEST(a_damaged_file_is_read_or_refused_with_its_name)
{
    bt_codewords sectors = hierarchy(BT_DESIGN_AMCF, 2);
    const char *const paths[] = {save("d.npy", &sectors), save("d.csv", &sectors),
                                 save("d.json", &sectors),
                                 scratch_text("d.txt", "(1+2j),3 - 1i\n-j;1e3\n")};
    const char *damaged = scratch_path("damaged");
    for (size_t i = 0; i < BT_COUNT(paths); i++) {
        char bytes[512];
        FILE *file = fopen(paths[i], "rb");
        const size_t size = fread(bytes, 1, sizeof bytes, file);
        fclose(file);
        for (size_t change = 0; change < 6 * size; change++) {
            const size_t at = change / 6;
            const char original = bytes[at];
            bytes[at] = "9(\n,\xFF"[change % 6];
            file = fopen(damaged, "wb");
            fwrite(bytes, 1, bytes[at] ? size : at, file);
            fclose(file);
            bytes[at] = original;
            bt_codewords read;
            bt_error error;
            if (bt_codewords_load(damaged, &read, &error))
                assert_near(bt_energy(read.values, read.count * read.antennas), read.count, 1e-4);
            else
                assert_refused(false, error, "damaged: ");
            bt_free(read.values);
        }
    }
    bt_free(sectors.values);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(small_arrays_take_the_right_turn_at_every_beam_centre),
        cmocka_unit_test(sibling_codewords_cross_only_at_their_edge),
        cmocka_unit_test(a_large_array_takes_the_right_turns_for_eight_users),
        cmocka_unit_test(a_union_of_any_sectors_reaches_all_their_beams),
        cmocka_unit_test(gain_control_is_asked_for_exactly_where_it_is_needed),
        cmocka_unit_test(a_codeword_does_not_depend_on_earlier_requests),
        cmocka_unit_test(a_file_gives_the_layers_it_has_and_the_design_the_rest),
        cmocka_unit_test(unions_of_a_files_sectors_take_the_right_turns),
        cmocka_unit_test(neighbouring_sectors_of_a_file_leave_no_null_between_them),
        cmocka_unit_test(the_fingerprint_follows_the_codewords_not_the_format),
        cmocka_unit_test(impossible_codebooks_are_refused),
        cmocka_unit_test(narrow_beams_that_are_mirrored_or_in_the_order_of_an_fft_are_refused),
        cmocka_unit_test(a_damaged_file_is_read_or_refused_with_its_name),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
