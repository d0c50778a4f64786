/* Command-line flags, described by a table that also gives the help. */
#ifndef BT_FLAGS_H
#define BT_FLAGS_H

#include "base/names.h"

enum { FLAG_SPELLING_BYTES = 64, FLAG_EXPLANATION_BYTES = 1024 };

typedef enum {
    FLAG_SWITCH, /* bool */
    FLAG_COUNT,  /* unsigned, from low to high */
    FLAG_NUMBER, /* double, from low to high */
    FLAG_TEXT,   /* const char * */
    FLAG_CHOICE, /* unsigned or an enum: an index into choices */
    FLAG_CODE,   /* no value: see CODE_FLAG */
} flag_kind;

typedef struct {
    const char *name; /* without the dashes */
    flag_kind kind;
    void *value;             /* holds the default, which the help shows if it is in range */
    const char *placeholder; /* for the help: N, FILE */
    const char *help;
    double low;
    double high;
    bt_name_list choices;
    /* Set by parsing. */
    bool given;
    const char *text; /* as it was given */
} flag;

/* For every command that reads a testbed. It may be given more than once. */
#define CODE_FLAG                                                                                  \
    {                                                                                              \
        "code", FLAG_CODE, NULL, "FILE", "Run your own scheme or array: .py or .so"                \
    }

typedef struct {
    const char *usage;       /* after "beamtrain " */
    const char *description; /* whole lines */
    const char *example;
    flag *flags;
    size_t n_flags;
    const char **operand; /* where the one word that is not a flag goes; NULL if none is taken */
    bool takes_lists;     /* a number or choice may be several, between commas */
} command_line;

/* argv[0] is the subcommand. False means stop: after --help the error's status is BEAMTRAIN_OK. */
bool flags_parse(const command_line *line, int argc, char **argv, bt_error *error);

/* Gives --help another form from now on, such as a section of the man page. */
void flags_set_help_printer(void (*print)(const command_line *line));

/* The two halves of a flag's help: "--users N", and its meaning with its choices and default. */
void flag_spell(const flag *option, char text[FLAG_SPELLING_BYTES]);
void flag_explain(const flag *option, char text[FLAG_EXPLANATION_BYTES]);

/* With takes_lists: every way to choose one value from each list is a case. Choosing sets the
 * values, and the last flag changes fastest. */
bool flag_is_list(const flag *option);
size_t flags_count_cases(const command_line *line);
void flags_choose_case(const command_line *line, size_t number);

bool flag_given(const command_line *line, const char *name);

/* A finite number that fills the whole text. */
bool parse_number(const char *text, double *number);

#endif
