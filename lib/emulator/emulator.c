#include "emulator/emulator.h"

#include "array/loaded.h"
#include "base/vector.h"
#include "emulator/fault_injection.h"

#include <string.h>

/* Receivers run this far behind the transmitters, so that interpolation can look ahead. */
enum {
    RECEIVE_LAG = BT_INTERPOLATION_REACH + 4,
    MAX_STEP_SAMPLES = 1 << 15,
    MAX_DELAY_SAMPLES = 4096,
    MAX_FILTER_SAMPLES = 512, /* to send and to receive, together */
    MAX_SPEED = 2             /* of a radio whose rate was rounded */
};

/* Of full scale. */
static const double dc_offset = 0.003;
static const double transmit_leakage = 0.02;
static const double strongest_signal = 0.2;
static const double strongest_noise = 0.05;

typedef struct {
    bt_radio radio;
    bt_propagation *links[BT_MAX_CHAINS]; /* to each of the BS's chains */
    bt_random noise;
    bt_complex dc;
    bt_converter converter;
    bt_fault_injection injection;
} emulated_station;

struct bt_emulator {
    bt_emulator_config config;
    bt_testbed testbed;
    unsigned users;
    size_t chains; /* of the BS */
    double sample_rate_hz;
    size_t longest_step;
    size_t step_samples; /* of the last */
    double time;
    size_t scene_step;
    double path_scale;
    double noise_power;
    bt_path *paths;
    const bt_aperture *apertures;
    bt_complex *received;
    emulated_station stations[BT_MAX_STATIONS];
};

/* Streams that the scene does not use. */
static bt_random random_stream(const bt_emulator_config *config, unsigned station, unsigned purpose)
{
    bt_random trial = bt_random_stream(~config->seed, config->trial);
    return bt_random_stream(bt_random_bits(&trial), (uint64_t)station << 8 | purpose);
}

/* The first four users take the corners of the range, so that every run meets the worst case. */
static double offset_share(unsigned station, unsigned which, bt_random *random)
{
    static const int corners[4][2] = {{1, 1}, {-1, -1}, {1, -1}, {-1, 1}};
    if (station == 0)
        return 0;
    return station <= BT_COUNT(corners) ? corners[station - 1][which]
                                        : bt_random_uniform(random, -1, 1);
}

static bt_clock station_clock(const bt_emulator_config *config, unsigned station)
{
    bt_random random = random_stream(config, station, 0);
    const double uptime_s = bt_random_uniform(&random, 1, 100);
    return (bt_clock){uptime_s * config->testbed->cell.sample_rate_hz,
                      1 + 1e-6 * config->ppm * offset_share(station, 0, &random)};
}

static size_t step_at(const bt_scene *scene, size_t step, double time_s)
{
    while (step + 1 < bt_scene_steps(scene) && bt_scene_step_time_s(scene, step + 1) <= time_s)
        step++;
    return step;
}

double bt_emulator_bs_start_s(const bt_emulator_config *config)
{
    return station_clock(config, 0).start_tick / config->testbed->cell.sample_rate_hz;
}

size_t bt_emulator_scene_step(const bt_emulator_config *config, double bs_time_s)
{
    return step_at(config->scene, 0, bs_time_s - bt_emulator_bs_start_s(config));
}

bool bt_emulator_element_responses(const bt_emulator_config *config, unsigned station,
                                   bt_calibration *truth, bt_error *error)
{
    const bt_side side = station ? BT_UE : BT_BS;
    const bt_element_errors *errors = &config->element_errors[side];
    bt_random random = random_stream(config, station, 3);
    const bt_array_config *array = bt_testbed_array(config->testbed, station);
    const bt_calibration *given = errors->responses;
    bt_calibration filed;
    if (!given && !errors->random_phases && !errors->patterns && *array->calibration &&
        config->testbed->listed) {
        if (!bt_calibration_load(array->calibration, &filed, error))
            return false;
        given = &filed;
    }
    *truth = (bt_calibration){array->antennas};
    for (unsigned n = 0; n < truth->elements; n++) {
        truth->responses[n] = !given ? 1 : n < given->elements ? given->responses[n] : 0;
        if (errors->random_phases)
            truth->responses[n] *= bt_phasor(bt_random_uniform(&random, 0, 2 * M_PI));
    }
    return true;
}

