#include "base/names.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

enum { LONGEST_COMPARED = 63 };

bool bt_name_find(bt_name_list list, const char *word, unsigned *index, bt_error *error)
{
    for (unsigned i = 0; list(i); i++) {
        if (strcasecmp(list(i), word) == 0) {
            *index = i;
            return true;
        }
    }
    char choices[400];
    bt_name_join(list, choices, sizeof choices);
    return bt_refuse(error, "\"%.60s\" is not one of %s", word, choices);
}

void bt_name_join(bt_name_list list, char *text, size_t capacity)
{
    text[0] = '\0';
    for (size_t i = 0; list(i); i++) {
        const size_t used = strlen(text);
        snprintf(text + used, capacity - used, "%s%s", i ? ", " : "", list(i));
    }
}

size_t bt_name_distance(const char *typed, const char *known)
{
    const size_t typed_length = strnlen(typed, LONGEST_COMPARED);
    const size_t known_length = strnlen(known, LONGEST_COMPARED);
    /* A name cut short, such as one without its unit, is a single slip. */
    if (typed_length >= 3 && typed_length < known_length &&
        strncasecmp(typed, known, typed_length) == 0)
        return 1;

    size_t row[LONGEST_COMPARED + 1]; /* one row of Levenshtein's table */
    for (size_t k = 0; k <= known_length; k++)
        row[k] = k;
    for (size_t t = 0; t < typed_length; t++) {
        size_t diagonal = row[0]++;
        for (size_t k = 1; k <= known_length; k++) {
            const bool same =
                tolower((unsigned char)typed[t]) == tolower((unsigned char)known[k - 1]);
            const size_t replaced = diagonal + !same;
            const size_t added_or_dropped = BT_MIN(row[k], row[k - 1]) + 1;
            diagonal = row[k];
            row[k] = BT_MIN(replaced, added_or_dropped);
        }
    }
    return row[known_length];
}
