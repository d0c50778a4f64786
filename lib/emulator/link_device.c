/* An array behind the 8-pin link: the firmware's own core, with phase shifters as its port. */
#include "base/vector.h"
#include "core/link.h"
#include "emulator/device.h"

typedef struct {
    bt_array_config config;
    bt_complex *weights;
    bool applied;
    bt_link link;
    uint8_t table[];
} link_device;

static void apply(void *port, const uint8_t *beam)
{
    link_device *device = port;
    const size_t antennas = device->config.antennas;
    const unsigned kept_bits = 0xFF00 >> device->config.phase_bits;
    for (size_t n = 0; n < antennas; n++) {
        const float idle_gain = device->config.gain_control ? 0 : 1;
        const float gain =
            beam && device->config.gain_control ? beam[antennas + n] / 255.0F : idle_gain;
        device->weights[n] = gain * bt_phasor(beam ? (beam[n] & kept_bits) * M_PI / 128 : 0);
    }
    device->applied = true;
}

static void *create(const bt_array_config *config, bt_front_end *front, bt_error *error)
{
    const size_t beam_bytes = bt_beam_bytes(config);
    link_device *device = bt_allocate(1, sizeof *device + config->stored_beams * beam_bytes, error);
    if (!device)
        return NULL;
    device->config = *config;
    device->weights = front->weights;
    front->transmits = front->receives = true;
    bt_link_reset(&device->link, &(bt_link_config){beam_bytes, config->stored_beams, device->table,
                                                   apply, device});
    return device;
}

static bool write_lines(void *opaque, uint32_t lines)
{
    link_device *device = opaque;
    device->applied = false;
    bt_link_pins(&device->link, (uint8_t)lines);
    return device->applied;
}

static uint32_t read_lines(const void *opaque)
{
    const link_device *device = opaque;
    return device->link.status ? BT_LINK_STATUS_PIN : 0;
}

const bt_device_model bt_link_device = {
    &bt_link_driver, create, write_lines, read_lines, BT_LINK_STATUS_PIN, .poll_s = 4.4e-6};