/* UEs with the same equipment share them. */
static const bt_patterns *true_patterns(const bt_emulator_config *config, unsigned station,
                                        bt_aperture *apertures, bt_error *error)
{
    const bt_array_config *array = bt_testbed_array(config->testbed, station);
    const char *given = config->element_errors[station ? BT_UE : BT_BS].patterns;
    const bool is_meant =
        given && (array->antennas > 1 || station == 0 || config->testbed->settings.n_own == 0);
    const char *path = is_meant ? given : array->patterns;
    for (unsigned other = 1; other < station; other++)
        if (bt_testbed_array(config->testbed, other) == array)
            return apertures[other].patterns;
    return *path ? bt_adopt(apertures, bt_array_patterns_load(array, path, error)) : NULL;
}

bt_aperture *bt_emulator_apertures(const bt_emulator_config *config, bt_error *error)
{
    const unsigned users = config->testbed->cell.users;
    BT_SCOPED bt_aperture *apertures = bt_allocate(1 + users, sizeof *apertures, error);
    for (unsigned station = 0; apertures && bt_is_whole(apertures) && station <= users; station++) {
        bt_calibration truth;
        if (!bt_emulator_element_responses(config, station, &truth, error))
            return NULL;
        bt_aperture_init(&apertures[station], bt_testbed_array(config->testbed, station), &truth,
                         true_patterns(config, station, apertures, error),
                         config->element_errors[station ? BT_UE : BT_BS].elevation_deg);
    }
    return bt_keep(&apertures);
}

static bt_channel draw(bt_emulator *emulator, size_t step, unsigned user)
{
    const bt_emulator_config *config = &emulator->config;
    return bt_scene_draw(config->scene, config->seed, config->trial, step, user, emulator->paths);
}

static void set_scene_step(bt_emulator *emulator, size_t step)
{
    emulator->scene_step = step;
    for (unsigned user = 0; user < emulator->users; user++) {
        const bt_channel channel = draw(emulator, step, user);
        for (size_t chain = 0; chain < emulator->chains; chain++)
            bt_propagation_set_channel(emulator->stations[1 + user].links[chain], channel,
                                       emulator->path_scale, emulator->sample_rate_hz);
    }
}

static bool find_longest_delay(bt_emulator *emulator, size_t *samples, bt_error *error)
{
    double longest = 0;
    for (size_t step = 0; step < bt_scene_steps(emulator->config.scene); step++) {
        for (unsigned user = 0; user < emulator->users; user++) {
            const bt_channel channel = draw(emulator, step, user);
            for (size_t i = 0; i < channel.count; i++) {
                const double delay = channel.paths[i].delay_s * emulator->sample_rate_hz;
                if (!(delay >= 0 && delay <= MAX_DELAY_SAMPLES))
                    return bt_refuse(
                        error,
                        "user %u has a path delayed by %g samples; the emulator takes 0 to %d",
                        user, delay, MAX_DELAY_SAMPLES);
                longest = fmax(longest, delay);
            }
        }
    }
    *samples = (size_t)ceil(longest);
    return true;
}

/* As an operator would set the receive gain: the best beams and the noise both fit the converter.
 */
static void set_levels(bt_emulator *emulator)
{
    const bt_testbed *testbed = emulator->config.testbed;
    double array_gain = 0;
    for (unsigned station = 1; station <= emulator->users; station++)
        array_gain = fmax(array_gain, bt_aperture_peak(&emulator->apertures[station]));
    array_gain *= bt_aperture_peak(&emulator->apertures[0]);
    const double sample_snr = bt_from_db(emulator->config.snr_db) / testbed->cell.slot_samples;
    const double signal =
        fmin(strongest_signal / sqrt(array_gain), strongest_noise * sqrt(sample_snr));
    emulator->path_scale = signal / testbed->policy.amplitude;
    emulator->noise_power = signal * signal / sample_snr;
}

/* A lone chain's phase would be lost in the carrier's. */
static void set_chains(bt_radio *radio, const bt_array_config *array, bt_random random)
{
    radio->chains = bt_array_chains(array);
    radio->architecture = array->architecture;
    for (size_t chain = 0; radio->chains > 1 && chain < radio->chains; chain++)
        for (bt_array_mode way = BT_RECEIVE; way <= BT_TRANSMIT; way++)
            radio->chain_phases[chain][way] = bt_random_uniform(&random, 0, 2 * M_PI);
}

