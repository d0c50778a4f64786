/* One table, saved in many ways. */
#include "support/check.h"

#include "base/table.h"

static const bt_column columns[] = {
    {"element", 0, 9999, .whole = true},
    {"gain_db", -INFINITY, 1e7},
    {"delay_ns", 0, 100, .optional = true},
};

static bt_error error;
static bt_table *table;

static bool parse(const char *text)
{
    bt_free(table);
    table = bt_table_parse(text, columns, BT_COUNT(columns), &error);
    return table;
}

TEST(every_spelling_gives_the_same_numbers)
{
    const char *const texts[] = {
        "element,gain_db\n1,-2.5\n2,1234.125\n",
        "element;gain_db\n1;-2,5\n2;1234,125",
        "element;gain_db\n1;-2,5\n2;1.234,125",
        "element;gain_db\n1;-2,5\n2;1\u202F234,125",
        "element,gain_db\n1,\"-2,5\"\n2,\"1234,125\"\n",
        "element,gain_db\n1,-2.5\n2,\"1,234.125\"\n",
        "GAIN_DB\tnote\tElement\n-2.5\t\t1\n1234.125\ta, b\t2\n",
        "\"Element\",\"Gain (dB)\",x\n\"1\",\"-2.5\",\"a \"\"b\"\",\nc\"\n2,1234.125,5\" x\n",
        "sep=;\nEach element and its gain_db\n;;\nelement;gain_db;\n;;\n1;-2.5;\n\n2;1234.125;;\n",
        "# element gain_db\n1.000e+00   -2.500e+00\n  2.000e+00 1.234125e+03 \n",
        "element | gain_db\n# note\n +1 | \u22122.5\u00A0\n2.0 | 1234.125\n",
        "element,gain_db\n1,-2.5\nelement,gain_db\n2,1234.125\n",
    };
    for (size_t i = 0; i < BT_COUNT(texts); i++) {
        require(parse(texts[i]), "text %zu: %s", i, error.message);
        const double expected[] = {1, -2.5, 0, 2, 1234.125, 0};
        assert_int_equal(table->rows, 2);
        assert_memory_equal(table->values, expected, sizeof expected);
        assert_true(table->present[1] && !table->present[2]);
    }
}

TEST(three_decimals_follow_the_rest_of_the_table)
{
    const char *const texts[] = {"element,gain_db\n1,1.234\n", "element;gain_db\n1;1,234\n",
                                 "element\tgain_db\n1\t1,234\n2\t0,5\n"};
    for (size_t i = 0; i < BT_COUNT(texts); i++) {
        assert_ok(parse(texts[i]), error);
        assert_near(bt_table_row(table, 0)[1], 1.234, 0);
    }
}

TEST(rows_know_their_lines)
{
    assert_ok(parse("title\nelement,gain_db,note\n1,0,\"a\nb\"\n\n2,-inf"), error);
    assert_int_equal(table->lines[0], 3);
    assert_int_equal(table->lines[1], 6);
    assert_true(bt_table_row(table, 1)[1] == -INFINITY);
    assert_refused(parse(""), error, "no header row names the columns element, gain_db");
}

TEST(doubt_and_damage_are_refused_with_line_and_value)
{
    const char *const cases[][2] = {
        {"element;gain_db\n1;0,5\n2;1.234\n", "line 3: gain_db is \"1.234\", which may be"},
        {"element,gain_db\n1,\"1,234\"\n", "line 2: gain_db is \"1,234\", which may be"},
        {"element,gain_db\n1,2,5\n", "line 2: 3 fields stand under a header of 2"},
        {"element,gain_db\n1\n", "line 2: gain_db is empty"},
        {"element,gain_db\n1,2\nTotal,2\n", "line 3: element is \"Total\", which is not a number"},
        {"element,gain_db\n1,2\n#REF!,2\n", "line 3: element is \"#REF!\""},
        {"element,gain_db\n1,nan\n", "not a number"},
        {"element,gain_db\n1,3 dB\n", "not a number"},
        {"element,gain_db\n1,1.2.3\n", "not a number"},
        {"element,gain_db\n1,0x10\n", "not a number"},
        {"element,gain_db\n1,\"2\n", "not a number"},
        {"element,gain_db\n1.5,0\n", "element is 1.5, and must be a whole number from 0 to 9999"},
        {"element,gain_db\n1,inf\n", "gain_db is inf"},
        {"element,gain_db\n\n", "line 1: no rows follow"},
        {"x\nelement,power\n1,2\n", "line 2: the header has no column gain_db"},
        {"element,gain_db,Gain dB\n1,2,3\n", "two columns are named gain_db"},
        {"element,gain_db,delay_us\n1,2,3\n", "\"delay_us\" is not known; if it is delay_ns"},
        {"element,gain_db,delay\n1,2,3\n", "\"delay\" is not known"},
    };
    for (size_t i = 0; i < BT_COUNT(cases); i++)
        assert_refused(parse(cases[i][0]), error, cases[i][1]);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_spelling_gives_the_same_numbers),
        cmocka_unit_test(three_decimals_follow_the_rest_of_the_table),
        cmocka_unit_test(rows_know_their_lines),
        cmocka_unit_test(doubt_and_damage_are_refused_with_line_and_value),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
