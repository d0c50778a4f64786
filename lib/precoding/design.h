/* The digital precoder of a transmitter with several RF chains, from its effective channel.
 *
 * The analog beams are already fixed, there may be more of them than users, and what limits the
 * power is each chain's full scale. This puts that problem to the precoder of precoder.h. */
#ifndef BT_DESIGN_H
#define BT_DESIGN_H

#include <beamtrain/precoding.h>

#include "precoding/mixer.h"

typedef enum {
    BT_ZERO_FORCING,
    BT_REGULARISED,
    BT_NO_PRECODING, /* user k on chain k, however they interfere */
} bt_precoding_method;

typedef enum { BT_EQUAL_POWER, BT_WATER_FILLING } bt_power_sharing;

/* Each is a bt_name_list, in the order of its enum. */
const char *bt_precoding_method_name(size_t index);
const char *bt_power_sharing_name(size_t index);

typedef struct {
    unsigned method;
    unsigned power;
    /* Sharing must not take a user below this, unless it costs that user less than 3 dB. */
    double min_sinr_db;
    double peak; /* the greatest magnitude of a stream, of full scale */
} bt_precoding_rule;

typedef struct {
    size_t users;
    size_t chains;
    beamtrain_service services[BT_MAX_CHAINS];
    /* [chain][user]. Finite, 0 for a user left out, and within every chain's full scale. */
    bt_complex weights[BT_MAX_CHAINS * BT_MAX_CHAINS];
} bt_precoding;

/* gains[user][chain] are amplitudes over noise of unit power; a row that is not finite counts as
 * silence. Users come in from the strongest down, each only if the total rate gains by it. */
void bt_precoding_design(const bt_precoding_rule *rule, size_t users, size_t chains,
                         const bt_complex *gains, bt_precoding *precoding);

/* What a user with these gains[chain] would get, as a power ratio. */
double bt_precoding_sinr(const bt_precoding *precoding, size_t user, const bt_complex *gains);

const char *bt_service_name(beamtrain_service service);

#endif
