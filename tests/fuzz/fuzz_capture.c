/* IQ files. The first byte says how the file is named and which format is given, and what
 * follows a mark is a second file. */
#include "harness.h"

#include "base/npy.h"
#include "iq/reader.h"

#include <archive.h>
#include <archive_entry.h>
#include <limits.h>
#include <stdio_ext.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define MARK "<FILE>"

enum { ALONE, PAIR, DETACHED, COLLECTION, PIPED, RAW, NAMINGS };
enum { PIECE_SAMPLES = 64, MOST_PIECES = 256 };

static const char *const names[NAMINGS][2] = {[ALONE] = {"alone"},
                                              [PAIR] = {"pair.sigmf-meta", "pair.sigmf-data"},
                                              [DETACHED] = {"detached.hdr", "detached"},
                                              [COLLECTION] = {"all.sigmf-collection"},
                                              [RAW] = {"raw.cs8"}};

static const char metadata[] =
    "{\"global\": {\"core:datatype\": \"ci16_le\", \"core:sample_rate\": 1e6, \"core:offset\": 0, "
    "\"core:num_channels\": 1, \"core:trailing_bytes\": 2, \"core:dataset\": \"pair.sigmf-data\", "
    "\"core:extensions\": [{\"name\": \"beamtrain\", \"version\": \"1.0.0\"}], "
    "\"beamtrain:testbed\": {\"bs\": {\"codebook\": \"c\"}}}, \"annotations\": [{\"a\": "
    "\"\\\"\"}], "
    "\"captures\": [{\"core:sample_start\": 0, \"core:frequency\": \"6e10\", \"beamtrain:tick\": "
    "9}, "
    "{\"core:sample_start\": 2, \"core:header_bytes\": 2, \"core:global_index\": 70}]}";
static const char samples[] = "0123456789abcdefghijklmnopqrstuv";

static void put_number(FILE *file, uint64_t value, int bytes, bool big_endian)
{
    for (int i = 0; i < bytes; i++)
        fputc((uint8_t)(value >> 8 * (big_endian ? bytes - 1 - i : i)), file);
}

static void put_pmt_key(FILE *file, const char *key)
{
    fprintf(file, "\x09\x07\x02%c%c%s", 0, (int)strlen(key), key);
}

static void put_pmt_value(FILE *file, int tag, uint64_t bits)
{
    fputc(tag, file);
    put_number(file, bits, tag == 0 ? 0 : tag == 3 ? 4 : 8, true);
}

static void put_gnuradio_header(FILE *file)
{
    const uint64_t million = 0x412E848000000000; /* as a double */
    const struct {
        const char *key;
        int tag;
        uint64_t bits;
    } fields[] = {{"version", 3, 0}, {"rx_rate", 4, million}, {"size", 3, 8},   {"type", 3, 5},
                  {"cplx", 0, 0},    {"strt", 11, 171},       {"bytes", 11, 32}};
    for (size_t i = 0; i < BT_COUNT(fields); i++) {
        put_pmt_key(file, fields[i].key);
        put_pmt_value(file, fields[i].tag, fields[i].bits);
    }
    put_pmt_key(file, "rx_time");
    put_number(file, (uint64_t)12 << 32 | 2, 5, true);
    put_pmt_value(file, 11, 7);
    put_pmt_value(file, 4, 0);
    fputc(6, file);
    put_pmt_key(file, "rx_freq");
    put_pmt_value(file, 4, million);
    fputc(6, file);
}

static void put_inline(FILE *file)
{
    for (int segment = 0; segment < 2; segment++) {
        put_gnuradio_header(file);
        fputs(samples, file);
    }
}

static void put_detached(FILE *file)
{
    put_gnuradio_header(file);
    fprintf(file, MARK "%s", samples);
}

static void put_pair(FILE *file)
{
    fprintf(file, "%s" MARK "%s", metadata, samples);
}

static void put_collection(FILE *file)
{
    fputs("{\"collection\": {\"core:streams\": [{\"name\": \"pair\"}, [\"other\", \"\"]]}}", file);
}

static void put_wav(FILE *file)
{
    fputs("RIFF", file);
    put_number(file, 108, 4, false);
    fputs("WAVEfmt ", file);
    const uint32_t format[] = {16, 1 | 2 << 16, 1000000, 4000000, 4 | 16 << 16};
    for (size_t i = 0; i < BT_COUNT(format); i++)
        put_number(file, format[i], 4, false);
    for (int chunk = 0; chunk < 2; chunk++) {
        fputs(chunk ? "data" : "auxi", file);
        put_number(file, strlen(samples), 4, false);
        fputs(samples, file);
    }
}

static void put_numpy_samples(FILE *file)
{
    bt_npy_write_header(file, &(bt_npy_header){'c', 8, .axes = 1, .shape = {4}});
    fputs(samples, file);
}

static void put_numpy_rows(FILE *file)
{
    bt_npy_write_header(file, &(bt_npy_header){'i', 2, true, .axes = 2, .shape = {2, 8}});
    fputs(samples, file);
}

