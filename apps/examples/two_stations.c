/* A BS and a UE that train across one path, on radios that this program makes up:
 * two_stations TESTBED, for a testbed of one user with rows at half a wavelength. */
#include <beamtrain/station.h>

#include <complex.h>
#include <math.h>
#include <stdio.h>

enum { RING = 1 << 20, BLOCK = 256, LAST_TICK = 1 << 24 };

/* What is due at each tick, a ring's length ahead at most. */
typedef struct {
    const char *name;
    double angle_deg; /* of the path */
    beamtrain_complex sent[RING];
    beamtrain_complex new_gain[RING]; /* 0 where the beam stays */
    beamtrain_complex gain;           /* of the array towards the path */
} radio;

static void transmit(void *context, int64_t tick, const beamtrain_complex *samples, size_t n,
                     bool ends_burst)
{
    (void)ends_burst;
    for (size_t i = 0; i < n; i++)
        ((radio *)context)->sent[(tick + i) % RING] += samples[i];
}

static bool steer(void *context, const beamtrain_switch *change)
{
    radio *self = context;
    const double pi = acos(-1), theta = sin(self->angle_deg * pi / 180);
    double complex gain = 1e-9;
    for (size_t n = 0; n < change->elements; n++)
        gain += change->weights[n] * cexp(I * pi * (double)n * theta) / (double)change->elements;
    *(change->tick == BEAMTRAIN_AT_ONCE ? &self->gain : &self->new_gain[change->tick % RING]) =
        gain;
    return true;
}

static void report(void *context, const beamtrain_report *found)
{
    printf("%s: %s, BS %.1f deg, UE %.1f deg\n", ((radio *)context)->name, found->status,
           found->bs_angle_deg, found->ue_angle_deg);
}

static float noise(void)
{
    static uint64_t state = 1;
    state = state * 48271 % INT32_MAX;
    return 2e-3F * ((float)state / (float)INT32_MAX - 0.5F);
}

static void propagate(radio *radios, int64_t tick, beamtrain_complex heard[2][BLOCK])
{
    for (size_t i = 0, at = tick % RING; i < BLOCK; i++, at++) {
        for (radio *end = radios; end < radios + 2; end++)
            end->gain = end->new_gain[at] != 0 ? end->new_gain[at] : end->gain;
        for (size_t end = 0; end < 2; end++) {
            heard[1 - end][i] =
                radios[0].gain * radios[1].gain * radios[end].sent[at] + noise() + I * noise();
            radios[end].sent[at] = radios[end].new_gain[at] = 0;
        }
    }
}

int main(int argc, char **argv)
{
    static radio radios[2];
    beamtrain_error error = {BEAMTRAIN_OK, ""};
    beamtrain_testbed *testbed = beamtrain_testbed_load(argc > 1 ? argv[1] : NULL, &error);
    beamtrain_station *stations[2] = {NULL};
    for (size_t end = 0; testbed && end < 2; end++) {
        radios[end].name = end ? "ue0" : "bs";
        radios[end].angle_deg = end ? -35 : 20;
        const beamtrain_station_config config = {.station = radios[end].name,
                                                 .trainings = 1,
                                                 .context = &radios[end],
                                                 .transmit = transmit,
                                                 .steer = steer,
                                                 .report = report};
        stations[end] = beamtrain_station_create(testbed, &config, &error);
    }
    for (int64_t tick = 0;
         error.status == BEAMTRAIN_OK && tick < LAST_TICK && !beamtrain_station_done(stations[0]);
         tick += BLOCK) {
        beamtrain_complex heard[2][BLOCK];
        propagate(radios, tick, heard);
        for (size_t end = 0; end < 2; end++)
            beamtrain_station_process(stations[end], tick, heard[end], BLOCK, &error);
    }
    beamtrain_station_destroy(stations[0]);
    beamtrain_station_destroy(stations[1]);
    beamtrain_testbed_destroy(testbed);
    if (error.status != BEAMTRAIN_OK)
        fprintf(stderr, "%s\n", error.message);
    return error.status;
}
