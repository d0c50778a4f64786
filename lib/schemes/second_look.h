/* For a UE on an ideal row whom no one path explains. The BS sends orthogonal codewords that each
 * cover every direction. The UE listens towards its one or two likeliest directions, fits several
 * paths to what it hears in each, and takes the beams where their sum is strongest. */
#ifndef BT_SECOND_LOOK_H
#define BT_SECOND_LOOK_H

#include "schemes/scheme.h"

/* What a search has found at the UE's end. */
typedef struct {
    bool puzzled;
    unsigned count;   /* 1 or 2 */
    double thetas[2]; /* from which most arrives */
    double shares[2]; /* of all that arrives, in a narrow beam there */
} bt_findings;

/* The BS is told neither `ue_theta` nor the SNRs. */
typedef struct {
    double bs_theta;
    double ue_theta;
    double snr_db;       /* that the fit gives this pair, in a unit slot */
    double whole_snr_db; /* and that one path with all the power would give */
    bool has_second;
    double second_bs_theta;
    double second_ue_theta;
    double second_below_db;
} bt_look_result;

typedef struct bt_look bt_look;

bt_look *bt_look_create(const bt_scheme_config *config, bool at_ue, bt_error *error);

/* It takes no more slots than the search did. */
bt_plan bt_look_plan(const bt_look *look, bt_users users);
bt_beam bt_look_bs_beam(const bt_look *look, unsigned number);
bt_look_result bt_look_read(const bt_look *look, const bt_feedback *feedback);

/* As a UE half's. */
unsigned bt_look_prepare(bt_look *look, const bt_round *round, bt_findings findings);
bt_beam bt_look_ue_beam(const bt_look *look, unsigned number);
bt_look_result bt_look_decide(bt_look *look, const bt_measurement *heard, bt_feedback *feedback);

/* Paths cannot be fitted where the carrier's phase has wandered. The UE then answers with the
 * direction that its search found. */
bool bt_look_is_spoiled(const bt_look *look, const bt_measurement *heard);
bt_look_result bt_look_keep(const bt_look *look, double bs_theta, bt_feedback *feedback);

/* The confidence in a pair that was then heard with this SNR. */
double bt_look_trust(const bt_look_result *result, double snr_db);

void bt_look_add_second(const bt_look_result *result, bt_outcome *outcome);

#endif