static bool model_radio(const bt_emulator_config *config, unsigned station, double master_clock_hz,
                        bt_usrp_model *usrp, bt_error *error)
{
    const bt_equipment *end = bt_testbed_equipment(config->testbed, station);
    const bt_faults *faults = &config->faults[station];
    const bt_usrp_request request = {bt_radio_profile_name(end->radio), master_clock_hz,
                                     config->testbed->cell.sample_rate_hz,
                                     bt_array_chains(&end->array), end->queue_depth};
    if (!bt_usrp_model_of(&request, usrp, error))
        return false;
    usrp->tx_delay_samples *= faults->tx_delay_scale > 0 ? faults->tx_delay_scale : 1;
    usrp->rx_delay_samples *= faults->rx_delay_scale > 0 ? faults->rx_delay_scale : 1;
    return usrp->sample_rate_hz < MAX_SPEED * request.sample_rate_hz ||
           bt_refuse(error, "air.sample_rate_hz is %.0f, and the %s runs no slower than %.0f",
                     request.sample_rate_hz, usrp->board, usrp->sample_rate_hz);
}

bool bt_emulator_open_radio(bt_emulator *emulator, unsigned station, double master_clock_hz,
                            bt_error *error)
{
    bt_radio *radio = &emulator->stations[station].radio;
    bt_usrp_model usrp;
    if (!model_radio(&emulator->config, station, master_clock_hz, &usrp, error))
        return false;
    const double speed = radio->clock.speed * (usrp.sample_rate_hz / radio->usrp.sample_rate_hz);
    radio->clock.start_tick += emulator->time * (radio->clock.speed - speed);
    radio->clock.speed = speed;
    radio->usrp = usrp;
    radio->transmitter.lost_tail = lround(usrp.tx_delay_samples);
    bt_gpio_bank_set_clock(radio->bank, &radio->clock);
    bt_gpio_bank_open(radio->bank, &usrp);
    bt_transmitter_flush(&radio->transmitter);
    return true;
}

static bool add_converter(bt_emulator *emulator, unsigned index, bt_error *error)
{
    const bt_emulator_config *config = &emulator->config;
    emulated_station *station = &emulator->stations[index];
    bt_radio *radio = &station->radio;
    bt_random random = random_stream(config, index, 6);
    const bt_oscillator_config oscillator = {config->phase_noise, config->testbed->cell.carrier_hz,
                                             config->linewidth_hz, emulator->sample_rate_hz,
                                             bt_random_bits(&random)};
    station->converter = bt_converter_draw(config->flaws, radio->usrp.quantum, random);
    radio->transmitter.image = station->converter.tx_image;
    if (config->phase_noise == BT_PHASE_NOISE_NONE && config->linewidth_hz == 0)
        return true;
    radio->oscillator = bt_adopt(emulator, bt_oscillator_create(&oscillator, error));
    return radio->oscillator;
}

static bool has_level_shifter(const bt_equipment *end)
{
    return end->gpio_volts > 0 && end->gpio_volts < end->port_volts;
}

