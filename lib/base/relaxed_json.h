/* JSON as people type it. */
#ifndef BT_RELAXED_JSON_H
#define BT_RELAXED_JSON_H

/* Blanks out comments (two slashes, #, and slash-star) and trailing commas, in place, so that lines
 * and columns stay where they were. Returns the text. */
char *bt_json_relax(char *text);

#endif
