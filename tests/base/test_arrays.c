/* MATLAB files of each version, as libmatio writes them. The Python tests have SciPy's. */
#include "support/check.h"

#include "base/arrays.h"
#include "base/text.h"

#include <matio.h>
#include <unistd.h>

static const enum mat_ft versions[] = {MAT_FT_MAT4, MAT_FT_MAT5, MAT_FT_MAT73};

/* [1 2 3; 4 5 6] - 10i * the same, as `z`, and from version 5 on as `lab.z` too. */
static const char *write_file(enum mat_ft version, enum matio_compression compression)
{
    int16_t re[] = {1, 4, 2, 5, 3, 6}, im[] = {-10, -40, -20, -50, -30, -60};
    const char *path = scratch_path("z");
    mat_t *file = Mat_CreateVer(path, NULL, version);
    matvar_t *z = Mat_VarCreate("z", MAT_C_INT16, MAT_T_INT16, 2, (size_t[]){2, 3},
                                &(mat_complex_split_t){re, im}, MAT_F_COMPLEX);
    assert_int_equal(Mat_VarWrite(file, z, compression), 0);
    matvar_t *fields[] = {z, NULL};
    matvar_t *lab =
        Mat_VarCreate("lab", MAT_C_STRUCT, MAT_T_STRUCT, 2, (size_t[]){1, 1}, fields, 0);
    assert_true(version == MAT_FT_MAT4 || Mat_VarWrite(file, lab, compression) == 0);
    Mat_VarFree(lab);
    Mat_Close(file);
    return path;
}

TEST(every_version_gives_its_numbers_in_c_order)
{
    for (size_t i = 0; i < 2 * BT_COUNT(versions); i++) {
        bt_error error;
        BT_SCOPED bt_arrays *arrays = bt_arrays_open(write_file(versions[i / 2], i % 2), &error);
        assert_ok(arrays, error);
        assert_int_equal(bt_arrays_count(arrays), versions[i / 2] == MAT_FT_MAT4 ? 1 : 2);
        for (size_t k = 0; k < 2 * bt_arrays_count(arrays); k++) {
            BT_SCOPED bt_matrix *z = bt_arrays_fetch(arrays, k / 2 ? "lab.z" : "z", &error);
            assert_ok(z, error);
            assert_true(z->axes == 2 && z->shape[0] == 2 && z->shape[1] == 3);
            for (size_t n = 0; n < 6; n++)
                assert_true(z->values[n] == n + 1.0 && z->imaginary[n] == -10 * (n + 1.0));
        }
        assert_refused(bt_arrays_fetch(arrays, "y", &error), error, "named y, only ");
    }
}

static bool reads_whole(const char *path, bt_error *error)
{
    BT_SCOPED bt_arrays *arrays = bt_arrays_open(path, error);
    BT_SCOPED bt_matrix *z = arrays ? bt_arrays_fetch(arrays, "z", error) : NULL;
    return z;
}

TEST(a_file_that_is_cut_short_is_refused_and_nothing_is_printed)
{
    for (size_t i = 0; i < 2 * BT_COUNT(versions); i++) {
        size_t size = 0;
        BT_SCOPED char *bytes =
            bt_file_read(write_file(versions[i / 2], i % 2), 1 << 20, &size, NULL);
        const char *path = scratch_file("cut", bytes, size - 5);
        BT_SCOPED_FILE FILE *said = fopen(scratch_path("said"), "w");
        const int usual = dup(STDERR_FILENO);
        dup2(fileno(said), STDERR_FILENO);
        bt_error error;
        const bool read = reads_whole(path, &error);
        dup2(usual, STDERR_FILENO);
        close(usual);
        assert_refused(read, error, "damaged or cut short");
        assert_int_equal(lseek(fileno(said), 0, SEEK_END), 0);
    }
}

TEST(a_shape_that_the_bytes_do_not_fill_is_refused)
{
    enum { FIRST_LENGTH_AT = 160 };
    size_t size = 0;
    BT_SCOPED char *bytes = bt_file_read(write_file(MAT_FT_MAT5, 0), 1 << 20, &size, NULL);
    assert_int_equal(bytes[FIRST_LENGTH_AT]++, 2);
    bt_error error;
    assert_refused(reads_whole(scratch_file("wide", bytes, size), &error), error, "at byte 128");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_version_gives_its_numbers_in_c_order),
        cmocka_unit_test(a_file_that_is_cut_short_is_refused_and_nothing_is_printed),
        cmocka_unit_test(a_shape_that_the_bytes_do_not_fill_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
