/* What the library adds to the public interface of a scheme: its settings, and its traits. The
 * library's halves come from bt_allocate, and are released by bt_free. */
#ifndef BT_SCHEME_H
#define BT_SCHEME_H

#include "codebook/codebook.h"
#include "schemes/feedback.h"

typedef beamtrain_users bt_users;
typedef beamtrain_round bt_round;
typedef beamtrain_plan bt_plan;
typedef beamtrain_measurement bt_measurement;
typedef beamtrain_outcome
    bt_outcome; /* without has_entry, a listed array's `entry` is its sector */
typedef beamtrain_expectation bt_expectation;
typedef beamtrain_bs_half bt_bs_half;
typedef beamtrain_ue_half bt_ue_half;

static inline bt_users bt_user_bit(unsigned user)
{
    return (bt_users)1 << user;
}

static inline bt_users bt_all_users(unsigned count)
{
    return count >= BEAMTRAIN_MAX_USERS ? ~(bt_users)0 : bt_user_bit(count) - 1;
}

static inline unsigned bt_count_users(bt_users users)
{
    return (unsigned)__builtin_popcountll(users);
}

/* A user's place among them, from 0, in order of number. */
static inline unsigned bt_place_of_user(bt_users users, unsigned user)
{
    return bt_count_users(users & bt_all_users(user));
}

/* Declares `user`, and runs once for each member of the set, lowest first. */
// NOLINTBEGIN(bugprone-macro-parentheses): a declaration takes none
#define BT_FOR_EACH_USER(user, users)                                                              \
    for (unsigned user = 0; (user) < BEAMTRAIN_MAX_USERS && (users) >> (user); (user)++)           \
        if ((users) >> (user)&1)
// NOLINTEND(bugprone-macro-parentheses)

enum {
    BT_MAX_ROUNDS = 2 * BEAMTRAIN_MAX_ROUNDS, /* the upper half is a power map's */
    BT_MAX_UPLINK_SLOTS = 63,
    BT_SLOT_LENGTH_STEPS = 32, /* slot lengths are multiples of 1/32 unit slot, under 2048 units */
    /* In unit slots. It outlasts a slow switch, which would fool a check as it did the search. */
    BT_CHECK_SLOT_LENGTH = 8,
};

/* The beam that this end uses from now on. */
static inline bt_beam bt_outcome_beam(const bt_outcome *outcome)
{
    return outcome->has_entry ? bt_beam_stored(outcome->entry) : bt_beam_pencil(outcome->direction);
}

/* A result with less confidence than this is doubtful. A training that was not finished has 0. */
#define BT_DOUBTFUL_BELOW 0.5

/* Of a result that shows no fault, where a fault need not have shown. */
#define BT_MOST_IF_UNSURE 0.89

typedef struct bt_scheme bt_scheme;

typedef struct beamtrain_scheme_config {
    bt_codebook_config bs;
    bt_codebook_config ue;
    unsigned users;
    unsigned first_layer; /* hierarchical schemes sweep this layer in full, then descend */
    unsigned chains;      /* the BS's RF chains, for the split scheme; 0 means one for each user */
    /* The refined scheme's. The squeezed sweep keeps to its air time too. */
    unsigned layers_per_round; /* 0 means 1 */
    double air_time_scale;     /* as a multiple of the paper's scheme's; 0 means 1 */
    bool tracking;             /* a training starts from what the last one found */
    bool hybrid;               /* two chains make each codeword */
    bool looks_again;          /* at users whom one path does not explain */
    bool closes_with_check;    /* of the final pairs, if the search has not just measured them */
    bool rechecks;             /* may follow that */
    const bt_scheme *scheme;   /* the one that was chosen, as bt_scheme_for gives it */
    /* Listed UEs may differ. These are the most beams that any tries in a search, and in a sweep.
     */
    unsigned ue_probes;
    unsigned ue_beams;
    /* For a user's scheme. */
    const beamtrain_setup *setup;
    bt_error *failure; /* where a half says that it cannot go on. It must outlive the half. */
    bool in_real_time;
    struct bt_power_map *map; /* for the scheme of that name */
    /* NULL, or room for one pointer that UE halves may share. They must run in one thread, have one
     * BS, and be freed together. */
    void **shared;
} bt_scheme_config;

/* The beams that a scheme may ask for, which decide whether an array can store them all. */
typedef enum {
    BT_NEEDS_ANY_BEAMS,
    BT_NEEDS_UNIONS,  /* of the sectors that the users can occupy */
    BT_NEEDS_SECTORS, /* of every layer, one at a time */
    BT_NEEDS_NARROW_BEAMS,
    BT_NEEDS_PROBES,      /* and so listed arrays */
    BT_NEEDS_OWN_WEIGHTS, /* over the elements, and so listed arrays too */
} bt_beam_need;

