#include "base/relaxed_json.h"

#include <string.h>

/* 0 if none begins here. One that is never closed is left for the parser to report. */
static size_t comment_length(const char *text)
{
    if (*text == '#' || strncmp(text, "//", 2) == 0)
        return strcspn(text, "\n");
    const char *end = strncmp(text, "/*", 2) == 0 ? strstr(text + 2, "*/") : NULL;
    return end ? (size_t)(end + 2 - text) : 0;
}

static char *closing_quote(char *text)
{
    for (text++; *text && *text != '"'; text++)
        text += *text == '\\' && text[1];
    return *text ? text : text - 1;
}

char *bt_json_relax(char *text)
{
    char *last = NULL; /* that was neither space nor comment */
    for (char *at = text; *at; at++) {
        const size_t comment = comment_length(at);
        for (size_t i = 0; i < comment; i++)
            at[i] = at[i] == '\n' ? '\n' : ' ';
        if (strchr(" \t\n", *at))
            continue;
        if (*at == '"')
            at = closing_quote(at);
        else if ((*at == '}' || *at == ']') && last && *last == ',')
            *last = ' ';
        last = at;
    }
    return text;
}
