/* A UE with a section of its own has the keys of `ue`, but for those. */
#include "config/keys.h"

#include <string.h>

/* What `ue` says of these is meant for its own driver, or radio. */
static const unsigned of_the_driver = BT_GIVEN_PINS | BT_GIVEN_PHASE_BITS | BT_GIVEN_STORED_BEAMS |
                                      BT_GIVEN_LOGIC_VOLTS | BT_GIVEN_GPIO_VOLTS |
                                      BT_GIVEN_PORT_VOLTS | BT_GIVEN_SPI_DIVIDER |
                                      BT_GIVEN_SPI_ENGINE | BT_GIVEN_WRITE_REPEATS;
static const unsigned of_the_radio =
    BT_GIVEN_PINS | BT_GIVEN_GPIO_VOLTS | BT_GIVEN_GPIO_BANK | BT_GIVEN_QUEUE_DEPTH |
    BT_GIVEN_PORT_VOLTS | BT_GIVEN_MASTER_CLOCK | BT_GIVEN_TX_DELAY | BT_GIVEN_RX_DELAY |
    BT_GIVEN_PACKET_SAMPLES | BT_GIVEN_SPI_ENGINE | BT_GIVEN_WRITE_TIME | BT_GIVEN_WRITE_REPEATS;

static size_t field_bytes(key_kind kind)
{
    static const size_t sizes[] = {
        [COUNT] = sizeof(unsigned),       [NUMBER] = sizeof(double),
        [SWITCH] = sizeof(unsigned),      [CHOICE] = sizeof(unsigned),
        [TEXT] = BT_PATH_BYTES,           [WORD] = BT_WORD_BYTES,
        [PATH] = BT_PATH_BYTES,           [PINS] = sizeof(bt_pin_map),
        [GRID] = sizeof(bt_element_grid), [LIST] = sizeof(bt_element_grid)};
    return sizes[kind];
}

static void copy_keys(const bt_own_section *own, const bt_equipment *from, bt_equipment *to)
{
    const key *keys = bt_equipment_keys();
    for (size_t i = 0; keys[i].name; i++)
        if (own->keys >> i & 1)
            memcpy((char *)to + keys[i].offset, (const char *)from + keys[i].offset,
                   field_bytes(keys[i].kind));
}

static bool has_key(const bt_own_section *own, const char *name)
{
    size_t i = 0;
    while (strcmp(bt_equipment_keys()[i].name, name) != 0)
        i++;
    return own->keys >> i & 1;
}

/* Another array has neither the shape of the usual one nor what was measured of it. */
static void forget_array(bt_equipment *end)
{
    bt_geometry *geometry = &end->array.geometry;
    geometry->rows = geometry->columns = geometry->layout.rows = geometry->dead.rows =
        geometry->dead.columns = 0;
    *end->array.calibration = *end->array.patterns = *end->array.sweeps = *end->codebook = '\0';
    end->array.probes = 0;
    end->given &= ~(BT_GIVEN_ANTENNAS | BT_GIVEN_LAYOUT);
}

void bt_inherit_keys(bt_settings *settings, unsigned index)
{
    const bt_own_section *own = &settings->own[index - 2];
    const bt_equipment *usual = &settings->equipment[BT_UE];
    const bt_equipment said = settings->equipment[index];
    bt_equipment *end = &settings->equipment[index];
    *end = *usual;
    const bool other_driver = has_key(own, "driver") && said.array.driver != usual->array.driver;
    if ((has_key(own, "antennas") && said.array.antennas != usual->array.antennas) ||
        has_key(own, "rows") || has_key(own, "columns") ||
        (other_driver && bt_driver_at(said.array.driver)->single_antenna))
        forget_array(end);
    if (other_driver)
        end->array.table = (bt_table_config){.scan_deg = usual->array.table.scan_deg};
    copy_keys(own, &said, end);
    end->given &=
        ~(other_driver ? of_the_driver : 0) & ~(end->radio != usual->radio ? of_the_radio : 0);
    end->given |= own->given;
}