/* The settings of bt_scheme_config that a scheme may heed or not. */
enum {
    BT_OPTION_FIRST_LAYER = 1 << 0,
    BT_OPTION_LAYERS_PER_ROUND = 1 << 1,
    BT_OPTION_AIR_TIME = 1 << 2,
    BT_OPTION_TRACKING = 1 << 3,
};

struct bt_scheme {
    const char *name;
    const bt_bs_half *bs;
    const bt_ue_half *ue;
    const void *own; /* for halves that several schemes share */

    /* Its traits are all that the rest of the library knows of it. */
    unsigned options;
    bt_beam_need needs;
    const bt_scheme *fallback; /* for arrays that cannot run it; NULL for the sweep */
    const bt_scheme *listed;   /* what runs in its place on listed arrays; NULL if it cannot */
    /* A scheme with no halves stands for the quickest of these that the arrays can run. */
    const bt_scheme *const *choices; /* NULL after the last */
    /* Of such a choice: its usual rounds, from 0, to time it by. False past the last. */
    bool (*outline)(const bt_scheme_config *config, unsigned number, bt_plan *plan);
    bool measures_every_pair;  /* of DFT beams, in order, with the BS's outer */
    bool recomputes_codewords; /* its UEs make the BS's, and so must design them alike */
    /* Gives each round whose slots it compares in phase, from 0; false past the last. NULL for a
     * scheme that goes by powers. */
    bool (*coherent_round)(const bt_scheme_config *config, unsigned number, bt_round *round);
    /* The `chains` of every plan. NULL for a scheme that does with one RF chain. */
    unsigned (*chains_at_once)(const bt_scheme_config *config);
};

extern const bt_scheme bt_simultaneous_scheme, bt_tdma_scheme, bt_sweep_scheme, bt_refined_scheme,
    bt_probe_scheme, bt_auto_scheme;

static inline const bt_scheme *bt_scheme_for(const bt_scheme *scheme,
                                             const bt_scheme_config *config)
{
    return config->bs.listing.use && scheme->listed ? scheme->listed : scheme;
}

static inline bool bt_scheme_needs_lists(const bt_scheme *scheme)
{
    return scheme->needs == BT_NEEDS_PROBES || scheme->needs == BT_NEEDS_OWN_WEIGHTS;
}

/* How listed arrays serve a scheme with these needs. */
bt_list_use bt_list_use_of(bt_beam_need needs);

/* The table of schemes. bt_scheme_name is a bt_name_list. */
const bt_scheme *bt_scheme_at(size_t index);
const char *bt_scheme_name(size_t index);
unsigned bt_scheme_index(const bt_scheme *scheme);

/* Adds a scheme to the table, for good. Its name must be new. */
bool bt_scheme_register(const bt_scheme *scheme, bt_error *error);

/* The BS half's `plan`, checked. After false, the error's status tells a training that is over from
 * a round that cannot be carried out. */
bool bt_scheme_plan(const bt_scheme *scheme, void *half, const bt_scheme_config *config,
                    bt_users present, bt_plan *plan, bt_error *error);

/* Whether that array can make the beam. */
bool bt_can_make_beam(const bt_codebook_config *array, const bt_beam *beam);

/* Why a round cannot be carried out, its beams aside; or NULL. */
const char *bt_plan_flaw(const bt_plan *plan, bt_users present);

/* Call before creating a half. */
bool bt_scheme_config_check(const bt_scheme_config *config, bt_error *error);

static inline unsigned bt_chains_at_once(const bt_scheme *scheme, const bt_scheme_config *config)
{
    return scheme->chains_at_once ? scheme->chains_at_once(config) : 1;
}

/* Those of the paper's simultaneous scheme, from the top layer: the budget of the others. */
unsigned bt_paper_slots(const bt_scheme_config *config);

/* The same in unit slots, times config->air_time_scale. */
double bt_air_time_budget(const bt_scheme_config *config);

/* The longest slot that a round can have within `units`, or else the shortest there is. */
double bt_slot_length_within(double units);

/* Slots that a round puts on the air, all its users together. */
unsigned bt_round_total_slots(const bt_round *round);

/* Those that count as the scheme's, with the chains' that go out at once as one. */
static inline double bt_plan_counted_slots(const bt_plan *plan)
{
    return plan->round.is_control
               ? 0
               : (double)bt_round_total_slots(&plan->round) / BT_MAX(plan->chains, 1);
}

/* Likewise, of each user's feedback. */
static inline unsigned bt_plan_counted_bits(const bt_plan *plan)
{
    return plan->round.is_control ? 0 : plan->round.feedback_bits;
}

#endif