static bool add_station(bt_emulator *emulator, unsigned index, size_t longest_delay,
                        bt_error *error)
{
    const bt_emulator_config *config = &emulator->config;
    const bt_faults *faults = &config->faults[index];
    const bt_equipment *end = bt_testbed_equipment(config->testbed, index);
    const double per_us = emulator->sample_rate_hz * 1e-6;
    emulated_station *station = &emulator->stations[index];
    bt_radio *radio = &station->radio;

    station->noise = random_stream(config, index, 1);
    station->injection.random = random_stream(config, index, 5);
    station->dc = (float)dc_offset * bt_phasor(bt_random_uniform(&station->noise, 0, 2 * M_PI));
    radio->clock = station_clock(config, index);
    radio->usrp.sample_rate_hz = emulator->sample_rate_hz;
    radio->carrier_offset = config->cfo * offset_share(index, 1, &station->noise);
    radio->antennas = end->array.antennas;
    radio->aperture = emulator->apertures[index];
    set_chains(radio, &end->array, random_stream(config, index, 4));
    const bt_gpio_bank_config bank = {.array = bt_array_as_wired(&end->array),
                                      .clock = radio->clock,
                                      .sample_rate_hz = emulator->sample_rate_hz,
                                      .level_shifter = has_level_shifter(end),
                                      .write_time = end->write_us * per_us,
                                      .switch_time =
                                          (config->switch_us + faults->gpio_delay_us) * per_us,
                                      .settle_time = faults->settle_us * per_us,
                                      .host_delay = faults->slow_host_ms * 1e3 * per_us,
                                      .faults = *faults};
    radio->bank = bt_adopt(emulator, bt_gpio_bank_create(&bank, error));
    bool is_ideal = true;
    for (unsigned other = 0; other <= emulator->users; other++)
        is_ideal &= bt_testbed_equipment(config->testbed, other)->radio == 0;
    const size_t reach = emulator->longest_step + longest_delay + 4 * RECEIVE_LAG;
    const size_t memory = is_ideal ? reach : MAX_SPEED * (reach + MAX_FILTER_SAMPLES);
    if (!radio->bank ||
        !bt_transmitter_init(&radio->transmitter, emulator, radio->chains, memory,
                             bt_clock_next_sample(&radio->clock, 0),
                             random_stream(config, index, 2), error) ||
        !bt_emulator_open_radio(emulator, index, bt_equipment_master_clock_hz(end), error) ||
        !add_converter(emulator, index, error))
        return false;
    radio->transmitter.host_delay = llround(bank.host_delay);
    for (size_t chain = 0; index > 0 && chain < emulator->chains; chain++)
        station->links[chain] =
            bt_adopt(emulator, bt_propagation_create(&emulator->stations[0].radio, chain, radio,
                                                     bt_scene_max_paths(config->scene),
                                                     longest_delay, error));
    return bt_is_whole(emulator);
}

bt_emulator *bt_emulator_create(const bt_emulator_config *config, bt_error *error)
{
    BT_SCOPED bt_emulator *emulator = bt_allocate(1, sizeof *emulator, error);
    if (!emulator)
        return NULL;
    emulator->testbed = *config->testbed;
    emulator->config = *config;
    emulator->config.testbed = &emulator->testbed;
    emulator->users = config->testbed->cell.users;
    emulator->chains = bt_array_chains(bt_testbed_array(config->testbed, BT_BS));
    emulator->sample_rate_hz = config->testbed->cell.sample_rate_hz;
    if (bt_scene_users(config->scene) < emulator->users)
        return bt_no_object(bt_refuse(error, "the testbed has %u users, and the channel only %u",
                                      emulator->users, bt_scene_users(config->scene)));
    /* A station's reaction takes a few steps, all of which must fit in its turnaround. */
    const bt_tick turnaround = config->testbed->air.turnaround_samples;
    emulator->step_samples = emulator->longest_step =
        BT_MIN((size_t)BT_MAX(turnaround / 8, 1), MAX_STEP_SAMPLES / emulator->chains);
    emulator->paths = bt_part(emulator, bt_scene_max_paths(config->scene), sizeof(bt_path), error);
    emulator->received =
        bt_part(emulator, emulator->chains * bt_emulator_most_block_samples(emulator),
                sizeof(bt_complex), error);
    emulator->apertures = bt_adopt(emulator, bt_emulator_apertures(&emulator->config, error));
    size_t longest_delay = 0;
    if (!bt_is_whole(emulator) || !find_longest_delay(emulator, &longest_delay, error))
        return NULL;
    for (unsigned station = 0; station <= emulator->users; station++)
        if (!add_station(emulator, station, longest_delay, error))
            return NULL;
    set_levels(emulator);
    set_scene_step(emulator, 0);
    return bt_keep(&emulator);
}

size_t bt_emulator_step_samples(const bt_emulator *emulator)
{
    return emulator->step_samples;
}

size_t bt_emulator_most_block_samples(const bt_emulator *emulator)
{
    return MAX_SPEED * (emulator->longest_step + RECEIVE_LAG);
}

double bt_emulator_path_scale(const bt_emulator *emulator)
{
    return emulator->path_scale;
}

bt_radio *bt_emulator_radio(bt_emulator *emulator, unsigned station)
{
    return &emulator->stations[station].radio;
}

/* A host acts only between steps. One that feeds its radio's queue must hear of a free place no
 * later than its latency allows. */
size_t bt_emulator_next_step_samples(const bt_emulator *emulator)
{
    double samples = (double)emulator->longest_step;
    const bool streams = bt_air_version(&emulator->testbed.air) > 1;
    for (unsigned station = 0; streams && station <= emulator->users; station++) {
        const double wait =
            bt_gpio_bank_next_wake(emulator->stations[station].radio.bank) - emulator->time;
        const double latency = 1e-6 * emulator->sample_rate_hz *
                               bt_testbed_equipment(&emulator->testbed, station)->latency_us;
        samples = fmin(samples, fmax(wait, 0) + fmax(latency, 1));
    }
    return (size_t)samples;
}

