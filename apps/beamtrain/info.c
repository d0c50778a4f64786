#include "capture_flags.h"
#include "commands.h"
#include "progress.h"

#include "base/vector.h"
#include "playback/recording.h"

#include <string.h>

enum { PIECE_SAMPLES = 8192, PROGRESS_SAMPLES = 1 << 24 };

typedef struct {
    int64_t samples;
    int64_t not_finite;
    int64_t gaps;
    double missing_samples;
    double energy;
    double peak_power;
} statistics;

/* In double precision, which holds the square of any float. */
static void add_samples(statistics *sums, const bt_complex *samples, size_t n)
{
    for (size_t i = 0; i < n; i++) {
        const double real = crealf(samples[i]);
        const double imaginary = cimagf(samples[i]);
        const double power = real * real + imaginary * imaginary;
        if (isfinite(power)) {
            sums->energy += power;
            sums->peak_power = BT_MAX(sums->peak_power, power);
        } else {
            sums->not_finite++;
        }
    }
    sums->samples += (int64_t)n;
}

static bool measure(bt_reader *reader, statistics *sums, bt_error *error)
{
    const int64_t total = bt_reader_info(reader)->samples;
    bt_complex samples[PIECE_SAMPLES];
    bt_piece piece;
    bt_tick next = 0;
    bool read = true;
    while ((read = bt_reader_read(reader, samples, PIECE_SAMPLES, &piece, error)) && piece.count) {
        if (sums->samples > 0 && piece.tick != next) {
            sums->gaps++;
            sums->missing_samples += (double)BT_MAX(piece.tick - next, 0);
        }
        next = piece.tick + (bt_tick)piece.count;
        add_samples(sums, samples, piece.count);
        if (total > 0 && sums->samples % PROGRESS_SAMPLES < (int64_t)piece.count)
            progress_tell((double)sums->samples / (double)total, "");
    }
    return read;
}

static double mean_power(const statistics *sums)
{
    return sums->energy / (double)(sums->samples - sums->not_finite);
}

static json_t *number_or_null(double value)
{
    return isfinite(value) ? json_real(value) : json_null();
}

static bool print_json(const bt_capture_info *info, const statistics *sums, bt_error *error)
{
    json_t *json = json_pack(
        "{ss ss sI so so so si so so sI sI sI ss?}", "format", info->format, "container",
        info->container, "samples", (json_int_t)sums->samples, "sample_rate",
        number_or_null(info->sample_rate_hz), "duration_s",
        number_or_null(sums->samples / info->sample_rate_hz), "frequency_hz",
        number_or_null(info->frequency_hz), "channels", info->channels, "mean_power",
        number_or_null(mean_power(sums)), "peak_power", number_or_null(sums->peak_power), "gaps",
        (json_int_t)sums->gaps, "missing_samples", (json_int_t)fmin(sums->missing_samples, 0x1p62),
        "not_finite", (json_int_t)sums->not_finite, "station", bt_recorded_station(info));
    if (!json)
        return bt_fail(error, "out of memory");
    json_dumpf(json, stdout, JSON_REAL_PRECISION(12));
    putchar('\n');
    json_decref(json);
    return true;
}

static void print_table(const bt_capture_info *info, const statistics *sums)
{
    printf("format       %s (%s)\n", info->format, info->container);
    printf("samples      %lld\n", (long long)sums->samples);
    if (info->channels > 1)
        printf("channels     %u\n", info->channels);
    if (isnan(info->sample_rate_hz))
        puts("sample rate  not stored");
    else
        printf("sample rate  %.10g MS/s\nduration     %.6g s\n", info->sample_rate_hz / 1e6,
               sums->samples / info->sample_rate_hz);
    if (!isnan(info->frequency_hz))
        printf("frequency    %.10g MHz\n", info->frequency_hz / 1e6);
    if (sums->energy > 0)
        printf("mean power   %.2f dBFS\npeak power   %.2f dBFS\n", 10 * log10(mean_power(sums)),
               10 * log10(sums->peak_power));
    else if (sums->samples > sums->not_finite)
        puts("mean power   0");
    if (sums->gaps > 0)
        printf("gaps         %lld, of %.0f samples in all\n", (long long)sums->gaps,
               sums->missing_samples);
    if (sums->not_finite > 0)
        printf("not finite   %lld samples\n", (long long)sums->not_finite);
    if (bt_recorded_station(info))
        printf("station      %.*s\n", (int)strspn(bt_recorded_station(info), "bsue0123456789"),
               bt_recorded_station(info));
}

bool command_info(int argc, char **argv, bt_error *error)
{
    const char *path = NULL;
    bt_reader_options options = {0};
    bool json = false;
    flag flags[] = {CAPTURE_FLAGS(options),
                    {"json", FLAG_SWITCH, &json, NULL, "Print one JSON object"}};
    const command_line line = {"info FILE [flags]",
                               "Reads an IQ file through, and gives its format, length, level and "
                               "gaps.\n" CAPTURE_FILE_HELP,
                               "info usrp_samples.dat --format sc16",
                               flags,
                               BT_COUNT(flags),
                               &path};
    if (!flags_parse(&line, argc, argv, error))
        return false;
    if (!path)
        return bt_refuse(error, "name the file to describe");
    bt_reader *reader = bt_reader_open(path, &options, error);
    statistics sums = {0};
    bool done = reader && measure(reader, &sums, error);
    if (done) {
        const bt_capture_info *info = bt_reader_info(reader);
        if (info->warning)
            fprintf(stderr, "beamtrain info: %s: %s\n", path, info->warning);
        if (json)
            done = print_json(info, &sums, error);
        else
            print_table(info, &sums);
    }
    bt_free(reader);
    return done;
}
