/* A search, and then what tests its result: a second look for the users whom one path does not
 * explain, and one slot on each user's final pair of beams. That slot catches a fit that points at
 * no path, beams that came a slot late, and a user who has moved on. Any UE may then
 * ask for a recheck. These rounds have no notice.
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
    /* The UE half's confidence, once its final pair has been heard with this SNR, give or take
     * noise. NULL if the check should find the SNR that the search did. */
    double (*confidence_after)(const void *ue_half, double snr_db);
    /* Of a search that can be puzzled: what its UE half has decided on. NULL for any other. */
    bt_findings (*findings)(const void *ue_half);
    bool needs_cross; /* in a recheck, since the search leaves most narrow beams unheard */
} bt_checked;

typedef enum { BT_IN_SEARCH, BT_IN_LOOK, BT_IN_CHECK, BT_IN_RECHECK, BT_OVER } bt_checked_stage;

static inline const bt_checked *bt_checked_rule(const bt_scheme_config *config)
{
    return config->scheme->own;
}

static inline bool bt_checks_all(const bt_scheme_config *config)
{
    const bt_checks checks = bt_checked_rule(config)->checks;
    return checks == BT_CHECKS_ALWAYS || (checks == BT_CHECKS_CLOSE && config->closes_with_check);
}

static inline bool bt_looks_again(const bt_scheme_config *config)
{
    return bt_checked_rule(config)->findings && config->looks_again;
}

extern const bt_bs_half bt_checked_bs;
extern const bt_ue_half bt_checked_ue;

/* The search's, and then the check if everyone has it. */
bool bt_checked_outline(const bt_scheme_config *config, unsigned number, bt_plan *plan);

#endif
