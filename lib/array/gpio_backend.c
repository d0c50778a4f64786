/* The timing of an array on a radio's pins, and the controller as a back end. */
#include "array/controller.h"
#include "array/spi.h"

enum {
    FEWEST_BATCH_SLOTS = 2, /* a user's uplink slots cannot pause */
    PACED_BATCH_SLOTS = 4,  /* and with no more than this, a pause follows each user's */
};

static double least_write_us(const bt_equipment *end)
{
    const bool is_real = bt_radio_profile_at(end->radio)->family != BT_RADIO_VIRTUAL;
    return is_real ? bt_driver_at(end->array.driver)->least_write_us : 0;
}

static double untimed_seconds(const bt_equipment *end, size_t steps)
{
    const double host_s = steps * end->array.write_repeats * end->write_us * 1e-6;
    return fmax(host_s,
                steps * fmax(least_write_us(end) * 1e-6, bt_spi_engine_frame_s(&end->array)));
}

/* An array that polls its pins would miss writes that reach the radio in a bunch. An RFNoC radio
 * can be told to wait after each. A B2xx takes no more until the first of a queueful has been
 * acknowledged, so a value that fills the queue lasts for a round trip. */
static void keep_writes_apart(const bt_equipment *end, bt_controller_config *config)
{
    const bt_radio_profile *radio = bt_radio_profile_at(end->radio);
    if (least_write_us(end) > 0 && radio->family == BT_RADIO_USB)
        config->array.write_repeats = BT_MAX(end->array.write_repeats, radio->queue_depth);
    else if (least_write_us(end) > 0)
        config->write_hold_s = untimed_seconds(end, 1);
}

/* By how many whole switches a host that waits for room is ahead of its radio. */
static size_t switches_ahead(const bt_controller_config *config)
{
    bt_controller_config free_places = *config;
    free_places.queue_depth -= config->filling_write_waits;
    return bt_controller_queued_switches(&free_places);
}

bt_controller_config bt_controller_config_of(const bt_backend_config *backend)
{
    const bt_equipment *end = backend->equipment;
    const double rate_hz = backend->sample_rate_hz;
    bt_controller_config config = {
        .array = end->array,
        .queue_depth = end->queue_depth,
        .gpio_delay = llround(end->gpio_delay_us * 1e-6 * rate_hz),
        .latency = bt_samples_in(end->latency_us * 1e-6, rate_hz),
        .edge_time = bt_samples_in(end->edge_us * 1e-6, rate_hz),
        .frame_time = bt_samples_in(bt_spi_engine_frame_s(&end->array), rate_hz),
        .filling_write_waits = bt_radio_profile_at(end->radio)->family == BT_RADIO_USB,
        .streams = backend->streams};
    keep_writes_apart(end, &config);
    if (config.streams ? switches_ahead(&config) > 0
                       : bt_controller_max_switches(&config) >=
                             FEWEST_BATCH_SLOTS + bt_switches_beside_slots(&end->array))
        return config;
    /* Half a turnaround for the host to wake, and half as long again as its writes should take. */
    const double writing_s = untimed_seconds(end, bt_array_traits(&end->array).switch_writes);
    config.paced_switch_time =
        bt_samples_in(0.5e-3 * backend->turnaround_ms + 1.5 * writing_s, rate_hz);
    return config;
}

/* The word that a place is free must reach the host, and the next switch's writes the radio, before
 * the queue has run dry. Nor can the host write faster than write_us, less a quarter to spare. */
static bt_tick switch_period(const bt_backend_config *backend, const bt_controller_config *config)
{
    const double writing_s =
        1e-6 * backend->equipment->write_us * bt_array_traits(&config->array).switch_writes;
    const bt_tick writing = bt_samples_in(writing_s, backend->sample_rate_hz);
    if (config->paced_switch_time || writing == 0)
        return 0;
    const bt_tick refill = (2 * config->latency + writing) / (bt_tick)switches_ahead(config) + 1;
    return BT_MAX(refill + refill / 8, writing + writing / 4);
}

static bt_array_timing timing(const bt_backend_config *backend)
{
    const bt_controller_config config = bt_controller_config_of(backend);
    const bt_array_config *array = &config.array;
    const unsigned queued =
        config.paced_switch_time && !config.streams
            ? PACED_BATCH_SLOTS
            : bt_controller_max_switches(&config) - bt_switches_beside_slots(array);
    /* An upload must leave the beam in use alone, and may include the wide one. */
    const unsigned selectable = config.streams ? BT_MAX_STEERING_BEAMS : BT_MAX_STORED_BEAMS;
    const unsigned room = (bt_array_only_selects(array) ? selectable : bt_upload_room(array)) - 2;
    bt_array_timing own = {
        bt_controller_switch_time(&config), BT_MIN(queued, room), config.paced_switch_time > 0,
        bt_samples_in(untimed_seconds(backend->equipment, bt_array_preload_steps(array)),
                      backend->sample_rate_hz),
        room};
    if (config.streams) {
        /* The reads that end a steering and begin the next, and the first write's way there. */
        const unsigned ways = bt_driver_at(array->driver)->confirm ? 6 : 4;
        own.batch_slots = BT_MIN(queued, BT_MAX_ROUND_SLOTS);
        own.switch_period = switch_period(backend, &config);
        own.joint_samples = ways * config.latency + own.switch_period + own.switch_samples;
    }
    return own;
}

static double preparation_s(const bt_backend_config *config, size_t beams, size_t switches)
{
    const bt_equipment *end = config->equipment;
    /* An upload that is confirmed has a read at each end. */
    const bool confirmed = config->streams && beams > 0 && bt_driver_at(end->array.driver)->confirm;
    return untimed_seconds(end, bt_array_preparation_steps(&end->array, beams, switches)) +
           (confirmed ? 4e-6 * end->latency_us : 0);
}

static void *create(const bt_backend_config *backend, bt_error *error)
{
    const bt_controller_config config = bt_controller_config_of(backend);
    return bt_controller_create(&config, error);
}

const bt_backend bt_gpio_backend = {
    timing, preparation_s, create, bt_controller_load, bt_controller_run, bt_controller_forget};
