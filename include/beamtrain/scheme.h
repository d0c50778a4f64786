/* A training scheme: a BS half and a UE half, which see only their slots and the feedback. The
 * library's schemes are written against this header, and so can yours be: docs/own-code.md.
 *
 * The simulator, the live stations and playback all drive the halves the same way:
 *
 *     bs.begin, ue.begin
 *     while bs.plan gives a round:
 *         each UE in it: ue.prepare, then the slots, then ue.decide and ue.commit
 *         each answer:   bs.absorb
 *     bs.outcome, ue.outcome
 */
#ifndef BEAMTRAIN_SCHEME_H
#define BEAMTRAIN_SCHEME_H

#include <beamtrain/common.h>

#define BEAMTRAIN_MAX_ROUNDS 2048 /* in one training */
#define BEAMTRAIN_MAX_ROUND_SLOTS 2048
#define BEAMTRAIN_MAX_NOTICE_BYTES 176 /* the library takes two from a scheme of your own */
#define BEAMTRAIN_FEEDBACK_WORDS 24

/* Bit k stands for user k. */
typedef uint64_t beamtrain_users;

/* As an array sees it. A wave from there reaches the element at (x, y) with the phase
 * 2·pi·(x·theta + y·up). */
typedef struct {
    double theta; /* along a row: cos(elevation)·sin(azimuth) */
    double up;    /* along a column: sin(elevation) */
    bool behind;  /* the array's plane */
} beamtrain_direction;

typedef enum {
    BEAMTRAIN_BEAM_WIDE,     /* every direction */
    BEAMTRAIN_BEAM_SECTORS,  /* the library's hierarchical codewords, for its own schemes alone */
    BEAMTRAIN_BEAM_PENCIL,   /* a narrow beam towards `direction`, or the nearest that is stored */
    BEAMTRAIN_BEAM_STORED,   /* `entry` of the array's list, as `beamtrain table` prints it */
    BEAMTRAIN_BEAM_CODEWORD, /* any weights, which are rounded to what the array can make */
} beamtrain_beam_kind;

/* A beam as a scheme asks for it. The library adds the array's calibration. */
typedef struct {
    beamtrain_beam_kind kind;
    beamtrain_direction direction;
    unsigned entry;
    /* One value for each element. The wave from a direction is the codeword that points there. It
     * must stay as it is until the half plans or prepares the next round. */
    const beamtrain_complex *codeword;
    unsigned layer; /* which cuts theta into 2^layer sectors */
    unsigned n_sectors;
    uint16_t sectors[2 * BEAMTRAIN_MAX_USERS]; /* rising */
} beamtrain_beam;

/* What both halves know of a round, because its header carries it. */
typedef struct {
    unsigned index;        /* rises within a training, and may skip */
    beamtrain_users users; /* who takes part */
    bool uplink;
    unsigned slots;         /* downlink: heard by all. Uplink: sent by each user, 63 at most. */
    double slot_length;     /* in unit slots: a multiple of 1/32, under 2048 */
    unsigned feedback_bits; /* from each user. With 0, an answer only says "done". */
    unsigned notice_bytes;
    uint8_t notice[BEAMTRAIN_MAX_NOTICE_BYTES]; /* whatever else the UE half must be told */

    /* These save turnarounds where the protocol can use them, and may be left false. They need
     * `foresee`. A silent round has no feedback, and the next is for the same users, whatever they
     * heard. The UEs then rest on the beams that they found. It may be prepared anew until that
     * next round is committed. */
    bool silent;
    bool holds;  /* its last slot is on a UE's best beam, which is then good for control frames */
    bool closes; /* it may be a user's last, so the answer should bring the UE's outcome */
    bool is_control; /* it only checks a result, and its slots count as part of the closing */
} beamtrain_round;

/* A round as the BS plans it. The BS's beams change slowly and the UE's quickly: slot i is on BS
 * beam i / (slots / bs_beams) and on UE beam i % ue_beams. */
typedef struct {
    beamtrain_round round;
    unsigned bs_beams;
    unsigned ue_beams;
    bool prompt; /* each UE has one beam, on which the last round has left it */

    /* The rest is for the library's schemes. With several RF chains, this many of round.slots go
     * out at once on orthogonal pilots, share the power, and count as one slot. 0 means 1. */
    unsigned chains;
    /* So many of each end's beams are probes or wide ones, which arrays are sent beforehand. */
    unsigned bs_loaded;
    unsigned ue_loaded;
} beamtrain_plan;

/* A round's slots at their receiver, in any unit of amplitude. They share one unknown phase. */
typedef struct {
    const beamtrain_complex *gains; /* [round.slots] */
    double noise_power;             /* the variance of each gain, as estimated; above 0 */
    unsigned coherent_slots;        /* in a row, over which the carrier's phase holds; 0 for all */
} beamtrain_measurement;

/* What a UE tells the BS after a round: a string of bits, from bit 0 of the first word up. */
typedef struct {
    uint64_t words[BEAMTRAIN_FEEDBACK_WORDS];
} beamtrain_feedback;