static void put_archive(FILE *file, int format)
{
    struct archive *archive = archive_write_new();
    archive_write_set_format(archive, format);
    archive_write_set_bytes_per_block(archive, 0);
    if (format == ARCHIVE_FORMAT_ZIP)
        archive_write_zip_set_compression_store(archive);
    archive_write_open_FILE(archive, file);
    for (int i = 0; i < 2; i++) {
        const char *contents = i ? samples : metadata;
        struct archive_entry *entry = archive_entry_new();
        archive_entry_set_pathname(entry, names[PAIR][i]);
        archive_entry_set_filetype(entry, AE_IFREG);
        archive_entry_set_size(entry, (int64_t)strlen(contents));
        archive_write_header(archive, entry);
        archive_write_data(archive, contents, strlen(contents));
        archive_entry_free(entry);
    }
    archive_write_free(archive);
}

static void put_tar(FILE *file)
{
    put_archive(file, ARCHIVE_FORMAT_TAR_USTAR);
}

static void put_zip(FILE *file)
{
    put_archive(file, ARCHIVE_FORMAT_ZIP);
}

static void put_gzip(FILE *file)
{
    struct archive *archive = archive_write_new();
    archive_write_set_format_raw(archive);
    archive_write_add_filter_gzip(archive);
    archive_write_set_bytes_per_block(archive, 0);
    archive_write_open_FILE(archive, file);
    struct archive_entry *entry = archive_entry_new();
    archive_entry_set_filetype(entry, AE_IFREG);
    archive_write_header(archive, entry);
    archive_write_data(archive, samples, strlen(samples));
    archive_entry_free(entry);
    archive_write_free(archive);
}

void make_seeds(void)
{
    const struct {
        int naming;
        void (*put)(FILE *file);
    } seeds[] = {{PAIR, put_pair},
                 {COLLECTION, put_collection},
                 {DETACHED, put_detached},
                 {ALONE, put_inline},
                 {PIPED, put_inline},
                 {ALONE, put_wav},
                 {PIPED, put_wav},
                 {ALONE, put_numpy_rows},
                 {PIPED, put_numpy_samples},
                 {ALONE, put_zip},
                 {PIPED, put_tar},
                 {RAW, put_collection},
                 {RAW, put_gzip}};
    for (size_t i = 0; i < BT_COUNT(seeds); i++) {
        FILE *file = fopen(scratch_path("seed"), "wb");
        expect(file);
        fputc(seeds[i].naming, file);
        seeds[i].put(file);
        fclose(file);
        add_file_seed(scratch_path("seed"));
    }
}

static const char *put_in_pipe(fuzz_input input)
{
    int ends[2];
    const size_t size = BT_MIN(input.size, PIPE_BUF);
    expect(pipe(ends) == 0 && write(ends[1], input.bytes, size) == (ssize_t)size);
    dup2(ends[0], STDIN_FILENO);
    close(ends[0]), close(ends[1]);
    __fpurge(stdin);
    clearerr(stdin);
    return "-";
}

static const char *put_in_files(unsigned naming, fuzz_input input)
{
    if (naming == COLLECTION) {
        scratch_file(names[PAIR][0], (fuzz_input){(const uint8_t *)metadata, strlen(metadata)});
        scratch_file(names[PAIR][1], (fuzz_input){(const uint8_t *)samples, strlen(samples)});
    } else if (names[naming][1]) {
        const uint8_t *end = input.bytes + input.size;
        const uint8_t *mark = memmem(input.bytes, input.size, MARK, strlen(MARK));
        const uint8_t *second = mark ? mark + strlen(MARK) : end;
        scratch_file(names[naming][1], (fuzz_input){second, end - second});
        input.size = (mark ? mark : end) - input.bytes;
    }
    return scratch_file(names[naming][0], input);
}

bool fuzz(fuzz_input input)
{
    static const char *const formats[] = {NULL, "sc16", "cf64", "ru8"};
    const unsigned first = take_byte(&input);
    const unsigned naming = first % NAMINGS;
    const bt_reader_options options = {formats[first / 64]};
    const char *path = naming == PIPED ? put_in_pipe(input) : put_in_files(naming, input);
    bt_error error = {0};
    bt_reader *reader = bt_reader_open(path, &options, &error);
    bool read = reader;
    int64_t total = 0;
    bt_piece piece = {1};
    for (int pieces = 0; read && piece.count > 0 && pieces < MOST_PIECES; pieces++) {
        bt_complex decoded[PIECE_SAMPLES];
        read = bt_reader_read(reader, decoded, PIECE_SAMPLES, &piece, &error);
        total += (int64_t)piece.count;
    }
    /* Samples never go missing in silence. */
    const bt_capture_info *info = read ? bt_reader_info(reader) : NULL;
    if (info && piece.count == 0 && info->samples >= 0)
        expect(total == info->samples || info->warning);
    bt_free(reader);
    return accepted_or_explained(read, &error) && total > 0;
}
