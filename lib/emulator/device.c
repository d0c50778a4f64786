#include "emulator/device.h"

#include "base/vector.h"

extern const bt_device_model bt_link_device, bt_index_device, bt_bbox_device, bt_sivers_device,
    bt_adar1000_device, bt_duo_device, bt_fixed_device, bt_called_device;

static const bt_device_model *const models[] = {
    &bt_link_device,     &bt_index_device, &bt_bbox_device,  &bt_sivers_device,
    &bt_adar1000_device, &bt_duo_device,   &bt_fixed_device, &bt_called_device,
};

const bt_device_model *bt_device_model_for(const bt_array_config *config)
{
    for (size_t i = 0; i < BT_COUNT(models); i++)
        if (models[i]->driver == bt_driver_at(config->driver))
            return models[i];
    return NULL;
}

void *bt_table_device_create(const bt_array_config *config, bt_front_end *front, bt_error *error)
{
    BT_SCOPED bt_table_device *device = bt_allocate(1, bt_device_model_for(config)->size, error);
    if (device)
        *device = (bt_table_device){*config, front,
                                    bt_adopt(device, bt_beam_table_create(config, NULL, error))};
    return bt_keep(&device);
}

static const uint8_t *stored_at(const bt_table_device *device, unsigned place)
{
    const size_t entry = place - device->config.table.first_index; /* wraps below the first */
    return entry < device->table->count
               ? device->table->bytes + entry * bt_beam_bytes(&device->config)
               : NULL;
}

void bt_table_device_recall(bt_table_device *device, unsigned gain_place, unsigned phase_place)
{
    const size_t antennas = device->config.antennas;
    const uint8_t *gains = stored_at(device, gain_place);
    const uint8_t *phases = stored_at(device, phase_place);
    device->front->entry = phases ? (int)(phase_place - device->config.table.first_index) : -1;
    for (size_t n = 0; n < antennas; n++) {
        const float gain = !device->config.gain_control ? 1
                           : gains                      ? gains[antennas + n] / 255.0F
                                                        : 0;
        device->front->weights[n] = phases ? gain * bt_phasor(phases[n] * M_PI / 128) : 0;
    }
}
