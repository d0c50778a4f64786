#include "code/host.h"

#include "code/call.h"
#include "code/guest.h"

#include <errno.h>
#include <math.h>
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <string.h>
#include <unistd.h>

typedef struct {
    const bt_hosted *code;
    bt_call_kind role; /* the call that made its object */
    void *object;
    beamtrain_setup setup;
    bt_scheme_config config;
    bt_error failure;
    bt_bytes in;
    bt_bytes out;
} servant;

static void add_beam(servant *self, bt_beam beam, size_t elements)
{
    const size_t size = elements * sizeof(bt_complex);
    char *room = bt_bytes_extend(&self->out, sizeof beam + size);
    if (!room) {
        bt_error_set(&self->failure, BEAMTRAIN_BAD_INPUT, "its beams take too much memory");
        return;
    }
    memcpy(room, &beam, sizeof beam);
    if (beam.kind == BEAMTRAIN_BEAM_CODEWORD && beam.codeword)
        memcpy(room + sizeof beam, beam.codeword, size);
    else
        memset(room + sizeof beam, 0, size);
}

static void plan_round(servant *self, bt_code_call *call)
{
    const bt_bs_half *half = &self->code->scheme->bs;
    const bt_plan *plan = &call->plan;
    call->yes = half->plan(self->object, call->users, &call->plan);
    if (!call->yes || bt_plan_flaw(plan, call->users))
        return;
    BT_FOR_EACH_USER (user, plan->round.uplink ? plan->round.users : 1)
        for (unsigned number = 0; number < plan->bs_beams; number++)
            add_beam(self, half->beam(self->object, user, number), self->setup.bs.elements);
}

static void answer_at_bs(servant *self, bt_code_call *call, const bt_measurement *heard)
{
    const bt_bs_half *half = &self->code->scheme->bs;
    if (call->kind == BT_CALL_BEGIN && half->begin)
        half->begin(self->object);
    if (call->kind == BT_CALL_PLAN)
        plan_round(self, call);
    if (call->kind == BT_CALL_ABSORB)
        half->absorb(self->object, call->user, call->feedback, heard);
    if (call->kind == BT_CALL_OUTCOME)
        call->outcome = half->outcome(self->object, call->user);
    if (call->kind == BT_CALL_REDIRECT && half->redirect)
        half->redirect(self->object, call->user, call->number);
    if (call->kind == BT_CALL_CLOSE && half->destroy)
        half->destroy(self->object);
}

static void prepare_round(servant *self, bt_code_call *call)
{
    const bt_ue_half *half = &self->code->scheme->ue;
    call->number = half->prepare(self->object, &call->plan.round);
    for (unsigned number = 0; number < call->number && call->number <= call->plan.round.slots;
         number++)
        add_beam(self, half->beam(self->object, number), self->setup.ue.elements);
}

static void answer_at_ue(servant *self, bt_code_call *call, const bt_measurement *heard)
{
    const bt_ue_half *half = &self->code->scheme->ue;
    if (call->kind == BT_CALL_BEGIN && half->begin)
        half->begin(self->object);
    if (call->kind == BT_CALL_PREPARE)
        prepare_round(self, call);
    if (call->kind == BT_CALL_DECIDE)
        call->feedback = half->decide(self->object, heard);
    if (call->kind == BT_CALL_COMMIT && half->commit)
        half->commit(self->object);
    if (call->kind == BT_CALL_OUTCOME || call->kind == BT_CALL_FORESEE)
        call->outcome =
            (call->kind == BT_CALL_FORESEE && half->foresee ? half->foresee
                                                            : half->outcome)(self->object);
    if (call->kind == BT_CALL_EXPECTATION)
        call->expectation =
            half->expectation ? half->expectation(self->object) : (bt_expectation){{NAN, NAN}};
    if (call->kind == BT_CALL_REDIRECT && half->redirect)
        half->redirect(self->object, call->number);
    if (call->kind == BT_CALL_CLOSE && half->destroy)
        half->destroy(self->object);
}

