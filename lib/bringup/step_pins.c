/* Walks the pins, and reads them back. A real USRP gives what was written to an output, so there
 * this shows only that the bank takes the writes. The ideal radio gives the level on the wire. */
#include "bringup/steps.h"

typedef struct {
    uint32_t seen_low;
    uint32_t seen_high;
    uint32_t disobeyed;
} pin_record;

static bool try_levels(bt_bringup *session, uint32_t gpio, pin_record *record, bt_error *error)
{
    bt_gpio_reading levels = {0};
    if (!bt_bringup_write(session, gpio, BT_AT_ONCE, error) ||
        !bt_bringup_operate(session, (bt_gpio_operation){BT_GPIO_READ_PINS}, &levels, error))
        return false;
    record->seen_low |= ~levels.pins;
    record->seen_high |= levels.pins;
    record->disobeyed |= levels.pins ^ gpio;
    return true;
}

static void blame(bt_checker *checker, unsigned pin, const pin_record *record)
{
    const bool rose = record->seen_high >> pin & 1;
    const bool fell = record->seen_low >> pin & 1;
    if (rose && fell)
        bt_check_blames(checker, "shorted-pin", 1U << pin,
                        "GPIO %u does not always read as it was written. It may be shorted to "
                        "another pin, or wired to one of the array's outputs.",
                        pin);
    else
        bt_check_blames(checker, "stuck-pin", 1U << pin,
                        "GPIO %u is stuck %s. Look for a short to %s, or a wire to one of the "
                        "array's outputs.",
                        pin, rose ? "high" : "low", rose ? "the supply" : "ground");
}

/* One pin at a time leaves its idle level, so an array's TX and RX enables are never both on. */
bool bt_check_pins(bt_checker *checker, bt_error *error)
{
    bt_bringup *session = checker->session;
    const bt_bank_setup bank = bt_bank_setup_of(&session->equipment);
    const uint32_t outputs = bank.outputs & ~bank.engine.pins;
    pin_record record = {0};
    for (unsigned pin = 0; pin < BT_GPIO_BITS; pin++)
        if (outputs >> pin & 1 && (!try_levels(session, bank.idle ^ 1U << pin, &record, error) ||
                                   !try_levels(session, bank.idle, &record, error)))
            return false;
    const uint32_t faulty = record.disobeyed & outputs;
    for (unsigned pin = 0; pin < BT_GPIO_BITS; pin++)
        if (faulty >> pin & 1)
            blame(checker, pin, &record);
    checker->pins_stuck = faulty != 0;
    if (!faulty && bt_radio_profile_at(session->equipment.radio)->family != BT_RADIO_VIRTUAL)
        return bt_check_skipped(checker,
                                "The bank takes writes to its %d outputs. A USRP cannot sense the "
                                "level on an output, so a short shows only in the later steps.",
                                __builtin_popcount(outputs));
    if (!faulty)
        return bt_check_passed(checker,
                               "All %d outputs read back high and low at the virtual radio.",
                               __builtin_popcount(outputs));
    checker->obstacle = "The pins must be mended first.";
    return true;
}
