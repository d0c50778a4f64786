/* The host's end of the 8-pin array link (firmware/README.md). */
#include "array/driver.h"
#include "base/crc.h"

enum { START = 0x10, CLOCK = 0x20, UPLOAD = 0x40, STATUS = 0x80 };

static bt_driver_traits traits(const bt_array_config *config)
{
    (void)config;
    return (bt_driver_traits){.lines = 8, .capacity = BT_MAX_STORED_BEAMS, .switch_writes = 1};
}

static size_t upload_steps(const bt_array_config *config, size_t beams)
{
    const size_t framing_bytes = 5;
    const size_t other_steps = 4;
    return 2 * (framing_bytes + beams * (1 + bt_beam_bytes(config))) + other_steps;
}

static void send(bt_script *script, const uint8_t *bytes, size_t count, unsigned *crc)
{
    for (size_t i = 0; i < count; i++) {
        bt_script_write(script, UPLOAD | CLOCK | bytes[i] >> 4);
        bt_script_write(script, UPLOAD | (bytes[i] & 0x0F));
    }
    *crc = bt_crc16_continue(*crc, bytes, count);
}

static void select_beam(const bt_array_config *config, const bt_selection *selection,
                        const bt_selection *previous, bt_script *script)
{
    (void)config, (void)previous;
    bt_script_write(script, selection->number);
}

static void confirm(bt_script *script)
{
    bt_script_add(script, BT_PINS_EXPECT, STATUS, BT_AT_ONCE);
}

static void upload(const bt_array_config *config, const bt_stored_beam *beams, size_t count,
                   const bt_selection *current, bt_script *script)
{
    /* The status must be seen to fall, or a pin left high from before would pass for a yes. */
    bt_script_write(script, UPLOAD | START);
    bt_script_add(script, BT_PINS_EXPECT, 0, BT_AT_ONCE);

    const size_t size = bt_beam_bytes(config);
    unsigned crc = BT_CRC16_START;
    send(script, (const uint8_t[]){size >> 8, size & 0xFF, count}, 3, &crc);
    for (size_t i = 0; i < count; i++) {
        send(script, (const uint8_t[]){beams[i].number}, 1, &crc);
        send(script, beams[i].bytes, size, &crc);
    }
    send(script, (const uint8_t[]){crc >> 8, crc & 0xFF}, 2, &crc);
    bt_script_write(script, current->number);
    confirm(script);
}

const bt_driver bt_link_driver = {
    .name = "link",
    .backend = &bt_gpio_backend,
    .loads_chains = true,
    .plain_timing = true,
    .input_lines = STATUS,
    .least_write_us = 5, /* the slowest build of the firmware */
    .phase_bits = 6,
    .stored_beams = BT_MAX_STORED_BEAMS,
    .carrier_hz = 28e9,
    .traits = traits,
    .upload_steps = upload_steps,
    .upload = upload,
    .select = select_beam,
    .confirm = confirm,
};
