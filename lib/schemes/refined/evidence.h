/* Every slot that a UE has heard in a search, and the one path that explains them best.
 * Gains are in units of a unit slot's noise, so a path's power is its SNR before array gain. */
#ifndef BT_REFINED_EVIDENCE_H
#define BT_REFINED_EVIDENCE_H

#include "antenna/response.h"
#include "schemes/refined/message.h"
#include "schemes/second_look.h"

typedef struct {
    unsigned slots;
    unsigned bs_beams;
    bt_complex *bs_codewords; /* [bs_beams][BS antennas] */
    bt_complex *ue_codewords; /* [slots][UE antennas] */
    bt_complex gains[BT_REFINED_MOST_SLOTS];
    double noise;    /* the variance of a gain */
    double variance; /* the same, with an allowance for all that one path leaves out */
    unsigned run;    /* so many slots in a row share the carrier's phase */
} bt_heard_round;

typedef struct {
    bt_response bs;
    bt_response ue;
    unsigned count;
    bt_heard_round rounds[BT_REFINED_MOST_STAGES];
    bt_complex *codewords;
    size_t most_slots;
} bt_evidence;

bool bt_evidence_init(bt_evidence *evidence, void *owner, const bt_scheme_config *config,
                      size_t most_slots, bt_error *error);

/* Makes room for round `number`, for the caller to fill. NULL if there is none. */
bt_heard_round *bt_evidence_place(bt_evidence *evidence, unsigned number, unsigned slots,
                                  unsigned bs_beams);

typedef struct {
    double bs_theta;
    double ue_theta;
    double power;
} bt_fitted_path;

/* The best path within about half a beam of the directions given, and its power as the last
 * round measured it. */
bt_fitted_path bt_evidence_fit(const bt_evidence *evidence, double bs_theta, double ue_theta);

/* The power of other paths, from what this one leaves unexplained in round `number` from
 * `first_slot` on. Noise is allowed `doubt` standard deviations more than its mean. */
double bt_evidence_rival_power(const bt_evidence *evidence, unsigned number, unsigned first_slot,
                               double doubt, const bt_fitted_path *path);

/* Completes findings that have the fitted path's direction, from the opening round, which looked
 * everywhere. */
void bt_evidence_find_arrivals(const bt_evidence *evidence, bt_findings *findings);

#endif
