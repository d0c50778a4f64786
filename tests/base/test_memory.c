/* Who frees what, and in which order. The sanitized run also finds any block that is left. */
#include "support/check.h"

static char order[8];

static void note(void *name)
{
    order[strlen(order)] = *(char *)name;
}

static char *named(void *owner, char name)
{
    char *object = owner ? bt_part(owner, 1, 1, NULL) : bt_allocate(1, 1, NULL);
    *object = name;
    bt_on_free(object, note);
    return object;
}

TEST(an_object_finishes_before_its_parts_and_the_latest_part_goes_first)
{
    memset(order, 0, sizeof order);
    char *whole = named(NULL, 'w');
    named(named(whole, 'a'), 'x');
    char *early = named(whole, 'b');
    named(whole, 'c');
    bt_free(early);
    bt_free(whole);
    assert_string_equal(order, "bwcax");
}

TEST(a_part_that_has_grown_is_still_a_part)
{
    memset(order, 0, sizeof order);
    char *whole = named(NULL, 'w');
    char *parts[] = {named(whole, 'a'), named(whole, 'b'), named(whole, 'c')};
    for (size_t i = 0; i < BT_COUNT(parts); i++)
        parts[i] = bt_resize(parts[i], 1 << 20, 1, NULL);
    bt_free(parts[1]);
    bt_free(whole);
    assert_string_equal(order, "bwca");
}

static char *make(char name, bool succeeds)
{
    BT_SCOPED char *made = named(NULL, name);
    return succeeds ? bt_keep(&made) : NULL;
}

TEST(a_scoped_object_lives_on_only_if_it_is_kept)
{
    memset(order, 0, sizeof order);
    char *kept = make('k', true);
    assert_null(make('f', false));
    assert_string_equal(order, "f");
    bt_free(kept);
    assert_string_equal(order, "fk");
}

TEST(an_object_that_lacks_a_part_is_not_kept)
{
    BT_SCOPED char *made = bt_allocate(1, 1, NULL);
    assert_null(bt_part(made, SIZE_MAX, SIZE_MAX, NULL));
    assert_null(bt_keep(&made));
    assert_non_null(made);
}

TEST(memory_is_zeroed_and_aligned_and_a_size_that_overflows_is_refused)
{
    BT_SCOPED uint64_t *words = bt_allocate(3, sizeof *words, NULL);
    assert_int_equal((uintptr_t)words % 64 + words[0] + words[2], 0);
    bt_error error;
    assert_null(bt_allocate(SIZE_MAX / 8 + 2, 8, &error));
    assert_non_null(strstr(error.message, "out of memory"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_object_finishes_before_its_parts_and_the_latest_part_goes_first),
        cmocka_unit_test(a_part_that_has_grown_is_still_a_part),
        cmocka_unit_test(a_scoped_object_lives_on_only_if_it_is_kept),
        cmocka_unit_test(an_object_that_lacks_a_part_is_not_kept),
        cmocka_unit_test(memory_is_zeroed_and_aligned_and_a_size_that_overflows_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
