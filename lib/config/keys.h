/* The shape of the table of keys. Only for this folder. */
#ifndef BT_KEYS_H
#define BT_KEYS_H

#include "base/names.h"
#include "config/resolve.h"

/* The field of a SWITCH is an unsigned, as is that of a COUNT or a CHOICE. */
typedef enum { COUNT, NUMBER, SWITCH, CHOICE, TEXT, WORD, PATH, PINS, GRID, LIST } key_kind;

/* Whether stations must agree on a key. */
enum { LOCAL = false, SHARED = true };

typedef struct {
    const char *name;
    key_kind kind;
    bool shared;
    size_t offset;
    double low; /* of a WORD, 1 if it must not be empty */
    double high;
    bt_name_list choices;
    bt_given_key given;
    double unhashed;     /* the value that means "as before this key was added" */
    bool may_be_zero;    /* for its default, though that is out of range */
    const char *meaning; /* for the schema, and through it the manual */
} key;

typedef struct {
    const char *name;
    const key *keys;
    size_t offset;
    bool (*in_use)(const bt_settings *settings); /* if not, it is neither stored nor compared */
} section;

/* Those of `bs` and of every UE. */
const key *bt_equipment_keys(void);

/* The first is the top level. */
extern const section bt_key_sections[];
extern const section *const bt_key_sections_end;

bool bt_key_section_is_unused(const section *part, const bt_settings *settings);

/* That of a UE with keys of its own, by the index of its equipment. */
section bt_own_key_section(const char *name, unsigned index);

#endif
