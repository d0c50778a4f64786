#include "array/corrections.h"
#include "base/text.h"
#include "support/check.h"

static bt_calibration loaded_from(const char *path)
{
    bt_calibration calibration;
    bt_error error;
    assert_ok(bt_calibration_load(path, &calibration, &error), error);
    return calibration;
}

static void assert_response(const bt_calibration *calibration, unsigned n, bt_complex expected)
{
    assert_near(cabsf(calibration->responses[n] - expected), 0, 1e-3 * cabsf(expected));
}

TEST(a_measured_array_is_read)
{
    const bt_calibration mikrotik = loaded_from(data_path("mikrotik-60ghz/element_errors.csv"));
    assert_int_equal(mikrotik.elements, 30);
    assert_response(&mikrotik, 0, 0.8730F * bt_phasor(-68.73 * M_PI / 180));
    assert_response(&mikrotik, 29, 1.6539F * bt_phasor(-120.94 * M_PI / 180));
}

TEST(files_are_read_as_people_save_them)
{
    static const char *const texts[] = {
        "element,gain_db,phase_deg\n1,0,90\n3,-6.0206,180\n",
        "element,gain_db,phase_deg\n0,0,90\n1,-inf,0\n2,-6.0206,-180\n",
        "Array 7\r\n\r\nPhase (deg);Gain (dB);Element\r\n180;-6,0206;3\r\n450;0;1\r\n",
        ("[{\"element\": 1, \"gain_db\": 0, \"phase_deg\": 90},"
         " {\"Element\": \"3\", \"gain_db\": \"-6.0206\", \"phase_deg\": 180, \"note\": "
         "\"weak\"}]"),
    };
    for (size_t i = 0; i < BT_COUNT(texts); i++) {
        const bt_calibration calibration = loaded_from(scratch_text("any.txt", texts[i]));
        assert_int_equal(calibration.elements, 3);
        assert_response(&calibration, 0, I);
        assert_response(&calibration, 1, 0);
        assert_response(&calibration, 2, -0.5F);
    }
}

TEST(bad_files_are_refused_with_the_place)
{
    static const char *const cases[][2] = {
        {"element,gain_db,phase_deg\n1,0,0\n1,0,0\n", "line 3: element 1 is listed twice"},
        {"element,gain_db\n1,0\n", "phase_deg"},
        {"element,gain_db,phase_deg\n1,-inf,0\n", "every element is dead"},
        {"element,gain_db,phase_deg\n0,0,0\n1024,0,0\n", "more than 1024"},
        {"# beamtrain calibration, version 2\nelement,gain_db,phase_deg\n1,0,0\n", "version"},
        {"{\"version\": 2, \"responses\": []}", "version"},
        {"{\"version\": 1}", "\"elements\" must be a list"},
        {"[{\"element\": 1.5, \"gain_db\": 0, \"phase_deg\": 0}]", "element must be a whole"},
        {"[{\"element\": 1, \"gain_db\": 0}]", "entry 1 of \"elements\": phase_deg"},
        {"{\"elements\": [", "line 1"},
    };
    bt_calibration calibration;
    bt_error error;
    for (size_t i = 0; i < BT_COUNT(cases); i++)
        assert_refused(bt_calibration_load(scratch_text("bad", cases[i][0]), &calibration, &error),
                       error, cases[i][1]);
}

TEST(a_saved_file_reads_back_and_is_not_overwritten_unasked)
{
    const bt_calibration first = {3, {2 * I, 0, -0.1F + 0.3F * I}};
    const bt_calibration second = {2, {1, -1}};
    const bt_calibration broken = {2, {1, NAN}};
    const char *const paths[] = {scratch_path("saved.json"), scratch_path("saved.CSV")};
    for (size_t i = 0; i < BT_COUNT(paths); i++) {
        bt_error error;
        assert_ok(bt_calibration_save(paths[i], &first, false, &error), error);
        assert_refused(bt_calibration_save(paths[i], &second, false, &error), error, "exists");
        assert_refused(bt_calibration_save(paths[i], &broken, true, &error), error, "finite");
        const bt_calibration kept = loaded_from(paths[i]);
        assert_int_equal(kept.elements, 3);
        for (unsigned n = 0; n < 3; n++)
            assert_response(&kept, n, first.responses[n]);
        assert_ok(bt_calibration_save(paths[i], &second, true, &error), error);
        assert_int_equal(loaded_from(paths[i]).elements, 2);

        char *text = bt_text_read(paths[i], BT_MAX_TEXT_BYTES, &error);
        assert_non_null(strstr(text, i ? "version 1" : "\"version\": 1"));
        bt_free(text);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_measured_array_is_read),
        cmocka_unit_test(files_are_read_as_people_save_them),
        cmocka_unit_test(bad_files_are_refused_with_the_place),
        cmocka_unit_test(a_saved_file_reads_back_and_is_not_overwritten_unasked),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
