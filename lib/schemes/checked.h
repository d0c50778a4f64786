/* A search, and then what tests its result: a second look for the users whom one path does not
 * explain, and one slot on each user's final pair of beams. That slot catches a fit that points at
 * no path, beams that came a slot late, and a user who has moved on. These rounds have no notice.
 */
#ifndef BT_CHECKED_H
#define BT_CHECKED_H

#include "schemes/second_look.h"

typedef enum {
    BT_CHECKS_LOOKS,  /* only after a look: the search's last round is on the final pairs */
    BT_CHECKS_CLOSE,  /* where the settings say so, as part of the closing */
    BT_CHECKS_ALWAYS, /* in slots that count as the scheme's */
} bt_checks;

/* The `own` of a scheme with these halves. */
typedef struct {
    const bt_scheme *search;
    bt_checks checks;
    /* The UE half's confidence, once its final pair has surely been heard with no more than this
     * SNR. NULL if the check should find the SNR that the search did. */
    double (*confidence_after)(const void *ue_half, double snr_db);
    /* Of a search that can be puzzled: what its UE half has decided on. NULL for any other. */
    bt_findings (*findings)(const void *ue_half);
} bt_checked;

extern const bt_bs_half bt_checked_bs;
extern const bt_ue_half bt_checked_ue;

/* The search's, and then the check if everyone has it. */
bool bt_checked_outline(const bt_scheme_config *config, unsigned number, bt_plan *plan);

#endif
