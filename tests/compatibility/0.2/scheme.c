/* The scheme of scheme.py as a plug-in:
 *
 *     cc -shared -fPIC scheme.c -o scheme.so $(pkg-config --cflags --libs beamtrain) -lm
 */
#include <beamtrain/scheme.h>

#include <complex.h>
#include <math.h>
#include <stdlib.h>

enum { ANGLES = 512, ANGLE_BITS = 9, MAX_PROBES = 33 };

typedef struct {
    unsigned count;
    beamtrain_complex beams[MAX_PROBES][BEAMTRAIN_MAX_ANTENNAS];
    double patterns[MAX_PROBES][ANGLES];
} probes;

typedef struct {
    probes ue;
    probes bs;
    unsigned number;                    /* of the round */
    unsigned best[BEAMTRAIN_MAX_USERS]; /* at a UE by round, and at the BS by user */
} half;

static beamtrain_direction direction(unsigned angle)
{
    return (beamtrain_direction){.theta = (angle + 0.5) / (ANGLES / 2.0) - 1};
}

static double complex wave(const beamtrain_array *array, unsigned element, unsigned angle)
{
    return cexp(2 * acos(-1) * I * array->x[element] * direction(angle).theta);
}

/* Each part of the array points its own way. Both ends draw the same numbers. */
static void draw(const beamtrain_array *array, probes *made)
{
    const unsigned elements = array->elements, parts = (unsigned)lround(sqrt(elements / 2.0));
    uint64_t state = 1;
    made->count = 3 * ((unsigned)log2(elements) + 1);
    for (unsigned beam = 0; beam < made->count; beam++) {
        for (unsigned n = 0; n < elements; n++) {
            if (n == 0 || n * parts / elements != (n - 1) * parts / elements)
                state = state * 48271 % INT32_MAX;
            made->beams[beam][n] = (beamtrain_complex)wave(array, n, state % ANGLES);
        }
        for (unsigned angle = 0; angle < ANGLES; angle++) {
            double complex sum = 0;
            for (unsigned n = 0; n < elements; n++)
                sum += conjf(made->beams[beam][n]) * wave(array, n, angle);
            made->patterns[beam][angle] = cabs(sum);
        }
    }
}

static void *create_bs(const beamtrain_scheme_config *config, beamtrain_error *error)
{
    half *self = calloc(1, sizeof *self);
    if (!self) {
        *error = (beamtrain_error){BEAMTRAIN_FAILED, "out of memory"};
        return NULL;
    }
    draw(&beamtrain_scheme_setup(config)->ue, &self->ue);
    draw(&beamtrain_scheme_setup(config)->bs, &self->bs);
    return self;
}

static void *create_ue(const beamtrain_scheme_config *config, unsigned user, beamtrain_error *error)
{
    (void)user;
    return create_bs(config, error);
}

static void begin(void *own)
{
    ((half *)own)->number = 0;
}

/* The UEs search under the wide beam, and then listen to the BS's probes. */
static bool plan(void *own, beamtrain_users present, beamtrain_plan *next)
{
    half *self = own;
    const unsigned number = self->number++;
    next->bs_beams = number == 0 ? 1 : self->bs.count;
    next->ue_beams = number == 0 ? self->ue.count : 1;
    next->round = (beamtrain_round){.index = number,
                                    .users = present,
                                    .slots = next->bs_beams * next->ue_beams,
                                    .slot_length = 1,
                                    .feedback_bits = number == 0 ? 0 : ANGLE_BITS};
    return number < 2;
}

static beamtrain_beam bs_beam(const void *own, unsigned user, unsigned beam)
{
    (void)user;
    const half *self = own;
    if (self->number == 1)
        return (beamtrain_beam){.kind = BEAMTRAIN_BEAM_WIDE};
    return (beamtrain_beam){.kind = BEAMTRAIN_BEAM_CODEWORD, .codeword = self->bs.beams[beam]};
}

static void absorb(void *own, unsigned user, beamtrain_feedback feedback,
                   const beamtrain_measurement *uplink)
{
    (void)uplink;
    ((half *)own)->best[user] = feedback.words[0];
}

static beamtrain_outcome bs_outcome(const void *own, unsigned user)
{
    return (beamtrain_outcome){
        .direction = direction(((const half *)own)->best[user]), .confidence = NAN, .snr_db = NAN};
}

static unsigned prepare(void *own, const beamtrain_round *round)
{
    half *self = own;
    self->number = round->index;
    if (round->uplink || round->index > 1 ||
        round->slots != (round->index ? &self->bs : &self->ue)->count)
        return 0;
    return round->index == 0 ? self->ue.count : 1;
}

static beamtrain_beam ue_beam(const void *own, unsigned beam)
{
    const half *self = own;
    if (self->number == 1)
        return (beamtrain_beam){.kind = BEAMTRAIN_BEAM_PENCIL,
                                .direction = direction(self->best[0])};
    return (beamtrain_beam){.kind = BEAMTRAIN_BEAM_CODEWORD, .codeword = self->ue.beams[beam]};
}

static beamtrain_feedback decide(void *own, const beamtrain_measurement *heard)
{
    half *self = own;
    const probes *tried = self->number == 0 ? &self->ue : &self->bs;
    double highest = -1;
    for (unsigned angle = 0; angle < ANGLES; angle++) {
        double match = 0, energy = 0;
        for (unsigned beam = 0; beam < tried->count; beam++) {
            match += cabsf(heard->gains[beam]) * tried->patterns[beam][angle];
            energy += tried->patterns[beam][angle] * tried->patterns[beam][angle];
        }
        if (match / sqrt(energy) > highest) {
            highest = match / sqrt(energy);
            self->best[self->number] = angle;
        }
    }
    return (beamtrain_feedback){{self->best[self->number]}};
}

static beamtrain_outcome ue_outcome(const void *own)
{
    return bs_outcome(own, 0);
}

const beamtrain_scheme beamtrain_plugin = {
    BEAMTRAIN_SCHEME_VERSION,
    {.create = create_bs,
     .begin = begin,
     .plan = plan,
     .beam = bs_beam,
     .absorb = absorb,
     .outcome = bs_outcome,
     .destroy = free},
    {.create = create_ue,
     .prepare = prepare,
     .beam = ue_beam,
     .decide = decide,
     .outcome = ue_outcome,
     .destroy = free},
};