void bt_emulator_step(bt_emulator *emulator)
{
    bt_emulator_step_by(emulator, bt_emulator_next_step_samples(emulator));
}

void bt_emulator_step_by(bt_emulator *emulator, size_t samples)
{
    const size_t scene_step = step_at(emulator->config.scene, emulator->scene_step,
                                      emulator->time / emulator->sample_rate_hz);
    if (scene_step != emulator->scene_step)
        set_scene_step(emulator, scene_step);
    const double start = emulator->time;
    emulator->step_samples = samples;
    emulator->time += emulator->step_samples;
    for (unsigned station = 0; station <= emulator->users; station++) {
        bt_radio *radio = &emulator->stations[station].radio;
        bt_fault_injection_apply(
            &emulator->stations[station].injection, &emulator->config.faults[station].schedule,
            radio, &emulator->testbed.air, emulator->sample_rate_hz, start, emulator->step_samples);
        bt_gpio_bank_run(radio->bank, emulator->time);
        bt_transmitter_run(&radio->transmitter,
                           bt_clock_next_sample(&radio->clock, emulator->time));
    }
}

/* While it sends, a radio hears its own leakage, and nothing else on the port that it sends on. The
 * switch obeys the timestamps, so the leakage comes later, by the time that the sending takes. */
static void add_leakage(const bt_emulator *emulator, unsigned index, size_t chain, bt_tick tick,
                        bt_complex *samples, size_t count)
{
    const bt_radio *radio = &emulator->stations[index].radio;
    const bt_transmitter *own = &radio->transmitter;
    const bool one_port =
        bt_usrp_sends_on(bt_testbed_equipment(emulator->config.testbed, index)->rx_antenna);
    const double round_trip = radio->usrp.tx_delay_samples + radio->usrp.rx_delay_samples;
    const size_t offset = own->length - (own->now - tick);
    const bool *sending = own->active + offset - lround(radio->usrp.rx_delay_samples);
    const bt_complex *sent = own->aired + chain * own->length + offset - lround(round_trip);
    if (own->now - own->silent_since >= (bt_tick)own->length)
        return;
    for (size_t i = 0; i < count; i++)
        if (sending[i])
            samples[i] = (one_port ? 0 : samples[i]) + (float)transmit_leakage * sent[i];
}

static void receive_chain(bt_emulator *emulator, unsigned index, size_t chain, bt_tick tick,
                          bt_complex *samples, size_t count)
{
    emulated_station *station = &emulator->stations[index];
    memset(samples, 0, count * sizeof *samples);
    for (unsigned ue = 1; index == 0 && ue <= emulator->users; ue++)
        bt_propagation_add(emulator->stations[ue].links[chain], true, tick, samples, count);
    for (size_t sender = 0; index > 0 && sender < emulator->chains; sender++)
        bt_propagation_add(station->links[sender], false, tick, samples, count);

    add_leakage(emulator, index, chain, tick, samples, count);
    bt_random_add_noise(&station->noise, samples, count, emulator->noise_power);
    const bt_complex dc = station->dc;
    for (size_t i = 0; i < count; i++)
        samples[i] += dc;
    bt_fault_injection_receive(&station->injection, &station->radio, chain, emulator->noise_power,
                               tick, samples, count);
    bt_converter_receive(&station->converter, emulator->noise_power, tick, samples, count);
}

bt_block bt_emulator_receive(bt_emulator *emulator, unsigned index)
{
    emulated_station *station = &emulator->stations[index];
    const bt_clock *clock = &station->radio.clock;
    const double end = emulator->time - RECEIVE_LAG;
    const bt_tick tick = bt_clock_next_sample(clock, end - emulator->step_samples);
    const size_t count = bt_clock_next_sample(clock, end) - tick;
    bt_complex *samples = emulator->received;
    for (size_t chain = 0; chain < station->radio.chains; chain++)
        receive_chain(emulator, index, chain, tick, samples + chain * count, count);
    return (bt_block){tick, samples,
                      bt_fault_injection_lose_samples(&station->injection) ? 0 : count};
}
