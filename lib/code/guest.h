/* A user's scheme, wrapped so that the rest of the library can trust it. What it asks for is
 * checked, and the first fault is written to the config's `failure`. It is not called after that.
 */
#ifndef BT_GUEST_H
#define BT_GUEST_H

#include "schemes/scheme.h"

enum { BT_CODE_NAME_BYTES = 64 };

typedef struct {
    bt_scheme scheme; /* for the table of schemes */
    char name[BT_CODE_NAME_BYTES];
    beamtrain_scheme code;
    bt_ue_half ue;
    void *source; /* of halves that run in another process; or NULL */
} bt_guest;

/* Letters, digits, "-" and "_", so that a name is safe in any table or file. */
bool bt_code_check_name(const char *name, bt_error *error);

/* Refuses a scheme of another version, or one that lacks a function. */
bool bt_guest_check(const beamtrain_scheme *code, bt_error *error);

/* The guest must not move afterwards. */
void bt_guest_init(bt_guest *guest, const char *name, const beamtrain_scheme *code, void *source);

#endif
