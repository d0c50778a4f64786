#include "code/guest.h"

#include "base/vector.h"

#include <stdio.h>
#include <string.h>

/* A notice ends with the number of UE beams, for which the BS has left time and room. */
enum { COUNT_BYTES = 2 };

typedef struct {
    const bt_guest *guest;
    bt_scheme_config config;
    beamtrain_setup setup;
    bt_error own_failure;
    const bt_codebook_config *array; /* this end's */
    const char *end;
    void *half;
    void (*destroy)(void *half);
    unsigned next_index;
} guest_half;

const beamtrain_setup *beamtrain_scheme_setup(const beamtrain_scheme_config *config)
{
    return config->setup;
}

/* Passes on what the half has said of itself. */
static bool is_sound(const guest_half *self)
{
    bt_error *failure = self->config.failure;
    if (failure->status == BEAMTRAIN_OK && self->own_failure.status != BEAMTRAIN_OK)
        bt_error_set(failure, self->own_failure.status, "the %s half of the scheme %s: %.400s",
                     self->end, self->guest->name, self->own_failure.message);
    return failure->status == BEAMTRAIN_OK;
}

BT_PRINTF(2) static bool reject(const guest_half *self, const char *format, ...)
{
    char cause[400];
    BT_FORMAT(cause, sizeof cause, format);
    if (is_sound(self))
        bt_error_set(self->setup.failure, BEAMTRAIN_BAD_INPUT, "%s", cause);
    return is_sound(self);
}

static void describe(const bt_codebook_config *config, beamtrain_array *array)
{
    const bt_listing *listing = &config->listing;
    bt_position positions[BEAMTRAIN_MAX_ANTENNAS];
    bt_geometry_positions(&listing->geometry, listing->elements, positions);
    *array = (beamtrain_array){listing->elements, listing->phase_bits, listing->room};
    for (size_t n = 0; n < listing->elements; n++) {
        array->x[n] = positions[n].x;
        array->y[n] = positions[n].y;
    }
}

static void destroy(void *object)
{
    const guest_half *self = object;
    if (self->half && self->destroy)
        self->destroy(self->half);
}

/* `user` is negative for the BS's. */
static void *create(const bt_scheme_config *config, int user, bt_error *error)
{
    BT_SCOPED guest_half *self = bt_allocate(1, sizeof *self, error);
    if (!self)
        return NULL;
    const beamtrain_scheme *code = &(self->guest = config->scheme->own)->code;
    bt_codebook_config *array = user < 0 ? &self->config.bs : &self->config.ue;
    self->config = *config;
    self->config.setup = &self->setup;
    self->array = array;
    self->end = user < 0 ? "BS" : "UE";
    self->destroy = user < 0 ? code->bs.destroy : code->ue.destroy;
    self->setup.users = config->users;
    self->setup.failure = &self->own_failure;
    describe(&config->bs, &self->setup.bs);
    describe(&config->ue, &self->setup.ue);
    if (!(array->list = bt_list_of(array, false, self, error)))
        return NULL;
    bt_on_free(self, destroy);
    bt_error cause = {BEAMTRAIN_BAD_INPUT, "it could not be created"};
    self->half = user < 0 ? code->bs.create(&self->config, &cause)
                          : code->ue.create(&self->config, user, &cause);
    if (!self->half)
        bt_error_set(error, cause.status ? cause.status : BEAMTRAIN_BAD_INPUT,
                     "the %s half of the scheme %s: %.400s", self->end, self->guest->name,
                     cause.message);
    return self->half ? bt_keep(&self) : NULL;
}

static bool check_beam(const guest_half *self, unsigned round, unsigned number, const bt_beam *beam)
{
    const bt_listing *listing = &self->array->listing;
    const char *flaw = NULL;
    if (beam->kind == BEAMTRAIN_BEAM_SECTORS || (unsigned)beam->kind > BEAMTRAIN_BEAM_CODEWORD)
        flaw = "is not a wide, pencil or stored beam, nor a codeword";
    else if (beam->kind == BEAMTRAIN_BEAM_CODEWORD && listing->room > 0 && listing->elements > 1)
        flaw = "has weights of its own, and this array only selects stored beams";
    else if (!bt_can_make_beam(self->array, beam))
        flaw = beam->kind == BEAMTRAIN_BEAM_STORED ? "is not in the array's list"
                                                   : "is all zeros, or is not finite";
    return flaw ? reject(self, "beam %u of round %u %s", number, round, flaw) : is_sound(self);
}

/* Only the fields of its kind, since beams are compared. */
static bt_beam tidy(const guest_half *self, bt_beam beam)
{
    if (!is_sound(self) || beam.kind == BEAMTRAIN_BEAM_WIDE)
        return bt_beam_wide(0);
    if (beam.kind == BEAMTRAIN_BEAM_CODEWORD)
        return (bt_beam){beam.kind, .codeword = beam.codeword};
    return beam.kind == BEAMTRAIN_BEAM_STORED ? bt_beam_stored(beam.entry)
                                              : bt_beam_pencil(beam.direction);
}

