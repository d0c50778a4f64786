/* The window of `demo --gui`. It is a process of its own, fed through a pipe of JSON lines. */
#ifndef BT_DEMO_VIEW_H
#define BT_DEMO_VIEW_H

#include "process_group.h"

#include <jansson.h>

typedef struct {
    int feed;
    char path[64]; /* by which the stations and the window open the pipe; "" for none */
} demo_view;

/* Refuses where there is no display. */
bool view_open_feed(demo_view *view, bt_error *error);

/* `testbed` is a descriptor of the testbed file. Closing the window ends the demo. */
process *view_start(const demo_view *view, process_group *t, int testbed, bt_error *error);

/* Drops the report if the window has fallen behind. */
void view_show(const demo_view *view, const json_t *report);

#endif
