/* Patterns files: what is read from them, and what is refused. */
#include "support/check.h"

#include "antenna/model.h"
#include "base/random.h"

#include <stdio.h>

#define HEADER "azimuth_deg,element,gain_db,phase_deg\n"
#define POINT(azimuth) azimuth ",1,0,0\n" azimuth ",2,-1,70\n"
#define POINTS POINT("-20") POINT("0") POINT("20")

static const bt_geometry row = {.spacing_wavelengths = 0.5};

static bt_patterns *load(const char *text, unsigned elements, bt_error *error)
{
    return bt_patterns_load(scratch_text("patterns.csv", text), &row, elements, error);
}

TEST(bad_files_are_refused_with_their_line_and_the_cause)
{
    static const struct {
        const char *text;
        unsigned elements;
        const char *words;
    } cases[] = {
        {HEADER POINTS "40,1,0,0\n", 2, "line 8: element 2 is missing at azimuth 40"},
        {HEADER POINTS, 3, "line 3: element 2 is the highest, and the array has 3"},
        {HEADER POINTS "20,3,0,0\n", 2, "line 8: element 3 is listed, and the array has 2"},
        {HEADER "0,0,0,0\n" POINTS, 2, "line 2: element is 0, and elements count from 1"},
        {"azimuth_deg,beam,gain_db\n0,1,0\n9,1,0\n20,1,0\n", 2, "line 2: there is no beam 0"},
        {"azimuth_deg,element,gain_db,phase\n" POINTS, 2, "line 1: the column phase is unclear"},
        {"azimuth,element,gain_db,phase_deg\n" POINTS, 2, "line 1: "},
        {"azimuth_deg,element,gain,phase_deg\n" POINTS, 2, "gain_db"},
        {"azimuth_deg,gain_db\n0,0\n", 2, "line 1: the header needs a column named element"},
        {HEADER POINT("-1") POINT("0") POINT("1.5"), 2, "line 6: no azimuth_deg is above this 1.5"},
        {HEADER "0,1,0,0\n0,2,0,3\n9,1,0,0\n9,2,0,1\n20,1,0,0\n20,2,0,-3\n", 2,
         "line 3: no phase_deg is above this 3, so they seem to be radians"},
        {"azimuth_deg,beam,gain_db\n0,0,1\n9,0,0.5\n20,0,0.01\n", 2, "line 2: every gain_db lies"},
        {"elevation_deg,azimuth_deg,beam,gain_db\n-1,0,0,-1\n0,30,0,-2\n1,60,0,-3\n", 2,
         "line 4: no elevation_deg is above this 1"},
        {HEADER POINT("0"), 2, "line 3: patterns need at least 3 directions"},
        {HEADER POINTS "30,1,loud,0\n", 2, "line 8"},
        {"# beamtrain patterns, version 2\n" HEADER POINTS, 2, "it is of version 2"},
    };
    bt_error error;
    for (size_t i = 0; i < BT_COUNT(cases); i++) {
        assert_refused(load(cases[i].text, cases[i].elements, &error), error, cases[i].words);
        assert_non_null(strstr(error.message, "patterns.csv: "));
    }
    BT_SCOPED bt_patterns *sound = load(HEADER POINTS, 2, &error);
    assert_ok(sound, error);
}

enum { ELEMENTS = 6 };

/* They stand where no layout says, each with an error and a tilt of its own. */
static double complex true_response(size_t n, double azimuth_deg, double elevation_deg)
{
    static const double places[ELEMENTS][2] = {{0, 0},     {0.6, 0.1}, {1.1, 0},
                                               {0.1, 0.7}, {0.5, 0.6}, {1.3, 0.8}};
    const double elevation = elevation_deg * M_PI / 180;
    const double across = cos(elevation) * sin(azimuth_deg * M_PI / 180), up = sin(elevation);
    return (1 + 0.1 * (double)n * across) * pow(0.7, (double)n) *
           cexp(I * (2 * M_PI * (places[n][0] * across + places[n][1] * up) + (double)(n * n)));
}

/* Each direction was measured at another carrier phase, as on a turntable. */
TEST(between_scattered_points_the_response_is_the_true_one)
{
    bt_random random = bt_random_stream(1, 0);
    FILE *file = fopen(scratch_path("scattered.csv"), "w");
    require(file, "cannot write");
    fputs("azimuth_deg,elevation_deg,element,gain_db,phase_deg\n", file);
    for (int point = 0; point < 400; point++) {
        const double azimuth = bt_random_uniform(&random, -70, 70);
        const double elevation = bt_random_uniform(&random, -60, 60);
        const double complex carrier = cexp(I * bt_random_uniform(&random, -M_PI, M_PI));
        for (size_t n = 0; n < ELEMENTS; n++) {
            const double complex value = carrier * true_response(n, azimuth, elevation);
            fprintf(file, "%g,%g,%zu,%g,%g\n", azimuth, elevation, n + 1,
                    20 * log10(cabs(value)) - 40, carg(value) * 180 / M_PI);
        }
    }
    fclose(file);
    bt_error error;
    BT_SCOPED bt_patterns *patterns =
        bt_patterns_load(scratch_path("scattered.csv"), &row, ELEMENTS, &error);
    assert_ok(patterns, error);
    for (int trial = 0; trial < 100; trial++) {
        const double azimuth = bt_random_uniform(&random, -60, 60);
        const double elevation = bt_random_uniform(&random, -50, 50);
        bt_complex found[ELEMENTS];
        bt_patterns_at(patterns, bt_direction_of_degrees(azimuth, elevation), found);
        const double complex scale = found[0] / true_response(0, azimuth, elevation);
        for (size_t n = 1; n < ELEMENTS; n++)
            assert_near(cabs(found[n] / scale / true_response(n, azimuth, elevation) - 1), 0, 0.1);
    }
}

/* Table 7.3-1: 8 dBi at broadside, 3 dB down at 32.5 degrees either way, and at most 30 dB down. */
TEST(the_3gpp_element_is_that_of_tr_38_901)
{
    static const double points[][3] = {{0, 0, 8},   {32.5, 0, 5},  {0, -32.5, 5},
                                       {65, 0, -4}, {65, 65, -16}, {170, 0, -22}};
    BT_SCOPED bt_array_model *model = bt_allocate(1, sizeof *model, NULL);
    bt_model_init(model, &(bt_geometry){.element = BT_TR38901, .spacing_wavelengths = 0.5}, 1,
                  NULL);
    const bt_response response = bt_model_response(model);
    for (size_t i = 0; i < BT_COUNT(points); i++) {
        bt_complex wave = 0;
        bt_response_wave(&response, bt_direction_of_degrees(points[i][0], points[i][1]), &wave);
        assert_near(bt_to_db(bt_power(wave)), points[i][2], 0.01);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(bad_files_are_refused_with_their_line_and_the_cause),
        cmocka_unit_test(between_scattered_points_the_response_is_the_true_one),
        cmocka_unit_test(the_3gpp_element_is_that_of_tr_38_901),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
