/* The man page, the completion and the schema, made from the tables that the command runs on. */
#include "commands.h"
#include "flags.h"

#include "config/testbed.h"

#include <stdio.h>

/* A command shows its flags only when it is asked for help. */
static void print_flags_of(const command *subject, void (*print)(const command_line *line))
{
    char *words[] = {(char *)subject->name, "--help", NULL};
    bt_error ignored;
    flags_set_help_printer(print);
    subject->run(2, words, &ignored);
}

static void print_roff_line(const char *before, const char *text)
{
    fputs(before, stdout);
    for (const char *at = text; *at; at++) {
        const bool starts_line = at == text || at[-1] == '\n';
        if (starts_line && *at == '.')
            fputs("\\&", stdout);
        if (*at == '-')
            fputs("\\-", stdout);
        else if (*at == '\\')
            fputs("\\e", stdout);
        else if (*at == '\'')
            fputs("\\(aq", stdout);
        else if (*at != '\n' || at[1])
            putchar(*at);
    }
    fputs("\\fR\n", stdout);
}

static void print_man_section(const command_line *line)
{
    print_roff_line(".PP\n\\fBbeamtrain ", line->usage);
    print_roff_line(".PP\n", line->description);
    for (size_t at = 0; at < line->n_flags; at++) {
        const flag *option = &line->flags[at];
        char meaning[FLAG_EXPLANATION_BYTES];
        flag_explain(option, meaning);
        char spelling[FLAG_SPELLING_BYTES];
        flag_spell(option, spelling);
        print_roff_line(".TP\n\\fB", spelling);
        print_roff_line("", meaning);
    }
    print_roff_line(".PP\nExample: \\fBbeamtrain ", line->example);
}

static bool print_man_page(bt_error *error)
{
    (void)error;
    printf(".TH BEAMTRAIN 1 \"\" \"gr-beamtrain %s\"\n", beamtrain_version());
    puts(
        ".nh\n.ad l\n"
        ".SH NAME\nbeamtrain \\- multiuser beam training for mmWave testbeds\n"
        ".SH SYNOPSIS\n.B beamtrain\n.I COMMAND\n.RI [ flags ]\n.br\n.B beamtrain \\-\\-version\n"
        ".SH DESCRIPTION\nResults go to standard output, as a table, or with \\fB\\-\\-json\\fR as "
        "one JSON object a line.\nWork that takes over two seconds shows its progress on standard "
        "error.\n"
        "A flag's value follows a space or an equals sign. Defaults are in brackets.\n"
        ".SH COMMANDS");
    for (size_t i = 0; command_at(i); i++) {
        printf(".SS %s\n", command_at(i)->name);
        print_roff_line("", command_at(i)->summary);
        print_flags_of(command_at(i), print_man_section);
    }
    puts(".SH EXIT STATUS\n.TP\n0\nThe job ran. A user who was not found is a result.\n"
         ".TP\n1\nIt failed.\n.TP\n2\nA flag or an input is bad.\n"
         ".SH ENVIRONMENT\n.TP\n.B BEAMTRAIN_AIR\n"
         "The socket at which the emulator listens, and virtual USRPs look for it.\n"
         ".TP\n.B BEAMTRAIN_PROGRESS_S\n"
         "The seconds after which progress is shown, in place of 2, or \\fBnever\\fR.\n"
         ".SH SEE ALSO\n.BR gnuradio\\-companion (1),\n"
         "and the manual in share/doc/gr\\-beamtrain.");
    return true;
}

static void print_completion_cases(const command_line *line)
{
    fputs("        case $previous in\n", stdout);
    for (size_t at = 0; at < line->n_flags; at++) {
        const flag *option = &line->flags[at];
        if (option->kind == FLAG_SWITCH)
            continue;
        printf("        --%s) words='", option->name);
        for (size_t i = 0; option->kind == FLAG_CHOICE && option->choices(i); i++)
            printf(" %s", option->choices(i));
        puts("' ;;");
    }
    fputs("        *) [[ $word != -* ]] || words='--help", stdout);
    for (size_t at = 0; at < line->n_flags; at++)
        printf(" --%s", line->flags[at].name);
    puts("' ;;\n        esac");
}

/* Where it has no word to offer, the shell offers file names. */
static bool print_completion(bt_error *error)
{
    (void)error;
    puts("# Completion for beamtrain, in bash.\n"
         "_beamtrain() {\n"
         "    local word=${COMP_WORDS[COMP_CWORD]} previous=${COMP_WORDS[COMP_CWORD - 1]} words=\n"
         "    # The shell splits --flag=value at the sign.\n"
         "    [[ $word != = ]] || word=\n"
         "    [[ $previous != = ]] || previous=${COMP_WORDS[COMP_CWORD - 2]}\n"
         "    case ${COMP_WORDS[1]} in");
    for (size_t i = 0; command_at(i); i++) {
        printf("    %s)\n", command_at(i)->name);
        print_flags_of(command_at(i), print_completion_cases);
        puts("        ;;");
    }
    fputs("    esac\n    ((COMP_CWORD > 1)) || words='--help --version", stdout);
    for (size_t i = 0; command_at(i); i++)
        printf(" %s", command_at(i)->name);
    puts("'\n"
         "    # shellcheck disable=SC2207\n"
         "    COMPREPLY=($(compgen -W \"$words\" -- \"$word\"))\n"
         "}\n"
         "complete -o default -F _beamtrain beamtrain");
    return true;
}

static bool print_schema(bt_error *error)
{
    json_t *schema = bt_settings_schema();
    if (!schema)
        return bt_fail(error, "out of memory");
    json_dumpf(schema, stdout, JSON_INDENT(2) | JSON_REAL_PRECISION(15));
    putchar('\n');
    json_decref(schema);
    return true;
}

static const struct {
    const char *name;
    bool (*print)(bt_error *error);
} subjects[] = {{"man", print_man_page}, {"bash", print_completion}, {"schema", print_schema}};

static const char *subject_name(size_t index)
{
    return index < BT_COUNT(subjects) ? subjects[index].name : NULL;
}

bool command_describe(int argc, char **argv, bt_error *error)
{
    const char *subject = NULL;
    const command_line line = {
        .usage = "describe man|bash|schema",
        .description =
            "Prints the man page, completion for bash, or the JSON Schema of the testbed "
            "file.\nAn installation has all three in their usual places.\n",
        .example = "describe man | man -l -",
        .operand = &subject};
    unsigned index = 0;
    if (!flags_parse(&line, argc, argv, error))
        return false;
    if (!subject)
        return bt_refuse(error, "say which: man, bash or schema");
    return bt_name_find(subject_name, subject, &index, error) && subjects[index].print(error);
}
