#include "link.h"

#include <stddef.h>

/* An upload: beam_bytes (high, low), a count, each beam's number and bytes, a CRC (high, low). */
enum { NOTHING, SIZE_HIGH, SIZE_LOW, COUNT, NUMBER, BEAM, CRC_HIGH, CRC_LOW };

/* Small processors shift by one bit at a time. */
static uint8_t bit_of(uint8_t beam)
{
    static const uint8_t bits[] = {1, 2, 4, 8, 16, 32, 64, 128};
    return bits[beam & 7];
}

static uint8_t *place_of(const bt_link *link, uint8_t beam)
{
    const size_t row_bytes = (size_t)link->config.beam_bytes + link->config.padding_bytes;
    return link->config.table + (uint8_t)(beam - 1) * row_bytes;
}

void bt_link_reset(bt_link *link, const bt_link_config *config)
{
    *link = (bt_link){.config = *config, .expecting = NOTHING};
    link->config.apply(link->config.port, NULL);
}

static void select_beam(bt_link *link, uint8_t beam)
{
    const bool stored = !link->unchecked && link->stored[beam >> 3] & bit_of(beam);
    link->config.apply(link->config.port, stored ? place_of(link, beam) : NULL);
    if (!stored && beam != 0)
        link->status = false;
    link->expecting = NOTHING;
}

static void start_upload(bt_link *link)
{
    link->status = false;
    link->expecting = SIZE_HIGH;
    link->crc_high = link->crc_low = 0xFF;
    if (link->unchecked)
        for (size_t i = 0; i < sizeof link->stored; i++)
            link->stored[i] = 0;
    link->unchecked = false;
}

/* CRC-16/IBM-3740, in 8-bit steps with no loop or table: the link's pace depends on it. */
static void add_to_crc(bt_link *link, uint8_t byte)
{
    uint8_t folded = link->crc_high ^ byte;
    folded ^= folded >> 4;
    link->crc_high = link->crc_low ^ (uint8_t)(folded << 4) ^ (uint8_t)(folded >> 3);
    link->crc_low = (uint8_t)(folded << 5) ^ folded;
}

/* Beams are overwritten in place, so none can be selected until the CRC has passed, and all are
 * lost if it never does. The host trusts none after a failure anyway. */
static uint8_t begin_beam(bt_link *link, uint8_t beam)
{
    if (beam == 0 || beam > link->config.stored_beams)
        return NOTHING;
    link->unchecked = true;
    link->stored[beam >> 3] |= bit_of(beam);
    link->cursor = place_of(link, beam);
    link->bytes_left = link->config.beam_bytes;
    return BEAM;
}

static void accept_upload(bt_link *link)
{
    link->unchecked = false;
    link->status = true;
}

/* Returns what to expect next. */
static uint8_t take_framing(bt_link *link, uint8_t byte)
{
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
    case CRC_HIGH:
        return CRC_LOW;
    case CRC_LOW:
        if (!(link->crc_high | link->crc_low)) /* as it is of any bytes followed by their CRC */
            accept_upload(link);
        return NOTHING;
    default:
        /* Bytes after the end: the host meant a longer upload, and a CRC matched by chance. */
        link->status = false;
        return NOTHING;
    }
}

static uint8_t *take_byte(bt_link *link, uint8_t byte)
{
    add_to_crc(link, byte);
    if (link->expecting != BEAM) {
        link->expecting = take_framing(link, byte);
        return NULL;
    }
    *link->cursor = byte;
    if (--link->bytes_left == 0)
        link->expecting = --link->beams_left ? NUMBER : CRC_HIGH;
    return link->cursor++;
}

uint8_t *bt_link_pins(bt_link *link, uint8_t pins)
{
    pins &= (uint8_t)~BT_LINK_STATUS_PIN;
    const uint8_t before = link->pins;
    link->pins = pins;
    if (pins == before)
        return NULL;
    if (!(pins & BT_LINK_UPLOAD_PIN))
        select_beam(link, pins);
    else if (pins & BT_LINK_START_PIN)
        start_upload(link);
    else if (!(pins & BT_LINK_CLOCK_PIN) && before & BT_LINK_CLOCK_PIN)
        return take_byte(link, (uint8_t)(before << 4) | (pins & BT_LINK_NIBBLE_PINS));
    return NULL;
}
