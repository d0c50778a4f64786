/* NumPy and MATLAB files: every array in them, and each as a capture, a codebook, a calibration,
 * patterns and sweeps. */
#include "harness.h"

#include "antenna/calibration.h"
#include "antenna/patterns.h"
#include "antenna/sweeps.h"
#include "base/arrays.h"
#include "codebook/files.h"
#include "iq/reader.h"

#include <archive.h>
#include <archive_entry.h>
#include <matio.h>
#include <string.h>

static const char *const names[] = {"azimuth_deg", "response"};
static double numbers[] = {-30, 0, 30, 45, 1, 2};

static void add_matlab_seed(enum mat_ft version, enum matio_compression compression)
{
    mat_t *file = Mat_CreateVer(scratch_path("seed"), NULL, version);
    mat_complex_split_t parts = {numbers, numbers};
    matvar_t *fields[] = {
        Mat_VarCreate(names[0], MAT_C_DOUBLE, MAT_T_DOUBLE, 2, (size_t[]){1, 3}, numbers, 0),
        Mat_VarCreate(names[1], MAT_C_DOUBLE, MAT_T_DOUBLE, 2, (size_t[]){2, 3}, &parts,
                      MAT_F_COMPLEX),
        NULL};
    matvar_t *lab =
        Mat_VarCreate("lab", MAT_C_STRUCT, MAT_T_STRUCT, 2, (size_t[]){1, 1}, fields, 0);
    expect(Mat_VarWrite(file, fields[0], compression) == 0);
    expect(Mat_VarWrite(file, version == MAT_FT_MAT4 ? fields[1] : lab, compression) == 0);
    Mat_VarFree(lab);
    Mat_Close(file);
    add_file_seed(scratch_path("seed"));
}

static void add_numpy_seeds(const char *const *members, size_t count)
{
    char bytes[256];
    FILE *npy = fmemopen(bytes, sizeof bytes, "w");
    bt_npy_write_header(npy, &(bt_npy_header){'f', sizeof(double), .axes = 2, .shape = {1, 6}});
    fwrite(numbers, sizeof numbers, 1, npy);
    const size_t size = ftell(npy);
    fclose(npy);
    add_seed(bytes, size);
    struct archive *zip = archive_write_new();
    archive_write_set_format_zip(zip);
    archive_write_zip_set_compression_store(zip);
    archive_write_open_filename(zip, scratch_path("seed"));
    for (size_t i = 0; i < count; i++) {
        struct archive_entry *entry = archive_entry_new();
        archive_entry_set_pathname(entry, members[i]);
        archive_entry_set_filetype(entry, AE_IFREG);
        archive_entry_set_size(entry, (int64_t)size);
        archive_write_header(zip, entry);
        archive_write_data(zip, bytes, size);
        archive_entry_free(entry);
    }
    archive_write_free(zip);
    add_file_seed(scratch_path("seed"));
}

void make_seeds(void)
{
    add_matlab_seed(MAT_FT_MAT4, MAT_COMPRESSION_NONE);
    add_matlab_seed(MAT_FT_MAT5, MAT_COMPRESSION_NONE);
    add_matlab_seed(MAT_FT_MAT5, MAT_COMPRESSION_ZLIB);
    add_numpy_seeds((const char *[]){"re.npy", "im.npy"}, 2);
    add_numpy_seeds((const char *[]){"phase_deg.npy", "gain_db.npy", "azimuth_deg.npy"}, 3);
}

static void try_each_use(const char *path)
{
    bt_error error = {0};
    bt_codewords codewords;
    accepted_or_explained(bt_codewords_load_for(path, 2, &codewords, &error), &error);
    bt_free(codewords.values);
    bt_calibration calibration;
    accepted_or_explained(bt_calibration_load(path, &calibration, &error), &error);
    BT_SCOPED bt_patterns *patterns =
        bt_patterns_load(path, &(bt_geometry){.spacing_wavelengths = 0.5}, 2, &error);
    accepted_or_explained(patterns, &error);
    BT_SCOPED bt_sweeps *sweeps = bt_sweeps_load(path, true, &error);
    accepted_or_explained(sweeps, &error);
    BT_SCOPED bt_reader *reader = bt_reader_open(path, &(bt_reader_options){0}, &error);
    bt_complex samples[64];
    bt_piece piece;
    accepted_or_explained(
        reader && bt_reader_read(reader, samples, BT_COUNT(samples), &piece, &error), &error);
}

bool fuzz(fuzz_input input)
{
    /* Version 7.3 would test only HDF5's own parser. */
    if (!bt_arrays_recognises(input.bytes, input.size) ||
        memmem(input.bytes, input.size, "\x89HDF", 4))
        return false;
    const char *path = scratch_file("arrays", input);
    bt_error error = {0};
    BT_SCOPED bt_arrays *arrays = bt_arrays_open(path, &error);
    for (size_t i = 0; arrays && i < bt_arrays_count(arrays); i++) {
        const bt_array_entry *entry = bt_arrays_entry(arrays, i);
        BT_SCOPED bt_matrix *matrix = bt_arrays_read(arrays, entry, &error);
        if (accepted_or_explained(matrix, &error))
            expect(matrix->count == entry->count &&
                   !matrix->imaginary == (entry->stored.kind != 'c'));
    }
    if (arrays)
        try_each_use(path);
    return accepted_or_explained(arrays, &error);
}
