#include "code/proxy.h"

#include "code/guest.h"

#include <string.h>

typedef struct {
    bt_process *process;
    bt_error *failure;
    size_t elements;
    bt_plan plan; /* of the round under way */
    bt_bytes beams;
} proxy;

static void finish(void *object)
{
    bt_free(((proxy *)object)->beams.bytes);
}

static proxy *start(bt_code_source *source, bool in_real_time, bt_code_call first,
                    const void *bytes, bt_error *error)
{
    BT_SCOPED proxy *self = bt_allocate(1, sizeof *self, error);
    if (!self)
        return NULL;
    bt_on_free(self, finish);
    pthread_mutex_lock(&source->lock);
    self->process = bt_adopt(self, bt_host_fork(source->host, in_real_time, error));
    pthread_mutex_unlock(&source->lock);
    return self->process && bt_process_call(self->process, &first, bytes, NULL, error)
               ? bt_keep(&self)
               : NULL;
}

static void *create(const bt_scheme_config *config, bt_call_kind kind, unsigned user,
                    bt_error *error)
{
    const beamtrain_setup *setup = config->setup;
    proxy *self = start(((const bt_guest *)config->scheme->own)->source, config->in_real_time,
                        (bt_code_call){kind, user, .size = sizeof *setup}, setup, error);
    if (self) {
        self->failure = setup->failure;
        self->elements = kind == BT_CALL_CREATE_BS ? setup->bs.elements : setup->ue.elements;
    }
    return self;
}

/* After a failure, the reply is all zeros. */
static bt_code_call ask(const void *half, bt_code_call call, const void *bytes, bt_bytes *reply)
{
    const proxy *self = half;
    return bt_process_call(self->process, &call, bytes, reply, self->failure) ? call
                                                                              : (bt_code_call){0};
}

static bt_code_call ask_about(const proxy *self, bt_code_call call, const bt_measurement *heard)
{
    if (heard) {
        call.size = self->plan.round.slots * sizeof *heard->gains;
        call.value = heard->noise_power;
        call.number = heard->coherent_slots;
    }
    return ask(self, call, heard ? heard->gains : NULL, NULL);
}

static bt_beam beam_at(const proxy *self, size_t place)
{
    const size_t stride = sizeof(bt_beam) + self->elements * sizeof(bt_complex);
    bt_beam beam = {BEAMTRAIN_BEAM_CODEWORD};
    if ((place + 1) * stride > self->beams.size)
        return beam;
    const char *stored = (const char *)self->beams.bytes + place * stride;
    memcpy(&beam, stored, sizeof beam);
    beam.codeword = (const void *)(stored + sizeof beam);
    return beam;
}

static void *bs_create(const bt_scheme_config *config, bt_error *error)
{
    return create(config, BT_CALL_CREATE_BS, 0, error);
}

static void begin(void *half)
{
    ask(half, (bt_code_call){BT_CALL_BEGIN}, NULL, NULL);
}

static bool bs_plan(void *half, bt_users present, bt_plan *plan)
{
    proxy *self = half;
    const bt_code_call reply =
        ask(self, (bt_code_call){BT_CALL_PLAN, .users = present}, NULL, &self->beams);
    *plan = self->plan = reply.plan;
    return reply.yes;
}

static bt_beam bs_beam(const void *half, unsigned user, unsigned number)
{
    const bt_plan *plan = &((const proxy *)half)->plan;
    const size_t place = plan->round.uplink ? bt_place_of_user(plan->round.users, user) : 0;
    return beam_at(half, place * plan->bs_beams + number);
}

static void bs_absorb(void *half, unsigned user, bt_feedback feedback, const bt_measurement *uplink)
{
    ask_about(half, (bt_code_call){BT_CALL_ABSORB, user, .feedback = feedback}, uplink);
}

static bt_outcome bs_outcome(const void *half, unsigned user)
{
    return ask(half, (bt_code_call){BT_CALL_OUTCOME, user}, NULL, NULL).outcome;
}

static void bs_redirect(void *half, unsigned user, unsigned entry)
{
    ask(half, (bt_code_call){BT_CALL_REDIRECT, user, entry}, NULL, NULL);
}

static void *ue_create(const bt_scheme_config *config, unsigned user, bt_error *error)
{
    return create(config, BT_CALL_CREATE_UE, user, error);
}

static unsigned ue_prepare(void *half, const bt_round *round)
{
    proxy *self = half;
    self->plan.round = *round;
    return ask(self, (bt_code_call){BT_CALL_PREPARE, .plan = self->plan}, NULL, &self->beams)
        .number;
}

static bt_beam ue_beam(const void *half, unsigned number)
{
    return beam_at(half, number);
}

static bt_feedback ue_decide(void *half, const bt_measurement *downlink)
{
    return ask_about(half, (bt_code_call){BT_CALL_DECIDE}, downlink).feedback;
}

static void ue_commit(void *half)
{
    ask(half, (bt_code_call){BT_CALL_COMMIT}, NULL, NULL);
}

static bt_outcome ue_outcome(const void *half)
{
    return bs_outcome(half, 0);
}

static bt_expectation ue_expectation(const void *half)
{
    return ask(half, (bt_code_call){BT_CALL_EXPECTATION}, NULL, NULL).expectation;
}

static bt_outcome ue_foresee(const void *half)
{
    return ask(half, (bt_code_call){BT_CALL_FORESEE}, NULL, NULL).outcome;
}

static void ue_redirect(void *half, unsigned entry)
{
    bs_redirect(half, 0, entry);
}

beamtrain_scheme bt_proxy_scheme(unsigned offers)
{
    return (beamtrain_scheme){
        BEAMTRAIN_SCHEME_VERSION,
        {bs_create, begin, bs_plan, bs_beam, bs_absorb, bs_outcome, bs_redirect, bt_free},
        {ue_create, begin, ue_prepare, ue_beam, ue_decide, ue_commit, ue_outcome, ue_expectation,
         offers & BT_OFFERS_FORESIGHT ? ue_foresee : NULL, ue_redirect, bt_free}};
}

static void *open_array(void *source, const bt_array_terms *terms, bt_error *error)
{
    proxy *self = start(source, true, (bt_code_call){BT_CALL_OPEN_ARRAY, .size = sizeof *terms},
                        terms, error);
    if (self)
        self->elements = terms->elements;
    return self;
}

static bool set_beam(void *array, const bt_complex *weights, bool transmit, double *took_s,
                     bt_error *error)
{
    const proxy *self = array;
    bt_code_call call = {BT_CALL_SET_BEAM, .yes = transmit,
                         .size = self->elements * sizeof *weights};
    const bool done = bt_process_call(self->process, &call, weights, NULL, error);
    *took_s = call.value;
    return done;
}

bt_array_code bt_proxy_array(bt_code_source *source)
{
    return (bt_array_code){open_array, set_beam, source};
}
