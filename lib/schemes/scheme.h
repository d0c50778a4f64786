/* A training scheme is a BS half and a UE half, which see only slot results and feedback.
 * The simulator, the live stations and playback all drive them the same way:
 *
 *     bs.begin, ue.begin
 *     while bs.plan gives a round:
 *         each UE in it: ue.prepare, then the slots, then ue.decide and ue.commit
 *         each answer:   bs.absorb
 *     bs.outcome, ue.outcome
 *
 * A half comes from bt_allocate, and is released by bt_free. */
#ifndef BT_SCHEME_H
#define BT_SCHEME_H

#include "codebook/codebook.h"
#include "schemes/feedback.h"

/* Bit k stands for user k. */
typedef uint64_t bt_users;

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
    BT_MAX_ROUNDS = 4096, /* in one training */
    BT_MAX_UPLINK_SLOTS = 63,
    BT_MAX_NOTICE_BYTES = 176,
    BT_SLOT_LENGTH_STEPS = 32, /* slot lengths are multiples of 1/32 unit slot, under 2048 units */
};

/* What both halves know of a round, because its header carries it. */
typedef struct {
    unsigned index; /* rises within a training, and may skip */
    bt_users users; /* who takes part */
    bool uplink;
    unsigned slots;         /* downlink: heard by all. Uplink: sent by each user in turn. */
    double slot_length;     /* in unit slots */
    unsigned feedback_bits; /* from each user. With 0, an answer only says "done". */
    unsigned notice_bytes;
    uint8_t notice[BT_MAX_NOTICE_BYTES]; /* whatever else the UE half must be told */

    /* These save turnarounds, where the protocol can use them. The first and last need `foresee`.
     */
    /* It has no feedback, and the next round is for the same users, whatever they heard. The UEs
     * then rest on the beams that they found. It may be prepared anew until that next one is
     * committed. */
    bool silent;
    bool holds;  /* its last slot is on a UE's best beam, which is then good for control frames */
    bool closes; /* it may be a user's last, so the answer should bring the UE's outcome */
} bt_round;

/* A round as the BS plans it. The BS's beams change slowly and the UE's quickly: slot i is on BS
 * beam i / (slots / bs_beams) and on UE beam i % ue_beams. */
typedef struct {
    bt_round round;
    unsigned bs_beams;
    unsigned ue_beams;
    /* With several RF chains, this many of round.slots go out at once on orthogonal pilots and
     * share the power. Together they count as one slot. 0 means 1. */
    unsigned chains;
    bool prompt; /* each UE has one beam, on which the last round has left it */
    /* So many of each end's beams are probes or wide ones, which an array may be sent beforehand.
     */
    unsigned bs_loaded;
    unsigned ue_loaded;
} bt_plan;

/* A round's slots at their receiver, in any unit of amplitude. They share one unknown phase. */
typedef struct {
    const bt_complex *gains; /* [round.slots] */
    double noise_power;      /* the variance of each gain, as estimated; above 0 */
    unsigned coherent_slots; /* in a row, over which the carrier's phase holds; 0 for all */
} bt_measurement;

/* What one end knows when a training is over. NAN stands for what it cannot know. */
typedef struct {
    bt_direction direction; /* where this end should point */
    double confidence;      /* that the pair is within 3 dB of the best. The two ends' multiply. */
    double snr_db;          /* of the final pair in a unit slot, as measured */
    /* Of listed arrays. */
    bool has_entry; /* it ends on a beam of its list */
    unsigned entry; /* otherwise the sector */
    unsigned echo;  /* 12 bits of the UE's feedback, by which the UE knows that it was followed */
    double age_ms;  /* of the measurements; the station fills it in */
} bt_outcome;

/* The beam that this end uses from now on. */
static inline bt_beam bt_outcome_beam(const bt_outcome *outcome)
{
    return outcome->has_entry ? bt_beam_stored(outcome->entry) : bt_beam_pencil(outcome->direction);
}

/* Where a UE's feedback must have led the BS, if the BS went by it. */
typedef struct {
    bt_direction direction; /* NAN if the feedback does not say */
    bt_direction reach;     /* either way */
    unsigned echo;
    unsigned echo_reach; /* for a recording that has been altered a little */
} bt_expectation;

/* A result with less confidence than this is doubtful. A training that was not finished has 0. */
#define BT_DOUBTFUL_BELOW 0.5

typedef struct bt_scheme bt_scheme;

typedef struct {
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
    const bt_scheme *scheme;   /* the one that was chosen, as bt_scheme_for gives it */
    /* Listed UEs may differ. These are the most beams that any tries in a search, and in a sweep.
     */
    unsigned ue_probes;
    unsigned ue_beams;
} bt_scheme_config;

typedef struct {
    void *(*create)(const bt_scheme_config *config, bt_error *error);
    void (*begin)(void *half);
    /* The next round, for some of those still present; false when the training is over. */
    bool (*plan)(void *half, bt_users present, bt_plan *plan);
    /* For the round last planned. `user` matters in the uplink only. */
    bt_beam (*beam)(const void *half, unsigned user, unsigned bs_beam);
    /* Once for each user that answered. `uplink` is NULL after a downlink round. */
    void (*absorb)(void *half, unsigned user, bt_feedback feedback, const bt_measurement *uplink);
    bt_outcome (*outcome)(const void *half, unsigned user);
    /* The user is now served on this entry, since it moves. May be NULL. */
    void (*redirect)(void *half, unsigned user, unsigned entry);
} bt_bs_half;

typedef struct {
    void *(*create)(const bt_scheme_config *config, unsigned user, bt_error *error);
    void (*begin)(void *half);
    /* Returns ue_beams, or 0 for a round that cannot follow those committed. The round came over
     * the air, so nothing in it is trusted. */
    unsigned (*prepare)(void *half, const bt_round *round);
    bt_beam (*beam)(const void *half, unsigned ue_beam);
    /* Returns the feedback. `downlink` is NULL after an uplink round. A repeated round is prepared
     * and decided anew, so nothing counts until commit. */
    bt_feedback (*decide)(void *half, const bt_measurement *downlink);
    void (*commit)(void *half);
    bt_outcome (*outcome)(const void *half);
    bt_expectation (*expectation)(const void *half);
    /* The outcome if what was decided is committed. May be NULL. */
    bt_outcome (*foresee)(const void *half);
    void (*redirect)(void *half, unsigned entry); /* as the BS's */
} bt_ue_half;

/* The beams that a scheme may ask for, which decide whether an array can store them all. */
typedef enum {
    BT_NEEDS_ANY_BEAMS,
    BT_NEEDS_UNIONS,  /* of the sectors that the users can occupy */
    BT_NEEDS_SECTORS, /* of every layer, one at a time */
    BT_NEEDS_NARROW_BEAMS,
    BT_NEEDS_PROBES, /* and so listed arrays */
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

#endif
