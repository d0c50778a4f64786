/* The ideal row's response on all its DFT beams at once, for loops that search them. */
#ifndef BT_DFT_BEAMS_H
#define BT_DFT_BEAMS_H

#include <beamtrain/codewords.h>

#include "base/vector.h"

/* The DFT beams of one array, as the cosine and sine of pi·theta/2. */
typedef struct {
    size_t count;
    double cosines[BEAMTRAIN_MAX_ANTENNAS];
    double sines[BEAMTRAIN_MAX_ANTENNAS];
} bt_dft_beams;

static inline void bt_dft_beams_init(bt_dft_beams *beams, size_t count)
{
    double complex turn = bt_exp_j(M_PI / count);
    const double complex first = bt_exp_j(M_PI / 2 * beamtrain_beam_theta(count, 0));
    beams->count = count;
    beams->cosines[0] = creal(first);
    beams->sines[0] = cimag(first);
    for (size_t known = 1; known < count; known *= 2, turn *= turn) {
        const double *restrict cosines = beams->cosines;
        const double *restrict sines = beams->sines;
        double *restrict next_cosines = beams->cosines + known;
        double *restrict next_sines = beams->sines + known;
        const size_t fresh = BT_MIN(known, count - known);
        for (size_t beam = 0; beam < fresh; beam++) {
            next_cosines[beam] = cosines[beam] * creal(turn) - sines[beam] * cimag(turn);
            next_sines[beam] = cosines[beam] * cimag(turn) + sines[beam] * creal(turn);
        }
    }
}

/* The beams' responses to one direction are geometric series with a common numerator, so each
 * costs one division: 1 / (1 - exp(2jx)) = (1 + j·cot x) / 2. */
typedef struct {
    bt_complex common;
    double cosine;
    double sine;
} bt_series;

static inline bt_series bt_series_towards(size_t beams, double theta)
{
    const double nearest = beamtrain_beam_theta(beams, beamtrain_beam_of_theta(beams, theta));
    const double least_offset = 1e-8; /* at a beam's very centre the series is 0/0 */
    const double offset = fabs(theta - nearest) < least_offset ? least_offset : theta - nearest;
    const double complex angle = bt_exp_j(M_PI / 2 * (nearest + offset));
    return (bt_series){(1 - bt_exp_j(M_PI * beams * offset)) / (2 * sqrt(beams)), creal(angle),
                       cimag(angle)};
}

static inline float bt_series_sine(const bt_series *wave, const bt_dft_beams *beams, size_t beam)
{
    return wave->sine * beams->cosines[beam] - wave->cosine * beams->sines[beam];
}

static inline bt_complex bt_series_response(const bt_series *wave, const bt_dft_beams *beams,
                                            size_t beam)
{
    const float cosine = wave->cosine * beams->cosines[beam] + wave->sine * beams->sines[beam];
    return wave->common * __builtin_complex(1.F, cosine / bt_series_sine(wave, beams, beam));
}

#endif
