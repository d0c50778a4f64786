/* The code that the user has named, by a flag, a call or BEAMTRAIN_CODE. Only that is ever run: a
 * testbed file or a recording can do no more than ask for it by its name. */
#ifndef BT_CODE_H
#define BT_CODE_H

#include "code/array_code.h"
#include "code/guest.h"

#define BT_CODE_VARIABLE "BEAMTRAIN_CODE"

/* Loads the files of that variable, which has ":" or line breaks between them. */
bool bt_code_load_from_environment(bt_error *error);

/* Sets it to the files that are loaded, for the stations that this process starts. */
void bt_code_export(void);

/* Whether a word that the user gave for a scheme is the name of a file. */
bool bt_code_is_file(const char *word);

/* As beamtrain_load_code, and gives the name. */
bool bt_code_load(const char *path, char name[BT_CODE_NAME_BYTES], bt_error *error);

/* A scheme's place in the table. With `may_load`, a file is loaded first. */
bool bt_code_find_scheme(const char *word, bool may_load, unsigned *index, bt_error *error);

/* With `or_shipped`, also one of the arrays that come with the library. */
bool bt_code_find_array(const char *name, bool or_shipped, bt_array_code *code, bt_error *error);

/* As beamtrain_scheme_register. */
bool bt_code_register_array(const char *name, const bt_array_code *code, bt_error *error);

#endif
