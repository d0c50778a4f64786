#include "codebook_show.h"

#include "child.h"

#include <beamtrain/codewords.h>

#include "base/vector.h"
#include "codebook/designer.h"
#include "codebook/files.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

/* Adding 0 turns -0 into 0. */
static double tenths(double value)
{
    return round(10 * value) / 10 + 0;
}

static double phase_deg(bt_complex z)
{
    return fmod(tenths(cargf(z) * 180 / M_PI) + 360, 360);
}

static void print_name(const codebook_result *result, size_t row)
{
    const size_t node = result->first_node + row;
    if (result->first_node == 0)
        printf("%8zu  %5s  %4s", row, "-", "-");
    else
        printf("%8zu  %5u  %4zu", row, bt_log2(node), node - ((size_t)1 << bt_log2(node)));
}

/* The beam is where the gain is within 6 dB of its peak, as at the edge of a flat one. */
static void print_summary(beamtrain_designer *designer, const bt_complex *codeword)
{
    const size_t points = designer->grid.size;
    float powers[BT_GRID_POINTS_PER_BEAM * BEAMTRAIN_MAX_ANTENNAS];
    bt_designer_to_pattern(designer, codeword);
    bt_powers(powers, designer->grid.frequency, points);
    const float peak = powers[bt_argmax(powers, points)];
    double width = 0;
    double complex centre = 0; /* on a circle, since theta wraps round */
    for (size_t point = 0; point < points; point++) {
        if (powers[point] >= peak / 4) {
            width += 2.0 / points;
            centre += bt_phasor(M_PI * beamtrain_beam_theta(points, point)) * 2.0 / points;
        }
    }
    if (cabs(centre) > width / 2)
        printf("  %10.1f", tenths(bt_theta_to_degrees(carg(centre) / M_PI)));
    else
        printf("  %10s", "-");
    bt_powers(powers, codeword, designer->antennas);
    const float strongest = powers[bt_argmax(powers, designer->antennas)];
    printf("  %5.3f  %12.1f  %15.1f\n", width, tenths(bt_to_db(peak)),
           tenths(bt_to_db(strongest * designer->antennas)));
}

static void print_elements(const codebook_result *result)
{
    printf("\nelement  magnitude  phase_deg");
    for (size_t chain = 0; chain < result->analog.count; chain++)
        printf("  chain_%02zu_deg", chain);
    for (size_t n = 0; n < result->codewords.antennas; n++) {
        const bt_complex value = result->codewords.values[n];
        printf("\n%7zu  %9.4f  %9.1f", n, cabsf(value), phase_deg(value));
        for (size_t chain = 0; chain < result->analog.count; chain++)
            printf("  %12.1f", phase_deg(bt_codewords_row(&result->analog, chain)[n]));
    }
    putchar('\n');
    if (result->analog.count > 0)
        puts("\n  chain  magnitude  phase_deg");
    for (size_t chain = 0; chain < result->analog.count; chain++)
        printf("%7zu  %9.4f  %9.1f\n", chain, cabsf(result->digital.values[chain]),
               phase_deg(result->digital.values[chain]));
}

bool codebook_print_table(const codebook_result *result, bt_error *error)
{
    beamtrain_designer *designer = beamtrain_designer_create(result->codewords.antennas, error);
    if (!designer)
        return false;
    printf("%s\n\ncodeword  layer  cell  centre_deg  width  peak_gain_db  peak_element_db\n",
           result->title);
    for (size_t row = 0; row < result->codewords.count; row++) {
        print_name(result, row);
        print_summary(designer, bt_codewords_row(&result->codewords, row));
    }
    beamtrain_designer_destroy(designer);
    if (result->codewords.count == 1)
        print_elements(result);
    return true;
}

void codebook_print_json(const codebook_result *result)
{
    fputs("{\"codewords\": ", stdout);
    bt_codewords_print_json(stdout, &result->codewords);
    if (result->analog.count > 0) {
        fputs(", \"analog\": ", stdout);
        bt_codewords_print_json(stdout, &result->analog);
        fputs(", \"digital\": ", stdout);
        bt_codewords_print_json(stdout, &result->digital);
    }
    puts("}");
}

bool codebook_plot(const codebook_result *result, const char *path, bt_error *error)
{
    char *json = NULL;
    size_t size = 0;
    FILE *stream = open_memstream(&json, &size);
    if (stream)
        bt_codewords_print_json(stream, &result->codewords);
    char first_node[24];
    snprintf(first_node, sizeof first_node, "%zu", result->first_node);
    const char *const arguments[] = {path, result->title, first_node, NULL};
    const bool drawn = stream && fclose(stream) == 0
                           ? child_run_python("plot_codebook", arguments, json, error)
                           : bt_fail(error, "no room for the codewords: %s", strerror(errno));
    free(json);
    return drawn;
}