static bt_outcome no_outcome(const guest_half *self)
{
    const bt_beam_list *list = self->array->list;
    return (bt_outcome){list->directions[list->first_narrow], 0, NAN, true, list->first_narrow};
}

/* An array that selects ends on the stored beam nearest to the direction. */
static bt_outcome check_outcome(const guest_half *self, bt_outcome outcome)
{
    const bt_beam_list *list = self->array->list;
    const bool is_single = list->elements == 1;
    if (outcome.has_entry ? outcome.entry >= list->count
                          : !is_single && !isfinite(outcome.direction.theta + outcome.direction.up))
        reject(self, "its result is not a finite direction, nor a beam of the array's list");
    if (outcome.confidence < 0 || outcome.confidence > 1)
        reject(self, "its confidence is %g, and must be from 0 to 1", outcome.confidence);
    if (!is_sound(self))
        return no_outcome(self);
    if (!outcome.has_entry) {
        outcome.direction = bt_direction_visible(outcome.direction);
        outcome.entry = is_single ? 0 : bt_beam_list_nearest(list, outcome.direction);
        outcome.has_entry = is_single || self->array->listing.room > 0;
    }
    outcome.direction = outcome.has_entry ? list->directions[outcome.entry] : outcome.direction;
    outcome.echo &= 0xFFF;
    return outcome;
}

static void *bs_create(const bt_scheme_config *config, bt_error *error)
{
    return create(config, -1, error);
}

static void bs_begin(void *half)
{
    guest_half *self = half;
    self->next_index = 0;
    if (is_sound(self) && self->guest->code.bs.begin)
        self->guest->code.bs.begin(self->half);
}

static const char *flaw_of(const guest_half *self, const bt_plan *plan, bt_users present)
{
    const bt_round *round = &plan->round;
    if (round->index < self->next_index || round->index >= BEAMTRAIN_MAX_ROUNDS)
        return "rounds must rise in number, and end before 2048";
    if (round->notice_bytes > BEAMTRAIN_MAX_NOTICE_BYTES - COUNT_BYTES)
        return "its notice is too long";
    if (round->uplink && self->config.chains > 1 && self->config.in_real_time)
        return "an uplink round needs a BS with one RF chain";
    return bt_plan_flaw(plan, present);
}

static bool bs_plan(void *half, bt_users present, bt_plan *plan)
{
    guest_half *self = half;
    const bt_bs_half *code = &self->guest->code.bs;
    bt_round *round = &plan->round;
    *plan = (bt_plan){0};
    if (!present || !is_sound(self) || !code->plan(self->half, present, plan)) {
        is_sound(self);
        return false;
    }
    plan->chains = plan->bs_loaded = plan->ue_loaded = 0;
    plan->round.is_control = false;
    const char *flaw = flaw_of(self, plan, present);
    if (flaw)
        return reject(self, "round %u is impossible: %s", round->index, flaw);
    BT_FOR_EACH_USER (user, round->uplink ? round->users : 1) {
        for (unsigned number = 0; number < plan->bs_beams; number++) {
            const bt_beam beam = code->beam(self->half, user, number);
            if (!check_beam(self, round->index, number, &beam))
                return false;
            /* A silent round is sent after the next has been planned. */
            round->silent &= beam.kind != BEAMTRAIN_BEAM_CODEWORD;
        }
    }
    self->next_index = round->index + 1;
    round->notice[round->notice_bytes++] = plan->ue_beams >> 8;
    round->notice[round->notice_bytes++] = plan->ue_beams & 0xFF;
    return true;
}

static bt_beam bs_beam(const void *half, unsigned user, unsigned number)
{
    const guest_half *self = half;
    return tidy(self, is_sound(self) ? self->guest->code.bs.beam(self->half, user, number)
                                     : bt_beam_wide(0));
}

static void bs_absorb(void *half, unsigned user, bt_feedback feedback, const bt_measurement *uplink)
{
    const guest_half *self = half;
    if (is_sound(self))
        self->guest->code.bs.absorb(self->half, user, feedback, uplink);
}

static bt_outcome bs_outcome(const void *half, unsigned user)
{
    const guest_half *self = half;
    return is_sound(self) ? check_outcome(self, self->guest->code.bs.outcome(self->half, user))
                          : no_outcome(self);
}

static void bs_redirect(void *half, unsigned user, unsigned entry)
{
    const guest_half *self = half;
    if (is_sound(self) && self->guest->code.bs.redirect)
        self->guest->code.bs.redirect(self->half, user, entry);
}

static void *ue_create(const bt_scheme_config *config, unsigned user, bt_error *error)
{
    return create(config, (int)user, error);
}