typedef struct {
    bool is_known;
    beamtrain_direction bs;
    beamtrain_direction ue;
    double below_db; /* the first */
} beamtrain_second_path;

/* What one end knows when a training is over. NAN stands for what it cannot know. */
typedef struct {
    beamtrain_direction direction; /* where this end should point */
    double confidence; /* that the pair is within 3 dB of the best. The two ends' multiply. */
    double snr_db;     /* of the final pair in a unit slot, as measured */
    bool has_entry;    /* it ends on a beam of the array's list, in place of the direction */
    unsigned entry;
    unsigned echo; /* 12 bits of the UE's feedback, by which the UE knows that it was followed */
    double age_ms; /* of the measurements; the station fills it in */
    beamtrain_second_path second; /* either end may tell of one */
} beamtrain_outcome;

/* Where a UE's feedback must have led the BS, if the BS went by it. */
typedef struct {
    beamtrain_direction direction; /* NAN if the feedback does not say */
    beamtrain_direction reach;     /* either way */
    unsigned echo;
    unsigned echo_reach; /* for a recording that has been altered a little */
} beamtrain_expectation;

typedef struct {
    unsigned elements;
    unsigned phase_bits;   /* 0: any phase */
    unsigned stored_beams; /* of an array that only selects among them; 0 if it takes any weights */
    /* Of each element in the driver's order, in wavelengths: along a row, and up. */
    double x[BEAMTRAIN_MAX_ANTENNAS];
    double y[BEAMTRAIN_MAX_ANTENNAS];
} beamtrain_array;

/* The lab that a half is made for. It stays as long as the half does. */
typedef struct {
    unsigned users;
    beamtrain_array bs;
    beamtrain_array ue; /* a UE half's own. The BS half is given user 0's. */
    /* A half that cannot go on sets a status and a message here, which stops its station. */
    beamtrain_error *failure;
} beamtrain_setup;

typedef struct beamtrain_scheme_config beamtrain_scheme_config;

BEAMTRAIN_API const beamtrain_setup *beamtrain_scheme_setup(const beamtrain_scheme_config *config);

typedef struct {
    void *(*create)(const beamtrain_scheme_config *config, beamtrain_error *error);
    void (*begin)(void *half);
    /* The next round, for some of those still present; false when the training is over. */
    bool (*plan)(void *half, beamtrain_users present, beamtrain_plan *plan);
    /* For the round last planned. `user` matters in the uplink only. */
    beamtrain_beam (*beam)(const void *half, unsigned user, unsigned bs_beam);
    /* Once for each user that answered. `uplink` is NULL after a downlink round. */
    void (*absorb)(void *half, unsigned user, beamtrain_feedback feedback,
                   const beamtrain_measurement *uplink);
    beamtrain_outcome (*outcome)(const void *half, unsigned user);

    /* The rest may be NULL. The user is now served on this entry, since it moves. */
    void (*redirect)(void *half, unsigned user, unsigned entry);
    void (*destroy)(void *half);
} beamtrain_bs_half;

typedef struct {
    void *(*create)(const beamtrain_scheme_config *config, unsigned user, beamtrain_error *error);
    void (*begin)(void *half);
    /* Returns ue_beams, or 0 for a round that cannot follow those committed. The round came over
     * the air, so nothing in it is trusted. */
    unsigned (*prepare)(void *half, const beamtrain_round *round);
    beamtrain_beam (*beam)(const void *half, unsigned ue_beam);
    /* Returns the feedback. `downlink` is NULL after an uplink round. A repeated round is prepared
     * and decided anew, so nothing counts until commit. */
    beamtrain_feedback (*decide)(void *half, const beamtrain_measurement *downlink);
    void (*commit)(void *half);
    beamtrain_outcome (*outcome)(const void *half);

    /* The rest may be NULL, as may `begin` and `commit`, in a scheme of your own. */
    beamtrain_expectation (*expectation)(const void *half);
    beamtrain_outcome (*foresee)(const void *half); /* if what was decided is committed */
    void (*redirect)(void *half, unsigned entry);   /* as the BS's */
    void (*destroy)(void *half);
} beamtrain_ue_half;

#define BEAMTRAIN_SCHEME_VERSION 1

typedef struct {
    unsigned version; /* BEAMTRAIN_SCHEME_VERSION, as it was when the scheme was compiled */
    beamtrain_bs_half bs;
    beamtrain_ue_half ue;
} beamtrain_scheme;

/* What a plug-in defines. */
#ifdef __cplusplus
BEAMTRAIN_API const beamtrain_scheme beamtrain_plugin;
#else
extern BEAMTRAIN_API const beamtrain_scheme beamtrain_plugin;
#endif

/* Runs a plug-in (.so) or a Python file (.py) in a process of its own. Its scheme or array is then
 * known by the file's name, less the folder and ending. */
BEAMTRAIN_API bool beamtrain_load_code(const char *path, beamtrain_error *error);

/* Makes a scheme that is part of this program known by a new name, for good. */
BEAMTRAIN_API bool beamtrain_scheme_register(const char *name, const beamtrain_scheme *scheme,
                                             beamtrain_error *error);

#endif
