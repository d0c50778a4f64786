#include "link.h"

#include <stddef.h>

/* An upload: beam_bytes (high, low), a count, each beam's number and bytes, a CRC (high, low). */
enum { NOTHING, SIZE_HIGH, SIZE_LOW, COUNT, NUMBER, BEAM, CRC_HIGH, CRC_LOW };

static uint8_t bit_of(uint8_t beam)
{
    return (uint8_t)(1U << (beam & 7));
}

static uint8_t *place_of(const bt_link *link, uint8_t beam)
{
    return link->config.table + (size_t)(beam - 1) * link->config.beam_bytes;
}

void bt_link_reset(bt_link *link, const bt_link_config *config)
{
    *link = (bt_link){.config = *config, .expecting = NOTHING};
    link->config.apply(link->config.port, NULL);
}

static void select_beam(bt_link *link, uint8_t beam)
{
    const bool stored = link->valid[beam >> 3] & bit_of(beam);
    link->config.apply(link->config.port, stored ? place_of(link, beam) : NULL);
    if (!stored && beam != 0)
        link->status = false;
    link->expecting = NOTHING;
}

static void start_upload(bt_link *link)
{
    link->status = false;
    link->expecting = SIZE_HIGH;
    link->has_high_nibble = false;
    link->crc = 0xFFFF;
    for (size_t i = 0; i < sizeof link->uploading; i++)
        link->uploading[i] = 0;
}

/* CRC-16/IBM-3740, a byte at a time with no loop or table: the link's pace depends on it. */
static uint16_t crc_after(uint16_t crc, uint8_t byte)
{
    uint8_t folded = (uint8_t)(crc >> 8) ^ byte;
    folded ^= folded >> 4;
    return (uint16_t)(crc << 8 ^ (uint16_t)folded << 12 ^ (uint16_t)folded << 5 ^ folded);
}

/* The beam is overwritten in place, so it cannot be selected until the CRC has passed. */
static uint8_t begin_beam(bt_link *link, uint8_t beam)
{
    if (beam == 0 || beam > link->config.stored_beams)
        return NOTHING;
    link->valid[beam >> 3] &= (uint8_t)~bit_of(beam);
    link->uploading[beam >> 3] |= bit_of(beam);
    link->cursor = place_of(link, beam);
    link->bytes_left = link->config.beam_bytes;
    return BEAM;
}

static void accept_upload(bt_link *link)
{
    for (size_t i = 0; i < sizeof link->valid; i++)
        link->valid[i] |= link->uploading[i];
    link->status = true;
}

/* Returns what to expect next. */
static uint8_t take_byte(bt_link *link, uint8_t byte)
{
    link->crc = crc_after(link->crc, byte);
    switch (link->expecting) {
    case SIZE_HIGH:
        return byte == link->config.beam_bytes >> 8 ? SIZE_LOW : NOTHING;
    case SIZE_LOW:
        return byte == (link->config.beam_bytes & 0xFF) ? COUNT : NOTHING;
    case COUNT:
        link->beams_left = byte;
        return byte ? NUMBER : CRC_HIGH;
    case NUMBER:
        return begin_beam(link, byte);
    case BEAM:
        *link->cursor++ = byte;
        if (--link->bytes_left)
            return BEAM;
        return --link->beams_left ? NUMBER : CRC_HIGH;
    case CRC_HIGH:
        return CRC_LOW;
    case CRC_LOW:
        if (link->crc == 0) /* as it is of any bytes followed by their CRC */
            accept_upload(link);
        return NOTHING;
    default:
        return NOTHING;
    }
}

void bt_link_pins(bt_link *link, uint8_t pins)
{
    pins &= (uint8_t)~BT_LINK_STATUS_PIN;
    const uint8_t changed = pins ^ link->pins;
    link->pins = pins;
    if (!changed)
        return;
    if (!(pins & BT_LINK_UPLOAD_PIN)) {
        select_beam(link, pins);
    } else if (pins & BT_LINK_START_PIN) {
        start_upload(link);
    } else if (changed & BT_LINK_CLOCK_PIN) {
        const uint8_t nibble = pins & BT_LINK_NIBBLE_PINS;
        if (link->has_high_nibble)
            link->expecting = take_byte(link, (uint8_t)(link->high_nibble << 4 | nibble));
        link->high_nibble = nibble;
        link->has_high_nibble = !link->has_high_nibble;
    }
}
