#include "flags.h"

#include "code/code.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

bool parse_number(const char *text, double *number)
{
    char *end = NULL;
    *number = strtod(text, &end);
    return end != text && *end == '\0' && isfinite(*number);
}

static bool in_range(const flag *option, double number)
{
    return number >= option->low && number <= option->high;
}

static void spell_default(const flag *option, char *text, size_t capacity)
{
    *text = '\0';
    if (option->kind == FLAG_CHOICE && option->choices(*(unsigned *)option->value))
        snprintf(text, capacity, " [%s]", option->choices(*(unsigned *)option->value));
    else if (option->kind == FLAG_COUNT && in_range(option, *(unsigned *)option->value))
        snprintf(text, capacity, " [%u]", *(unsigned *)option->value);
    else if (option->kind == FLAG_NUMBER && in_range(option, *(double *)option->value))
        snprintf(text, capacity, " [%g]", *(double *)option->value);
    else if (option->kind == FLAG_TEXT && *(const char **)option->value)
        snprintf(text, capacity, " [%s]", *(const char **)option->value);
}

void flag_spell(const flag *option, char text[FLAG_SPELLING_BYTES])
{
    snprintf(text, FLAG_SPELLING_BYTES, "--%s %s", option->name,
             option->placeholder ? option->placeholder : "");
}

void flag_explain(const flag *option, char text[FLAG_EXPLANATION_BYTES])
{
    char choices[200] = "";
    char preset[200];
    if (option->kind == FLAG_CHOICE)
        bt_name_join(option->choices, choices, sizeof choices);
    spell_default(option, preset, sizeof preset);
    snprintf(text, FLAG_EXPLANATION_BYTES, "%s%s%s%s", option->help, *choices ? ": " : "", choices,
             preset);
}

static void print_help(const command_line *line)
{
    printf("Usage: beamtrain %s\n\n%s\n", line->usage, line->description);
    for (size_t i = 0; i < line->n_flags; i++) {
        const flag *option = &line->flags[i];
        char spelling[FLAG_SPELLING_BYTES];
        flag_spell(option, spelling);
        char meaning[FLAG_EXPLANATION_BYTES];
        flag_explain(option, meaning);
        printf("  %-22s %s\n", spelling, meaning);
    }
    printf("\nExample:\n  beamtrain %s\n", line->example);
}

static void (*help_printer)(const command_line *line) = print_help;

void flags_set_help_printer(void (*print)(const command_line *line))
{
    help_printer = print;
}

static bool store(flag *option, const char *text, bt_error *error)
{
    if (option->kind == FLAG_TEXT) {
        *(const char **)option->value = text;
        return *text || bt_refuse(error, "the value is empty");
    }
    if (option->kind == FLAG_CODE)
        return true;
    if (option->choices == bt_scheme_name)
        return bt_code_find_scheme(text, true, option->value, error);
    if (option->kind == FLAG_CHOICE)
        return bt_name_find(option->choices, text, option->value, error);

    const bool whole = option->kind == FLAG_COUNT;
    double number = 0;
    if (!parse_number(text, &number) || !in_range(option, number) ||
        (whole && number != floor(number)))
        return bt_refuse(error, "\"%.60s\" is not a %s from %.10g to %.10g", text,
                         whole ? "whole number" : "number", option->low, option->high);
    if (whole)
        *(unsigned *)option->value = (unsigned)number;
    else
        *(double *)option->value = number;
    return true;
}

bool flag_is_list(const flag *option)
{
    return option->text && option->kind != FLAG_TEXT && option->kind != FLAG_CODE &&
           strchr(option->text, ',');
}

static size_t count_values(const flag *option)
{
    size_t count = 1;
    for (const char *at = option->text; flag_is_list(option) && (at = strchr(at, ',')); at++)
        count++;
    return count;
}

static bool store_value(flag *option, size_t number, bt_error *error)
{
    const char *at = option->text;
    while (number-- > 0)
        at += strcspn(at, ",") + 1;
    char item[64];
    snprintf(item, sizeof item, "%.*s", (int)strcspn(at, ","), at);
    return store(option, item, error);
}

