/* Every encoding that an editor might save gives the same text. */
#include "support/check.h"

#include "base/text.h"

#define SAVED(literal) scratch_file("saved", literal, sizeof(literal) - 1)

static bt_error error;

static void assert_reads(const char *path, const char *expected)
{
    char *text = bt_text_read(path, BT_MAX_TEXT_BYTES, &error);
    assert_ok(text, error);
    assert_string_equal(text, expected);
    bt_free(text);
}

TEST(encodings_and_line_ends_make_no_difference)
{
    const char *expected = "9\u00B0\nx\n";
    assert_reads(SAVED("9\xC2\xB0\nx\n"), expected);
    assert_reads(SAVED("\xEF\xBB\xBF"
                       "9\xC2\xB0\r\nx\r\n"),
                 expected);
    assert_reads(SAVED("9\xB0\rx\r"), expected);
    assert_reads(SAVED("\xFF\xFE"
                       "9\0\xB0\0\r\0\n\0x\0\n\0"),
                 expected);
    assert_reads(SAVED("\xFE\xFF\0"
                       "9\0\xB0\0\n\0x\0\n"),
                 expected);
    assert_reads(SAVED("9\0\xB0\0\n\0x\0\n\0"), expected);
    assert_reads(SAVED(""), "");
}

TEST(a_text_may_end_where_a_buffer_does)
{
    static char text[8193];
    memset(text, 'x', sizeof text - 1);
    assert_reads(scratch_text("long", text), text);
}

TEST(what_is_not_text_is_refused_by_name)
{
    assert_refused(bt_text_read(SAVED("PK\3\4\0\0"), BT_MAX_TEXT_BYTES, &error), error,
                   "saved: not a text file");
    assert_refused(bt_text_read(SAVED("\xFF\xFEx"), BT_MAX_TEXT_BYTES, &error), error,
                   "not a text file");
    assert_refused(bt_text_read(scratch_path("none"), BT_MAX_TEXT_BYTES, &error), error,
                   "none: No such file");
    assert_refused(bt_text_read(scratch_path(""), BT_MAX_TEXT_BYTES, &error), error,
                   "Is a directory");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(encodings_and_line_ends_make_no_difference),
        cmocka_unit_test(a_text_may_end_where_a_buffer_does),
        cmocka_unit_test(what_is_not_text_is_refused_by_name),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