static void ue_begin(void *half)
{
    const guest_half *self = half;
    if (is_sound(self) && self->guest->code.ue.begin)
        self->guest->code.ue.begin(self->half);
}

static unsigned ue_prepare(void *half, const bt_round *on_air)
{
    const guest_half *self = half;
    const bt_ue_half *code = &self->guest->code.ue;
    if (!is_sound(self) || on_air->notice_bytes < COUNT_BYTES)
        return 0;
    bt_round round = *on_air;
    round.notice_bytes -= COUNT_BYTES;
    const unsigned planned =
        round.notice[round.notice_bytes] << 8 | round.notice[round.notice_bytes + 1];
    memset(round.notice + round.notice_bytes, 0, COUNT_BYTES);
    const unsigned beams = code->prepare(self->half, &round);
    if (beams > 0 && (beams != planned || beams > round.slots))
        reject(self, "it has %u beams for round %u, and the BS half planned %u", beams, round.index,
               planned);
    for (unsigned number = 0; number < beams && is_sound(self); number++) {
        const bt_beam beam = code->beam(self->half, number);
        check_beam(self, round.index, number, &beam);
    }
    return is_sound(self) ? beams : 0;
}

static bt_beam ue_beam(const void *half, unsigned number)
{
    const guest_half *self = half;
    return tidy(self,
                is_sound(self) ? self->guest->code.ue.beam(self->half, number) : bt_beam_wide(0));
}

static bt_feedback ue_decide(void *half, const bt_measurement *downlink)
{
    const guest_half *self = half;
    const bt_feedback feedback =
        is_sound(self) ? self->guest->code.ue.decide(self->half, downlink) : bt_feedback_of(0);
    return is_sound(self) ? feedback : bt_feedback_of(0);
}

static void ue_commit(void *half)
{
    const guest_half *self = half;
    if (is_sound(self) && self->guest->code.ue.commit)
        self->guest->code.ue.commit(self->half);
}

static bt_outcome ue_outcome(const void *half)
{
    const guest_half *self = half;
    return is_sound(self) ? check_outcome(self, self->guest->code.ue.outcome(self->half))
                          : no_outcome(self);
}

static bt_outcome ue_foresee(const void *half)
{
    const guest_half *self = half;
    return is_sound(self) ? check_outcome(self, self->guest->code.ue.foresee(self->half))
                          : no_outcome(self);
}

static bt_expectation ue_expectation(const void *half)
{
    const guest_half *self = half;
    return is_sound(self) && self->guest->code.ue.expectation
               ? self->guest->code.ue.expectation(self->half)
               : (bt_expectation){{NAN, NAN}};
}

static void ue_redirect(void *half, unsigned entry)
{
    const guest_half *self = half;
    if (is_sound(self) && self->guest->code.ue.redirect)
        self->guest->code.ue.redirect(self->half, entry);
}

bool bt_code_check_name(const char *name, bt_error *error)
{
    static const char allowed[] =
        "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_";
    return (*name && !name[strspn(name, allowed)] && strlen(name) < BT_CODE_NAME_BYTES) ||
           bt_refuse(error, "the name \"%.80s\" must have 1 to %d letters, digits, - and _", name,
                     BT_CODE_NAME_BYTES - 1);
}

bool bt_guest_check(const beamtrain_scheme *code, bt_error *error)
{
    if (code->version != BEAMTRAIN_SCHEME_VERSION)
        return bt_refuse(error, "the scheme's version is %u, and this release runs version %d",
                         code->version, BEAMTRAIN_SCHEME_VERSION);
    const bt_bs_half *bs = &code->bs;
    const bt_ue_half *ue = &code->ue;
    if (!bs->create || !bs->plan || !bs->beam || !bs->absorb || !bs->outcome)
        return bt_refuse(error, "the BS half needs create, plan, beam, absorb and outcome");
    return (ue->create && ue->prepare && ue->beam && ue->decide && ue->outcome) ||
           bt_refuse(error, "the UE half needs create, prepare, beam, decide and outcome");
}

void bt_guest_init(bt_guest *guest, const char *name, const beamtrain_scheme *code, void *source)
{
    static const bt_bs_half bs = {bs_create, bs_begin,   bs_plan,    bs_beam,
                                  bs_absorb, bs_outcome, bs_redirect};
    *guest = (bt_guest){.scheme = {guest->name, &bs, &guest->ue, guest,
                                   .needs = BT_NEEDS_OWN_WEIGHTS, .listed = &guest->scheme},
                        .code = *code,
                        .ue = {ue_create, ue_begin, ue_prepare, ue_beam, ue_decide, ue_commit,
                               ue_outcome, ue_expectation, code->ue.foresee ? ue_foresee : NULL,
                               ue_redirect},
                        .source = source};
    snprintf(guest->name, sizeof guest->name, "%s", name);
}
