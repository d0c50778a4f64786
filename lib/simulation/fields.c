#include "simulation/fields.h"

#include "base/base.h"

#define AT(member) offsetof(beamtrain_simulation_result, member)

static const bt_result_field fields[] = {
    {"snr_db", AT(snr_db)},
    {"trials", AT(trials), true},
    {"users", AT(users), true},
    {"steps", AT(steps), true},
    {"slots", AT(slots)},
    {"air_time", AT(air_time)},
    {"feedbacks", AT(feedbacks)},
    {"feedback_bits", AT(feedback_bits)},
    {"rounds", AT(rounds)},
    {"sounding_slots", AT(sounding_slots)},
    {"success", AT(success.mean)},
    {"success_low", AT(success.low)},
    {"success_high", AT(success.high)},
    {"within_3db", AT(within_3db.mean)},
    {"within_3db_low", AT(within_3db.low)},
    {"within_3db_high", AT(within_3db.high)},
    {"rate", AT(rate.mean)},
    {"rate_low", AT(rate.low)},
    {"rate_high", AT(rate.high)},
    {"confident", AT(confident)},
    {"confident_within_3db", AT(confident_within_3db)},
    {"moved", AT(moved)},
    {"left_out", AT(left_out)},
    {"blocked", AT(blocked)},
    {"within_1db", AT(within_1db.mean)},
    {"within_1db_low", AT(within_1db.low)},
    {"within_1db_high", AT(within_1db.high)},
    {"duration_ms", AT(duration_ms)},
};

const bt_result_field *bt_result_field_at(size_t index)
{
    return index < BT_COUNT(fields) ? &fields[index] : NULL;
}

double bt_result_value(const beamtrain_simulation_result *result, const bt_result_field *field)
{
    const void *member = (const char *)result + field->offset;
    return field->is_count ? *(const unsigned *)member : *(const double *)member;
}