static void create(servant *self, const bt_code_call *call)
{
    const bt_hosted *code = self->code;
    bt_error cause = {BEAMTRAIN_BAD_INPUT, "it could not be created"};
    self->role = call->kind;
    if (call->kind == BT_CALL_OPEN_ARRAY && code->array) {
        self->object = code->array->open(code->array->source, self->in.bytes, &cause);
    } else if (call->kind != BT_CALL_OPEN_ARRAY && code->scheme) {
        memcpy(&self->setup, self->in.bytes, sizeof self->setup);
        self->setup.failure = &self->failure;
        self->config.setup = &self->setup;
        self->object = call->kind == BT_CALL_CREATE_BS
                           ? code->scheme->bs.create(&self->config, &cause)
                           : code->scheme->ue.create(&self->config, call->user, &cause);
    }
    if (!self->object)
        bt_error_set(&self->failure, cause.status ? cause.status : BEAMTRAIN_BAD_INPUT, "%s",
                     cause.message);
}

static void answer(servant *self, bt_code_call *call)
{
    const bt_measurement measured = {self->in.bytes, call->value, call->number};
    const bt_measurement *heard = call->size > 0 ? &measured : NULL;
    const bool has_half = self->object && self->code->scheme;
    if (!self->object && call->kind != BT_CALL_CLOSE)
        create(self, call);
    else if (has_half && self->role == BT_CALL_CREATE_BS)
        answer_at_bs(self, call, heard);
    else if (has_half && self->role == BT_CALL_CREATE_UE)
        answer_at_ue(self, call, heard);
    else if (call->kind == BT_CALL_SET_BEAM)
        self->code->array->set_beam(self->object, self->in.bytes, call->yes, &call->value,
                                    &self->failure);
    else
        bt_free(self->object);
}

/* Code that is stuck would otherwise outlive a station that was killed. */
static void *end_after_hang_up(void *socket)
{
    const unsigned grace_s = 2;
    while (poll(&(struct pollfd){*(const int *)socket, POLLRDHUP}, 1, -1) < 1)
        continue;
    sleep(grace_s);
    kill(getpid(), SIGKILL);
    return NULL;
}

static void serve_object(const bt_hosted *code, int socket)
{
    static servant self;
    static int watched;
    self.code = code;
    watched = socket;
    pthread_t watcher;
    pthread_create(&watcher, NULL, end_after_hang_up, &watched);
    bt_code_call call = {BT_CALL_FORK, .number = getpid()};
    while (bt_call_send(socket, &call, self.out.bytes, -1) && call.kind != BT_CALL_CLOSE &&
           bt_call_receive(socket, &call, &self.in, NULL)) {
        self.out.size = 0;
        self.failure.status = BEAMTRAIN_OK;
        answer(&self, &call);
        call.error = self.failure;
        call.size = self.out.size;
    }
    if (call.kind != BT_CALL_CLOSE)
        answer(&self, &(bt_code_call){BT_CALL_CLOSE});
}

void bt_host_serve(const bt_hosted *code)
{
    bt_code_call call = {BT_CALL_HELLO, .error = code->refusal};
    if (code->scheme && call.error.status == BEAMTRAIN_OK &&
        bt_guest_check(code->scheme, &call.error))
        call.number = BT_OFFERS_SCHEME | (code->scheme->ue.foresee ? BT_OFFERS_FORESIGHT : 0);
    call.number |= code->array ? BT_OFFERS_ARRAY : 0;
    bt_call_send(BT_HOST_DESCRIPTOR, &call, NULL, -1);
    signal(SIGCHLD, SIG_IGN); /* so that they need no waiting for */
    static bt_bytes none;
    for (int socket = -1; bt_call_receive(BT_HOST_DESCRIPTOR, &call, &none, &socket);
         close(socket)) {
        const pid_t child = code->fork();
        if (child == 0) {
            close(BT_HOST_DESCRIPTOR);
            signal(SIGCHLD, SIG_DFL);
            serve_object(code, socket);
            return;
        }
        if (child < 0) {
            bt_error_set(&call.error, BEAMTRAIN_FAILED, "no process for it: %s", strerror(errno));
            bt_call_send(socket, &call, NULL, -1);
        }
    }
}
