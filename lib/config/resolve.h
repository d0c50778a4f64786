/* The steps by which a testbed is worked out from its settings. */
#ifndef BT_RESOLVE_H
#define BT_RESOLVE_H

#include "config/testbed.h"

/* For the equipment of a UE with keys of its own. */
void bt_inherit_keys(bt_settings *settings, unsigned index);

bool bt_check_settings(const bt_settings *settings, bt_error *error);
bool bt_check_radio(const bt_equipment *equipment, bt_error *error);

/* From `settings` and the hashes: the scheme, the tables, the timing and the fingerprint. */
void bt_derive(bt_testbed *testbed);
void bt_fit_scheme(bt_testbed *testbed);
bt_array_timing bt_side_timing(const bt_testbed *testbed, bt_side side); /* its slowest */
bt_air bt_derive_air(const bt_testbed *testbed);
unsigned bt_derive_fingerprint(const bt_testbed *testbed);
void bt_list_timings(bt_testbed *testbed);

#endif