size_t flags_count_cases(const command_line *line)
{
    const size_t plenty = 1 << 20;
    size_t cases = 1;
    for (size_t i = 0; i < line->n_flags; i++)
        cases = BT_MIN(cases * count_values(&line->flags[i]), plenty);
    return cases;
}

void flags_choose_case(const command_line *line, size_t number)
{
    for (size_t i = line->n_flags; i-- > 0; number /= count_values(&line->flags[i]))
        if (flag_is_list(&line->flags[i]))
            store_value(&line->flags[i], number % count_values(&line->flags[i]), NULL);
}

static flag *find(const command_line *line, const char *name)
{
    for (size_t i = 0; i < line->n_flags; i++)
        if (strcmp(line->flags[i].name, name) == 0)
            return &line->flags[i];
    return NULL;
}

static bool refuse_unknown(const command_line *line, const char *name, bt_error *error)
{
    const char *nearest = "help";
    for (size_t i = 0; i < line->n_flags; i++)
        if (bt_name_distance(name, line->flags[i].name) < bt_name_distance(name, nearest))
            nearest = line->flags[i].name;
    if (bt_name_distance(name, nearest) > 3)
        return bt_refuse(error, "--%s is not a flag; --help lists them", name);
    return bt_refuse(error, "--%s is not a flag; did you mean --%s?", name, nearest);
}

/* Takes the flag at argv[*at], and its value if that is the next word. */
static bool take_flag(const command_line *line, int argc, char **argv, int *at, bt_error *error)
{
    const char *word = argv[*at] + 2;
    const char *value = strchr(word, '=');
    char name[64];
    snprintf(name, sizeof name, "%.*s", (int)strcspn(word, "="), word);
    flag *option = find(line, name);
    if (!option)
        return refuse_unknown(line, name, error);
    option->given = true;
    if (option->kind == FLAG_SWITCH) {
        *(bool *)option->value = true;
        return !value || bt_refuse(error, "--%s takes no value", name);
    }
    if (value)
        value++;
    else if (*at + 1 < argc && strncmp(argv[*at + 1], "--", 2) != 0)
        value = argv[++*at];
    else
        return bt_refuse(error, "--%s needs a value", name);
    option->text = value;
    bool stored = true;
    if (!line->takes_lists || !flag_is_list(option))
        stored = store(option, value, error);
    for (size_t i = 0;
         line->takes_lists && flag_is_list(option) && stored && i < count_values(option); i++)
        stored = store_value(option, i, error);
    return stored || bt_locate(error, "--%s", name);
}

/* Before the other flags, which may use the names that it brings. */
static bool load_code(const command_line *line, int argc, char **argv, bt_error *error)
{
    if (!find(line, "code"))
        return true;
    for (int at = 1; at < argc; at++) {
        const char *path = strncmp(argv[at], "--code=", strlen("--code=")) == 0
                               ? strchr(argv[at], '=') + 1
                           : strcmp(argv[at], "--code") == 0 && at + 1 < argc ? argv[at + 1]
                                                                              : NULL;
        if (path && !beamtrain_load_code(path, error))
            return bt_locate(error, "--code");
    }
    return bt_code_load_from_environment(error);
}

bool flags_parse(const command_line *line, int argc, char **argv, bt_error *error)
{
    for (int at = 1; at < argc; at++) {
        if (strcmp(argv[at], "--help") == 0 || strcmp(argv[at], "-h") == 0) {
            help_printer(line);
            error->status = BEAMTRAIN_OK;
            return false;
        }
    }
    if (!load_code(line, argc, argv, error))
        return false;
    for (int at = 1; at < argc; at++) {
        if (strncmp(argv[at], "--", 2) == 0) {
            if (!take_flag(line, argc, argv, &at, error))
                return false;
        } else if (line->operand && !*line->operand) {
            *line->operand = argv[at];
        } else {
            return bt_refuse(error, "\"%.60s\" was not expected; --help lists the flags", argv[at]);
        }
    }
    return true;
}

bool flag_given(const command_line *line, const char *name)
{
    const flag *option = find(line, name);
    return option && option->given;
}
